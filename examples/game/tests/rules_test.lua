local rules = require "rules"

-- Drops one item, `away` pixels from the fox.
local function drop(game, is_rock, away)
  game.wait, game.items = 9, { { x = game.x + (away or 0), y = rules.GROUND, is_rock = is_rock } }
  rules.step(game, 0.01)
end

function test_a_streak_scores_more_until_a_star_is_missed()
  local game = rules.new()
  drop(game, false)
  drop(game, false)
  drop(game, false, 200)
  drop(game, false)
  assert(game.score == 10 + 20 + 10)
end

function test_only_a_rock_that_hits_costs_a_life()
  local game = rules.new()
  drop(game, true, 200)
  drop(game, true)
  assert(game.lives == 2)
end

function test_the_levels_follow_the_table_and_the_last_one_goes_on()
  local game = rules.new()
  for _ = 1, 5 do drop(game, false) end
  assert(rules.level(game).name == "Moonrise")
  for _ = 1, 200 do drop(game, false) end
  assert(rules.level(game).name == "Before dawn")
end

function test_no_level_has_more_than_two_items_falling()
  for level = 1, #require "data.levels" do
    local game = rules.new()
    for _ = 1, 200 do
      game.level, game.x = level, 750 -- out of the way
      rules.step(game, 0.05)
      assert(#game.items <= 2)
    end
  end
end
