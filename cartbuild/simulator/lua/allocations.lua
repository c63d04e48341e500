-- Measures what the app's own code allocates, as it would be on the device.
-- Lua has no hook for allocations, so a debug hook reads its count of bytes before each instruction.
-- "Here" means in lupa, which is the Lua that runs on this computer.
local collectgarbage, getinfo, type = collectgarbage, debug.getinfo, type
local _ENV = nil

local OWN = getinfo(1, "S").source
-- Sizes in bytes.
local TABLE_HERE, TABLE = 56, 32 -- an empty table here, and on the device
local STRING_SURPLUS = 8 -- how much larger a string is here than on the device
local SHORT_STRING = 40 -- Lua keeps only one copy of a string up to this length
local RESULT_TABLE = 248 -- a table of six fields here, which stands for any result of the API

-- Returns how much of the device's heap a block takes, with its rounding and its header.
local function block(size) return (size + 31) // 32 * 32 + 32 end

local meter = { is_on = false }
local most, instructions, here, counted, taken = 0, 0, 0, 0, 0
local before -- Lua's count when the hook last ended; nil if the simulator has allocated since

-- Adds one allocation to the totals. Only its size tells what was made: the size of a table and
-- its parts is a multiple of 8, and that of most strings is not.
local function add(size)
  here = here + size
  if size >= TABLE_HERE and size % 8 == 0 then
    local parts = size - TABLE_HERE
    counted, taken = counted + TABLE + parts, taken + block(TABLE) + (parts > 0 and block(parts) or 0)
  else
    counted, taken = counted + size - STRING_SURPLUS, taken + block(size - STRING_SURPLUS)
  end
end

-- Starts to measure. The meter turns itself off after `most_instructions`.
function meter.start(most_instructions)
  meter.is_on, before = true, nil
  most, instructions, here, counted, taken = most_instructions, 0, 0, 0, 0
end

-- Stops measuring, and returns the fields of `Allocations` in machine.py.
function meter.stop()
  meter.is_on = false
  return instructions, here // 1 | 0, counted // 1 | 0, taken // 1 | 0
end

-- Counts what the last instruction allocated. The hook calls this first.
function meter.read()
  local grown = before and (collectgarbage("count") or 0) - before or 0
  if grown > 0 and getinfo(3, "S").source ~= OWN then add(grown * 1024) end
  instructions = instructions + 1
  meter.is_on = instructions < most
end

-- Notes Lua's count. The hook calls this last, which leaves out the hook's own garbage and the
-- stack that a call needs.
function meter.rearm() before = collectgarbage("count") end

-- Counts the result of an API function, and leaves out all else that the simulator made for it.
function meter.count_result(result)
  before = nil
  if type(result) == "table" then add(RESULT_TABLE) end
  if type(result) == "string" and #result > SHORT_STRING then add(25 + #result) end
end

return meter
