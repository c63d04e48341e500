local art, words, world = require "art", require "words", require "world"

-- Each direction has a button, and a sheet of four frames. "side" looks to the right.
local DIRECTIONS = {
  up = { x = 0, y = -1, sheet = "up", caption = "Up", rect = { 680, 168, 112, 92 } },
  left = { x = -1, y = 0, sheet = "side", caption = "<", rect = { 680, 268, 54, 92 } },
  right = { x = 1, y = 0, sheet = "side", caption = ">", rect = { 738, 268, 54, 92 } },
  down = { x = 0, y = 1, sheet = "down", caption = "Down", rect = { 680, 368, 112, 92 } },
}
local BUTTON_STYLE = { bg = 0x4A4660, radius = 8 }
local BOX_STYLE = { bg = 0x2A1E2E, radius = 8, border = { color = 0xFFF4E0, width = 3 } }
local TEXT_WIDTH, PADDING = 560, 20
local BOX_CENTRE, BOX_BOTTOM = 336, 460

local hero = world.new_hero()
local walking -- one of DIRECTIONS, while its button is held
local background, sprite, box, speech

local function stand_still()
  if walking then sprite:show { walking.sheet, "/", 1 } end
  walking = nil
end

-- Shows a line of dialogue, in a box that fits it.
local function say(line)
  local width, height = words.measure(line, TEXT_WIDTH)
  local x, y = BOX_CENTRE - width // 2, BOX_BOTTOM - PADDING - height
  local rect = { x - PADDING, y - PADDING, width + 2 * PADDING, height + 2 * PADDING }
  ui.patch(box, { rect = rect, hidden = false })
  speech = words.text(line, x, y, "left", TEXT_WIDTH)
end

local function close_dialogue()
  if not speech then return end
  speech:remove()
  speech = nil
  ui.patch(box, { hidden = true })
end

function init(self)
  -- Widgets are drawn in the order in which they were made: the room, the hero, the box, its text.
  background = ui.image { src = hero.room.src }
  sprite = art.sprite("down/1", hero.x, hero.y)
  box = ui.button { input = "close", hidden = true, style = BOX_STYLE }
  for name, direction in pairs(DIRECTIONS) do
    ui.button { input = name, text = direction.caption, rect = direction.rect, style = BUTTON_STYLE }
  end
end

function on_input(self, name, action)
  if action.event == "released" then stand_still() end
  if action.event ~= "pressed" then return end
  close_dialogue()
  walking = DIRECTIONS[name]
  if walking then sprite:flip(name == "left"):play(walking.sheet) end
end

-- Only the hero changes from frame to frame, so a board has one small rectangle to redraw.
function update(self, dt)
  if not walking then return end
  local object = world.walk(hero, walking, dt)
  if object and object.properties.to then
    world.enter(hero, object.properties.to, "doorstep")
    ui.patch(background, { src = hero.room.src })
  elseif object then
    stand_still()
    say(object.properties.says)
  end
  sprite:move(hero.x, hero.y)
end
