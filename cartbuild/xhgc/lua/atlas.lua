-- Makes the module of an atlas from its index: `frames`, and `sprite(name, x, y)`.
-- The two rules at the top of art.lua hold here too.
local art, table, timer, type = require "cartbuild.art", table, timer, type
local TICK_MS = 10
local IDLE_TICKS = 10 -- before the timer is cancelled; to start it again takes an allocation

---------------------------------------------------------------- names

-- Returns a name that was given as a string or as a list, such as { "fox/", 2 }. Returns nil for
-- any other value. Lua keeps one copy of each short string, so a known name takes no new memory.
local function name_of(key)
  if type(key) == "string" then return key end
  if type(key) ~= "table" then return nil end
  local pieces, count = art.pieces(key)
  if not pieces or count == 0 then return nil end
  return table.concat(pieces, "", 1, count)
end

-- Returns the frame or the animation that `key` names. Raises any error at the app's line.
local function find(atlas, what, key)
  local name = name_of(key)
  if not name then
    error("the name of the " .. what .. " must be a string, or a list of strings and numbers, not this " .. type(key), 3)
  end
  local found = atlas[what][name]
  if not found then error("the atlas " .. atlas.name .. " has no " .. what .. ' "' .. name .. '"', 3) end
  return found
end

---------------------------------------------------------------- animations

local function draw(sprite)
  sprite.image = art.put(sprite.image, sprite.frame, sprite.x + 0.5, sprite.y + 0.5, sprite.flipped)
  return sprite
end

-- A sprite that has been played has a `run`, which it keeps for all its animations:
--   steps      the animation's frames and times, or false if it has stopped
--   at, due    the step that shows, and when it ends
--   ms, done   the options of `play`, or false
--   is_listed  whether the run is in `runs`
-- One timer serves every run, as the device has only 32.
local runs, ticker, idle_ticks = {}, nil, 0

local function stop(sprite)
  if sprite.run then sprite.run.steps, sprite.run.done = false, false end
end

local function advance(run, now)
  while run.steps and now >= run.due do
    local sprite, steps, done = run.sprite, run.steps, run.done
    if done and run.at == #steps then
      stop(sprite)
      done(sprite)
    else
      run.at = run.at % #steps + 1
      sprite.frame, run.due = steps[run.at].frame, run.due + (run.ms or steps[run.at].ms)
      draw(sprite)
    end
  end
end

local function drop_stopped_runs()
  local kept = 0
  for at = 1, #runs do
    local run = runs[at]
    runs[at] = nil
    if run.steps then
      kept = kept + 1
      runs[kept] = run
    else
      run.is_listed = false
    end
  end
end

local function tick()
  local now = timer.now_ms()
  for at = 1, #runs do advance(runs[at], now) end
  drop_stopped_runs()
  if #runs > 0 then return end
  idle_ticks = idle_ticks + 1
  if idle_ticks >= IDLE_TICKS then
    timer.cancel(ticker)
    ticker = nil
  end
end

local function start(sprite, steps, ms, done)
  local run = sprite.run or { sprite = sprite, steps = false, at = 1, due = 0, ms = false, done = false, is_listed = false }
  run.steps, run.at, run.ms, run.done = steps, 1, ms, done
  run.due = timer.now_ms() + (ms or steps[1].ms)
  sprite.run, sprite.frame = run, steps[1].frame
  if not run.is_listed then runs[#runs + 1], run.is_listed = run, true end
  ticker, idle_ticks = ticker or assert(timer.every(TICK_MS, tick)), 0
end

---------------------------------------------------------------- sprites

local Sprite = {}
Sprite.__index = Sprite

-- Checks a method's `self`, and raises any error at the app's line.
local function check(sprite)
  if getmetatable(sprite) ~= Sprite then error("call a sprite's methods with :, not .", 3) end
  if not sprite.image then error("this sprite has been removed", 3) end
end

function Sprite:show(name)
  check(self)
  self.frame = find(self.atlas, "frame", name)
  stop(self)
  return draw(self)
end

function Sprite:move(x, y)
  check(self)
  art.check_place(x, y)
  self.x, self.y = x, y
  return draw(self)
end

function Sprite:flip(flipped)
  check(self)
  self.flipped = not not flipped
  return draw(self)
end

-- Loops, or with `options.done` plays once and then calls that. `options.ms` is each frame's time.
function Sprite:play(name, options)
  check(self)
  local steps = find(self.atlas, "animation", name)
  local ms, done = options and options.ms or false, options and options.done or false
  if ms and not (ms >= 1) then error("ms must be 1 or more", 2) end
  if self.run and self.run.steps == steps and self.run.ms == ms then return self end
  start(self, steps, ms, done)
  return draw(self)
end

-- Removing a sprite twice does no harm.
function Sprite:remove()
  if getmetatable(self) == Sprite and not self.image then return end
  check(self)
  stop(self)
  art.give_back(self.image)
  self.image = false
end

---------------------------------------------------------------- the module

-- Returns the table of frames by name. Each is read from the index when it is first asked for.
local function frames_of(index)
  local read, lookup = art.reader(index), {}

  function lookup.__index(frames, key)
    local name = name_of(key)
    if not name then return nil end
    if name ~= key then return frames[name] end
    local frame, page_width = read(name)
    if page_width then art.whole_pages[frame] = { 0, 0, page_width, frame.region[4] } end
    frames[name] = frame
    return frame
  end

  function lookup.__pairs(frames)
    local names = string.gmatch(index, "\n([^\t\n]+)")
    return function()
      local name = names()
      return name, name and frames[name]
    end
  end

  return setmetatable({}, lookup)
end

-- Returns the table of animations by name, which are read in the same way. Each is a list of steps.
local function animations_of(index, frames)
  local lookup = {}

  function lookup.__index(animations, name)
    local fields = art.fields(index, "\t" .. name)
    if not fields then return nil end
    local steps = {}
    for at = 2, #fields, 2 do
      steps[at // 2] = { frame = frames[fields[at - 1]], ms = tonumber(fields[at]) }
    end
    animations[name] = steps
    return steps
  end

  return setmetatable({}, lookup)
end

return function(index, name)
  local frames = frames_of(index)
  local atlas = { name = name, frame = frames, animation = animations_of(index, frames) }

  local function sprite(key, x, y)
    local frame = find(atlas, "frame", key)
    art.check_place(x, y)
    local made = { atlas = atlas, frame = frame, x = x, y = y, flipped = false, image = false, run = false }
    return draw(setmetatable(made, Sprite))
  end

  return { frames = frames, sprite = sprite }
end
