-- The game itself. It knows nothing of the screen: a thing's height runs from 0 to 1.

local levels = require "lib.levels"

local rules = { LANES = 5, MAX_FALLING = 6 }

function rules.new(stages)
  return { stages = stages, lane = 3, score = 0, lives = 3, falling = {}, wait = 0 }
end

function rules.move(game, by)
  game.lane = math.max(1, math.min(rules.LANES, game.lane + by))
end

local function land(game, thing)
  local caught = thing.lane == game.lane
  if thing.kind == "star" and caught then
    game.score = game.score + 1
  elseif thing.kind == "star" or caught then
    game.lives = math.max(0, game.lives - 1)
  end
end

function rules.step(game, dt, pick)
  if game.lives == 0 then
    return
  end
  local stage = levels.at(game.stages, game.score)
  for i = #game.falling, 1, -1 do
    local thing = game.falling[i]
    thing.height = thing.height + dt / stage.fall
    if thing.height >= 1 then
      land(game, table.remove(game.falling, i))
    end
  end
  game.wait = game.wait - dt
  if game.wait <= 0 and #game.falling < rules.MAX_FALLING then
    game.wait = stage.gap
    local kind = pick(1, 100) <= stage.rocks and "rock" or "star"
    table.insert(game.falling, { kind = kind, lane = pick(1, rules.LANES), height = 0 })
  end
end

return rules
