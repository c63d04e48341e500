"""BSVG, AWTK's vector drawing: painted outlines of lines and curves, in pixels."""

import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

MAGIC = struct.pack("<I", 0x20181115)
UNSET = bytes(4)  # where no colour is given: black, or in version 1 the widget's own
_TEXT, _PATH, _OLDER_PATH = 1, 2, 7
_SEGMENTS = {1: {"M": 1, "L": 3, "C": 9, "Z": 19}, 2: {"M": 1, "L": 2, "C": 3, "Z": 4}}
_SHAPE = struct.Struct("<BBBxf")  # its kind, the kinds of its fill and stroke, the stroke's width
_OLDER_SHAPE = struct.Struct("<B2xB??2x4s4s")  # kind, width, no fill, no stroke, fill, stroke
Point = tuple[float, float]


class Segment(NamedTuple):
    command: str  # M, L, C or Z, as in SVG
    points: tuple[Point, ...] = ()


class Gradient(NamedTuple):
    start: Point
    end: Point
    colours: tuple[bytes, bytes]


class Shape(NamedTuple):
    outline: Sequence[Segment]  # for text, one move to its place
    fill: bytes | Gradient | None  # a colour is R, G, B, A
    stroke: bytes | None
    stroke_width: float
    text: str | None = None  # which AWTK stores, but does not draw


class Drawing(NamedTuple):
    width: int
    height: int
    shapes: Sequence[Shape]


def encode_bsvg(drawing: Drawing, version: int) -> bytes:
    """Version 1 is that of AWTK 1.7.1 and before."""
    return b"".join(_version_1(drawing) if version == 1 else _version_2(drawing))


def _version_2(drawing: Drawing) -> Iterator[bytes]:
    yield MAGIC + struct.pack("<B3xII", 2, drawing.width, drawing.height)
    for outline, fill, stroke, width, text in drawing.shapes:
        fill_kind = 2 if isinstance(fill, Gradient) else fill is not None
        yield _SHAPE.pack(_PATH if text is None else _TEXT, fill_kind, stroke is not None, width)
        if text is not None:
            yield _points(*outline[0].points)
        if isinstance(fill, Gradient):
            yield _points(fill.start, fill.end) + b"".join(fill.colours)
        elif fill:
            yield _solid(fill)
        if stroke:
            yield _solid(stroke)
        yield _outline(outline, 2) if text is None else text.encode() + b"\0"
    yield bytes(_SHAPE.size)


def _version_1(drawing: Drawing) -> Iterator[bytes]:
    """It has no gradient and no text, and a stroke is a whole number of pixels wide."""
    # The zeros are the drawing's own colours and its viewBox, which the shapes have taken in.
    yield MAGIC + struct.pack("<B2xB24xII", 1, 1, drawing.width, drawing.height)
    for outline, fill, stroke, width, text in drawing.shapes:
        if text is None:
            colour = fill.colours[0] if isinstance(fill, Gradient) else fill
            pixels, colours = min(max(round(width), 1), 0xFF), (colour or UNSET, stroke or UNSET)
            yield _OLDER_SHAPE.pack(_OLDER_PATH, pixels, not colour, not stroke, *colours)
            yield bytes(4) + _outline(outline, 1)  # the record has room for one segment, unused
    yield bytes(_OLDER_SHAPE.size)


def _solid(colour: bytes) -> bytes:
    return b"\0\0\0\xff" if colour == UNSET else colour


def _outline(outline: Sequence[Segment], version: int) -> bytes:
    numbers = _SEGMENTS[version]
    parts = (struct.pack("<I", numbers[each.command]) + _points(*each.points) for each in outline)
    return b"".join(parts) + bytes(4)


def _points(*points: Point) -> bytes:
    return b"".join(struct.pack("<2f", *point) for point in points)
