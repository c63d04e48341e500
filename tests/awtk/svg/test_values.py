"""The values of SVG attributes, and the outlines made from them."""

import pytest

from cartbuild.awtk.markup import Element
from cartbuild.awtk.svg.outlines import path_outline, shape_outline
from cartbuild.awtk.svg.values import (
    Matrix,
    add_transform,
    parse_colour,
    parse_length,
    parse_number,
    properties_of,
)


@pytest.mark.parametrize(
    ("text", "pixels"), [("2em", 40), ("1 pc", 15), ("25%", 2), ("1furlong", -1), (None, -1)]
)
def test_lengths(text, pixels):
    assert parse_length(text, whole=8, default=-1) == pixels


def test_an_infinite_number_is_refused():
    with pytest.raises(OverflowError):
        parse_number("1e999")


@pytest.mark.parametrize(
    ("text", "rgba"),
    [
        ("RGB(100%, -1, 300)", b"\xff\0\xff\xff"),
        ("rgba(1 2 3 / 50%)", b"\1\2\3\x7f"),
        ("rgb(1, 2)", None),
        ("nothing", None),
    ],
)
def test_colours(text, rgba):
    assert parse_colour(text) == rgba


def test_a_style_overrides_paint_but_not_geometry():
    style = "x:9; fill : red !important; stroke:inherit"
    attributes = [("x", "1"), ("y", " "), ("stroke", "blue"), ("style", style)]
    expected = {"x": "1", "fill": "red", "style": style}
    assert properties_of(Element("a", attributes, 1, [], [])) == expected


def test_transforms():
    assert add_transform(Matrix(), "none") == (Matrix(), "")
    assert add_transform(Matrix(), "translate(1 2), scale()") == (Matrix(e=1, f=2), "scale()")
    assert Matrix(1, 2, 3, 4, 5, 6).multiply(Matrix(7, 8, 9, 10, 11, 12)) == (
        31,
        46,
        39,
        58,
        52,
        76,
    )


@pytest.mark.parametrize(
    ("data", "last_points", "unread"),
    [
        ("M1 2v3h4", [(5, 5)], ""),
        ("M1 1C0 0 1 2 3 5S0 0 9 9", [(5, 8), (0, 0), (9, 9)], ""),
        ("M0 0C0 0 1 2 3 6T6 3", [(3, 6), (4, 5), (6, 3)], ""),
        ("M3 6Q6 9 9 3", [(5, 8), (7, 7), (9, 3)], ""),
        ("M0 0A2 0 0 0 1 3 3", [(3, 3)], ""),
        ("M1 2L3 4Z 5 6", [], "5 6"),
    ],
)
def test_the_last_segment_of_a_path(data, last_points, unread):
    outline, rest = path_outline(data)
    assert (list(outline[-1].points), rest) == (last_points, unread)


def test_shapes_with_missing_attributes():
    assert path_outline("1 2") == ([], "1 2")
    assert shape_outline("polyline", {}, (8, 4)) == []
    assert shape_outline("ellipse", {"rx": "1"}, (8, 4)) == []
    assert shape_outline("rect", {}, (8, 4))[2].points == ((8, 4),)
