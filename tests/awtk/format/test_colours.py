"""Colours and gradients in style sheets."""

import struct

import pytest

from cartbuild.awtk.format.colours import encode_colour, encode_gradient


@pytest.mark.parametrize(
    ("text", "rgba"),
    [
        ("#0a0B0c", "0a0b0cff"),
        ("#0102030405", "01020304"),
        ("#0102zz", "010200ff"),
        ("#12345", "00000000"),
        ("rgb(1, 2, 257, 0.5)", "010201ff"),
        ("rgba(1, 2, 3)", "010203ff"),
        ("rgba(1, 2, 3, 0.2) 9", "01020333"),
        ("rgb(7)", "070000ff"),
        ("Khaki", "f0d58cff"),
        ("lightgrey", "d3d3d3ff"),
        ("navy", "000080ff"),
        ("darkgrey", "00000000"),
        ("lightgray", "00000000"),
        ("no-such-colour", "00000000"),
    ],
)
def test_colours(text, rgba):
    assert encode_colour(text).hex() == rgba


@pytest.mark.parametrize(
    ("arguments", "degrees", "positions"),
    [
        ("red", 0, [-1]),
        ("red, red, red", 0, [0, 0.5, 1]),
        ("45.5deg, red 25%, rgb(255, 0, 0)", 45, [0.25, 1]),
        ("circle at top, red, red", 0, [0, 1]),
        ("to top, red", 0, [-1]),
        ("to top left, red", 315, [-1]),
        ("to left, red", 270, [-1]),
        ("to right bottom, red", 135, [-1]),
        ("to bottom, red", 180, [-1]),
        (",".join(["red 0"] * 7), 0, [0] * 7),
    ],
)
def test_gradients(arguments, degrees, positions):
    stops = b"".join(struct.pack("<f", each) + b"\xff\0\0\xff" for each in positions)
    expected = struct.pack("<HBB", degrees, 1, len(positions)) + stops
    assert encode_gradient(f" radial-gradient ({arguments});") == expected


@pytest.mark.parametrize(
    ("arguments", "words"),
    [("90deg", "1 to 7"), ("red," * 8, "1 to 7"), ("1turn, red", '"1turn"'), ("ellipse", "circle")],
)
def test_gradients_that_awtk_cannot_draw(arguments, words):
    with pytest.raises(ValueError, match=words):
        encode_gradient(f"linear-gradient({arguments})")
