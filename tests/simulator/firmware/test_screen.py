"""Touch, scrolling, text layout and looks."""

import pytest

from cartbuild.simulator.display.text import width_of, wrap
from tests.simulator.support import BLUE, RED, App, in_init

WHITE = (255, 255, 255)
LISTENER = " function on_input(_, name, action) log.info(name, action.event) end"
BUTTON = "ui.button { input = 'a', rect = { 100, 100, 100, 50 }, %s }"
TAP = ["a pressed", "a released", "a clicked"]
ROWS = (
    "list = ui.container { rect = { 0, 100, 300, 200 } } for i = 1, 9 do "
    "ui.button { parent = list, input = i, text = i, rect = { 0, (i - 1) * 60, 200, 50 } } end"
)


def listening(body):
    return App(f"function init() {body} end" + LISTENER).wait(20)


@pytest.mark.parametrize(
    ("over", "log"),
    [
        ("ui.label { rect = { 0, 0, 300, 300 } }", TAP),
        ("ui.image { src = 'odd.png', rect = { 0, 0, 300, 300 } }", TAP),
        ("ui.container { rect = { 0, 0, 300, 300 }, hidden = true }", TAP),
        ("ui.container { rect = { 0, 0, 300, 300 }, opacity = 0 }", []),
        ("ui.button { input = 'b', rect = { 0, 0, 300, 300 }, enabled = false }", []),
    ],
)
def test_the_topmost_button_or_container_takes_a_tap(over, log):
    assert listening(BUTTON % "" + over).tap(150, 120).log == log


def test_sliding_off_a_button_clicks_it_and_sliding_onto_one_does_not():
    assert listening(BUTTON % "").press(150, 120).press(500, 400).release().log == TAP
    assert listening(BUTTON % "").press(500, 400).press(150, 120).release().log == ["a released"]


def test_a_button_that_is_deleted_under_the_finger_sends_no_more():
    made = f"local b = {BUTTON % ''} timer.after(60, function() ui.delete(b) {BUTTON % ''} end)"
    assert listening(made).press(150, 120, 200).release().log == ["a pressed"]


def test_the_queue_holds_sixteen_events():
    app = listening(BUTTON % "" + " for _ = 1, 80 do coroutine.yield() end")
    for _ in range(7):
        app.tap(150, 120)
    assert app.wait(200).log == (TAP * 6)[:16]


def test_a_drag_scrolls_in_place_of_a_click_and_springs_back_from_the_end():
    app = listening(ROWS).press(100, 200).press(100, 191).release()
    assert app.log == ["2 pressed", "2 released", "2 clicked"]
    app.press(100, 260).press(100, 250, 10).press(100, 130, 300).release(600)
    assert app.tap(100, 130).log[3:] == [
        *("3 pressed", "3 released"),
        *("3 pressed", "3 released", "3 clicked"),
    ]
    app.press(100, 110).press(100, 470, 300).release(600)
    assert app.texts == ["EXIT", "1", "2", "3"]


def test_a_flick_carries_on_after_the_finger_has_left():
    app = listening(ROWS).press(100, 280)
    for y in (260, 240, 220):
        app.press(100, y, 10)
    assert app.release(1500).texts[-1] == "9"


@pytest.mark.parametrize(
    ("text", "width", "lines"),
    [
        ("The quick brown fox jumps", 200, ["The quick brown fox ", "jumps"]),
        ("Unbreakablewordthatis", 120, ["Unbreakable", "wordthatis"]),
        ("a,b.c;d:e-f_g/h|i+j and", 60, ["a,b.c;", "d:e-f_", "g/h|i+", "j and"]),
        ("你好，世界。ab中文", 70, ["你好，", "世界。", "ab中文"]),
        ("a\r\n\nb\n", 50, ["a", "", "b", ""]),
        ("ab", 1, ["a", "b"]),
    ],
)
def test_text_wraps_as_on_the_device(text, width, lines):
    assert list(wrap(text, width)) == lines


def test_advances_are_the_devices():
    assert list(map(width_of, ["W", "i", " ", "\\", "中", "😀", "\t", "\udcff", "\uf00c"])) == [
        *(18, 5, 7, 7, 20, 14, 0, 0, 20)
    ]


def test_only_text_that_shows_is_visible():
    app = in_init(
        "ui.label { text = 'one two three', rect = { 0, 0, 40, 50 } } "
        "ui.label { text = 'under', rect = { 0, 100, 90, 30 } } "
        "ui.container { rect = { 0, 90, 200, 90 } } "
        "ui.label { text = 'off', rect = { 900, 0, 90, 30 } } "
        "ui.label { text = 'gone', opacity = 0 }"
    )
    assert app.texts == ["EXIT", "one two "]


