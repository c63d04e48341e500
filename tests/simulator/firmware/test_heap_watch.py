"""What takes the Lua heap, and which table and line are blamed when it is nearly full."""

import re

import pytest

from tests.simulator.support import App, in_init

ROW = "{ x = n, y = n }"


def leaking(line, top=""):
    """Line 3 leaks, between lines that make more garbage than it keeps."""
    script = f"""collectgarbage("incremental", 104) local kept, n = {{}}, 0 {top}
        function update(self) for _ = 1, 8 do n = n + 1 local before = ("x"):rep(300)
          {line}
          local after = ("y"):rep(300) end end"""
    app = App(script, lua_heap_bytes=500_000)
    while not app.findings:
        app.wait(100)
    ((found, guessed_at),) = app.board.findings
    assert found.name == "heap-nearly-full"
    return re.findall(r'"(.*?)"', found.message), None if guessed_at else found.line


@pytest.mark.parametrize(
    ("top", "line", "name"),
    [
        ("", f"kept[#kept + 1] = {ROW}", "kept"),
        ("", f"table.insert(kept, {ROW})", "kept"),
        ("", "kept['key' .. n] = true", "kept"),
        ("", "kept[n] = ('z'):rep(200)", "kept"),  # equal, but each is a block of its own
        ("", "if n % 40 == 0 then kept[#kept + 1] = ('z'):rep(20000) end", "kept"),
        ("history = {}", f"history[n] = {ROW}", "history"),
        ("", f"self.state[n] = {ROW}", "self.state"),
        ("kept.levels = { {}, {} }", f"kept.levels[2][n] = {ROW}", "kept.levels[2]"),
    ],
)
def test_a_leak_is_named_at_the_line_that_adds_to_its_table(top, line, name):
    assert leaking(line, top) == ([name], 3)


def test_a_leak_is_told_from_larger_data_that_does_not_grow():
    top = f"local map = {{}} for n = 1, 1200 do map[n] = {ROW} end"
    assert leaking(f"kept[n] = map and {ROW}", top) == (["map", "kept"], 3)


@pytest.mark.parametrize(
    ("top", "line"),
    [("", "kept = { next = kept }"), ("setmetatable(kept, {})", f"kept[n] = {ROW}")],
)
def test_where_no_line_is_seen_the_table_is_still_named(top, line):
    (name,), found_at = leaking(line, top)
    assert name in ("kept", "kept.next") and found_at is None


@pytest.mark.parametrize(
    "check",
    [
        "assert(getmetatable(kept) == nil and select('#', getmetatable(kept)) == 1)",
        "local mt = getmetatable(kept) or {} mt.__len = error assert(#kept % 20 == 0)",
        "local copy = setmetatable({}, getmetatable(kept)) copy.x = 1",
        "for key in pairs(kept) do assert(key == 1) break end assert(#kept % 20 == 0)",
        "kept.absent = nil",
        "assert(select(2, pcall(function() kept[nil] = 1 end)):find('^main.lua:2: .*index is nil'))",
    ],
)
def test_an_app_cannot_tell_that_its_table_is_watched(check):
    """Line 2 meets the table while it is watched, and only line 3 adds to it."""
    script = f"""local kept, getmetatable = {{}}, getmetatable function update()
        {check}
        for _ = 1, 20 do kept[#kept + 1] = {{}} end end"""
    app = App(script, lua_heap_bytes=300_000)
    while not app.findings:
        app.wait(50)
    assert app.findings == [("heap-nearly-full", 3)]


def test_a_metatable_that_the_app_sets_on_a_watched_table_stays():
    script = """local kept, mt = {}, setmetatable({}, { __eq = function() return true end })
        function update()
          if #kept >= 1500 then assert(rawequal(getmetatable(kept), mt), "lost") end
          for _ = 1, 20 do rawset(kept, #kept + 1, {}) end
          if #kept == 1500 then setmetatable(kept, mt) end end"""
    app = App(script, lua_heap_bytes=300_000)
    while not app.findings:
        app.wait(50)
    assert [name for name, _ in app.findings] == ["heap-nearly-full"]


@pytest.mark.parametrize(
    ("make", "size"), [("ui.image { src = 'clear.png' }", 216), ("ui.label {}", 130)]
)
@pytest.mark.parametrize("keep", ["local _ =", "self[i] ="])
def test_a_widget_takes_heap_with_or_without_its_handle(make, size, keep):
    """It collects as it goes, or dropped handles would enlarge the simulator's own tables."""
    app = in_init(f"""
        local function used() collectgarbage() return system.memory_info().lua_used end
        local before = used()
        for i = 1, 512 do {keep} {make} if i % 64 == 0 then collectgarbage() end end
        log.info((used() - before) // 512)""")
    assert int(app.log[0]) == pytest.approx(size, rel=0.25)
    assert app.device.gauges()[0].now > in_init("").device.gauges()[0].now + 512 * size


def test_deleting_widgets_gives_their_heap_back():
    app = in_init("""for _ = 1, 3 do
        local box = ui.container {} for _ = 1, 300 do ui.label { parent = box } end
        ui.delete(box) end""")
    # The 900 handles would take 137,000 bytes. The simulator's own tables of handles keep 20,000
    # to 30,000, depending on the addresses that they are hashed by.
    assert app.device.gauges()[0].now < in_init("").device.gauges()[0].now + 60_000


def test_a_table_that_a_running_line_holds_is_named_by_the_variable_that_keeps_it():
    line = f"local rows = kept.levels[2] for _ = 1, 300 do end rows[n] = {ROW}"
    assert leaking(line, "kept.levels = { {}, {} }") == (["kept.levels[2]"], 3)
