-- Returns a function that adds up the sizes that the live objects would have on the device.
-- There, pointers have four bytes, but each block is rounded up to 32 and has a 32-byte header.
-- "Here" means in lupa, which is the Lua that runs on this computer.
local getinfo, getlocal, getmetatable = debug.getinfo, debug.getlocal, debug.getmetatable
local getupvalue, upvalueid = debug.getupvalue, debug.upvalueid
local next, rawget, rawlen, type = next, rawget, rawlen, type
local format = string.format
local _ENV = nil

local HANDLE_HERE = ... -- bytes of a handle, which reuses a large userdata and has a Python object
local HANDLE = 160 -- bytes on the device; ui.py counts a widget's, which lasts as long as the widget
local SHORT = 40 -- Lua keeps only one copy of a string up to this length
-- The pieces that a short string was joined from leave gaps that little else fits into.
local STRING_GAP = 16 -- bytes, on average
local DEEPEST = 200 -- how many levels of a stack are searched

-- Returns how much of the device's heap a block takes, with its rounding and its header.
local function block(size) return (size + 31) // 32 * 32 + 32 end

-- Returns the bytes that a table's array or hash part asks for, and those that it takes.
local function part(count, slot_size)
  if count == 0 then return 0, 0 end
  local slots = 1
  while slots < count do slots = slots * 2 end
  return slots * slot_size, block(slots * slot_size)
end

-- Walks from `roots`, nearest objects first. Returns how many more bytes than here the objects take
-- on the device, and how many more Lua counts there, which is without headers and rounding.
-- If there is a `tree`, it is told how each object was reached and what it takes.
return function(roots, threads, handles, tree)
  local seen, found, count, more_taken, more_counted = {}, {}, 0, 0, 0
  local current

  -- Adds one block of the current object: its size here, by the device's count, and in its heap.
  local function add_block(here, counted, taken)
    more_taken, more_counted = more_taken + taken - here, more_counted + counted - here
    if tree then tree.add_size(current, taken) end
  end

  local visit = {} -- for each type, a function that adds an object's size and queues its parts

  -- Equal long strings are separate blocks, though they are one key of a table. Each copy after the
  -- first is counted as a part of the object that holds it.
  local addresses, texts = {}, {}
  local function is_first_of_its_text(text)
    local address, is_first = format("%p", text), not texts[text]
    if not is_first and not addresses[address] then visit.string(text) end
    addresses[address], texts[text] = true, true
    return is_first
  end

  -- Queues an object for a visit, unless it has been seen. `key` is its key in the current table,
  -- or the name of the variable that holds it.
  local function reach(value, key)
    local kind = type(value)
    if kind == "number" or kind == "boolean" or kind == "nil" or seen[value] then return end
    local is_long = kind == "string" and #value > SHORT
    if is_long and not is_first_of_its_text(value) then return end
    count = count + 1
    seen[value], found[count] = not is_long, value
    if tree then tree.link(value, current, key) end
  end

  function visit.string(text)
    add_block(25 + #text, 17 + #text, block(17 + #text) + (#text <= SHORT and STRING_GAP or 0))
  end
  function visit.userdata(handle)
    if not handles[handle] then return end
    local size = getmetatable(handle).__name == "CartDesk UI handle" and 0 or HANDLE
    add_block(HANDLE_HERE, size, size)
  end
  function visit.table(t)
    local keys, listed = 0, rawlen(t)
    local metatable = getmetatable(t)
    local mode = metatable and rawget(metatable, "__mode") -- what is weak belongs to another object
    for key, value in next, t do
      keys = keys + 1
      -- Most are numbers or have been seen, and a call for each would double the time of a census.
      if key ~= keys and not seen[key] and (mode ~= "k" or type(key) == "string") then reach(key) end
      local kind = type(value)
      if kind ~= "number" and not seen[value] and (mode ~= "v" or kind == "string") then reach(value, key) end
    end
    if listed > keys then listed = keys end
    local array, array_taken = part(listed, 16)
    local hash, hash_taken = part(keys - listed, 24)
    add_block(56 + array + hash, 32 + array + hash, 64 + array_taken + hash_taken)
    reach(metatable)
  end
  visit["function"] = function(f)
    local upvalues = 0
    while upvalueid(f, upvalues + 1) do
      upvalues = upvalues + 1
      local id, name, value = upvalueid(f, upvalues), getupvalue(f, upvalues)
      if not seen[id] then
        seen[id] = true
        add_block(40, 32, 64)
      end
      reach(value, name)
    end
    add_block(32 + 8 * upvalues, 16 + 4 * upvalues, block(16 + 4 * upvalues))
  end
  -- Stacks are searched last. A running line may hold a table for a moment, and the table must
  -- still count as a part of the variable that keeps it.
  local stacks = {}
  function visit.thread(thread)
    add_block(0, 0, 64)
    if threads[thread] then stacks[#stacks + 1] = thread end -- the others are the simulator's own
  end
  local function search_stack(thread)
    for level = 0, DEEPEST do
      local info = getinfo(thread, level, "f")
      if not info then break end
      reach(info.func)
      for at = 1, 255 do
        local name, value = getlocal(thread, level, at)
        if not name then break end
        reach(value, name)
      end
    end
  end

  for at = 1, #roots do reach(roots[at]) end
  local at, searched = 0, 0
  while at < count or searched < #stacks do
    if at < count then
      at = at + 1
      current = found[at]
      visit[type(current)](current)
    else
      searched = searched + 1
      current = stacks[searched]
      search_stack(current)
    end
  end
  return more_taken, more_counted
end
