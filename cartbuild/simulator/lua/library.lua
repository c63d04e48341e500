-- Where the device's standard library differs from the PC's, or a run must be repeatable.
-- Gives a function that says how many more bytes the loaded code takes on the device.
local _ENV = nil
local EMPTY_APP_KIB = 30
return function(G, real, debug, native, host_function, watch, hook, seed)
  local coroutine, string, math, table = real.coroutine, real.string, real.math, real.table
  local next, rawget, select, tostring, type = real.next, real.rawget, real.select, real.tostring, real.type

  G.coroutine.create = native(function(...) return watch((coroutine.create(...))) end)
  G.coroutine.wrap = native(function(...)
    local resume = coroutine.wrap(...)
    watch((select(2, debug.getupvalue(resume, 1))))
    return resume
  end)

  local write = host_function("print")
  function G.print(...)
    local parts = table.pack(...)
    for at = 1, parts.n do parts[at] = tostring(parts[at]) end
    write(table.concat(parts, "\t"))
  end

  G.loadfile = host_function("loadfile")
  function G.dofile(name) real.error("cannot open " .. tostring(name or "stdin"), 0) end

  -- Code is many small blocks, which a census cannot see: it ends up about three times its bytecode.
  local code_costs = {}
  function G.load(chunk, name, mode, ...)
    if type(chunk) ~= "string" and type(chunk) ~= "function" and type(chunk) ~= "number" then
      real.error("bad argument #1 to 'load' (function expected, got " .. type(chunk) .. ")", 2)
    end
    local before, env = real.collectgarbage("count"), G
    if select("#", ...) > 0 then env = ... end
    local f, problem = real.load(chunk, name, mode, env)
    if not f then return f, problem end
    if before and name and type(chunk) == "string" and string.byte(chunk) == 27 then
      local grown = (real.collectgarbage("count") - before) * 1024
      code_costs[name] = math.max(0, (grown - #chunk) * 0.7 // 1)
    end
    return f
  end

  local own_kib = 0
  function G.collectgarbage(option, ...)
    local ok, result = real.pcall(function(...) return real.collectgarbage(...) end, option, ...)
    if not ok then real.error(string.match(result, "^cartbuild:%d+: (.*)") or result, 2) end
    if option == "count" then return result and math.max(result - own_kib, 0.0) + EMPTY_APP_KIB end
    hook("count") -- the host sees at once what has been freed
    return result
  end

  -- A long and a size_t have four bytes.
  local NARROW = { l = "i4", L = "I4", T = "I4", s = "s4" }
  local function narrow(format)
    return type(format) == "string" and string.gsub(format, "[lLTs]%d*", NARROW) or format
  end
  G.string.pack = native(function(format, ...) return string.pack(narrow(format), ...) end)
  G.string.unpack = native(function(format, ...) return string.unpack(narrow(format), ...) end)
  G.string.packsize = native(function(format) return string.packsize(narrow(format)) end)

  math.randomseed(seed)
  G.math.randomseed = native(function(...)
    if select("#", ...) == 0 then return math.randomseed(math.random(0)) end
    return math.randomseed(...)
  end)

  -- Lua orders string keys by a hash that differs in each process. This is as arbitrary, but
  -- follows from the seed. A larger table is left alone: the list would take too much of the heap.
  local MOST_KEYS = 256
  local function shuffled_keys(t)
    local strings, others, count = nil, nil, 0
    for key in next, t do
      count = count + 1
      if count > MOST_KEYS then return end
      if type(key) == "string" then
        strings = strings or {}
        strings[#strings + 1] = key
      elseif strings or others or key ~= count then
        others = others or {}
        others[#others + 1] = key
      end
    end
    if not strings then return end
    table.sort(strings)
    local state = seed
    for at = #strings, 2, -1 do
      state = state * 6364136223846793005 + 1442695040888963407
      local other = (state >> 33) % at + 1
      strings[at], strings[other] = strings[other], strings[at]
    end
    if others then table.move(others, 1, #others, #strings + 1, strings) end
    return strings, count - #strings
  end

  function G.pairs(...)
    if select("#", ...) == 0 then real.error("bad argument #1 to 'pairs' (value expected)", 2) end
    local step, t, first = real.pairs(...)
    if step ~= next or type(t) ~= "table" or first ~= nil then return step, t, first end
    local keys, listed = shuffled_keys(t)
    if not keys then return step, t, first end
    local at, last = 0, nil
    local function key_at(place)
      if place > listed then return keys[place - listed] end
      return place
    end
    return function(_, previous)
      if previous ~= last then -- like `next`, it may be asked to go on from any key
        at = previous == nil and 0 or listed + #keys
        while at > 0 and key_at(at) ~= previous do at = at - 1 end
      end
      while at < listed + #keys do
        at = at + 1
        last = key_at(at)
        if rawget(t, last) ~= nil then return last, rawget(t, last) end
      end
      return nil
    end, t, nil
  end

  real.collectgarbage()
  own_kib = real.collectgarbage("count")
  return function()
    local total = 0
    for _, cost in next, code_costs do total = total + cost end
    return total
  end
end
