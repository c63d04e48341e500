"""Apps whose garbage fills the device's heap before Lua collects it, and their sound relatives."""

import pytest

from tests.simulator.support import App, in_init
from tests.support import run_here

TABLES = "for i = 1, %d do kept[i] = { x = i, y = i } end"
TEXT = "for i = 1, %d do kept[i] = ('x'):rep(1000) .. i end"
SMALL = "for i = 1, 10 do local passing = { i, i } end"
LONG = "local passing = long .. n"
CURE = 'collectgarbage("incremental", 120)'


def app(keep, frame, top="", ms=2200, **options):
    script = f"""{top} local kept, n, long = {{}}, 0, ("p"):rep(900)
        local function depth(n) return n > 0 and 1 + depth(n - 1) or 0 end
        function init() {keep} end
        function update() n = n + 1 {frame} end"""
    return App(script, **options).wait(ms)


def advice(app):
    assert app.findings == [("heap-garbage", 4)]
    return app.board.findings[0].diagnostic.message.rpartition("; ")[2]


@pytest.mark.parametrize(
    ("keep", "frame", "failing", "sound"),
    [
        (TABLES, SMALL, 6000, 3500),
        (TABLES, "for i = 1, 10 do local passing = 'a' .. n .. '_' .. i end", 4400, 3000),
        # Lua counts nearly all of a long string, so as garbage it is safer, and as data it is not.
        (TABLES, LONG, 7200, 5000),
        (TEXT, SMALL, 700, 500),
        (TABLES, "system.memory_info() system.memory_info()", 7200, 3500),
    ],
)
def test_it_depends_on_what_lua_counts_of_the_data_and_of_the_garbage(keep, frame, failing, sound):
    assert CURE in advice(app(keep % failing, frame))
    assert app(keep % sound, frame).findings == []


@pytest.mark.parametrize(
    "frame",
    [
        "depth(60) for _ in pairs(_ENV) do end timer.now_ms()",  # only the simulator allocates
        "if n == 5 then for i = 1, 2000 do local _ = {} end elseif n < 9 then local _ = {} end",
        f"{SMALL} if n % 50 == 0 then collectgarbage() end",
        f"{SMALL} collectgarbage('step')",
        "kept[#kept + 1] = { n, n } kept[#kept + 1] = { n, n }",  # it is all kept
        "if n % 20 == 0 then local passing = {} end",  # it would take an hour
    ],
)
def test_an_app_without_a_habit_of_garbage_is_sound(frame):
    assert app(TABLES % 6000, frame).findings == []


def test_a_short_run_must_really_fill_the_heap():
    assert app(TABLES % 6000, SMALL, ms=1000).findings == []
    assert CURE in advice(app(TABLES % 6000, SMALL.replace("10", "900"), ms=200))


def test_a_timers_garbage_counts_and_so_does_a_busy_apps():
    timer = app(TABLES % 6000 + f" timer.every(30, function() {SMALL} end)", "")
    assert [name for name, _ in timer.findings] == ["heap-garbage"]
    assert CURE in advice(app(TABLES % 6000, f"for _ = 1, 30000 do end {SMALL}"))


def test_garbage_that_starts_late_is_found_by_sampling():
    frame = f"for _ = 1, 400 do end if n > 400 then {SMALL} end"
    assert CURE in advice(app(TABLES % 6000, frame, ms=8000))


def test_the_apps_own_pause_is_followed():
    assert app(TABLES % 6000, SMALL, CURE).findings == []
    assert app(TABLES % 6000, SMALL, "collectgarbage('setpause', 140)").findings == []
    assert CURE in advice(app(TABLES % 3500, SMALL, "collectgarbage('setpause', 400)"))
    assert "restart" in advice(app("", SMALL, "collectgarbage('stop')"))
    small_heap = app(TABLES % 150, SMALL, CURE, lua_heap_bytes=140_000)
    assert advice(small_heap) == "keep less data, or reuse tables and strings"


def test_an_app_reads_back_its_own_settings_of_the_collector():
    calls = "collectgarbage('setpause', 160), collectgarbage('setstepmul', 300)"
    body = (
        f"log.info({calls}) collectgarbage('incremental', 120) coroutine.yield() log.info({calls})"
    )
    assert in_init(body).wait(20).log == ["200 100", "120 300"]


def test_the_loader_sets_the_pause_before_the_entry(project):
    project.write("script/main.lua", "require 'math' print(collectgarbage('setpause', 200))")
    project.write("s.scenario", 'expect log "120"')
    project.save()
    run_here("test", project.root, project / "s.scenario", status=0)
