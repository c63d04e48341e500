"""The arithmetic of rectangles, and the form in which shapes leave the worker process."""

import json
from itertools import product

import pytest

from cartbuild.simulator.display.shapes import (
    SCREEN,
    Box,
    Picture,
    Rect,
    TextPosition,
    area_of,
    decode_shape,
    drawn_length,
    encode_shape,
)


def points(rect):
    return set(product(range(rect.x, rect.x + rect.width), range(rect.y, rect.y + rect.height)))


def test_rectangles_behave_as_their_sets_of_points():
    one = Rect(2, 3, 3, 2)
    for x, y, width, height in product(range(7), range(7), (1, 3, 5), (1, 2, 4)):
        other = Rect(x, y, width, height)
        assert points(one.within(other)) == points(one) & points(other)
        assert one.overlaps(other) == bool(points(one) & points(other))
        assert one.within(other).is_empty != one.overlaps(other)
        assert one.covers(other) == (points(other) <= points(one))
        assert one.holds(x, y) == ((x, y) in points(one))
        xs, ys = zip(*points(one) | points(other), strict=True)
        assert one.joined(other).edges == (min(xs), min(ys), max(xs) + 1, max(ys) + 1)


def test_a_rectangle_moves_and_grows():
    assert Rect(2, 3, 4, 5).moved(10, 20) == (12, 23, 4, 5)
    assert Rect(2, 3, 4, 5).grown(3) == (-1, 0, 10, 11)


def test_a_shape_is_cut_by_its_clip_and_by_the_screen():
    box = Box(Rect(-10, 400, 100, 100), Rect(-50, 0, 70, 900), 255, 0, 0)
    assert area_of(box) == (0, 400, 20, 80)


@pytest.mark.parametrize(
    "shape",
    [
        Box(SCREEN, SCREEN, 255, 7, 3),
        Box(SCREEN, SCREEN, 255, 7, 3, Rect(1, 2, 3, 4), 2),
        Picture(SCREEN, SCREEN, 9, "a", SCREEN, True, False, None, (1, 2), TextPosition(3, " ")),
    ],
)
def test_a_shape_comes_back_from_json_with_its_types(shape):
    assert repr(decode_shape(json.loads(json.dumps(encode_shape(shape))))) == repr(shape)


@pytest.mark.parametrize(("natural", "wanted", "drawn"), [(8, 16, 16), (3, 10, 9), (1, 300, 44)])
def test_the_device_may_draw_less_of_a_stretched_picture(natural, wanted, drawn):
    assert drawn_length(natural, wanted) == drawn
