"""What each call redraws, checked against the firmware's LVGL but for the size of a caption."""

import pytest

from cartbuild.simulator.display.shapes import SCREEN, Rect
from cartbuild.simulator.firmware import frame_rate
from cartbuild.simulator.firmware.redraws import redrawn
from tests.simulator.support import App

WIDGETS = """
label = ui.label { text = "hi", rect = { 200, 100, 100, 32 } }
button = ui.button { text = "hi", rect = { 400, 100, 200, 80 } }
image = ui.image { src = "clear.png", rect = { 100, 300, 8, 8 } }
unseen = ui.image { src = "clear.png", rect = { 300, 300, 8, 8 }, hidden = true }
wide = ui.image { src = "clear.png", rect = { 300, 200, 16, 8 } }
tall = ui.image { src = "clear.png", rect = { 300, 200, 8, 16 } }
box = ui.container { rect = { 500, 250, 200, 200 } }
child = ui.image { src = "clear.png", parent = box }
list = ui.container { rect = { 0, 250, 200, 200 } }
row = ui.image { src = "clear.png", parent = list }
ui.image { src = "clear.png", parent = list, rect = { 0, 424, 8, 8 } }
shut = ui.container { hidden = true }
inside = ui.label { parent = shut }
coroutine.yield() ui.patch(image, {}) -- which finds that it need not be stretched
"""
LABEL, BUTTON, IMAGE = (195, 95, 110, 42), (396, 96, 208, 88), (100, 300, 8, 8)
CALLS = {
    "ui.patch(label, { text = 'hi' })": [LABEL],
    "ui.patch(label, { opacity = 255 })": [LABEL],
    "ui.patch(label, { rect = { 203, 100, 100, 32 } })": [(195, 95, 113, 42)],
    "ui.patch(label, { rect = { 200, 100, 100, 32 }, enabled = false, hidden = false })": [],
    "ui.patch(button, {})": [(487, 123, 27, 35)],
    "ui.patch(button, { style = { text = 1 } })": [(487, 123, 27, 35)],
    "ui.patch(button, { style = { bg = 1 } }) ui.patch(button, { text = 'a' })": [BUTTON],
    "ui.patch(button, { selected = true })": [BUTTON],
    "ui.patch(image, { style = { flip_x = false } })": [],
    "ui.patch(image, { style = { flip_x = true } })": [IMAGE],
    "ui.patch(image, { style = { alpha = 255 } })": [IMAGE],
    "ui.patch(image, { src = 'clear.png' })": [IMAGE],
    "ui.patch(image, { hidden = true, rect = { 0, 0, 8, 8 } })": [IMAGE],
    "ui.patch(image, { rect = { 796, 476, 8, 8 } })": [IMAGE, (796, 476, 4, 4)],
    "ui.patch(image, { rect = { 200, 300, 9, 9 } })": [(100, 300, 9, 9), (200, 300, 9, 9)],
    "ui.delete(image)": [IMAGE],
    "ui.patch(unseen, { rect = { 0, 0, 8, 8 } }) ui.delete(unseen)": [],
    "ui.patch(unseen, { hidden = false })": [(300, 300, 8, 8)],
    "ui.patch(wide, { src = 'clear.png' })": [(285, 185, 46, 38)],
    "ui.patch(tall, { src = 'clear.png' })": [(285, 185, 38, 46)],
    "ui.patch(child, { rect = { -26, 0, 8, 8 } })": [(522, 272, 8, 8), (500, 272, 4, 8)],
    "ui.patch(row, { rect = { 3, 0, 8, 8 } })": [(22, 272, 11, 8), (190, 256, 4, 78)],
    "ui.patch(inside, { text = 'a' })": [],
    "ui.label { rect = { 50, 300, 100, 32 } }": [(0, 0, 105, 37), (45, 295, 110, 42)],
    "ui.image { src = 'clear.png', hidden = true }": [],
}


@pytest.mark.parametrize("call", CALLS)
def test_what_a_call_redraws(call, monkeypatch):
    drawn = []

    def spy(marked):
        drawn.extend(areas := redrawn(marked))
        return areas

    app = App(f"function init() {WIDGETS} for _ = 1, 9 do coroutine.yield() end {call} end")
    app.wait(90)
    monkeypatch.setattr(frame_rate, "redrawn", spy)
    assert app.wait(100).findings == []
    assert drawn == CALLS[call]


@pytest.mark.parametrize(
    ("marked", "drawn"),
    [
        ([(0, 0, 9, 9), (1, 1, 8, 8)], [(0, 0, 9, 9)]),
        ([(1, 1, 8, 8), (0, 0, 9, 9)], [(0, 0, 9, 9)]),
        ([(0, 0, 10, 10), (9, 0, 10, 10)], [(0, 0, 19, 10)]),
        ([(0, 0, 10, 10), (10, 0, 10, 10)], None),  # they only touch
        ([(0, 0, 10, 10), (6, 6, 10, 10)], None),  # the box is larger than both
        ([(0, 0, 3, 3), (1, 1, 3, 3)], [(0, 0, 4, 4)]),
        ([(0, 0, 2, 2), (1, 1, 2, 1), (9, 9, 1, 1)], None),  # it is as large as both
        ([(0, 0, 10, 10), (16, 0, 10, 10), (8, 0, 10, 10)], [(0, 0, 26, 10)]),
        ([(x * 2, 0, 1, 1) for x in range(32)], None),
        ([(x * 2, 0, 1, 1) for x in range(33)], [SCREEN]),
        ([(0, 0, 1, 1)] * 33, [(0, 0, 1, 1)]),
    ],
)
def test_how_marked_rectangles_are_dropped_and_joined(marked, drawn):
    assert redrawn(Rect(*each) for each in marked) == (drawn or marked)
