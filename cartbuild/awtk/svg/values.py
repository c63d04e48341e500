"""The values of SVG's attributes: numbers, lengths, colours and transforms."""

import html
import math
import re

from fontTools.misc.transform import Identity
from PIL import ImageColor

from cartbuild.awtk.format.bsvg import Point
from cartbuild.awtk.format.colours import single
from cartbuild.awtk.markup import Element

NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
# In pixels, at AWTK's 90 to the inch and its font size of 20.
_UNITS = {"": 1, "px": 1, "em": 20, "ex": 10, "pt": 1.25, "pc": 15, "in": 90}
_UNITS |= {"mm": 3.543307, "cm": 35.43307}
_STEP = re.compile(r"[\s,]*(\w+)\s*\(([^()]*)\)")
Matrix = tuple[float, ...]  # a to f, as in SVG's matrix()
IDENTITY: Matrix = (1, 0, 0, 1, 0, 0)
Properties = dict[str, str]


def tag_of(element: Element) -> str:
    return element.tag.lower().removeprefix("svg:")


def properties_of(element: Element) -> Properties:
    """Its attributes that are not blank, overridden by what its `style` declares."""
    given = {key: html.unescape(value).strip() for key, value in element.attributes}
    for declaration in given.get("style", "").split(";"):
        key, _, value = declaration.partition(":")
        # Inkscape copies other attributes into a style, where they mean nothing.
        if key.strip() not in ("width", "height", "x", "y", "d", "transform"):
            given[key.strip()] = value.removesuffix("!important").strip()
    return {key: value for key, value in given.items() if value and value != "inherit"}


def number(text: str) -> float:
    """OverflowError if a C float cannot hold it."""
    if math.isinf(float(text)):
        raise OverflowError
    return single(float(text))


def numbers(text: str) -> list[float]:
    return [number(each) for each in re.findall(NUMBER, text)]


def length(text: str | None, whole: float, default: float = 0) -> float:
    """`whole` is what 100% stands for."""
    match = re.fullmatch(rf"({NUMBER})\s*(%|[a-z]*)", text or "")
    if match and match[2] == "%":
        return single(number(match[1]) / 100 * whole)
    return single(number(match[1]) * _UNITS[match[2]]) if match and match[2] in _UNITS else default


def colour(text: str) -> bytes | None:
    """R, G, B, A; or None if it is no colour."""
    if match := re.fullmatch(r"(?i)rgba?\(([^)]*)\)", text):
        parts = re.findall(f"{NUMBER}%?", match[1])
        levels = [length(each, 255) for each in parts[:3]]
        levels += [length(each, 1) * 255 for each in parts[3:]]
    else:
        try:
            levels = list(ImageColor.getrgb(text))
        except ValueError:
            return None
    if len(levels) not in (3, 4):
        return None
    return bytes(min(max(int(each), 0), 255) for each in [*levels, 255][:4])


def opaque(paint: bytes) -> bytes:
    return paint[:3] + b"\xff"


def transformed(matrix: Matrix, text: str) -> tuple[Matrix, str]:
    """The matrix with the steps of a `transform` added, and the text that could not be read."""
    at = 0
    while (match := _STEP.match(text, at)) and (step := _step(match[1], numbers(match[2]))):
        matrix, at = multiply(matrix, tuple(map(single, step))), match.end()
    return matrix, "" if text == "none" else text[at:].strip(", \t\r\n")


def multiply(outer: Matrix, inner: Matrix) -> Matrix:
    linear, (a, b, c, d, e, f) = (*outer[:4], 0, 0), inner
    return (*apply(linear, (a, b)), *apply(linear, (c, d)), *apply(outer, (e, f)))


def apply(matrix: Matrix, point: Point) -> Point:
    (a, b, c, d, e, f), (x, y) = matrix, point
    return (
        single(single(single(a * x) + single(c * y)) + e),
        single(single(single(b * x) + single(d * y)) + f),
    )


def _step(name: str, values: list[float]) -> Matrix | None:
    angle = single(single(values[0] / 180) * math.pi) if values else 0
    match name, values:
        case "matrix", [_, _, _, _, _, _]:
            step = values
        case "translate", [_] | [_, _]:
            step = Identity.translate(*values)
        case "scale", [_] | [_, _]:
            step = Identity.scale(*values)
        case "rotate", [_]:
            step = Identity.rotate(angle)
        case "rotate", [_, x, y]:
            step = Identity.translate(x, y).rotate(angle).translate(-x, -y)
        case "skewX", [_]:
            step = Identity.skew(x=angle)
        case "skewY", [_]:
            step = Identity.skew(y=angle)
        case _:
            return None
    return tuple(step)
