-- Makes the module of a font from its index: `text(value, x, y, align)`.
local art, string, math = require "cartbuild.art", string, math
local SHARES = { left = 0, center = 0.5, centre = 0.5, right = 1 } -- of a line's width, left of x
local PARKED = -20000 -- off the screen, for an image that a longer text may need again

local Text = {}
Text.__index = Text

-- Without the C library, which may not print numbers on the device.
local function digits(whole)
  local text = ""
  repeat
    local digit = math.fmod(whole, 10)
    text, whole = string.char(48 + math.abs(digit)) .. text, (whole - digit) // 10
  until whole == 0
  return text
end

-- A fraction is rounded to three places. An error is raised at the line that called our caller.
local function written(value, level)
  if type(value) == "string" then return value end
  if type(value) == "table" then
    local parts = {}
    for at, part in ipairs(value) do parts[at] = written(part, 4) end
    return table.concat(parts)
  end
  if type(value) ~= "number" or not (math.tointeger(value) or math.abs(value) < 1e15) then
    error("the text must be a string, a number of up to 15 digits, or a list of those", level or 3)
  end
  local whole = math.tointeger(value)
  if whole then return (whole < 0 and "-" or "") .. digits(whole) end
  local parts = math.floor(math.abs(value) * 1000 + 0.5)
  local fraction = string.match(digits(1000 + parts % 1000), "^1(.-)0*$")
  return (value < 0 and parts > 0 and "-" or "") .. digits(parts // 1000) .. (fraction == "" and "" or "." .. fraction)
end

local function check(text)
  if getmetatable(text) ~= Text then error("call a text's methods with :, not .", 3) end
  if not text.images then error("this text has been removed", 3) end
end

local function draw(text)
  local images, glyph_of, count, y = text.images, text.glyph_of, 0, text.y + 0.5
  for line in string.gmatch(text.value .. "\n", "([^\n]*)\n") do
    local width = 0
    for character in string.gmatch(line, utf8.charpattern) do width = width + glyph_of(character).advance end
    local x = text.x + 0.5 - width * text.share
    for character in string.gmatch(line, utf8.charpattern) do
      local glyph = glyph_of(character)
      if glyph.frame then
        count = count + 1
        images[count] = art.put(images[count], glyph.frame, x + glyph.x, y + glyph.y)
      end
      x = x + glyph.advance
    end
    y = y + text.line
  end
  for at = count + 1, #images do art.put(images[at], images[at].frame, PARKED, PARKED) end
  return text
end

function Text:set(value)
  check(self)
  value = written(value)
  if value == self.value then return self end
  self.value = value
  return draw(self)
end

function Text:move(x, y)
  check(self)
  art.check_place(x, y)
  self.x, self.y = x, y
  return draw(self)
end

function Text:remove()
  if getmetatable(self) ~= Text then check(self) end
  for _, image in ipairs(self.images or {}) do art.give_back(image) end
  self.images = nil
end

return function(index, name)
  local read, glyphs = art.reader(index), {}
  local line = select(4, read "line")

  local function glyph_of(character)
    if not glyphs[character] then
      local is_control = string.byte(character) < 32
      local frame, x, y, advance = read(is_control and "" or character)
      if not frame and not is_control then
        log.warn("cartbuild: the font " .. name .. ' was built without "' .. character .. '"')
      end
      glyphs[character] = { frame = frame and frame.region[3] > 0 and frame, x = x, y = y, advance = advance or 0 }
    end
    return glyphs[character]
  end

  local function text(value, x, y, align)
    local share = SHARES[align or "left"] or error('align must be "left", "center" or "right"', 2)
    art.check_place(x, y)
    value = written(value)
    return draw(setmetatable({ images = {}, glyph_of = glyph_of, line = line, share = share, value = value, x = x, y = y }, Text))
  end

  return { text = text, line_height = line }
end
