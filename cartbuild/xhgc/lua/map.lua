-- Makes the module of a Tiled map, adding `layers` and `tiles` to the table `map`.
--
-- `packed` has each layer's format and bytes, by its name. A table takes 16 bytes for a tile, and
-- a game reads few of its layers, so each stays packed until it is first used.
-- `groups` lists each set of properties with the numbers of its tiles, which share one table.
local rep, unpack, next, pairs = string.rep, string.unpack, next, pairs

return function(map, packed, groups)
  local width, height = map.width, map.height

  local function unpack_layer(layers, name)
    local layer = packed[name]
    if not layer then return nil end
    local format, rows, at = "<" .. rep(layer[1], width), {}, 1
    for y = 1, height do
      local row = { unpack(format, layer[2], at) }
      at, row[width + 1] = row[width + 1], nil -- unpack's last result is where it stopped
      rows[y] = row
    end
    layers[name], packed[name] = rows, nil
    return rows
  end

  local function each_layer(layers)
    for name in pairs(packed) do unpack_layer(layers, name) end
    return next, layers
  end

  map.layers = setmetatable({}, { __index = unpack_layer, __pairs = each_layer })
  map.tiles = {}
  for _, group in ipairs(groups) do
    for _, number in ipairs(group[2]) do map.tiles[number] = group[1] end
  end
  return map
end
