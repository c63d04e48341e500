"""Mistakes that the device keeps quiet about, and right scripts that look like them."""

import pytest

from tests.simulator.support import App, in_init
from tests.support import run_here

COMMITS = "function init() storage.set('a', 1) storage.commit() end "
TABLE = "local M = {}\nfunction M.init() end "
FOUND = {
    COMMITS + "function final()\nstorage.set('a', 2) end": "commit-lost",
    COMMITS + "function final()\nstorage.set('a', 1) end": None,
    "function init() storage.commit()\nstorage.set('a', 1) end": "note",
    TABLE + "return M": "callback-ignored",
    "Game = {}\nfunction Game:update() end": "callback-ignored",
    TABLE + "init = M.init": None,
    TABLE + "M.init()": None,
    "\nfunction on_input(name, action) end": "note",
    "\nfunction on_input(_, name, action) end": None,
    "function init(s) s.t = timer.after(5, function() end) end "
    "function final(s)\ntimer.cancel(s.t) end": "note",
}


@pytest.mark.parametrize("script", FOUND, ids=range(len(FOUND)))
def test_what_is_found_on_line_2(script):
    assert App(script).wait(30).stop().findings == ([(FOUND[script], 2)] if FOUND[script] else [])


@pytest.mark.parametrize(
    ("script", "warnings"),
    [
        ("function Init() end", ["callback-ignored"]),
        ("function init() end function onInput() end", ["callback-ignored"]),
        ("function Update() end function update() end", []),
        ("function Update() end function late_update() Update() end", []),
        ("function Update() end require 'other'", []),
    ],
)
def test_the_build_finds_a_misnamed_callback(project, script, warnings):
    project.write("script/main.lua", script)
    project.write("script/other.lua", "return Update")
    project.save()
    assert run_here("build", project.root, status=0).warnings == warnings


def test_a_loop_that_waits_for_the_clock_ends_as_on_the_device():
    app = in_init("local t = timer.now_ms()\nrepeat until timer.now_ms() - t >= 500 log.info('on')")
    assert (app.log, app.findings) == (["on"], [("note", 2)])


def test_the_smoke_run_follows_a_slow_leak_and_names_its_line(project):
    script = "local t = {} function update()\nt[#t + 1] = { x = 1, y = 2 } end"
    project.write("script/main.lua", script)
    project.write("profile.json", '{"lua_heap_bytes": 500000}')
    project.save()
    said = run_here("test", project.root, "--profile", project / "profile.json", status=1).err
    assert "main.lua:2: warning: over 70%" in said and "main.lua:2: error: not enough" in said


def test_the_heap_gauge_follows_a_slow_leak():
    app = App("kept = ('x'):rep(500000) function update() assets.image('odd.png') end").wait(100)
    before = app.device.gauges()[0].now
    assert app.wait(1000).device.gauges()[0].now - before > 10_000


def test_a_refused_widget_takes_no_memory():
    assert in_init("ui.label { text = 'a', rect = 1 }").device.gauges()[2].peak == 0


def test_every_finalizer_runs_while_an_endless_one_could_still_be_stopped():
    app = in_init(
        "local print = print for _, holder in ipairs "
        "{ _G, string, getmetatable(''), getmetatable(ui.root()) } do "
        "holder.kept = setmetatable({}, { __gc = function() print('gone') end }) end"
    )
    assert app.stop().log == ["PRINT gone"] * 4


def test_an_error_that_is_raised_again_and_again_keeps_its_message():
    app = in_init("local function f() return assert(pcall(f)) end f()")
    assert "stack overflow" in app.board.findings[-1].diagnostic.message


def test_the_library_behaves_as_luas_own():
    app = in_init(
        "log.info(pcall(function() collectgarbage('x') end)) "
        "log.info(math.type(collectgarbage('count'))) "
        "local step, t = pairs { a = 1 } log.info(step(t), step(t), step(t, 'a'))"
    )
    bad = "false main.lua:1: bad argument #1 to 'collectgarbage' (invalid option 'x')"
    assert app.log == [bad, "float", "a a nil"]
