-- Star Catcher: move the basket under the stars, and away from the rocks.

local rules = require "rules"
local view = require "view"
local levels = require "lib.levels"

local MOVES = { left = -1, right = 1 }

local function start(self)
  self.state.game = rules.new(levels.parse(assets.data("res/data/levels.txt")))
  log.info("new game, best", self.state.best)
end

function init(self)
  self.state.best = storage.get("best") or 0
  view.create(self.ui)
  start(self)
end

function update(self, dt)
  local game = self.state.game
  local score, lives = game.score, game.lives
  rules.step(game, dt, random.integer)
  if game.score > score then
    log.info("caught a star, score", game.score)
  elseif game.lives < lives then
    log.warn("lost a life,", game.lives, "left")
  end
  if game.lives == 0 and game.score > self.state.best then
    self.state.best = game.score
    storage.set("best", game.score)
    storage.commit()
  end
  view.draw(self.ui, game, self.state.best)
end

function on_input(self, action_id, action)
  if action.event ~= "clicked" then
    return
  elseif action_id == "again" then
    start(self)
  elseif MOVES[action_id] then
    rules.move(self.state.game, MOVES[action_id])
  end
end
