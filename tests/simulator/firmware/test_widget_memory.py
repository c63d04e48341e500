"""The memory for widgets, which also holds the buffers that draw them."""

import pytest

from tests.simulator.support import in_init

ROUND = "ui.button { rect = { 0, 80, 700, 700 }, style = { radius = %d }, hidden = %s }"
BUTTONS = "for i = 1, %d do ui.button {} end "
BACKGROUND = "ui.image { src = 'halves.png', rect = { 0, 80, 800, 400 } } "


@pytest.mark.parametrize("body", [ROUND % (330, "false"), BACKGROUND + BUTTONS % 392])
def test_drawing_can_be_what_overfills_it(body):
    with pytest.raises(AssertionError, match="the buffer that draws"):
        in_init(body)


@pytest.mark.parametrize(
    ("body", "warnings"),
    [
        (ROUND % (330, "true"), []),
        (ROUND % (100, "false"), []),
        (ROUND % (310, "false"), ["widgets-nearly-full"]),
        (BACKGROUND + BUTTONS % 300, []),
        (BUTTONS % 392, ["widgets-nearly-full"]),
    ],
)
def test_it_warns_before_it_is_full(body, warnings):
    assert [name for name, _ in in_init(body).findings] == warnings


def test_it_may_be_filled_to_the_last_byte():
    label = "ui.patch(ui.label { hidden = true }, { text = ('a'):rep(256 * 1024 - 320 + %d) })"
    assert in_init(label % 0).findings == [("widgets-nearly-full", 1)]
    assert "would crash here" in in_init(label % 1).board.findings[0].diagnostic.message
