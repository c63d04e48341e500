local world = require "world"

local UP, DOWN = { x = 0, y = -1 }, { x = 0, y = 1 }

function test_a_wall_stops_the_hero_however_slow_the_frame()
  local hero = world.new_hero()
  assert(world.walk(hero, DOWN, 10) == nil)
  assert(hero.y == 8 * hero.room.tile_height)
end

function test_the_door_leads_there_and_back()
  local hero = world.new_hero()
  world.enter(hero, "hall", "doorstep")
  assert(world.walk(hero, UP, 1).properties.to == "garden")
  world.enter(hero, "garden", "doorstep")
  assert(world.walk(hero, DOWN, 1).properties.to == "hall")
end
