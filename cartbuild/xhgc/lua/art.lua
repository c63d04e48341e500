-- What atlases and fonts share: reading their index (see art_index.py), writing numbers as text,
-- and one pool of image widgets.
--
-- Two rules hold here, in atlas.lua and in font.lua:
-- * No number is joined to a string, because the device's C library may not print numbers.
-- * Nothing that an app may call on every frame makes a table, a function or a new string. Each
--   allocation searches the device's heap from its start, which is slow when the heap is well filled.
local ui, math, string, table, tonumber, type = ui, math, string, table, tonumber, type
local art = {}

---------------------------------------------------------------- the index

-- Returns the fields of the index's line that starts with `name`, or nil.
function art.fields(index, name)
  local _, last = string.find(index, "\n" .. name .. "\t", 1, true)
  if not last then return nil end
  local fields = {}
  for field in string.gmatch(string.match(index, "[^\n]*", last + 1), "[^\t]+") do
    fields[#fields + 1] = field
  end
  return fields
end

-- Returns a function that looks a name up in the index. That function returns the frame, as
-- ui.image takes it, and then any other numbers of the frame's line.
function art.reader(index)
  local pages = {}
  for path in string.gmatch(string.match(index, "[^\n]*"), "[^\t]+") do pages[#pages + 1] = path end
  return function(name)
    local n = name ~= "" and art.fields(index, name)
    if not n then return nil end
    for at = 1, #n do n[at] = tonumber(n[at]) end
    return { src = pages[n[1]], region = { n[2], n[3], n[4], n[5] } }, n[6], n[7], n[8]
  end
end

---------------------------------------------------------------- strings, numbers and lists as text

local DIGITS = { [0] = "0", "1", "2", "3", "4", "5", "6", "7", "8", "9" }
local pieces, piece_count = {}, 0

local function add_piece(piece)
  piece_count = piece_count + 1
  pieces[piece_count] = piece
end

-- Adds the digits of an integer, without its sign.
local function add_digits(whole)
  local first = piece_count + 1
  repeat -- from the last digit to the first
    local digit = math.fmod(whole, 10)
    table.move(pieces, first, piece_count, first + 1)
    pieces[first], piece_count = DIGITS[math.abs(digit)], piece_count + 1
    whole = (whole - digit) // 10
  until whole == 0
end

-- Adds a number that is not whole, rounded to three places.
local function add_fraction(number)
  local thousandths = math.floor(math.abs(number) * 1000 + 0.5)
  if number < 0 and thousandths > 0 then add_piece("-") end
  add_digits(thousandths // 1000)
  local rest, unit = thousandths % 1000, 100
  if rest > 0 then add_piece(".") end
  while rest > 0 do
    add_piece(DIGITS[rest // unit])
    rest, unit = rest % unit, unit // 10
  end
end

-- Returns false if the value, or a part of it, cannot be written.
local function add_value(value)
  local kind = type(value)
  if kind == "string" then
    add_piece(value)
  elseif kind == "table" then
    for _, part in ipairs(value) do
      if not add_value(part) then return false end
    end
  elseif kind == "number" and math.tointeger(value) then
    if value < 0 then add_piece("-") end
    add_digits(math.tointeger(value))
  elseif kind == "number" and math.abs(value) < 1e15 then
    add_fraction(value)
  else
    return false
  end
  return true
end

-- Writes a string, a number, or a list of those, as pieces of text. Returns a list of strings, which
-- the next call overwrites, and how many of them count. Returns nil for any other value.
function art.pieces(value)
  piece_count = 0
  if add_value(value) then return pieces, piece_count end
  return nil
end

---------------------------------------------------------------- the pool of images

-- A widget keeps its copy of the pixels for ever, and its place in the order of drawing. So an image
-- that is given back is hidden, and the earliest made is handed out first.
local free, made = {}, 0 -- in `free`, the latest made comes first

-- The properties for ui.patch, which are filled in again for each call. No key is ever set to nil,
-- because adding it again could make its table grow.
-- The device reads only the four numbers of a rect. `order` and `gap` are for the simulator's
-- `expect text`, which cannot tell from the screen alone which lines belong to one text.
local rect, style = { 0, 0, 0, 0, order = false, gap = false }, { flip_x = false }
local MOVE = { rect = rect }
local REVEAL = { rect = rect, hidden = false }
local CHANGE = { rect = rect, hidden = false, src = false, region = false, style = style }
local HIDE = { hidden = true }

-- For a large frame that is alone on a page which is a little wider: the region of the whole page.
-- The rest of that page is clear, and a widget that shows all of a page needs no copy.
art.whole_pages = {}

local function take_image()
  local image = table.remove(free)
  if image then return image end
  made = made + 1
  return { number = made, widget = false, frame = false, flipped = false, x = 0, y = 0, gap = false }
end

-- Shows `frame` at x, y, and returns the image that shows it. `image` is one from an earlier call,
-- or false to take one from the pool. For a character of a text, `order` is one more than that of
-- the character before it, and `gap` has the spaces and line breaks between the two.
function art.put(image, frame, x, y, flipped, order, gap)
  x, y, order, gap = x // 1 | 0, y // 1 | 0, order or false, gap or false
  local region = not flipped and art.whole_pages[frame] or frame.region
  local patch = MOVE
  if not image then image, patch = take_image(), REVEAL end
  if image.frame ~= frame or image.flipped ~= flipped then
    patch = CHANGE
    patch.src, patch.region, style.flip_x = frame.src, region, flipped
  elseif patch == MOVE and image.x == x and image.y == y and image.gap == gap then
    return image
  end
  rect[1], rect[2], rect[3], rect[4], rect.order, rect.gap = x, y, region[3], region[4], order, gap
  image.frame, image.flipped, image.x, image.y, image.gap = frame, flipped, x, y, gap
  if image.widget then
    ui.patch(image.widget, patch)
  else
    local properties = { id = "cartbuild.sprite", src = frame.src, region = region, style = style, rect = rect }
    image.widget = assert(ui.image(properties))
  end
  return image
end

-- Hides an image, and keeps it for a later call of art.put.
function art.give_back(image)
  ui.patch(image.widget, HIDE)
  local at = #free + 1
  while at > 1 and free[at - 1].number < image.number do at = at - 1 end
  table.insert(free, at, image)
end

-- Checks a position for a function that the app has called, and raises any error at the app's line.
function art.check_place(x, y)
  if type(x) ~= "number" or type(y) ~= "number" or not (x * x + y * y < 1e18) then
    error("x and y must be numbers; is a method called with . in place of :?", 3)
  end
end

return art
