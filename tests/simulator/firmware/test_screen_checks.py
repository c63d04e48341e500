"""The checks of what stays on the screen. halves.png is opaque, and clear.png is not."""

import pytest

from tests.simulator.support import App, in_init

OVER_EXIT = "rect = { 680, 0, 120, 80 }"
SPRITE = "local s = ui.image { id = 'cartbuild.sprite', src = 'odd.png', hidden = true } "
REUSE = "\nui.patch(s, { hidden = false })"


@pytest.mark.parametrize(
    ("widget", "is_covered"),
    [
        ("ui.button { %s, opacity = 0 }", True),  # it still takes the touch
        ("ui.label { %s }", False),
        ("ui.image { %s, src = 'halves.png' }", True),
        ("ui.image { %s, src = 'halves.png', style = { flip_x = true, flip_y = true } }", True),
        ("ui.image { %s, src = 'halves.png', region = { 8, 4, 8, 4 } }", True),
        ("ui.image { %s, src = 'halves.png', opacity = 254 }", False),
        ("ui.image { %s, src = 'halves.png', style = { alpha = 254 } }", False),
    ],
)
def test_what_covers_exit(widget, is_covered):
    assert in_init(widget % OVER_EXIT).stop().findings == (
        [("exit-covered", 1)] if is_covered else []
    )


def test_a_mistake_that_begins_later_must_last_for_a_second():
    script = f"function init() timer.after(300, function() ui.button {{ {OVER_EXIT} }} end) end"
    assert App(script).wait(1390).stop().findings == []
    assert App(script).wait(1400).findings == [("exit-covered", 1)]  # first seen at 400 ms


@pytest.mark.parametrize(
    ("body", "is_hidden"),
    [
        (SPRITE + "ui.container {}" + REUSE, True),
        (SPRITE + "ui.image { src = 'odd.png' }" + REUSE, True),
        (SPRITE + REUSE + " ui.container {}", False),  # it is meant to be on top
        (SPRITE + "ui.container { rect = { 1, 0, 50, 50 } }" + REUSE, False),
        (SPRITE + "ui.button { style = { bg_alpha = 254 } }" + REUSE, False),
        (SPRITE + "ui.label {}" + REUSE, False),
    ],
)
def test_a_reused_sprite_under_a_later_widget(body, is_hidden):
    assert in_init(body).stop().findings == ([("sprite-hidden", 2)] if is_hidden else [])
