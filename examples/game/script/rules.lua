-- The game itself. Nothing here draws, so tests/rules_test.lua can play it.
-- On a board, each thing that moves by itself takes a refresh of the panel. So the levels' speeds
-- and gaps let only two items fall at once, which with the fox gives 20 frames a second.
local levels = require "data.levels"
local rules = { WIDTH = 800, GROUND = 432 }
local RUN_SPEED, REACH, FOX_HEIGHT, MARGIN = 420, 56, 64, 48

function rules.new()
  return { x = rules.WIDTH / 2, heading = 0, items = {}, gone = {}, wait = 1, score = 0, streak = 0, lives = 3, level = 1, caught = 0 }
end

function rules.level(game)
  return levels[game.level]
end

local function catch(game)
  game.streak, game.caught = game.streak + 1, game.caught + 1
  game.score = game.score + 10 * math.min(game.streak, 5)
  if game.caught >= rules.level(game).stars and game.level < #levels then
    game.level, game.caught = game.level + 1, 0
  end
end

-- What has become of an item: "caught", "hit", "missed", or nil while it falls.
local function fate(game, item)
  if item.y > rules.GROUND - FOX_HEIGHT and math.abs(item.x - game.x) < REACH then
    return item.is_rock and "hit" or "caught"
  end
  return item.y > rules.GROUND and "missed" or nil
end

-- Lets `dt` seconds pass. Gives the items that are gone, each with its `fate`, in a list that the
-- next step uses again: a new table in every frame would be slow on a board.
function rules.step(game, dt)
  local level, gone = rules.level(game), game.gone
  for at = #gone, 1, -1 do gone[at] = nil end
  game.x = math.max(MARGIN, math.min(rules.WIDTH - MARGIN, game.x + game.heading * RUN_SPEED * dt))
  game.wait = game.wait - dt
  if game.wait <= 0 then
    game.wait = level.gap
    -- Left of EXIT, and never so far from the last one that the fox could not get there.
    local last = game.last_x or 400
    game.last_x = random.integer(math.max(MARGIN, last - 280), math.min(650, last + 280))
    table.insert(game.items, { x = game.last_x, y = -24, is_rock = random.number() < level.rocks })
  end
  for at = #game.items, 1, -1 do
    local item = game.items[at]
    item.y = item.y + level.speed * dt
    item.fate = fate(game, item)
    if item.fate then gone[#gone + 1] = table.remove(game.items, at) end
    if item.fate == "caught" then
      catch(game)
    elseif item.fate == "hit" then
      game.lives, game.streak = math.max(game.lives - 1, 0), 0
    elseif item.fate == "missed" and not item.is_rock then
      game.streak = 0
    end
  end
  return gone
end

return rules
