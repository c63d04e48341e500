"""Our stand-ins for Lua's own functions behave as those do."""

import random

import pytest
from lupa import lua54

from tests.simulator.support import App, in_init

PROBES = [
    "return pairs {} == next",
    "for _ in pairs(nil) do end",
    "local k = next(5)",
    "local k = next({}, 1)",
    "local f = pairs()",
    "local mt = getmetatable()",
    "return select('#', getmetatable(nil, ''))",
    "return getmetatable('').__index == string",
    "return getmetatable(setmetatable({}, { __metatable = false }))",
    "local t = {} return getmetatable(setmetatable({}, t)) == t",
    "local n = ('<i4'):unpack('ab')",
    "local unpack = string.unpack local n = unpack('<i4', 'ab')",
    "local s = string.pack('i4', 'x')",
    "local f = load('return 1', {})",
    "local f = load(nil)",
    "collectgarbage('nothing')",
    "local c = coroutine.wrap(1)",
    "math.randomseed({})",
    "print(setmetatable({}, { __tostring = function() return nil end }))",
    "print(setmetatable({}, { __tostring = function() error('mine') end }))",
]


@pytest.mark.parametrize("probe", PROBES)
def test_results_and_errors_are_those_of_plain_lua(probe):
    text = f"local ok, result = pcall(function() {probe} end) return tostring(result)"
    real = lua54.LuaRuntime().eval("function(text) return load(text, '@main.lua')() end")(text)
    assert App(f"print((function() {text} end)())").log == [f"PRINT {real}"]


def test_a_metamethod_may_call_the_function_that_ran_it():
    app = in_init(
        "local lazy = { __index = function(_, k) return k == 'parent' and ui.container {} or nil end } "
        "log.info(ui.container(setmetatable({}, lazy))) "
        "print(setmetatable({}, { __tostring = function() print 'inner' return 'outer' end })) "
        "local _, e = pcall(ui.label, setmetatable({}, { __index = function() error { 7 } end })) "
        "log.info(e[1])"
    )
    assert app.log == ["<ui_handle>", "PRINT inner", "PRINT outer", "7"]


@pytest.mark.parametrize("seed", range(3))
def test_next_and_pairs_agree_while_keys_are_removed_and_garbage_is_collected(seed):
    sizes = ", ".join(map(str, random.Random(seed).sample(range(40), 8)))
    app = in_init(
        f"""for _, size in ipairs {{ {sizes}, 255, 257, 300 }} do
          local t, order, count = {{}}, {{}}, 0
          for n = 1, size do t[n % 3 == 0 and n or "k" .. n] = n end
          for key in pairs(t) do order[#order + 1] = key end
          for at = 0, size do assert(next(t, order[at]) == order[at + 1]) end
          for key in pairs(t) do
            count, t[key] = count + 1, nil
            assert(key == order[count] and next(t) == order[count + 1])
            if count % 16 == 0 then collectgarbage() end
          end
          assert(count == size and #order == size)
        end log.info "done" """,
        seed=seed,
    )
    assert app.log == ["done"]
