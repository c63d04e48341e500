-- Gives a function that says how many more bytes the live objects take on the device than here.
-- There, pointers have four bytes, but each block is rounded up to 32 and has a 32-byte head.
local getinfo, getlocal, getmetatable = debug.getinfo, debug.getlocal, debug.getmetatable
local getupvalue, upvalueid = debug.getupvalue, debug.upvalueid
local next, rawlen, type = next, rawlen, type
local _ENV = nil

local TABLE, UPVALUE, THREAD = 64 - 56, 64 - 40, 64
local HANDLE = 160 - 800 -- here, it borrows a large userdata and has a Python object behind it
-- The pieces that a short string was joined from leave gaps that little else fits. On average:
local SHORT, STRING_GAP = 40, 16
local DEEPEST = 200

local function block(size) return (size + 31) // 32 * 32 + 32 end

local function part(count, slot_size)
  if count == 0 then return 0 end
  local slots = 1
  while slots < count do slots = slots * 2 end
  return block(slots * slot_size) - slots * slot_size
end

return function(registry, threads, handles)
  local seen, waiting, count, extra = {}, {}, 0, 0
  local function reach(value)
    local kind = type(value)
    if kind == "number" or kind == "boolean" or kind == "nil" or seen[value] then return end
    seen[value] = true
    if kind == "string" then
      extra = extra + block(17 + #value) - (25 + #value) + (#value <= SHORT and STRING_GAP or 0)
    elseif kind == "userdata" then
      extra = extra + (handles[value] and HANDLE or 0)
    else
      count = count + 1
      waiting[count] = value
    end
  end

  local visit = {}
  function visit.table(t)
    local keys, listed = 0, rawlen(t)
    for key, value in next, t do
      keys = keys + 1
      reach(key)
      reach(value)
    end
    if listed > keys then listed = keys end
    extra = extra + TABLE + part(listed, 16) + part(keys - listed, 24)
    reach(getmetatable(t))
  end
  visit["function"] = function(f)
    local upvalues = 0
    while upvalueid(f, upvalues + 1) do
      upvalues = upvalues + 1
      local id, _, value = upvalueid(f, upvalues), getupvalue(f, upvalues)
      if not seen[id] then seen[id], extra = true, extra + UPVALUE end
      reach(value)
    end
    extra = extra + block(16 + 4 * upvalues) - (32 + 8 * upvalues)
  end
  function visit.thread(thread)
    extra = extra + THREAD
    for level = 0, threads[thread] and DEEPEST or -1 do
      local info = getinfo(thread, level, "f")
      if not info then break end
      reach(info.func)
      for at = 1, 255 do
        local name, value = getlocal(thread, level, at)
        if not name then break end
        reach(value)
      end
    end
  end

  reach(registry)
  while count > 0 do
    local value = waiting[count]
    count = count - 1
    visit[type(value)](value)
  end
  return extra
end
