-- Makes an app's globals, and runs its code under a debug hook. machine.py is the Python half.
-- `host` has the functions of machine.py that this file calls. In return, the two calls of
-- `host.keep` at the end give machine.py the functions that it calls.
-- `names` has the names of the device's API, and `parts` has the other Lua files of this folder.
-- An app shares the string metatable with this file, so no string method is called here.
local host, names, parts, seed = ...
local frames, definition, callbacks = parts.frames()

-- Our own copies of the globals and libraries, which the app cannot change.
local real = {}
for name, value in pairs(_G) do real[name] = value end
for _, name in ipairs { "coroutine", "string", "math", "table" } do
  real[name] = {}
  for key, value in pairs(_G[name]) do real[name][key] = value end
end
local libraries = { coroutine = coroutine, string = string, math = math, table = table, utf8 = utf8 }
local debug, coroutine, string, math, table = debug, real.coroutine, real.string, real.math, real.table
local error, next, pcall, rawget, select, type = error, next, pcall, rawget, select, type
local collectgarbage, setmetatable, tostring, xpcall = collectgarbage, setmetatable, tostring, xpcall
local getinfo, getlocal, sethook, yield = debug.getinfo, debug.getlocal, debug.sethook, coroutine.yield
local call = host.call
local lift, limit = host.lift, host.limit -- turn the memory limit off, and on again

-- lupa reads the real globals outside any protected call. So they are emptied, and the app gets `G`.
local G, registry = {}, debug.getregistry()
registry._LOADED = { _G = G, table = libraries.table, string = libraries.string,
  math = libraries.math, utf8 = libraries.utf8, coroutine = libraries.coroutine }
registry._PRELOAD = nil
for name in next, real do _ENV[name] = nil end

local main = coroutine.running()
local threads = setmetatable({ [main] = true }, { __mode = "k" }) -- those that run the app's code
local entered -- the native function that was called last
local current -- the thread that a hook has interrupted, if that happened since
local tracing = false -- whether the host is told of each line
local on_return -- while the top level runs, this is called whenever a function returns
local closed = false -- whether the app has ended

-- Returns the app's thread that has called the simulator, or that a hook has interrupted.
local function running_thread()
  if current then return current end
  for thread, is_active in next, threads do
    local top = is_active and getinfo(thread, 0, "f")
    if top and top.func == entered then return thread end
  end
  return main
end

---------------------------------------------------------------- hooks

-- Wraps a function of the host, so that a hook or a finalizer in the app's thread can call it.
local function interrupting(react)
  return function(...)
    current = coroutine.running()
    if not closed then react(...) end
  end
end

local checkpoint, step = interrupting(host.checkpoint), interrupting(host.step)
local stack = parts.hazards(real, debug, threads, interrupting(host.deep_stack), interrupting(host.large_string))
local SAMPLES = 10 -- how often the stack's depth is checked between two checkpoints
local samples_left = SAMPLES

-- The usual debug hook.
local function hook(event)
  if event == "count" then
    if getinfo(stack.next_depth, "") then stack.measure() end
    samples_left = samples_left - 1
    if samples_left > 0 then return end
    samples_left = SAMPLES
    checkpoint()
  elseif event == "line" then
    step()
  elseif on_return then
    on_return()
  end
end

local meter, until_sample = parts.meter, 0
local watch

