"""Parses the values of SVG attributes: numbers, lengths, colours and transforms."""

import html
import math
import re
from typing import NamedTuple

from fontTools.misc.transform import Identity
from PIL import ImageColor

from cartbuild.awtk.format.bsvg import Point
from cartbuild.awtk.format.numbers import float32
from cartbuild.awtk.markup import Element

NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
SEPARATORS = ", \t\r\n"
# The size of each unit in pixels. AWTK assumes 90 pixels to the inch, and a font size of 20.
_UNITS = {
    "": 1,
    "px": 1,
    "em": 20,
    "ex": 10,
    "pt": 1.25,
    "pc": 15,
    "in": 90,
    "mm": 3.543307,
    "cm": 35.43307,
}
# Inkscape copies these attributes into `style`, where they mean nothing.
_NOT_STYLE_PROPERTIES = ("width", "height", "x", "y", "d", "transform")
_TRANSFORM_FUNCTION = re.compile(r"[\s,]*(?P<name>\w+)\s*\((?P<arguments>[^()]*)\)")
Properties = dict[str, str]


class Matrix(NamedTuple):
    """A transform, with the six numbers of SVG's `matrix()`. The default changes nothing."""

    a: float = 1
    b: float = 0
    c: float = 0
    d: float = 1
    e: float = 0  # the move along x
    f: float = 0  # the move along y

    def apply(self, point: Point) -> Point:
        """Return a point after the transform."""
        x, y = point
        return (
            float32(float32(float32(self.a * x) + float32(self.c * y)) + self.e),
            float32(float32(float32(self.b * x) + float32(self.d * y)) + self.f),
        )

    def without_move(self) -> "Matrix":
        """Return the part of the transform that scales, rotates and skews."""
        return Matrix(self.a, self.b, self.c, self.d)

    def multiply(self, inner: "Matrix") -> "Matrix":
        """Return the transform that applies `inner` first, and then this one."""
        linear = self.without_move()
        a, b = linear.apply((inner.a, inner.b))
        c, d = linear.apply((inner.c, inner.d))
        e, f = self.apply((inner.e, inner.f))
        return Matrix(a, b, c, d, e, f)


def tag_of(element: Element) -> str:
    """Return an element's tag in lower case, without the prefix `svg:`."""
    return element.tag.lower().removeprefix("svg:")


def properties_of(element: Element) -> Properties:
    """Return an element's attributes, overridden by its `style`. Blank values are left out."""
    properties = {key: html.unescape(value).strip() for key, value in element.attributes}
    for declaration in properties.get("style", "").split(";"):
        key, _, value = declaration.partition(":")
        if key.strip() not in _NOT_STYLE_PROPERTIES:
            properties[key.strip()] = value.removesuffix("!important").strip()
    return {key: value for key, value in properties.items() if value and value != "inherit"}


def parse_number(text: str) -> float:
    """Return a number as a C float. Raise OverflowError if it is too large for one."""
    if math.isinf(float(text)):
        raise OverflowError
    return float32(float(text))


def parse_numbers(text: str) -> list[float]:
    """Return all the numbers in a text, whatever is between them."""
    return [parse_number(each) for each in re.findall(NUMBER, text)]


def parse_length(text: str | None, whole: float, default: float = 0) -> float:
    """Return a length in pixels, or `default` if it is missing or invalid. 100% is `whole`."""
    match = re.fullmatch(rf"({NUMBER})\s*(%|[a-z]*)", text or "")
    if match is None:
        return default
    number, unit = match.groups()
    if unit == "%":
        return float32(parse_number(number) / 100 * whole)
    if unit in _UNITS:
        return float32(parse_number(number) * _UNITS[unit])
    return default


def read_pair(
    properties: Properties, x_key: str, y_key: str, viewport: Point, default: Point = (0, 0)
) -> Point:
    """Return a horizontal and a vertical length in pixels. Percentages are of the `viewport`."""
    return (
        parse_length(properties.get(x_key), viewport[0], default[0]),
        parse_length(properties.get(y_key), viewport[1], default[1]),
    )


def parse_colour(text: str) -> bytes | None:
    """Return a colour as the bytes R, G, B, A, or None if the text is not a colour."""
    if match := re.fullmatch(r"(?i)rgba?\(([^)]*)\)", text):
        arguments = re.findall(f"{NUMBER}%?", match[1])
        channels = [parse_length(each, 255) for each in arguments[:3]]
        channels += [parse_length(each, 1) * 255 for each in arguments[3:]]
    else:
        try:
            channels = list(ImageColor.getrgb(text))
        except ValueError:
            return None
    if len(channels) == 3:
        channels.append(255)
    if len(channels) != 4:
        return None
    return bytes(min(max(int(channel), 0), 255) for channel in channels)


def opaque(colour: bytes) -> bytes:
    """Return a colour without its transparency."""
    return colour[:3] + b"\xff"


def add_transform(matrix: Matrix, text: str) -> tuple[Matrix, str]:
    """Add a `transform` attribute to a matrix, as far as the attribute can be read.

    Return the new matrix, and the rest of the text from its first mistake.
    """
    if text == "none":
        return matrix, ""
    position = 0
    while match := _TRANSFORM_FUNCTION.match(text, position):
        step = _function_matrix(match["name"], parse_numbers(match["arguments"]))
        if step is None:
            break
        matrix = matrix.multiply(step)
        position = match.end()
    return matrix, text[position:].strip(SEPARATORS)


def _function_matrix(name: str, arguments: list[float]) -> Matrix | None:
    """Return the matrix of one function such as `scale(2)`, or None if it is invalid."""
    match name, arguments:
        case "matrix", [_, _, _, _, _, _]:
            step = arguments
        case "translate", [x]:
            step = Identity.translate(x, 0)
        case "translate", [x, y]:
            step = Identity.translate(x, y)
        case "scale", [factor]:
            step = Identity.scale(factor, factor)
        case "scale", [x, y]:
            step = Identity.scale(x, y)
        case "rotate", [degrees]:
            step = Identity.rotate(_radians(degrees))
        case "rotate", [degrees, x, y]:
            step = Identity.translate(x, y).rotate(_radians(degrees)).translate(-x, -y)
        case "skewX", [degrees]:
            step = Identity.skew(x=_radians(degrees))
        case "skewY", [degrees]:
            step = Identity.skew(y=_radians(degrees))
        case _:
            return None
    return Matrix._make(map(float32, step))


def _radians(degrees: float) -> float:
    return float32(float32(degrees / 180) * math.pi)
