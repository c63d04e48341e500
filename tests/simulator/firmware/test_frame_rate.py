"""The estimate of a board's frame rate, and the note about a slow app."""

import pytest

from tests.simulator.support import App

PANEL = 1000 / 16.984
WHOLE_SCREEN = PANEL / 7


def movers(count, place, callback="function update(_, dt) step(dt) end", **options):
    """Line 4 moves each of `count` pictures to `place`, which may use i, n and t."""
    script = f"""local all, n, t = {{}}, 0, 0
        local function step(dt) n, t = n + 1, t + dt
          for i = 1, {count} do all[i] = all[i] or ui.image {{ src = "clear.png", hidden = true }}
            ui.patch(all[i], {{ hidden = false, rect = {{ {place}, 100, 8, 8 }} }})
          end end
        {callback}"""
    return App(script, **options)


def fps(app, ms=2300):
    return pytest.approx(app.wait(ms).device.frame_rate().now, rel=0.04)


def note(app):
    ((found, _),) = app.board.findings
    assert found.severity == "note"
    return found.line, found.message


@pytest.mark.parametrize(
    ("count", "place", "rate", "advice"),
    [
        (1, "n % 2 * 3", PANEL, None),
        (3, "i * 40 + n % 2 * 3", PANEL / 3, None),
        (4, "i * 40 + n % 2 * 3", PANEL / 4, "each separate rectangle"),
        (8, "i * 4 + n % 2 * 3", PANEL, None),
        (8, "i * 40", PANEL, None),
        (16, "i * 40 + n % 2 * 3", PANEL / 16, "each separate rectangle"),
        (17, "i * 40 + n % 2 * 3", WHOLE_SCREEN, "more than 16 moving widgets"),
        # One moves in each frame, however long a frame takes.
        (8, "i * 40 + (n + i) // 8 % 2 * 3", PANEL, None),
        # A third of them move in each of our ticks, and all of them in a frame of the board.
        (8, "i * 40 + (t * 33 + i / 3) // 1 | 0", PANEL / 8, "each separate rectangle"),
    ],
)
def test_moving_pictures(count, place, rate, advice):
    app = movers(count, place)
    assert fps(app, 3300) == rate
    if advice:
        line, message = note(app)
        assert line == 4
        assert advice in message
    else:
        assert app.findings == []


def test_timers_that_take_turns_all_come_due_in_a_slow_frame():
    app = App("""function init() for i = 1, 6 do
        local label = ui.label { rect = { 0, i * 60, 50, 32 } }
        timer.after(i * 10, function()
          timer.every(60, function() ui.patch(label, { text = "" }) end) end) end end""")
    assert fps(app) == PANEL / 6


def test_the_note_names_the_line_that_draws_most():
    app = App("""function init() back = ui.container { rect = { 0, 60, 800, 420 } }
        dot = ui.label { rect = { 0, 0, 50, 32 } } end
        function update() ui.patch(dot, { text = "" })
        ui.patch(back, { opacity = 200 })
        ui.patch(dot, { text = "" }) end""")
    assert fps(app) == PANEL / 7
    line, message = note(app)
    assert line == 4
    assert "a large area" in message


def test_the_note_names_the_line_of_the_slow_second_not_an_earlier_one():
    app = App("""local n = 0 function init() back = ui.container { rect = { 0, 60, 800, 420 } } end
        function update() n = n + 1 if n < 30 then ui.patch(back, { opacity = 9 })
        elseif n > 200 then ui.patch(back, { opacity = 99 }) end end""")
    assert note(app.wait(5000))[0] == 3


def test_init_and_the_answers_to_taps_are_no_frame_rate():
    app = App("""function init() back = ui.button { input = "a", rect = { 0, 60, 800, 420 } } end
        function on_input() is_due = true end
        function update() if is_due then is_due = ui.patch(back, { opacity = 200 }) and nil end end
        """)
    for _ in range(12):
        app.tap(9, 99)
    assert app.device.frame_rate() == (58.9, 58.9)


def test_one_change_of_screen_is_no_frame_rate_and_is_not_blamed_later():
    app = App("""local n = 0 function init() back = ui.container { rect = { 0, 60, 800, 420 } }
        for i = 1, 4 do _ENV[i] = ui.label { rect = { 0, i * 60, 50, 32 } } end end
        function update() n = n + 1 if n % 100 == 50 and n < 2000 then ui.patch(back, { opacity = 9 })
        elseif n > 2000 then for i = 1, 4 do ui.patch(_ENV[i], { text = "" }) end end end""")
    assert app.wait(19_000).device.frame_rate() == (58.9, 58.9)
    assert note(app.wait(4000))[0] == 4


def test_dragging_a_list_redraws_it_and_holding_it_does_not():
    app = App("""function init() local list = ui.container { rect = { 0, 60, 800, 420 } }
        ui.label { parent = list, rect = { 0, 2000, 50, 32 } } end""")
    for y in range(470, 0, -2):
        app.press(9, y, ms=10)
    assert fps(app, 0) == PANEL / 6
    assert fps(app) == PANEL
    assert app.findings == [("note", 1)]


def test_the_slowest_second_outlasts_a_fast_one_and_a_restart():
    slow_once = "function update() if timer.now_ms() < 12500 then step(0) end end"
    app = movers(8, "i * 40 + n % 2 * 3", slow_once)
    assert app.device.frame_rate() is None
    assert app.wait(5000).device.frame_rate() == (58.9, 7.4)
    app.device.start()
    assert app.wait(100).stop().device.frame_rate() == (58.9, 7.4)


@pytest.mark.parametrize(
    ("figures", "rate"),
    [
        ({"refresh_microseconds": 25_000}, 20),
        ({"refresh_microseconds": 1000}, 100),
        ({"pixel_nanoseconds": 200_000}, PANEL / 4),
    ],
)
def test_the_figures_come_from_the_profile(figures, rate):
    assert fps(movers(2, "i * 40 + n % 2 * 3", **figures)) == rate


def test_the_note_agrees_with_a_rate_that_is_shown_rounded_up():
    app = movers(4, "i * 40 + n % 2 * 3").wait(2300)
    assert round(app.device.frame_rate().slowest) == 15
    assert "at most 15 frames a second" in note(app)[1]
