local art, big, small = require "art", require "big", require "small"
local rules = require "rules"

local game -- nil on the title screen
local fox, score, level_name
local shown = {} -- the sprites and texts of this screen

local function keep(thing)
  shown[#shown + 1] = thing
  return thing
end

local function change_screen(self, is_playing)
  for _, thing in ipairs(shown) do thing:remove() end
  shown = {}
  ui.patch(self.ui.play, { hidden = is_playing })
  ui.patch(self.ui.left, { hidden = not is_playing })
  ui.patch(self.ui.right, { hidden = not is_playing })
end

local function show_title(self, heading, points)
  game = nil
  change_screen(self, false)
  keep(big.text(heading, 400, 70, "center"))
  if points then keep(small.text({ "Score ", points }, 400, 160, "center")) end
  keep(small.text({ "Best ", storage.get("best", 0) }, 400, 196, "center"))
  keep(small.text("Hold the left or right side to run", 400, 440, "center"))
  keep(art.sprite("fox/1", 352, rules.GROUND - 72)):play("fox/idle")
end

local function start_game(self)
  game = rules.new()
  change_screen(self, true)
  fox = keep(art.sprite("fox/1", 352, rules.GROUND - 72))
  score, level_name = keep(big.text(0, 400, 4, "center")), keep(small.text("", 400, 440, "center"))
  self.state.hearts = {}
  for life = 1, game.lives do self.state.hearts[life] = keep(art.sprite("heart/1", 44 * life - 32, 12)) end
end

local function end_game(self)
  local is_best = game.score > storage.get("best", 0)
  if is_best then
    storage.set("best", game.score)
    storage.commit()
  end
  for _, item in ipairs(game.items) do item.sprite:remove() end
  show_title(self, is_best and "NEW BEST" or "GAME OVER", game.score)
end

function init(self)
  -- Widgets are drawn in the order in which they were made, so the background comes first.
  ui.image { src = "night.png" }
  local green = { bg = 0x3F8F6A, radius = 8, border = { color = 0xFFF4E0, width = 3 } }
  self.ui.play = ui.button { text = "Play", input = "play", rect = { 320, 260, 160, 60 }, style = green }
  self.ui.left = ui.button { input = "left", rect = { 0, 70, 400, 410 }, opacity = 0 }
  self.ui.right = ui.button { input = "right", rect = { 400, 70, 400, 410 }, opacity = 0 }
  show_title(self, "STAR CATCHER")
end

function on_input(self, name, action)
  if name == "play" then
    if action.event == "clicked" then start_game(self) end
  elseif game then
    game.heading = action.event ~= "pressed" and 0 or name == "left" and -1 or 1
  end
end

function update(self, dt)
  if not game then return end
  for _, item in ipairs(rules.step(game, dt)) do
    if item.fate == "missed" then
      item.sprite:remove()
    else
      item.sprite:play("pop", { ms = 50, done = item.sprite.remove })
    end
  end
  for _, item in ipairs(game.items) do
    local kind = item.is_rock and "rock" or "star"
    item.sprite = item.sprite or art.sprite(kind .. "/1", 0, 0):play(kind, { ms = 160 })
    item.sprite:move(item.x - 24, item.y - 24)
  end
  fox:move(game.x - 48, fox.y):play(game.heading == 0 and "fox/idle" or "fox/run")
  if game.heading ~= 0 then fox:flip(game.heading < 0) end
  for life, heart in ipairs(self.state.hearts) do heart:show(life <= game.lives and "heart/1" or "heart/2") end
  score:set(game.score)
  level_name:set(rules.level(game).name)
  if game.lives == 0 then end_game(self) end
end
