-- Makes the module of a font from its index: `text(value, x, y, align, width)`,
-- `measure(value, width)` and `line_height`. The two rules at the top of art.lua hold here too.
local art, string, type, utf8 = require "cartbuild.art", string, type, utf8
local SHARES = { left = 0, center = 0.5, centre = 0.5, right = 1 } -- of a line's width, left of x
local PARKED = -20000 -- off the screen, for an image that a longer text may need again
local NEXT_CHARACTER = "(" .. utf8.charpattern .. ")()"
local LONGEST_GAP = 32 -- bytes; Lua would allocate a string of over 40 anew each time
local ORDERS_PER_TEXT = 4096 -- more characters than the device has widgets for

---------------------------------------------------------------- glyphs

-- A glyph is what the font knows of one character:
--   character, advance  the character, and how far it moves the pen
--   frame, x, y         its picture, or false, and where that goes from the pen
--   kind                "space", "opening", "closing", "quote" or "other", for wrapping
--   is_wide             whether it is Chinese or Japanese, which has no spaces between words
--   warning             for a character that the font lacks, until that has been logged
local SPACES = " \t\r\n\u{3000}\u{200B}"
local OPENING = "([{‘“«‹¡¿（［｛〈《「『【〔〖｢"
local CLOSING = "!%),.:;?]}’”»›…‥—·！％），．：；？］｝～、。〉》」』】〕〗々ー・｡｣､"

local function kind_of(character, advance)
  if string.find(SPACES, character, 1, true) then return "space" end
  if string.find(OPENING, character, 1, true) then return "opening" end
  -- An accent takes no room, and stays with the character before it as punctuation does.
  if string.find(CLOSING, character, 1, true) or advance == 0 then return "closing" end
  if character == '"' or character == "'" then return "quote" end
  return "other"
end

local function is_wide(character)
  if not utf8.len(character) then return false end
  local code = utf8.codepoint(character)
  return code >= 0x2E80 and code <= 0x9FFF -- kana, Chinese characters and their punctuation
    or code >= 0xF900 and code <= 0xFAFF -- more Chinese characters
    or code >= 0xFF00 and code <= 0xFF9F -- full-width forms, and half-width kana
    or code >= 0x20000 and code <= 0x3FFFF -- rare Chinese characters
end

-- Returns the table of glyphs by character. Each is read from the index when it is first asked for.
local function glyphs_of(read, name)
  local lookup = {}

  function lookup.__index(glyphs, character)
    local frame, x, y, advance, warning
    if string.byte(character) >= 32 then -- a control character draws nothing
      frame, x, y, advance = read(character)
      if not frame then warning = "cartbuild: the font " .. name .. ' was built without "' .. character .. '"' end
    end
    advance = advance or 0
    glyphs[character] = {
      character = character, advance = advance, frame = frame and frame.region[3] > 0 and frame, x = x, y = y,
      kind = kind_of(character, advance), is_wide = is_wide(character), warning = warning,
    }
    return glyphs[character]
  end

  return setmetatable({}, lookup)
end

-- Fills the list `glyphs` with those of `value`, and returns whether that has changed it.
-- Raises any error at the app's line.
local function spell(font, value, glyphs)
  if value == nil then error("the text is nil; check the name of its variable, key or column", 3) end
  local pieces, piece_count = art.pieces(value)
  if not pieces then error("the text must be a string, a number of up to 15 digits, or a list of those", 3) end
  local count, has_changed = 0, false
  for at = 1, piece_count do
    local character, after = string.match(pieces[at], NEXT_CHARACTER)
    while character do
      count = count + 1
      local glyph = font.glyphs[character]
      if glyphs[count] ~= glyph then glyphs[count], has_changed = glyph, true end
      character, after = string.match(pieces[at], NEXT_CHARACTER, after)
    end
  end
  for at = #glyphs, count + 1, -1 do glyphs[at], has_changed = nil, true end
  return has_changed
end

---------------------------------------------------------------- wrapping

-- Whether punctuation allows a line to end with the glyph `before`, and the next to start with `after`.
local function may_part(before, after)
  if after.kind == "space" or after.kind == "closing" or before.kind == "opening" then return false end
  -- A straight quote may open or close, and only a space before it tells which.
  return before.kind == "space" or (before.kind ~= "quote" and after.kind ~= "quote")
end

-- Returns where the next line starts, when the glyph at `over` does not fit on the line that starts
-- at `first`: at the last start of a word, or else as late as punctuation allows, or else at `over`.
local function find_wrap(glyphs, first, over)
  local first_letter, within_word = first, nil
  while glyphs[first_letter].kind == "space" do first_letter = first_letter + 1 end
  for at = over, first_letter + 1, -1 do
    local before, after = glyphs[at - 1], glyphs[at]
    if may_part(before, after) then
      if before.kind == "space" or before.is_wide or after.is_wide then return at end
      within_word = within_word or at
    end
  end
  return within_word or over
