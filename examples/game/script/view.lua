-- Draws a game with a fixed set of widgets, so that no frame has to create one.

local rules = require "rules"

local view = {}
local LEFT, LANE_WIDTH, TOP, DROP = 150, 100, 40, 320

local function centred(lane, width)
  return LEFT + (lane - 1) * LANE_WIDTH + (LANE_WIDTH - width) // 2
end

function view.create(widgets)
  widgets.status = ui.label { text = "", rect = { 16, 8, 600, 32 } }
  widgets.basket = ui.image { src = "res/sprites/basket.png", rect = { 352, 370, 96, 96 } }
  widgets.star, widgets.rock = {}, {}
  for i = 1, rules.MAX_FALLING do
    widgets.star[i] = ui.image { src = "res/sprites/star.png", rect = { 0, 0, 64, 64 }, hidden = true }
    widgets.rock[i] = ui.image { src = "res/sprites/rock.png", rect = { 0, 0, 64, 64 }, hidden = true }
  end
  ui.button { text = "<", input = "left", rect = { 16, 340, 120, 120 } }
  ui.button { text = ">", input = "right", rect = { 664, 340, 120, 120 } }
  widgets.again = ui.button { text = "Play again", input = "again", rect = { 300, 190, 200, 80 } }
end

function view.draw(widgets, game, best)
  local status = ("Score %d   Lives %d   Best %d"):format(game.score, game.lives, best)
  ui.patch(widgets.status, { text = status })
  ui.patch(widgets.basket, { rect = { centred(game.lane, 96), 370, 96, 96 } })
  ui.patch(widgets.again, { hidden = game.lives > 0 })
  for i = 1, rules.MAX_FALLING do
    local thing = game.falling[i]
    for _, kind in ipairs { "star", "rock" } do
      if thing and thing.kind == kind then
        local y = TOP + math.floor(thing.height * DROP)
        ui.patch(widgets[kind][i], { hidden = false, rect = { centred(thing.lane, 64), y, 64, 64 } })
      else
        ui.patch(widgets[kind][i], { hidden = true })
      end
    end
  end
end

return view