@pytest.mark.parametrize(
    ("looks", "colour"),
    [
        ("", (0x21, 0x96, 0xF3)),
        ("enabled = false", (0x80, 0xBA, 0xE9)),
        ("selected = true, style = { bg = 0 }", (0xF4, 0x43, 0x36)),
        ("style = { bg = 0, bg_alpha = 51 }", (204, 204, 204)),
        ("style = { border = { color = 0xFF0000, width = 1 << 30 }, radius = 1 << 30 }", RED),
    ],
)
def test_a_buttons_colour(looks, colour):
    assert in_init(BUTTON % looks).pixels((150, 120), (100, 100)) == [colour, WHITE]


def test_a_held_button_grows_and_darkens():
    app = in_init(BUTTON % "").press(150, 120, 200)
    assert app.pixels((98, 125), (97, 125)) == [(0x1C, 0x81, 0xD1), WHITE]


def test_children_are_inset_and_clipped_under_a_scroll_bar():
    app = in_init(
        "local box = ui.container {} "
        "ui.button { parent = box, rect = { 0, 0, 30, 2000000000 }, "
        "style = { bg = 255, radius = 0 } }"
    )
    points = (21, 30), (22, 22), (30, 97), (30, 100), (91, 10), (0, 50)
    assert app.pixels(*points) == [WHITE, BLUE, BLUE, WHITE, (216,) * 3, (224,) * 3]


@pytest.mark.parametrize(
    ("looks", "colours"),
    [
        ("", [RED, BLUE]),
        ("style = { flip_x = true }", [BLUE, RED]),
        ("region = { 8, 0, 8, 8 }", [BLUE, BLUE]),
        ("style = { tint = -256, alpha = 51 }", [(255, 255, 204)] * 2),
    ],
)
def test_an_image_is_stretched_to_its_rect(looks, colours):
    app = in_init(f"ui.image {{ src = 'halves.png', rect = {{ 0, 0, 160, 40 }}, {looks} }}")
    assert app.pixels((10, 30), (150, 30)) == colours


def test_a_resized_image_is_stretched_only_by_the_next_patch():
    app = in_init(
        "local h = ui.image { src = 'halves.png' } "
        "timer.every(50, function() ui.patch(h, { rect = { 0, 0, 160, 40 } }) end)"
    )
    assert app.wait(60).pixels((12, 4), (150, 30)) == [BLUE, WHITE]
    assert app.wait(50).pixels((12, 4), (150, 30)) == [RED, BLUE]


def test_a_failed_patch_keeps_what_it_had_applied_but_for_the_source():
    app = in_init(
        "ui.patch(ui.image { src = 'halves.png' }, { src = 'odd.png', hidden = 1 }) "
        "ui.patch(ui.label { rect = { 0, 50, 99, 30 } }, { text = 'kept', rect = 1 })"
    )
    assert (app.pixels((1, 1)), app.texts) == ([RED], ["EXIT", "kept"])


def test_a_picture_stretched_256_times_wraps_round_and_is_reported():
    app = in_init("ui.image { src = 'odd.png', region = { 0, 0, 1, 1 }, rect = { 0, 80, 300, 9 } }")
    assert app.pixels((43, 84), (44, 84)) == [(0, 0, 0), WHITE]
    assert app.findings == [("image-overstretched", 1)]


def test_a_disabled_button_washes_its_picture():
    app = in_init("ui.image { src = 'odd.png', parent = ui.button { enabled = false } }")
    assert app.pixels((22, 13)) == [(111, 111, 111)]


def test_a_touch_finds_a_widget_where_the_last_frame_showed_it():
    moved = "timer.after(100, function() ui.patch(b, { rect = { 400, 100, 100, 50 } }) end)"
    body = f"local b = {BUTTON % ''} {moved}"
    assert listening(body).wait(80).tap(150, 120).log == TAP
    assert listening(body).wait(90).tap(150, 120).log == []


def test_a_drag_takes_over_from_a_row_that_is_scrolling_into_view():
    box = "ui.container { rect = { 100, 100, 400, 200 } }"
    app = listening(
        f"ui.button {{ parent = {box}, rect = {{ 20, 160, 300, 140 }}, style = {{ bg = 0 }} }}"
    )
    app.press(250, 290, 30)
    for y in (278, 266, 254, 242):
        app.press(250, y, 20)
    assert app.wait(200).release(1000).pixels((250, 227), (250, 228)) == [WHITE, (0, 0, 0)]


def test_a_drag_stops_the_scrolling_into_view_on_the_other_axis_one_reading_later():
    app = in_init(
        "local box = ui.container { rect = { 100, 100, 300, 250 } } "
        "ui.button { parent = box, rect = { 200, 20, 240, 300 }, style = { bg = 0 } }"
    )
    app.wait(40).press(360, 250, 30).press(360, 225, 200).release(1000)
    assert app.pixels((298, 200), (299, 200)) == [WHITE, (0, 0, 0)]
