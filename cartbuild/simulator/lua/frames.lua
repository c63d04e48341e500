-- Says where in its scripts an app is, in the form that places.py reads.
-- Gives two functions, and the table of the app's callbacks from which they take names.
local getinfo, next = debug.getinfo, next
local string = { gsub = string.gsub, match = string.match } -- the app may change the libraries
local math, table = { max = math.max }, { concat = table.concat }
local _ENV = nil

local OWN = getinfo(1, "S").source
local DEEPEST = 200 -- reading a level costs time in proportion to its depth
local callbacks = {}

-- Not the simulator's code, nor that of a library which cartbuild links into the cart.
local function is_the_apps(info)
  return info.source ~= OWN and not string.match(info.source, "^@cartbuild/")
end

-- As "line<TAB>function<TAB>file".
local function describe(info, line)
  local name = info.name
  for key, f in next, callbacks do name = f == info.func and key or name end
  name = info.what == "main" and "the top level"
    or name and "function '" .. string.gsub(name, "[\t\n]", " ") .. "'"
    or "the function at line " .. info.linedefined
  return line .. "\t" .. name .. "\t" .. (string.match(info.source, "^[@=](.*)") or info.short_src)
end

-- The app's own frames, innermost first, one on each line.
local function frames(thread)
  local found = {}
  for level = 0, DEEPEST do
    local info = getinfo(thread, level, "Slnf")
    if not info then break end
    if info.currentline > 0 and is_the_apps(info) then
      found[#found + 1] = describe(info, info.currentline)
    end
  end
  return table.concat(found, "\n")
end

local function definition(f)
  local info = getinfo(f, "Sf")
  if info.what == "C" or not is_the_apps(info) then return "" end
  return describe(info, math.max(info.linedefined, 1))
end

return frames, definition, callbacks
