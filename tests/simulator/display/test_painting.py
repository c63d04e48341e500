"""The pixels of boxes and pictures."""

import pytest
from PIL import Image

from cartbuild.simulator.display.painting import over
from cartbuild.simulator.display.shapes import NO_WASH, SCREEN, Box, Picture, Rect
from tests.simulator.support import BLUE, RED, painter

WHITE = (255, 255, 255)
HALVES = Picture(
    Rect(10, 20, 16, 8), SCREEN, 255, "halves.png", Rect(0, 0, 16, 8), False, False, None, NO_WASH
)


def pixels(shape, *points):
    screen = painter().paint([shape])
    return [screen.getpixel(point) for point in points]


def test_a_box_has_four_round_corners_and_straight_sides():
    box = Box(Rect(10, 20, 60, 40), SCREEN, 255, 0xFF0000, 12)
    assert pixels(box, (10, 20), (69, 20), (10, 59), (69, 59)) == [WHITE] * 4
    assert pixels(box, (10, 40), (69, 40), (40, 20), (40, 59), (16, 26), (63, 53)) == [RED] * 6
    assert pixels(box, (9, 40), (70, 40), (40, 19), (40, 60)) == [WHITE] * 4


def test_a_hole_leaves_a_border():
    box = Box(Rect(10, 20, 60, 40), SCREEN, 255, 0xFF, 0, hole=Rect(12, 22, 56, 36))
    assert pixels(box, (11, 30), (12, 30), (67, 30), (68, 30)) == [BLUE, WHITE, WHITE, BLUE]


def test_a_huge_box_has_no_corners_at_the_edge_of_the_screen():
    box = Box(Rect(-(10**6), -(10**6), 10**7, 10**7), SCREEN, 255, 0xFF, 30)
    assert pixels(box, (0, 0), (799, 479)) == [BLUE, BLUE]


@pytest.mark.parametrize(
    ("change", "left", "right"),
    [
        ({}, RED, BLUE),
        ({"flip_x": True}, BLUE, RED),
        ({"flip_y": True}, RED, BLUE),
        ({"tint": 0}, (0, 0, 0), (0, 0, 0)),
        ({"wash": (0x00FF00, 51)}, (204, 51, 0), (0, 51, 204)),
        ({"alpha": 51}, (255, 204, 204), (204, 204, 255)),
        ({"clip": Rect(18, 0, 99, 99)}, WHITE, BLUE),
        ({"region": Rect(8, 0, 8, 8)}, BLUE, BLUE),
    ],
)
def test_each_property_of_a_picture(change, left, right):
    found = pixels(HALVES._replace(**change), (11, 24), (23, 24))
    assert found == [pytest.approx(left, abs=1), pytest.approx(right, abs=1)]


def test_over_leaves_out_the_limit_itself():
    assert over(Image.frombytes("L", (3, 1), bytes([7, 8, 9])), 8).tobytes() == bytes([0, 0, 255])
