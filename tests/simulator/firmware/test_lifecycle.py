"""Callbacks, time, errors and the app's environment."""

import pytest

from cartbuild.xhgc.device import api
from tests.simulator.support import App, in_init

CLOCK = """local zero = timer.now_ms()
local function at(...) log.info(timer.now_ms() - zero, ...) end
"""


def test_the_globals_and_libraries_are_those_of_the_api_table():
    listed = "local t = {} for name in pairs(%s) do t[#t + 1] = name end table.sort(t)"
    for holder, names in {"_G": api.GLOBALS, **api.LIBRARIES}.items():
        app = App(listed % holder + " print(table.concat(t, ' '))")
        assert app.log == [f"PRINT {' '.join(sorted(names))}"]


def test_the_top_level_is_refused_what_the_api_table_says():
    samples = {"string": '"note.txt"', "integer": "5", "fun()": "print", "any": "1"}
    for module, described in api.MODULES.items():
        for name, function in described.functions.items():
            given = ", ".join(samples.get(each.type, "{}") for each in function.parameters)
            said = App(f"local _, why = {module}.{name}({given}) print(why)").log
            assert ("active application owner" in said[0]) == function.needs_app, name


def test_init_runs_at_5_ms_and_frames_from_15_with_32_bit_times():
    app = App(
        CLOCK + "function init() at('init') end function late_update() at('late') end "
        "function update(_, dt) at(dt) end function fixed_update(_, dt) at('fixed', dt) end"
    )
    assert app.wait(30).log == [
        *("5 init", "15 0.014999999664724", "15 late"),
        *("25 fixed 0.016666667535901", "25 0.0099999997764826", "25 late"),
    ]


def test_a_long_yield_caps_dt_and_the_fixed_steps_while_timers_go_on():
    app = App(
        CLOCK + "local steps = 0 function fixed_update() steps = steps + 1 end "
        "function init() timer.after(50, function() at('timer') end) "
        "for _ = 1, 20 do assert(select('#', coroutine.yield(1)) == 0) end end "
        "function update(_, dt) at(steps, dt) end"
    )
    assert app.wait(220).log == ["55 timer", "205 5 0.10000000149012", "215 5 0.0099999997764826"]


def test_timers_run_newest_first_eight_a_tick_and_keep_their_phase():
    app = App(
        CLOCK + "function init() timer.every(25, function() at('every') end) "
        "for i = 1, 9 do timer.after(5, function() at(i) end) end end"
    )
    firsts = [f"15 {n}" for n in range(9, 1, -1)]
    assert app.wait(90).log == [*firsts, "25 1", "35 every", "55 every", "85 every"]


@pytest.mark.parametrize(
    ("source", "log"),
    [
        ("error('x')", ["FAULT load: Cart ENTRY load failed", "CAUSE main.lua:1: x"]),
        ("error({})", ["FAULT load: Cart ENTRY load failed", "CAUSE (no error message)"]),
        ("function init() error(12) end", ["FAULT init: 12"]),
        ("function late_update() error({}) end", ["FAULT update: (lua coroutine error)"]),
        ("function init() error(('x'):rep(300), 0) end", ["FAULT init: " + "x" * 191]),
        ("function init() timer.after(5, error) end", ["FAULT timer: timer callback failed"]),
        (
            "function init() timer.after(5, coroutine.yield) end",
            ["FAULT timer: attempt to yield from outside a coroutine"],
        ),
    ],
)
def test_an_error_ends_the_app_without_final(source, log):
    app = App(source + " function final() log.info('final') end").wait(50)
    assert app.device.state == "failed"
    assert app.stop().log == log


def test_the_error_screen_has_the_cart_the_stage_and_a_timers_traceback():
    app = App("function init() timer.after(5, function()\nlocal x = #nil end) end").wait(50)
    assert app.texts[2] == (
        "App: 00000000000000AB\nError stage: timer\n"
        "main.lua:2: attempt to get length of a nil value\n"
        "stack traceback:\n\tmain.lua:2: in function <main.lua:1>"
    )
    assert app.tap(680, 430).device.state == "closed"


def test_exit_finishes_the_tick_then_leaves_a_white_screen():
    app = App(
        "function update() ui.label { text = 'a' } log.info(system.exit(), system.restart_app()) "
        "end function late_update() log.info('late') end function final() error('x', 0) end"
    ).wait(100)
    assert app.log == ["true nil restart request rejected", "late", "FAULT final: x"]
    assert (app.device.state, app.texts) == ("exited", ["EXIT"])


def test_final_is_skipped_until_init_has_finished():
    source = "function init() coroutine.yield() end function final() log.info('final') end"
    assert App(source).wait(10).stop().log == []
    assert App(source).wait(20).stop().log == ["final"]


