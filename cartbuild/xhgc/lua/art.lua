-- What atlases and fonts share: reading their index (see art_index.py), and one pool of images.
-- No number is ever joined to a string here, as the device's C library may not print numbers.
local ui, tonumber, table, string = ui, tonumber, table, string
local art = {}

-- The fields of the line that starts with `name`, or nil.
function art.fields(index, name)
  local _, last = string.find(index, "\n" .. name .. "\t", 1, true)
  if not last then return nil end
  local fields = {}
  for field in string.gmatch(string.match(index, "[^\n]*", last + 1), "[^\t]+") do fields[#fields + 1] = field end
  return fields
end

-- A function that gives a frame as ui.image takes it, and then any other numbers of its line.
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

-- A widget keeps its copy of the pixels for ever, and its place in the order of drawing. So an image
-- that is given back is hidden, and the earliest made is handed out first.
local free, made = {}, 0 -- the latest made comes first

-- Shows `frame` at x, y. `image` is one from an earlier call, or nil to take one from the pool.
function art.put(image, frame, x, y, flipped)
  x, y, flipped = x // 1 | 0, y // 1 | 0, flipped or false
  local region, wanted = frame.region, {}
  if not image then image, wanted.hidden = table.remove(free), false end
  if not image then made = made + 1 image = { number = made } end
  if image.frame ~= frame or image.flipped ~= flipped then
    wanted.src, wanted.region, wanted.style = frame.src, region, { flip_x = flipped }
  elseif image.x == x and image.y == y and wanted.hidden == nil then
    return image
  end
  wanted.rect = { x, y, region[3], region[4] }
  image.frame, image.flipped, image.x, image.y = frame, flipped, x, y
  if image.widget then
    ui.patch(image.widget, wanted)
  else
    wanted.id = "cartbuild.sprite"
    image.widget = assert(ui.image(wanted))
  end
  return image
end

function art.give_back(image)
  ui.patch(image.widget, { hidden = true })
  local at = #free + 1
  while at > 1 and free[at - 1].number < image.number do at = at - 1 end
  table.insert(free, at, image)
end

-- Raises an error at the app's line, for a function that the app has called.
function art.check_place(x, y)
  if type(x) ~= "number" or type(y) ~= "number" or not (x * x + y * y < 1e18) then
    error("x and y must be numbers; is a method called with . in place of :?", 3)
  end
end

return art
