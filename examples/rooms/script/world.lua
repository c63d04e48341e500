-- The rooms, and the rules of walking in them. Nothing here draws, so a unit test can reach it all.
local world = {}

world.rooms = { hall = require "maps.hall", garden = require "maps.garden" }

local SPEED = 160 -- pixels a second
-- The hero's x and y are the corner of a sprite of 48 x 48. Only this box around the feet meets
-- walls, so that the hero fits through a door with room to spare.
local LEFT, TOP, RIGHT, BOTTOM = 12, 24, 35, 47

local function is_solid(room, x, y)
  local number = room.layers.walls[y // room.tile_height + 1][x // room.tile_width + 1]
  local tile = room.tiles[number]
  return tile and tile.solid
end

local function meets_wall(room, x, y)
  return is_solid(room, x + LEFT, y + TOP) or is_solid(room, x + RIGHT, y + TOP)
    or is_solid(room, x + LEFT, y + BOTTOM) or is_solid(room, x + RIGHT, y + BOTTOM)
end

-- Returns the door or the speaker that a hero at x, y would touch, or nil.
local function object_at(room, x, y)
  for _, object in ipairs(room.objects) do
    local touches = x + RIGHT >= object.x and x + LEFT < object.x + object.width
      and y + BOTTOM >= object.y and y + TOP < object.y + object.height
    if touches and (object.properties.to or object.properties.says) then return object end
  end
end

-- Puts the hero in a room, on the object that has the name `place`.
function world.enter(hero, room_name, place)
  hero.room = world.rooms[room_name]
  for _, object in ipairs(hero.room.objects) do
    if object.name == place then hero.x, hero.y = object.x, object.y end
  end
end

-- Walks for `dt` seconds, or up to a wall. Returns the object that stopped the hero, if one did.
-- It goes a pixel at a time, so that a slow frame cannot carry the hero through anything.
function world.walk(hero, direction, dt)
  hero.steps_due = hero.steps_due + SPEED * dt
  local steps = hero.steps_due // 1
  hero.steps_due = hero.steps_due - steps
  for _ = 1, steps do
    local x, y = hero.x + direction.x, hero.y + direction.y
    local object = object_at(hero.room, x, y)
    if object or meets_wall(hero.room, x, y) then return object end
    hero.x, hero.y = x, y
  end
end

function world.new_hero()
  local hero = { steps_due = 0 }
  world.enter(hero, "hall", "start")
  return hero
end

return world
