-- Detects two ways to fail on the device that lupa's own limits do not show: C calls that nest too
-- deeply for its stack, and large strings that each need one free gap in its heap.
local _ENV = nil

local STACK_BYTES_TO_REPORT, LARGE_STRING = ...
-- The stack is first measured at SHALLOW levels, then every STEP levels, and never below DEEPEST.
-- Reading a level costs time in proportion to its depth.
local SHALLOW, STEP, DEEPEST = 16, 6, 200
local FEWEST_COROUTINES = 4 -- the stack is also measured when so many have resumed one another
local GROWN_BUFFER = 1.5 -- the buffer of a function that cannot know the size, relative to its string

-- Starts to watch for large strings. Returns `stack`, whose functions the debug hook must call.
return function(real, debug, threads, report_stack, report_string)
  local getinfo, getlocal, next, type = debug.getinfo, debug.getlocal, real.next, real.type
  local running, status = real.coroutine.running, real.coroutine.status

  -- The bytes of stack that each C function takes while it runs Lua code. They were worked out
  -- from how many nested calls overflow 32 KiB.
  local BYTES = { [real.pcall] = 425, [real.xpcall] = 425, [real.string.gsub] = 1490 }
  local OTHER_BYTES = 730 -- the same as for resuming a coroutine

  local stack = { next_depth = SHALLOW }

  -- Adds up the C functions in the running thread, and in the threads that wait for it.
  local function measure()
    local bytes, own = 0, running()
    for thread in next, threads do
      if thread == own or status(thread) == "normal" then
        for level = thread == own and 1 or 0, DEEPEST do
          local info = getinfo(thread, level, "Sf")
          if not info then break end
          if info.what == "C" then bytes = bytes + (BYTES[info.func] or OTHER_BYTES) end
        end
      end
    end
    if bytes >= STACK_BYTES_TO_REPORT then report_stack(bytes) end
  end

  -- Measures the stack, and sets the greater depth at which to do so again in this callback.
  function stack.measure()
    repeat
      stack.next_depth = stack.next_depth + STEP
    until not getinfo(stack.next_depth, "") or stack.next_depth > DEEPEST
    if stack.next_depth > DEEPEST then stack.next_depth = 1 << 30 end
    measure()
  end

  function stack.reset() stack.next_depth = SHALLOW end

  -- Measures the stack if many coroutines are nested, even though each of them may be shallow.
  function stack.measure_coroutines()
    local count = 0
    for thread in next, threads do count = count + (status(thread) == "normal" and 1 or 0) end
    if count >= FEWEST_COROUTINES then measure() end
  end

  -- The buffer that a function needs, relative to the size of its string.
  local BUFFERS = { [real.string.sub] = 0, [real.string.rep] = 1 }

  -- Making a large string sets the collector to work at once. So this finalizer, which is run in
  -- every cycle, then finds that string at the top of the interrupted function's stack.
  local on_collection = {}
  function on_collection.__gc(marker)
    real.setmetatable(marker, on_collection)
    local top
    for slot = 1, getinfo(2, "") and 255 or 0 do
      local name, value = getlocal(2, slot)
      if not name then break end
      top = value
    end
    if type(top) ~= "string" or #top < LARGE_STRING then return end
    local maker = getinfo(2, "Sf")
    report_string(#top, maker.what == "C" and (BUFFERS[maker.func] or GROWN_BUFFER) or 0)
  end
  real.setmetatable({}, on_collection)

  function stack.close() on_collection.__gc = nil end

  return stack
end
