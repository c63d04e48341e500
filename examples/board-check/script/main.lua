-- Shows what the simulator cannot tell. The cart's own font writes every number, so the screen can
-- be read even where the device's C library prints none.
local art, font = require "art", require "font"
-- The balls go up and down in columns that do not touch, so every frame redraws as much as the last.
local COLUMNS, COLUMN_WIDTH, TOP, TRAVEL, SPEED = 16, 50, 330, 100, 120
-- Each count of balls, with the frames a second that `cartbuild test` estimates for it.
local TRIALS = { { 1, 59 }, { 4, 15 }, { 16, 4 }, { 64, 8 }, { 0, 59 } }

local lines, balls, choice = {}, {}, 2
local frames, since -- nil until a frame starts the count
local travelled = 0

-- Some C libraries give bytes that are no text, and that the font does not have.
local function readable(text)
  return (string.gsub(string.sub(text, 1, 24), "[^ -~]", "?"))
end

local function verdict(what, printed, right)
  if printed == right then return { what, " print: ", right } end
  return { what, " DO NOT print: ", readable(printed), " in place of ", right }
end

local function start_trial()
  local count, estimate = table.unpack(TRIALS[choice])
  while #balls > count do table.remove(balls):remove() end
  while #balls < count do balls[#balls + 1] = art.sprite("ball", #balls % COLUMNS * COLUMN_WIDTH, TOP) end
  lines.rate:set "Counting frames..."
  lines.estimate:set { "cartbuild's best-case estimate: ", estimate }
  frames, since = nil, nil
end

local function show_memory()
  local memory = system.memory_info()
  lines.heap:set { "Free Lua heap: ", memory.lua_free // 1024, " KiB" }
  lines.pictures:set { "Free for pictures: ", memory.resource_free // 1024, " KiB" }
  lines.system:set { "Free system heap: ", memory.freertos_heap_free, " bytes, lowest ", memory.freertos_heap_min }
end

function init()
  for at, name in ipairs { "integers", "floats", "rate", "estimate", "heap", "pictures", "system" } do
    lines[name] = font.text("", 20, 36 * at - 16)
  end
  ui.button { text = "Try a float", input = "float", rect = { 20, 276, 200, 48 } }
  ui.button { text = "Change the sprites", input = "sprites", rect = { 240, 276, 260, 48 } }
  lines.integers:set(verdict("Integers", "" .. 1234, "1234"))
  lines.floats:set "Floats: not tried, as that may crash the device"
  start_trial()
  show_memory()
end

function on_input(_, name, action)
  if action.event ~= "clicked" then return end
  if name == "float" then
    lines.floats:set(verdict("Floats", tostring(1.5), "1.5"))
  else
    choice = choice % #TRIALS + 1
    start_trial()
  end
end

function update(_, dt)
  travelled = travelled + SPEED * dt
  for at, ball in ipairs(balls) do
    local ahead = (at - 1) // COLUMNS * TRAVEL / 2
    ball:move(ball.x, TOP + TRAVEL - math.abs((travelled + ahead) % (2 * TRAVEL) - TRAVEL))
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
