-- Measures what the app's own code allocates, as it would be on the device.
-- Lua has no hook for that, so a hook reads its count of bytes before every instruction.
local collectgarbage, getinfo, type = collectgarbage, debug.getinfo, type
local _ENV = nil

local OWN = getinfo(1, "S").source
local TABLE_HERE, TABLE, STRING_SURPLUS = 56, 32, 8 -- bytes
local SHORT_STRING, RESULT_TABLE = 40, 248 -- the second is a table of six fields, here

local function block(size) return (size + 31) // 32 * 32 + 32 end

local meter = { is_on = false }
local most, instructions, here, counted, taken = 0, 0, 0, 0, 0
local before -- Lua's count after the last instruction; nil if what follows is the simulator's

-- Only the size tells what was made: a table and its parts come in eights, and most strings do not.
local function add(size)
  here = here + size
  if size >= TABLE_HERE and size % 8 == 0 then
    local parts = size - TABLE_HERE
    counted, taken = counted + TABLE + parts, taken + block(TABLE) + (parts > 0 and block(parts) or 0)
  else
    counted, taken = counted + size - STRING_SURPLUS, taken + block(size - STRING_SURPLUS)
  end
end

function meter.start(most_instructions)
  meter.is_on, before = true, nil
  most, instructions, here, counted, taken = most_instructions, 0, 0, 0, 0
end

-- Gives the instructions that were followed, and the bytes: here, by the device's count, and taken.
function meter.stop()
  meter.is_on = false
  return instructions, here // 1 | 0, counted // 1 | 0, taken // 1 | 0
end

-- For the hook, before an instruction.
function meter.read()
  local grown = before and (collectgarbage("count") or 0) - before or 0
  if grown > 0 and getinfo(3, "S").source ~= OWN then add(grown * 1024) end
  instructions = instructions + 1
  meter.is_on = instructions < most
end

-- For the hook, as it ends. So its own garbage is left out, and so is the stack that a call needs.
function meter.rearm() before = collectgarbage("count") end

-- For a function of the device. Of all that the simulator makes for it, only the result counts.
function meter.count_result(result)
  before = nil
  if type(result) == "table" then add(RESULT_TABLE) end
  if type(result) == "string" and #result > SHORT_STRING then add(25 + #result) end
end

return meter
