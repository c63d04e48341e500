-- Shows what the simulator cannot tell. The cart's own font writes every number, so the screen can
-- be read even where the device's C library prints none.
local art, font = require "art", require "font"
local LEFT, TOP, RIGHT, BOTTOM = 0, 300, 752, 432 -- where the balls may go
local COUNTS = { 1, 4, 16, 64, 0 }

local lines, balls, choice = {}, {}, 2
local frames, since -- nil until a frame starts the count

-- Some C libraries give bytes that are no text, and that the font does not have.
local function readable(text)
  return (string.gsub(string.sub(text, 1, 24), "[^ -~]", "?"))
end

local function verdict(what, printed, right)
  if printed == right then return { what, " print: ", right } end
  return { what, " DO NOT print: ", readable(printed), " in place of ", right }
end

local function set_balls(count)
  while #balls > count do table.remove(balls).sprite:remove() end
  while #balls < count do
    local x, y = random.integer(LEFT, RIGHT), random.integer(TOP, BOTTOM)
    balls[#balls + 1] = { sprite = art.sprite("ball", x, y), dx = random.integer(80, 240), dy = random.integer(40, 120) }
  end
end

local function show_memory()
  local memory = system.memory_info()
  lines.heap:set { "Free Lua heap: ", memory.lua_free // 1024, " KiB" }
  lines.pictures:set { "Free for pictures: ", memory.resource_free // 1024, " KiB" }
  lines.system:set { "Free system heap: ", memory.freertos_heap_free, " bytes, lowest ", memory.freertos_heap_min }
end

function init()
  for at, name in ipairs { "integers", "floats", "rate", "heap", "pictures", "system" } do
    lines[name] = font.text("", 20, 36 * at - 16)
  end
  ui.button { text = "Try a float", input = "float", rect = { 20, 240, 200, 48 } }
  ui.button { text = "Change the sprites", input = "sprites", rect = { 240, 240, 260, 48 } }
  lines.integers:set(verdict("Integers", "" .. 1234, "1234"))
  lines.floats:set "Floats: not tried, as that may crash the device"
  lines.rate:set "Counting frames..."
  set_balls(COUNTS[choice])
  show_memory()
end

function on_input(_, name, action)
  if action.event ~= "clicked" then return end
  if name == "float" then
    lines.floats:set(verdict("Floats", tostring(1.5), "1.5"))
  else
    choice = choice % #COUNTS + 1
    set_balls(COUNTS[choice])
    frames, since = nil, nil
  end
end

function update(_, dt)
  for _, ball in ipairs(balls) do
    local x, y = ball.sprite.x + ball.dx * dt, ball.sprite.y + ball.dy * dt
    if x < LEFT or x > RIGHT then ball.dx = -ball.dx x = ball.sprite.x end
    if y < TOP or y > BOTTOM then ball.dy = -ball.dy y = ball.sprite.y end
    ball.sprite:move(x, y)
  end
  -- By the clock, since `dt` is never more than 0.1.
  frames, since = frames and frames + 1 or 0, since or timer.now_ms()
  local elapsed = timer.now_ms() - since
  if elapsed >= 2000 then
    lines.rate:set { (1000 * frames + elapsed // 2) // elapsed, " frames a second; moving sprites: ", #balls }
    show_memory()
    frames, since = 0, since + elapsed
  end
end
