-- Makes a `next` and a `pairs` whose order follows from the seed, so that a run can be repeated.
-- Lua's own order of string keys differs in each process. Here they come after all other keys.
local _ENV = nil

local MOST_KEYS = 256 -- a larger table keeps Lua's order, or each next(t) would be too slow

return function(real, seed, lift, limit, getinfo)
  local error, next, rawget, select, type = real.error, real.next, real.rawget, real.select, real.type
  local byte, sort = real.string.byte, real.table.sort
  -- A table that was once large stays in this set, because it may shrink in the middle of a loop.
  local large = real.setmetatable({}, { __mode = "k" })
  -- A chain holds the order of one table's string keys: [1] is the first key, and [key] is the one
  -- after that key. Any collection drops the chains, so they take nothing from the app's heap.
  local chains = real.setmetatable({}, { __mode = "kv" })

  -- Returns a hash of the key and the seed, by which the keys are sorted.
  local function rank(key)
    local value = seed
    for at = 1, #key do value = (value ~ byte(key, at) ~ value >> 31) * 6364136223846793005 + 1 end
    return value
  end

  -- Makes a table's chain. `reached` is a loop's current key, which the loop may have removed.
  local function new_chain(t, reached)
    lift()
    local keys, ranks, chain = { reached }, {}, {}
    for key in next, t do
      if type(key) == "string" and key ~= reached then keys[#keys + 1] = key end
    end
    for at = 1, #keys do ranks[keys[at]] = rank(keys[at]) end
    sort(keys, function(a, b) return ranks[a] < ranks[b] or ranks[a] == ranks[b] and a < b end)
    for at = 0, #keys do chain[keys[at] or 1] = keys[at + 1] or false end
    chains[t] = chain
    limit()
    return chain
  end

  local function is_large(t)
    local count = 0
    for _ in next, t do
      count = count + 1
      if count > MOST_KEYS then large[t] = true break end
    end
    return large[t]
  end

  -- Returns a chain that has every string key of the table, or nil if there is no such key.
  local function whole_chain(t)
    local chain = chains[t]
    for key in next, t do
      if type(key) == "string" and (not chain or chain[key] == nil) then return new_chain(t) end
    end
    return chain
  end

  local function seeded_next(...)
    local t, key = ...
    if type(t) ~= "table" then
      local got = select("#", ...) == 0 and "no value" or type(t)
      error("bad argument #1 to '" .. (getinfo(1, "n").name or "next") .. "' (table expected, got " .. got .. ")", 2)
    end
    if large[t] or key == nil and is_large(t) then return next(t, key) end
    local chain, value
    if type(key) == "string" then
      chain = chains[t]
      if not chain or chain[key] == nil then chain = new_chain(t, key) end
    else
      repeat key, value = next(t, key) until type(key) ~= "string"
      if key ~= nil then return key, value end
      chain, key = whole_chain(t), 1
    end
    while chain do
      key = chain[key]
      if not key then break end
      value = rawget(t, key)
      if value ~= nil then return key, value end
    end
    return nil
  end

  local function seeded_pairs(...)
    if select("#", ...) == 0 then error("bad argument #1 to 'pairs' (value expected)", 2) end
    local step, t, first = real.pairs(...)
    return step == next and seeded_next or step, t, first
  end

  return seeded_next, seeded_pairs
end