end

-- Returns the last glyph of the line that starts at `first`, and whether another line follows.
-- A line keeps the spaces and the line break at its end, and has at least one glyph if any is left.
local function find_line(glyphs, first, width)
  local used = 0
  for at = first, #glyphs do
    local glyph = glyphs[at]
    if glyph.character == "\n" then return at, true end
    used = used + glyph.advance
    if width and used > width and at > first and glyph.advance > 0 and glyph.kind ~= "space" then
      return find_wrap(glyphs, first, at) - 1, true
    end
  end
  return #glyphs, false
end

-- Returns the width of a line. If the text has a `width`, spaces at the line's end do not count.
local function line_width(glyphs, first, last, width)
  while width and last >= first and glyphs[last].kind == "space" do last = last - 1 end
  local used = 0
  for at = first, last do used = used + glyphs[at].advance end
  return used
end

-- Checks the `width` of a call, and raises any error at the app's line.
local function check_width(width)
  if width and not (type(width) == "number" and width > 0) then
    error("width must be a number of pixels above 0, or nil", 3)
  end
end

---------------------------------------------------------------- texts

local Text = {}
local texts_made = 0

-- Finds a method, or `text.value`. That string is made only for an app that asks for it.
function Text.__index(text, key)
  if key ~= "value" then return Text[key] end
  local characters = {}
  for at, glyph in ipairs(text.glyphs) do characters[at] = glyph.character end
  return table.concat(characters)
end

local function draw(text)
  local glyphs, images = text.glyphs, text.images
  local shown, gap, y = 0, "", text.y + 0.5
  local last, has_more = 0, true
  while has_more do
    local first = last + 1
    last, has_more = find_line(glyphs, first, text.width)
    local x = text.x + 0.5 - line_width(glyphs, first, last, text.width) * text.share
    for at = first, last do
      local glyph = glyphs[at]
      if glyph.frame then
        shown = shown + 1
        images[shown] = art.put(images[shown], glyph.frame, x + glyph.x, y + glyph.y, false, text.order + shown, gap)
        gap = ""
      elseif glyph.warning then
        log.warn(glyph.warning)
        glyph.warning = nil
      elseif #gap < LONGEST_GAP and (glyph.kind == "space" or glyph.advance > 0) then
        gap = gap .. glyph.character
      end
      x = x + glyph.advance
    end
    y = y + text.font.line_height
  end
  for at = shown + 1, #images do art.put(images[at], images[at].frame, PARKED, PARKED, false) end
  return text
end

-- Checks a method's `self`, and raises any error at the app's line.
local function check(text)
  if getmetatable(text) ~= Text then error("call a text's methods with :, not .", 3) end
  if not text.images then error("this text has been removed", 3) end
end

function Text:set(value)
  check(self)
  if not spell(self.font, value, self.glyphs) then return self end
  return draw(self)
end

function Text:move(x, y)
  check(self)
  art.check_place(x, y)
  if x == self.x and y == self.y then return self end
  self.x, self.y = x, y
  return draw(self)
end

-- Removing a text twice does no harm.
function Text:remove()
  if getmetatable(self) == Text and not self.images then return end
  check(self)
  for at = #self.images, 1, -1 do art.give_back(self.images[at]) end
  self.images = nil
end

---------------------------------------------------------------- the module

return function(index, name)
  local read = art.reader(index)
  local font = { glyphs = glyphs_of(read, name), line_height = select(4, read "line") }
  local measured = {} -- the glyphs of the last call of `measure`

  local function text(value, x, y, align, width)
    local share = SHARES[align or "left"]
    if not share then error('align must be "left", "center" or "right", and a width goes after it', 2) end
    art.check_place(x, y)
    check_width(width)
    texts_made = texts_made + 1
    local made = {
      font = font, glyphs = {}, images = {}, order = texts_made * ORDERS_PER_TEXT,
      x = x, y = y, share = share, width = width,
    }
    spell(font, value, made.glyphs)
    return draw(setmetatable(made, Text))
  end

  local function measure(value, width)
    check_width(width)
    spell(font, value, measured)
    local widest, height = 0, 0
    local last, has_more = 0, true
    while has_more do
      local first = last + 1
      last, has_more = find_line(measured, first, width)
      widest = math.max(widest, line_width(measured, first, last, width))
      height = height + font.line_height
    end
    return widest, height
  end

  return { text = text, measure = measure, line_height = font.line_height }
end
