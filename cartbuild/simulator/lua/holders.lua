-- Finds the variables or tables that keep an app's memory, and the line that adds to them.
local getinfo, raw_getmetatable = debug.getinfo, debug.getmetatable
local getmetatable, setmetatable = getmetatable, setmetatable
local error, rawequal, rawset, select, type = error, rawequal, rawset, select, type
local match, math_type = string.match, math.type
local _ENV = nil

local SMALLEST = 8192 -- bytes; an object that keeps less is not worth naming
local LEAST_GROWTH = 1024 -- bytes; less growth may be caused by the simulator itself
-- How many sizes are kept until the next survey. They take room in the app's heap, and in a long
-- linked list every node counts as large.
local MOST_REMEMBERED = 256
local DOMINANT = 1 / 2 -- a part with over this share of its table's memory is named instead of the table

-- Returns an empty tree for census.lua to fill. In it, the parent of each object is the object
-- that it was first reached from.
local function new_tree()
  local tree = { order = {}, parents = {}, keys = {}, sizes = {} }
  function tree.link(value, parent, key)
    tree.order[#tree.order + 1] = value
    tree.parents[value], tree.keys[value], tree.sizes[value] = parent, key, 0
  end
  function tree.add_size(value, size) tree.sizes[value] = tree.sizes[value] + size end
  return tree
end

-- Returns the name that a script would use for `value`, or nil if it has none.
local function name_of(tree, value, parent_name)
  local parent, key = tree.parents[value], tree.keys[value]
  local is_word = type(key) == "string" and #key <= 40 and match(key, "^[%a_][%w_.]*$")
  if type(parent) ~= "table" then -- a variable, unless it is one of cartbuild's
    local is_ours = type(parent) == "function" and match(getinfo(parent, "S").source, "^[=@]cartbuild%f[/\0]")
    return not is_ours and is_word or nil
  end
  if not parent_name then return is_word or nil end
  if is_word then return parent_name .. "." .. key end
  if math_type(key) == "integer" then return parent_name .. "[" .. key .. "]" end
  return parent_name
end

-- Returns the key under which an object's size is remembered. Even a weak table would keep a
-- string alive, so a string's length is used instead of the string.
local function identity(value) return type(value) == "string" and #value or value end

-- Returns the object that keeps the most memory, and its name. The search goes down the tree to the
-- largest part, until it meets a table whose memory is spread over many parts. If `before` has the
-- sizes of an earlier survey, it follows the most growth instead.
local function find_holder(tree, self, before)
  local function amount(value) return tree.sizes[value] - (before and before[identity(value)] or 0) end
  local top, heaviest = {}, {}
  for at = 1, #tree.order do
    local value = tree.order[at]
    local parent = tree.parents[value] or top
    if tree.sizes[value] >= SMALLEST and (not heaviest[parent] or amount(value) > amount(heaviest[parent])) then
      heaviest[parent] = value
    end
  end
  local value, name = top, nil
  while heaviest[value] do
    local part = heaviest[value]
    local is_spread = type(value) == "table" and value ~= top and amount(part) <= amount(value) * DOMINANT
    local is_chain = name and tree.keys[part] == tree.keys[value] -- as in a linked list
    local is_new_item = before and math_type(tree.keys[part]) and not before[identity(part)]
    if name and (is_spread or is_new_item) or is_chain then break end
    value, name = part, part == self and "self" or name_of(tree, part, name)
  end
  if value == top or amount(value) < LEAST_GROWTH then return nil, nil end
  return value, name
end

-- Returns the sizes of the large objects that are nearest to the roots.
local function large_sizes(tree)
  local sizes, count = setmetatable({}, { __mode = "k" }), 0
  for at = 1, #tree.order do
    local value = tree.order[at]
    if tree.sizes[value] >= SMALLEST and count < MOST_REMEMBERED then
      sizes[identity(value)], count = tree.sizes[value], count + 1
    end
  end
  return sizes
end

-- Returns `survey`, and the `getmetatable` that the app must be given.
-- `report_addition` is called from the line that next adds a key to the growing table.
return function(report_addition)
  local sizes_before -- at the last survey
  local watched = setmetatable({}, { __mode = "v" }) -- its only item is the table that has the probe
  local probe = {} -- a metatable that the growing table has until a key is added to it

  -- The app must not see the probe, because on the device its table has no metatable.
  local function getmetatable_without_probe(...)
    if select("#", ...) == 0 then error("bad argument #1 to 'getmetatable' (value expected)", 2) end
    local metatable = getmetatable((...))
    if rawequal(metatable, probe) then return nil end
    return metatable
  end

  local function stop_watching(t)
    if rawequal(raw_getmetatable(t), probe) then setmetatable(t, nil) end
  end

  function probe.__newindex(t, key, value)
    if key == nil then error("table index is nil", 2) end
    if key ~= key then error("table index is NaN", 2) end
    if value == nil then return end -- this adds nothing
    stop_watching(t)
    report_addition()
    rawset(t, key, value)
  end

  -- Returns the name of what keeps the most memory, and the name of what has grown most since the
  -- last survey. `take_census` is a function that fills in a tree.
  local function survey(take_census, self)
    local tree, before = new_tree(), sizes_before
    take_census(tree)
    local sizes = tree.sizes
    for at = #tree.order, 1, -1 do -- add each object's size to its parent's
      local value = tree.order[at]
      local parent = tree.parents[value]
      if parent then sizes[parent] = sizes[parent] + sizes[value] end
    end
    sizes_before = large_sizes(tree)
    local _, largest = find_holder(tree, self)
    if not before then return largest, nil end
    local grown, growing = find_holder(tree, self, before)
    stop_watching(watched[1])
    if type(grown) == "table" and not raw_getmetatable(grown) then
      watched[1] = setmetatable(grown, probe)
    end
    return largest, growing
  end

  return survey, getmetatable_without_probe
end
