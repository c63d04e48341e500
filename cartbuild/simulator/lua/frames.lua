-- Describes where in its scripts an app is running, in the form that places.py reads.
-- Returns `frames`, `definition` and `callbacks`. sandbox.lua puts the app's callbacks into that
-- table, so that a traceback can name them.
local getinfo, next = debug.getinfo, next
local string = { gsub = string.gsub, match = string.match } -- the app may change the libraries
local math, table = { max = math.max }, { concat = table.concat }
local _ENV = nil

local OWN = getinfo(1, "S").source
local DEEPEST = 200 -- reading a level costs time in proportion to its depth
local callbacks = {}

-- Tells whether a function is the app's own: not the simulator's, and not from a library that
-- cartbuild links into the cart.
local function is_the_apps(info)
  return info.source ~= OWN and not string.match(info.source, "^@cartbuild/")
end

-- Returns the words by which a traceback names a function.
local function function_name(info)
  if info.what == "main" then return "the top level" end
  local name = info.name
  for key, f in next, callbacks do
    if f == info.func then name = key end
  end
  if not name then return "the function at line " .. info.linedefined end
  return "function '" .. string.gsub(name, "[\t\n]", " ") .. "'"
end

-- Returns one frame as "line<TAB>function<TAB>file".
local function describe(info, line)
  local file = string.match(info.source, "^[@=](.*)") or info.short_src
  return line .. "\t" .. function_name(info) .. "\t" .. file
end

-- Returns the app's own frames in a thread, innermost first, one on each line.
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

-- Returns a frame for the line at which `f` is defined, or "" if it is not the app's own function.
local function definition(f)
  local info = getinfo(f, "Sf")
  if info.what == "C" or not is_the_apps(info) then return "" end
  return describe(info, math.max(info.linedefined, 1))
end

return frames, definition, callbacks
