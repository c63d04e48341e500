"""Encodes BSVG, AWTK's binary format for vector drawings.

A drawing is a list of shapes. Each shape is an outline of lines and curves, measured in pixels,
with a fill and a stroke.
"""

import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

MAGIC = struct.pack("<I", 0x20181115)
# The colour of a shape that names none. It is drawn black, or in version 1 in the widget's colour.
DEFAULT_COLOUR = bytes(4)
_BLACK = b"\0\0\0\xff"

_V2_HEADER = struct.Struct("<B3xII")  # version, width, height
_V2_SHAPE = struct.Struct("<BBBxf")  # kind of shape, kind of fill, kind of stroke, stroke width
_V2_COMMANDS = {"M": 1, "L": 2, "C": 3, "Z": 4}
_V2_TEXT = 1
_V2_PATH = 2
_NO_PAINT = 0
_SOLID_PAINT = 1
_GRADIENT_PAINT = 2

# Version, stroke width, width, height. The 24 zero bytes are the drawing's own colours and its
# viewBox, which have already been applied to the shapes.
_V1_HEADER = struct.Struct("<B2xB24xII")
# Kind of shape, stroke width, has no fill, has no stroke, fill, stroke.
_V1_SHAPE = struct.Struct("<B2xB??2x4s4s")
_V1_COMMANDS = {"M": 1, "L": 3, "C": 9, "Z": 19}
_V1_PATH = 7

Point = tuple[float, float]


class Segment(NamedTuple):
    """One step of an outline: a move, a line, a cubic curve or a close."""

    command: str  # M, L, C or Z, as in SVG
    points: tuple[Point, ...] = ()


class Gradient(NamedTuple):
    """A fill that changes from one colour to another along a line."""

    start: Point
    end: Point
    colours: tuple[bytes, bytes]


class Shape(NamedTuple):
    """An outline with its paint, or a piece of text. Each colour is the bytes R, G, B, A."""

    outline: Sequence[Segment]  # for text, one move to its position
    fill: bytes | Gradient | None
    stroke: bytes | None
    stroke_width: float
    text: str | None = None  # AWTK stores text, but does not draw it


class Drawing(NamedTuple):
    """A whole vector picture, with its shapes in drawing order."""

    width: int
    height: int
    shapes: Sequence[Shape]


def encode_bsvg(drawing: Drawing, version: int) -> bytes:
    """Encode a drawing. AWTK 1.7.1 and older read version 1, and later releases read version 2."""
    if version == 1:
        return b"".join(_version_1(drawing))
    return b"".join(_version_2(drawing))


def _version_2(drawing: Drawing) -> Iterator[bytes]:
    yield MAGIC + _V2_HEADER.pack(2, drawing.width, drawing.height)
    for shape in drawing.shapes:
        fill_kind, fill = _encode_paint(shape.fill)
        stroke_kind, stroke = _encode_paint(shape.stroke)
        if shape.text is None:
            yield _V2_SHAPE.pack(_V2_PATH, fill_kind, stroke_kind, shape.stroke_width)
            yield fill + stroke + _encode_outline(shape.outline, _V2_COMMANDS)
        else:
            yield _V2_SHAPE.pack(_V2_TEXT, fill_kind, stroke_kind, shape.stroke_width)
            position = _encode_points(shape.outline[0].points)
            yield position + fill + stroke + shape.text.encode() + b"\0"
    yield bytes(_V2_SHAPE.size)  # an empty shape ends the list


def _version_1(drawing: Drawing) -> Iterator[bytes]:
    """Encode the older version, which has no text, no gradients and only whole-pixel strokes."""
    yield MAGIC + _V1_HEADER.pack(1, 1, drawing.width, drawing.height)
    for shape in drawing.shapes:
        if shape.text is not None:
            continue
        fill = shape.fill
        if isinstance(fill, Gradient):
            fill = fill.colours[0]
        yield _V1_SHAPE.pack(
            _V1_PATH,
            min(max(round(shape.stroke_width), 1), 0xFF),
            fill is None,
            shape.stroke is None,
            fill or DEFAULT_COLOUR,
            shape.stroke or DEFAULT_COLOUR,
        )
        yield bytes(4)  # the record has room for one segment, which is not used
        yield _encode_outline(shape.outline, _V1_COMMANDS)
    yield bytes(_V1_SHAPE.size)  # an empty shape ends the list


def _encode_paint(paint: bytes | Gradient | None) -> tuple[int, bytes]:
    """Return the kind and the bytes of a fill or a stroke, for version 2."""
    if paint is None:
        return _NO_PAINT, b""
    if isinstance(paint, Gradient):
        return _GRADIENT_PAINT, _encode_points([paint.start, paint.end]) + b"".join(paint.colours)
    if paint == DEFAULT_COLOUR:
        return _SOLID_PAINT, _BLACK
    return _SOLID_PAINT, paint


def _encode_outline(outline: Sequence[Segment], command_numbers: dict[str, int]) -> bytes:
    segments = (
        struct.pack("<I", command_numbers[segment.command]) + _encode_points(segment.points)
        for segment in outline
    )
    return b"".join(segments) + bytes(4)  # command 0 ends the outline


def _encode_points(points: Sequence[Point]) -> bytes:
    return b"".join(struct.pack("<2f", x, y) for x, y in points)
