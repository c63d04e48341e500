-- The difficulty curve, read from a table of numbers.

local levels = {}

function levels.parse(text)
  local stages = {}
  for from, fall, gap, rocks in text:gmatch("\n *(%d+) +([%d.]+) +([%d.]+) +(%d+)") do
    stages[#stages + 1] = {
      from = tonumber(from), fall = tonumber(fall), gap = tonumber(gap), rocks = tonumber(rocks),
    }
  end
  return stages
end

function levels.at(stages, score)
  for i = #stages, 1, -1 do
    if score >= stages[i].from then
      return stages[i]
    end
  end
end

return levels