def test_a_restart_keeps_only_the_first_commit_of_a_tick():
    app = App(
        "function init() log.info(kept, storage.get('a'), storage.get('b')) kept = 1 "
        "if storage.has('a') then return end storage.set('a', '007') storage.commit() "
        "storage.set('b', 1) storage.commit() system.restart_app() end"
    ).wait(50)
    assert app.log == ["nil nil nil", "nil 7 nil"]
    assert app.board.store == {"a": 7.0}


def test_the_log_has_a_queue_and_a_window():
    app = App(
        "local n = 0 function update() if n < 60 or n == 60 and timer.now_ms() % 2000 > 1500 then "
        "for _ = 1, n < 60 and 30 or 1 do n = n + 1 log.info(n) end end end"
    )
    assert app.wait(1600).log == [*map(str, range(1, 25)), "31", "32", "[dropped=28] 61"]


def test_the_library_is_that_of_a_32_bit_machine_and_blames_the_apps_line():
    app = in_init(
        "log.info(string.packsize('Tl'), #string.pack('s', 'ab'), "
        "string.unpack('<L', 'a\\0\\0\\0'))"
        "\nlog.info(pcall(function() coroutine.wrap() end))"
        "\nlog.info(pcall(function() ui.label = 1 end))"
        "\nlog.info(pcall(function() return #ui.root() end))"
        "\nlog.info(pcall(function() load(nil) end))"
    )
    assert app.log == [
        "8 6 97 5",
        "false main.lua:2: bad argument #1 to 'wrap' (function expected, got no value)",
        "false main.lua:3: CartDesk core modules are read-only",
        "false main.lua:4: attempt to get length of a CartDesk UI handle value",
        "false main.lua:5: bad argument #1 to 'load' (function expected, got nil)",
    ]


def test_an_app_may_break_its_own_libraries_and_guard_its_globals():
    app = in_init(
        "local info, label = log.info, ui.label getmetatable('').__index = nil "
        "for _, library in ipairs { string, table, coroutine } do "
        "for name in pairs(library) do library[name] = nil end end "
        "setmetatable(_G, { __index = error, __newindex = error }) info(label { rect = 1 })"
    )
    assert app.log == ["nil property 'rect' expects a table"]


def test_a_coroutine_that_nothing_else_holds_survives_calls_to_the_api():
    app = in_init(
        "timer.after(5, function() log.info(coroutine.resume(coroutine.create(function() "
        "for _ = 1, 20 do ui.label {} system.memory_info() collectgarbage() end "
        "return 1 end))) end)"
    )
    assert app.wait(10).log == ["true 1"]


def test_the_seed_decides_all_that_is_random():
    body = (
        "local order = '' for key in pairs { 1, 2, a = 1, b = 1, c = 1, d = 1, [7] = 1 } do "
        "order = order .. key end math.randomseed() "
        "log.info(order, random.integer(1, 1000000), math.random(1000000))"
    )
    first, again, other = (in_init(body, seed=seed).log[0].split() for seed in (1, 1, 2))
    assert first == again
    assert all(one != two for one, two in zip(first, other, strict=True))
    assert sorted(first[0]) == list("127abcd")


def test_pairs_gives_each_key_once_wherever_lua_keeps_it():
    app = in_init(
        "for n = 1, 40 do local t, sum = { a = 0, b = 0 }, 0 t[n % 5], t[n % 7 + 5] = 1, 2 "
        "for key, value in pairs(t) do sum = sum + value t[key] = nil end "
        "assert(sum == 3 and not next(t)) end log.info('done')"
    )
    assert app.log == ["done"]


@pytest.mark.parametrize(
    ("made", "fit"),
    [("{}", 25_200), ("{ x = 1, y = 2 }", 11_600), ("function() return i end", 14_100)],
)
def test_as_many_small_objects_fit_as_on_the_device(made, fit):
    app = in_init(
        "local all, n = {}, 0 local _, why = pcall(function() while true do local some = {} "
        f"all[#all + 1] = some for i = 1, 128 do some[i] = {made} n = n + 1 end end end) "
        "log.info(n) log.info(why) all = nil collectgarbage() log.info(#('x'):rep(900000))"
    )
    assert int(app.log[0]) == pytest.approx(fit, rel=0.02)
    assert app.log[1:] == ["not enough memory", "900000"]


def test_reading_a_file_needs_twice_its_size():
    app = in_init(
        "local kept = {} log.info(pcall(function() "
        "for i = 1, 9 do kept[i] = assets.data('large.bin') end end)) log.info(#kept)"
    )
    assert app.log == ["false not enough memory", "6"]
