-- Gives an app `require` on firmware that has none, then runs its entry script.
-- The linker swaps the first string for the scripts' bytecode; loader.py has the layout.
local archive = "cartbuild: the compiled scripts take the place of this string"
local load, error, type, setmetatable = load, error, type, setmetatable
local unpack, gsub, sub, concat = string.unpack, string.gsub, string.sub, table.concat
local app, running = _ENV, coroutine.running

-- Lua collects when its count of bytes has doubled, but the count leaves out the device's 32-byte
-- heads, so garbage could fill a half-empty heap first. The app may set its own pause afterwards.
collectgarbage("incremental", 120)

local first, last = {}, {}
local entry, at = unpack("<s2", archive)
while at <= #archive do
  local path, size
  path, size, at = unpack("<s2I4", archive, at)
  first[path], last[path] = at, at + size - 1
  at = at + size
end

local function chunk(path)
  local code, problem = load(sub(archive, first[path], last[path]), path, "b", app)
  return code or error(problem, 0)
end

local folder = gsub(entry, "[^/]*$", "")
local roots = folder == "" and { "" } or { folder, "" }
local loaded = {
  _G = _G, coroutine = coroutine, table = table, string = string, math = math, utf8 = utf8,
}
-- For each coroutine, the modules that it is loading, outermost first. One that dies in a
-- module never unwinds, and must not look like a cycle to the others.
local chains = setmetatable({}, { __mode = "k" })
local unwinding = { __close = function(chain) chain[#chain] = nil end }

function require(name)
  if type(name) == "number" then name = name .. "" end
  if type(name) ~= "string" then
    error("bad argument #1 to 'require' (string expected, got " .. type(name) .. ")", 2)
  end
  if loaded[name] then return loaded[name] end
  local chain = chains[running()] or setmetatable({}, unwinding)
  chains[running()] = chain
  for i = 1, #chain do
    if chain[i] == name then
      error("require cycle: " .. concat(chain, " -> ", i) .. " -> " .. name, 2)
    end
  end
  local stem, tried = gsub(name, "%.", "/"), ""
  for i = 2, 2 * #roots + 1 do
    local path = roots[i // 2] .. stem .. (i % 2 == 0 and ".lua" or "/init.lua")
    if first[path] then
      chain[#chain + 1] = name
      local _ <close> = chain -- not pcall, which would cut an error's traceback
      local value = chunk(path)(name, path)
      if value == nil then value = true end
      loaded[name] = value
      return value, path
    end
    tried = tried .. "\n\tno file '" .. path .. "'"
  end
  error("module '" .. name .. "' not found:" .. tried, 2)
end

return chunk(entry)(...)