-- Runs before every instruction while allocations are measured, and does the usual hook's work too.
local function metering_hook(event)
  if not meter.is_on then return watch(coroutine.running()) end
  if event == "count" then
    meter.read()
    until_sample = (until_sample - 1) % (host.period // SAMPLES)
  end
  if event == "line" or event == "count" and until_sample == 0 then hook(event) end
  meter.rearm()
end

-- Sets the debug hook that a thread needs now, and returns the thread.
function watch(thread)
  local mask = (tracing and "l" or "") .. (on_return and thread == main and "r" or "")
  threads[thread] = true
  if meter.is_on then
    sethook(thread, metering_hook, mask .. "c", 1)
  else
    sethook(thread, hook, mask, host.period // SAMPLES)
  end
  return thread
end

local function watch_all()
  for each in next, threads do watch(each) end
end

local function on_first_instruction()
  watch(coroutine.running())
  stack.measure_coroutines()
end

-- Sets the hook of a coroutine that the app has made. The stack is checked as soon as it starts,
-- because it may start another coroutine before the first sample is due.
local function watch_coroutine(thread)
  threads[thread] = true
  sethook(thread, on_first_instruction, "", 1)
  return thread
end

---------------------------------------------------------------- native functions
-- The device's functions are written in C. A Lua function in the place of one would show in
-- tracebacks, and a tail call to it would lose the caller's line. Lua code can make a C function
-- only with coroutine.wrap. So each of our "native" functions is such a wrapper, around a coroutine
-- (its "server") that handles one call after another.

-- Rewrites a library function's error, so that it has the app's line instead of a line of this file.
local function as_the_apps_error(thread, problem)
  if type(problem) == "userdata" then return "not enough memory" end -- never a Python object
  local fact = type(problem) == "string" and string.match(problem, "^cartbuild:%d+: (.*)")
  if not fact then return problem end
  local callee, caller = getinfo(thread, 0, "n"), getinfo(thread, 1, "Sl")
  local number, name, why = string.match(fact, "^bad argument #(%d+) to '(.-)' (.*)")
  if number then -- the app may have called it by another name, or as a method
    number, name = number - (callee.namewhat == "method" and 1 or 0), callee.name or name
    fact = number == 0 and "calling '" .. name .. "' on bad self"
      or "bad argument #" .. number .. " to '" .. name .. "' " .. why
  end
  local is_known = caller and caller.currentline > 0
  return (is_known and caller.short_src .. ":" .. caller.currentline .. ": " or "") .. fact
end

-- Raises an error in the app's thread as the native function returns. Raising it in the server
-- would end that coroutine.
local function raise_on_return(thread, problem)
  problem = as_the_apps_error(thread, problem)
  sethook(thread, function()
    watch(thread)
    error(problem, 0)
  end, "r")
end

local bodies = {} -- the Lua function behind each native function

-- Makes the coroutine that handles the calls of the native function `api`.
local function new_server(api)
  local body = bodies[api]
  local function finish(ok, ...)
    if not ok then raise_on_return(running_thread(), (...)) end
    if meter.is_on then meter.count_result((...)) end
    limit()
    if ok then return ... end
  end
  local function serve(...)
    if closed then return serve(yield()) end
    lift()
    entered, current = api, nil
    return serve(yield(finish(pcall(body, ...))))
  end
  local server = coroutine.create(function() return serve(yield()) end)
  coroutine.resume(server) -- so that it needs no more memory to start, when the app may have none
  return server
end

-- Returns a C function that calls `body`, with no hook and no memory limit.
local function native(body)
  local api = coroutine.wrap(body)
  bodies[api] = body
  debug.setupvalue(api, 1, new_server(api))
  return api
end

-- Calls the app's code, such as a metamethod, from a native function, and returns what pcall would.
-- That code may call the same native function again, so a second server is used meanwhile.
local function call_app(f, ...)
  local api, caller = entered, running_thread()
  local _, server = debug.getupvalue(api, 1)
  local inner = watch_coroutine(coroutine.create(f))
  debug.setupvalue(api, 1, new_server(api))
  threads[caller] = false
  limit()
  local ok, result = coroutine.resume(inner, ...)
  lift()
  threads[caller], entered, current = true, api, nil
  debug.setupvalue(api, 1, server)
  if coroutine.status(inner) == "suspended" then return false, "attempt to yield across a C-call boundary" end
  return ok, result
end

---------------------------------------------------------------- the device's modules

-- Returns the results of `host.call`, or raises its error.
local function results(outcome, ...)
  if outcome == "raise" then error((...), 0) end
  return ...
end

local function host_function(name)
  return native(function(...) return results(call(name, ...)) end)
end

local function read_only() error("CartDesk core modules are read-only", 2) end

for _, name in real.ipairs(names.base) do G[name] = real[name] end
for name, library in next, libraries do G[name] = library end
for module, functions in next, names.modules do
  local members = {}
  for name, is_table in next, functions do
    local f = host_function(module .. "." .. name)
    members[name] = is_table and setmetatable({}, { __call = f }) or f
  end
  G[module] = setmetatable({}, { __index = members, __newindex = read_only, __metatable = false })
end
G._G = G

local objects = setmetatable({}, { __mode = "k" }) -- the host's object behind each handle
local handles, metatables = setmetatable({}, { __mode = "kv" }), {}

-- Returns the userdata that stands for an object of the host. `name` is its type in messages.
local function handle_for(object, name)
  if not handles[object] then
    -- The one way to make a userdata without C: take the state of a pattern iterator.
    local _, handle = debug.getupvalue(string.gmatch("", ""), 3)
    metatables[name] = metatables[name] or { __name = name }
    objects[debug.setmetatable(handle, metatables[name])] = object
    handles[object] = handle
  end
  return handles[object]
end

local loaded_code = parts.library(G, real, debug, seed, {
  native = native, host_function = host_function, call_app = call_app, call_host = call,
  watch_coroutine = watch_coroutine, checkpoint = checkpoint, report_collector = interrupting(host.collector_call),
})
G.next, G.pairs = parts.key_order(real, seed, lift, limit, debug.getinfo)

---------------------------------------------------------------- running the app

local env = setmetatable({}, { __index = G }) -- the entry's own globals
local self = {} -- the first argument of each callback
local chunk -- the entry's top level, until it has run
local thread -- the coroutine of the latest callback

local function text_of(problem)
  return (type(problem) == "string" or type(problem) == "number") and problem .. "" or nil
end

-- Calls `f` on the main thread, where nothing can yield. Returns nothing if it succeeds. Otherwise
-- returns "error", the message, the frames and a traceback.
local function run(f, ...)
  local where, traceback = "", ""
  local function handler(problem)
    lift()
    where, traceback = frames(main), debug.traceback("", 2)
    limit()
    return problem
  end
  stack.reset()
  limit()
  local ok, problem = xpcall(f, handler, ...)
  lift()
  if not ok then return "error", text_of(problem), where, traceback end
end

-- Starts or continues the current callback. Returns "yield" if it yields, or else the same as `run`.
local function resume(...)
  stack.reset()
  limit()
  local ok, problem = coroutine.resume(thread, ...)
  lift()
  if not ok then return "error", text_of(problem), frames(thread), "" end
  if coroutine.status(thread) == "suspended" then return "yield" end
end

local function load_entry(code)
  local problem
  chunk, problem = G.load(code, "@0:/cart.bin#ENTRY", "b", env)
  if chunk and not debug.getupvalue(chunk, 1) then problem = "lua chunk has no _ENV upvalue" end
  if problem then return "error", problem, "", "" end
end

-- Runs the top level, and takes the callbacks. After an error it returns the same as `run`.
-- Otherwise it returns nil and two tables of functions that have a callback's name but are not
-- callbacks. The first has the entry's local functions that nothing has called or kept. The second
-- has the functions in the entry's tables, and is empty if the entry has any real callback.
local function start()
  local locals, called = setmetatable({}, { __mode = "v" }), setmetatable({}, { __mode = "k" })
  local unused, fields = {}, {}
  local function see_fields(holder)
    if type(holder) ~= "table" or holder == G then return end
    for name in next, names.callbacks do
      local f = rawget(holder, name)
      if type(f) == "function" and not called[f] then fields[name] = definition(f) end
    end
  end
  function on_return()
    local info = getinfo(3, "Sf")
    called[info.func] = true
    if info.what ~= "main" or (getinfo(4, "f") or info).func ~= xpcall then return end
    for at = 1, 250 do -- the top level is returning, so this is the last chance to read its locals
      local name, value = getlocal(3, at)
      if names.callbacks[name] and type(value) == "function" and not called[value] then
        locals[name], unused[name] = value, definition(value)
      end
      see_fields(value)
    end
    for _, value in next, env do see_fields(value) end
  end
  watch(main)
  local outcome, message, where, traceback = run(chunk)
  on_return, chunk = nil, nil
  watch(main)
  if outcome then return outcome, message, where, traceback end
  if next(unused) then collectgarbage() end
  for name in next, names.callbacks do
    local f = rawget(env, name)
    callbacks[name] = type(f) == "function" and f or nil
    if callbacks[name] or locals[name] then unused[name] = nil end
  end
  for _, name in real.ipairs(names.self) do self[name] = {} end
  return nil, unused, next(callbacks) and {} or fields
end

-- The Lua half of `Machine.defined`.
local function defined(holder, name)
  local holders = { callbacks = callbacks, env = env, G = G }
  local f = rawget(holders[holder], name)
  return type(f) == "function" and definition(f) or nil
end

-- The walk starts at the app's own variables, so that a tree has their names for what they keep.
local function take_census(tree) return parts.census({ env, self, registry }, threads, objects, tree) end

local survey, getmetatable_without_probe = parts.holders(interrupting(host.addition))
G.getmetatable = getmetatable_without_probe

-- lupa calls a function on the thread that it came from, and first clears that thread's stack.
-- What the host calls while the app is running must therefore come from a thread of its own.
registry.helper = coroutine.create(function(helpers) host.keep(helpers) end)
coroutine.resume(registry.helper, {
  trace = function()
    tracing = true
    watch_all()
  end,
  start_meter = function(most_instructions)
    meter.start(most_instructions)
    watch_all()
  end,
  stop_meter = meter.stop,
  frames = function()
    local inner = running_thread()
    local outer = inner ~= thread and thread and coroutine.status(thread) == "normal"
    return frames(inner) .. "\n" .. (outer and frames(thread) or "")
  end,
  -- Returns the fields of a `Caller` in handling.py. Returns nothing where a call's results go no
  -- further: at the bottom of the stack, or in a library function.
  caller = function(level)
    local info = getinfo(running_thread(), level, "Slf")
    if info and (info.func == pcall or info.func == xpcall) then return nil, 0, nil end
    if not info or definition(info.func) == "" then return end
    return string.dump(info.func), info.currentline, getinfo(running_thread(), level - 1, "n").name
  end,
  -- Tells whether the function in a caller's register reads the argument with that number.
  takes = function(level, register, argument)
    local _, f = getlocal(running_thread(), level, register + 1)
    if f == real.assert or f == select then return true end
    return type(f) == "function" and getinfo(f, "u").nparams >= argument
  end,
  first_parameter = function(name) return callbacks[name] and getlocal(callbacks[name], 1) end,
  defined = defined,
  definition = definition,
  index = function(t, key)
    if rawget(t, key) ~= nil then return true, rawget(t, key) end
    return call_app(function() return t[key] end)
  end,
  has_metatable = function(value) return debug.getmetatable(value) ~= nil end,
  to_number = real.tonumber,
  to_string = tostring,
  handle_for = handle_for,
  object_of = function(handle) return objects[handle] end,
  collect = function() collectgarbage() end,
  set_pause = function(pause) collectgarbage("setpause", pause) end,
  census = function()
    local taken, counted = take_census()
    return taken + loaded_code(), counted
  end,
  survey = function() return survey(take_census, self) end,
  handle_count = function()
    local count = 0
    for _ in next, objects do count = count + 1 end
    return count
  end,
})

watch(main)
host.keep {
  load = load_entry,
  start = start,
  run = run,
  resume = resume,
  begin = function(name, ...)
    thread = watch(coroutine.create(callbacks[name]))
    return resume(self, ...)
  end,
  final = function() return run(callbacks.final, self) end,
  abandon = function() return run(coroutine.close, thread) end,
  release = function()
    env, self, thread = nil, nil, nil
    for name in next, callbacks do callbacks[name] = nil end
    run(collectgarbage)
    -- Nothing can stop a finalizer while lupa closes the state, so none is left until then.
    for _, holder in next, { registry._LOADED, metatables } do
      for _, each in next, holder do
        for key in next, each do each[key] = nil end
        debug.setmetatable(each, nil)
      end
    end
    debug.setmetatable("", nil)
    run(collectgarbage)
    closed = true
    stack.close()
  end,
}
