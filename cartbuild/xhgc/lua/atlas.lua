-- Makes the module of an atlas from its index: `frames`, and `sprite(name, x, y)`.
local art, timer = require "cartbuild.art", timer
local TICK_MS = 10

local Sprite = {}
Sprite.__index = Sprite

local function draw(sprite)
  sprite.image = art.put(sprite.image, sprite.frame, sprite.x + 0.5, sprite.y + 0.5, sprite.flipped)
  return sprite
end

-- These two raise errors at the line that called their caller.
local function check(sprite)
  if getmetatable(sprite) ~= Sprite then error("call a sprite's methods with :, not .", 3) end
  if not sprite.image then error("this sprite has been removed", 3) end
end

local function found(value, what, name, atlas)
  if value then return value end
  error("the atlas " .. atlas.name .. " has no " .. what .. " " .. (type(name) == "string" and '"' .. name .. '"' or type(name)), 3)
end

-- One timer serves every animation, as the device has only 32.
local playing, ticker = {}, nil

local function tick()
  local now, all = timer.now_ms(), playing
  playing = {}
  for _, run in ipairs(all) do
    local sprite, steps = run.sprite, run.steps
    while sprite.run == run and now >= run.due do
      if run.at == #steps and run.done then
        sprite.run = nil
        run.done(sprite)
      else
        run.at = run.at % #steps + 1
        sprite.frame, run.due = steps[run.at].frame, run.due + (run.ms or steps[run.at].ms)
        draw(sprite)
      end
    end
    if sprite.run == run then playing[#playing + 1] = run end
  end
  if #playing == 0 then
    timer.cancel(ticker)
    ticker = nil
  end
end

function Sprite:show(name)
  check(self)
  self.frame, self.run = found(self.atlas.frames[name], "frame", name, self.atlas), nil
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

-- It loops, or with `options.done` plays once and then calls that. `options.ms` is each frame's time.
function Sprite:play(name, options)
  check(self)
  local steps, ms = found(self.atlas.animation(name), "animation", name, self.atlas), options and options.ms
  if ms and not (ms >= 1) then error("ms must be 1 or more", 2) end
  if self.run and self.run.steps == steps and self.run.ms == ms then return self end
  self.run = { sprite = self, steps = steps, at = 1, ms = ms, done = options and options.done }
  self.frame, self.run.due = steps[1].frame, timer.now_ms() + (ms or steps[1].ms)
  playing[#playing + 1] = self.run
  ticker = ticker or assert(timer.every(TICK_MS, tick))
  return draw(self)
end

function Sprite:remove()
  if getmetatable(self) ~= Sprite or self.image then
    check(self)
    art.give_back(self.image)
  end
  self.image, self.run = nil, nil
end

return function(index, name)
  local read, animations = art.reader(index), {}
  local frames = setmetatable({}, {
    __index = function(known, key)
      known[key or false] = type(key) == "string" and read(key) or nil
      return rawget(known, key)
    end,
    __pairs = function(known)
      local names = string.gmatch(index, "\n([^\t\n]+)")
      return function()
        local key = names()
        return key, key and known[key]
      end
    end,
  })
  local atlas = { name = name, frames = frames }

  function atlas.animation(key)
    local fields = type(key) == "string" and not animations[key] and art.fields(index, "\t" .. key)
    if fields then
      animations[key] = {}
      for at = 2, #fields, 2 do animations[key][at // 2] = { frame = frames[fields[at - 1]], ms = tonumber(fields[at]) } end
    end
    return animations[key]
  end

  local function sprite(key, x, y)
    local frame = found(frames[key], "frame", key, atlas)
    art.check_place(x, y)
    return draw(setmetatable({ atlas = atlas, frame = frame, x = x, y = y }, Sprite))
  end

  return { frames = frames, sprite = sprite }
end
