-- Replaces those functions of Lua's standard library that differ on the device, that the simulator
-- must watch, or that would keep a run from being repeatable.
local _ENV = nil
local EMPTY_APP_KIB = 30

-- `G` has the app's globals, `real` has the originals, and `sandbox` has functions of sandbox.lua.
-- Returns a function that tells how many more bytes the loaded code takes on the device.
return function(G, real, debug, seed, sandbox)
  local coroutine, string, math, table = real.coroutine, real.string, real.math, real.table
  local error, next, select, tostring, type = real.error, real.next, real.select, real.tostring, real.type
  local native, host_function, watch = sandbox.native, sandbox.host_function, sandbox.watch_coroutine

  G.coroutine.create = native(function(...) return watch((coroutine.create(...))) end)
  G.coroutine.wrap = native(function(...)
    local resume = coroutine.wrap(...)
    watch((select(2, debug.getupvalue(resume, 1))))
    return resume
  end)

  -- Converts a value for `print`. A `__tostring` is the app's code, so it runs under the limits.
  local function printed(value)
    if not real.rawget(debug.getmetatable(value) or {}, "__tostring") then return tostring(value) end
    local ok, text = sandbox.call_app(function() return (tostring(value)) end)
    return ok and text or error(text, 0)
  end
  G.print = native(function(...)
    local parts = table.pack(...)
    for at = 1, parts.n do parts[at] = printed(parts[at]) end
    sandbox.call_host("print", table.concat(parts, "\t"))
  end)

  G.loadfile = host_function("loadfile")
  function G.dofile(name) error("cannot open " .. tostring(name or "stdin"), 0) end

  -- `load` and `collectgarbage` need the memory limit, so they cannot be native functions. This
  -- takes the results of a pcall in one of them, and raises any error again with the app's line.
  local function relayed(ok, result, problem)
    if not ok then error(string.match(result, "^cartbuild:%d+: (.*)") or result, 3) end
    return result, problem
  end

  -- Loaded code consists of many small blocks, which a census cannot see. On the device it takes
  -- about three times the size of its bytecode.
  local code_costs = {}
  function G.load(chunk, name, mode, ...)
    local before, env = real.collectgarbage("count"), G
    if select("#", ...) > 0 then env = ... end
    local f, problem = relayed(real.pcall(function() return real.load(chunk, name, mode, env) end))
    if not f then return f, problem end
    if before and name and type(chunk) == "string" and string.byte(chunk) == 27 then
      local grown = (real.collectgarbage("count") - before) * 1024
      code_costs[name] = math.max(0, (grown - #chunk) * 0.7 // 1)
    end
    return f
  end

  -- The collector here keeps the simulator's settings, with which each cycle is a single step. The
  -- app's are put in place only for a call that reads or changes them, and the host models them.
  local settings = { setpause = 200, setstepmul = real.collectgarbage("setstepmul", 1000) }
  local function swap_settings()
    for option, value in next, settings do settings[option] = real.collectgarbage(option, value) or value end
  end

  local own_kib = 0
  function G.collectgarbage(...)
    local option = ... or "collect"
    local is_tuning = settings[option] or option == "incremental"
    if is_tuning then swap_settings() end
    local ok, result = real.pcall(function(...) return real.collectgarbage(...) end, ...)
    if is_tuning then swap_settings() end
    relayed(ok, result)
    if option == "count" then return result and math.max(result - own_kib, 0.0) + EMPTY_APP_KIB end
    local is_running = real.collectgarbage("isrunning") ~= false -- nil in a finalizer
    sandbox.report_collector(option == "collect" or option == "step", is_running and settings.setpause or nil)
    sandbox.checkpoint() -- so that the heap's gauge shows at once what has been freed
    return result
  end

  -- On the device, a long and a size_t have four bytes.
  local NARROW = { l = "i4", L = "I4", T = "I4", s = "s4" }
  local function narrow(format)
    return type(format) == "string" and string.gsub(format, "[lLTs]%d*", NARROW) or format
  end
  G.string.pack = native(function(format, ...) return string.pack(narrow(format), ...) end)
  G.string.unpack = native(function(format, ...) return string.unpack(narrow(format), ...) end)
  G.string.packsize = native(function(format) return string.packsize(narrow(format)) end)

  -- Without arguments, `math.randomseed` would take its seed from the time.
  math.randomseed(seed)
  G.math.randomseed = native(function(...)
    if select("#", ...) == 0 then return math.randomseed(math.random(0)) end
    return math.randomseed(...)
  end)

  real.collectgarbage()
  own_kib = real.collectgarbage("count")
  return function()
    local total = 0
    for _, cost in next, code_costs do total = total + cost end
    return total
  end
end
