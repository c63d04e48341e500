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
