"""Reading text back from the pictures of a cart's font."""

from types import SimpleNamespace

import pytest

from cartbuild.simulator.display.baked_text import baked_texts
from cartbuild.simulator.display.shapes import NO_WASH, SCREEN, Picture, Rect, TextPosition
from tests.simulator.support import painter

# The left half of the picture is "a", and the right half is "b".
FONT = SimpleNamespace(
    pages=["halves.png"],
    frames={"a": "1\t0\t0\t8\t8\t0\t0\t8", "b": "1\t8\t0\t8\t8\t0\t0\t8"},
)


def letter(character, x, y, order, gap=""):
    region = Rect(8 * "ab".index(character), 0, 8, 8)
    picture = Picture(Rect(x, y, 8, 8), SCREEN, 255, "halves.png", region, 0, 0, None, NO_WASH)
    return picture._replace(in_text=TextPosition(order, gap))


@pytest.mark.parametrize(
    ("second", "texts"),
    [
        pytest.param(letter("b", 8, 0, 2), ["ab"], id="one text"),
        pytest.param(letter("b", 8, 0, 9), ["ab"], id="side by side"),
        pytest.param(letter("b", 99, 0, 9), ["a", "b"], id="far apart"),
        pytest.param(letter("b", 0, 20, 2, " "), ["a b"], id="wrapped"),
        pytest.param(letter("b", 0, 20, 2, "\n"), ["a", "b", "a\nb"], id="line break"),
        pytest.param(letter("b", 900, 0, 2), ["a"], id="off the screen"),
    ],
)
def test_letters_are_joined_as_written_and_as_seen(second, texts):
    assert baked_texts(painter(), [letter("a", 0, 0, 1), second], FONT) == texts
