"""Walks through an SVG document, and flattens its groups into one list of shapes."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeVar

from cartbuild.awtk.format.bsvg import DEFAULT_COLOUR, Drawing, Gradient, Point, Segment, Shape
from cartbuild.awtk.format.numbers import float32
from cartbuild.awtk.markup import Element, decode_entities
from cartbuild.awtk.svg.gradients import LinearGradient, read_gradient
from cartbuild.awtk.svg.losses import Losses
from cartbuild.awtk.svg.outlines import BASIC_SHAPES, path_outline, shape_outline
from cartbuild.awtk.svg.values import (
    Matrix,
    Properties,
    add_transform,
    opaque,
    parse_colour,
    parse_length,
    parse_numbers,
    properties_of,
    read_pair,
    tag_of,
)
from cartbuild.core.report.diagnostics import Diagnostic, failure, quote

_DEFAULT_SIZE: Point = (100, 100)
_MIN_STROKE_WIDTH = 0.001
_Paint = LinearGradient | bytes | None  # a gradient, a colour, or no paint
_Inherited = TypeVar("_Inherited", bound=_Paint)


class _Context(NamedTuple):
    """What an element passes on to the elements inside it."""

    viewport: Point  # the width and height that percentages refer to
    matrix: Matrix
    properties: Properties
    fill: _Paint = DEFAULT_COLOUR
    stroke: bytes | None = None


class _ViewBox(NamedTuple):
    x: float
    y: float
    width: float
    height: float


def read_drawing(file: str, roots: Sequence[Element]) -> tuple[Drawing, list[Diagnostic]]:
    """Return the drawing in a parsed SVG file, and warnings about what AWTK will not show."""
    root = next((element for element in roots if tag_of(element) == "svg"), None)
    if root is None:
        raise failure(file, "has no <svg> element; export it again, or move it out of svg/", 1)
    walker = _Walker(file, root)
    try:
        width, height = _drawing_size(properties_of(root))
        walker.visit(root, _Context(viewport=(width, height), matrix=Matrix(), properties={}))
    except ArithmeticError:
        raise failure(file, "has a number that is out of range; fix it", walker.line) from None
    return Drawing(int(width), int(height), walker.shapes), walker.losses.warnings()


class _Walker:
    """Visits elements, and collects their `shapes` and `losses`."""

    def __init__(self, file: str, root: Element) -> None:
        self.shapes: list[Shape] = []
        self.losses = Losses(file)
        self.line = root.line  # of the element that is being read, for an error
        self._root = root
        self._by_id: dict[str, Element] = {}
        self._gradients: dict[str, _Paint] = {}  # those that have been read, by id
        for element in _all_elements(root):
            if element_id := element.get("id"):
                self._by_id[element_id] = element
            if tag_of(element) == "style":
                self.losses.check_style_sheet(element)

    def visit(self, element: Element, context: _Context) -> None:
        """Add the shapes of an element and of everything inside it."""
        self.line = element.line
        self.losses.check_tag(element)
        tag = tag_of(element)
        if tag not in ("svg", "g", "path", "text", *BASIC_SHAPES):
            return
        own = properties_of(element)
        self.losses.check_effects(element, own)
        context = context._replace(properties=context.properties | own)
        context = self._with_paint(element, own, context)
        if tag == "svg":
            context = self._with_viewport(element, own, context)
        matrix, unread = add_transform(context.matrix, own.get("transform", ""))
        self._warn_if_unread(element, "transform", unread)
        context = context._replace(matrix=matrix)

        if tag in ("svg", "g"):
            for child in element.children:
                self.visit(child, context)
        elif tag == "text":
            self._add_text(element, own, context)
        else:
            self._add_shape(element, own, context)

    def _add_shape(self, element: Element, own: Properties, context: _Context) -> None:
        tag = tag_of(element)
        if tag == "path":
            outline, unread = path_outline(own.get("d", ""))
            self._warn_if_unread(element, "path", unread)
        else:
            outline = shape_outline(tag, own, context.viewport)
        if tag == "rect" and (parse_length(own.get("rx"), 1) or parse_length(own.get("ry"), 1)):
            self.losses.add(element, "rounded corners are drawn square", "convert it to a path")
        if sum(len(segment.points) for segment in outline) > 1:
            shape = _make_shape(outline, context)
            self.shapes.append(shape)
            self.losses.check_shape(element, shape, context.properties)

    def _add_text(self, element: Element, own: Properties, context: _Context) -> None:
        position = read_pair(own, "x", "y", context.viewport)
        shape = _make_shape([Segment("M", (position,))], context)
        for raw_text in element.texts:
            if text := decode_entities(raw_text).strip(" \t\r\n"):
                self.shapes.append(shape._replace(text=text))

    def _with_viewport(self, element: Element, own: Properties, context: _Context) -> _Context:
        """Return the context inside an <svg>, which maps its viewBox onto its own size."""
        x, y = 0.0, 0.0
        width, height = context.viewport
        if element is not self._root:
            x, y = read_pair(own, "x", "y", context.viewport)
            width, height = read_pair(own, "width", "height", context.viewport, context.viewport)
        matrix = context.matrix.multiply(Matrix(e=x, f=y))
        box = _view_box(own)
        if box is None:
            return context._replace(matrix=matrix, viewport=(width, height))

        scale_x = float32(width / box.width)
        scale_y = float32(height / box.height)
        is_stretched = not math.isclose(scale_x, scale_y, rel_tol=0.02)
        if is_stretched and own.get("preserveAspectRatio") != "none":
            fix = "give width and height the proportions of the viewBox"
            self.losses.add(element, "the drawing is stretched to fit", fix)
        fit = Matrix(a=scale_x, d=scale_y, e=float32(-box.x * scale_x), f=float32(-box.y * scale_y))
        return context._replace(matrix=matrix.multiply(fit), viewport=(box.width, box.height))

    def _with_paint(self, element: Element, own: Properties, context: _Context) -> _Context:
        """Return the context with the element's own fill and stroke, where it has them."""
        fill = context.fill
        if link := re.match(r"""url\(\s*["']?#([^"')\s]*)""", own.get("fill", "")):
            fill = self._linked_fill(element, link[1])
        elif "fill" in own:
            fill = self._read_colour(element, "fill", context.properties, inherited=fill)
        stroke = context.stroke
        if "stroke" in own:
            stroke = self._read_colour(element, "stroke", context.properties, inherited=stroke)
        return context._replace(fill=fill, stroke=stroke)

    def _read_colour(
        self, element: Element, key: str, properties: Properties, inherited: _Inherited
    ) -> bytes | _Inherited | None:
        """Return the colour of a fill or a stroke, or the `inherited` paint if it is invalid."""
        text = properties[key]
        if text.lower() in ("none", "transparent"):
            return None
        if text.lower() == "currentcolor":
            if current := parse_colour(properties.get("color", "")):
                return opaque(current)
            return DEFAULT_COLOUR
        colour = parse_colour(text)
        if colour is None:
            self.losses.add(element, f"the {key} {quote(text[:40])} is ignored", "write #RRGGBB")
            return inherited
        if colour != opaque(colour):
            self.losses.add_opacity(element)
        return opaque(colour)

    def _linked_fill(self, element: Element, target_id: str) -> _Paint:
        """Return the fill that `url(#target_id)` refers to."""
        target = self._by_id.get(target_id)
        if target is None:
            unusable = f"the missing {quote('#' + target_id[:40])}"
        elif tag_of(target) != "lineargradient":
            unusable = f"a <{target.tag}>"
        else:
            if target_id not in self._gradients:
                self._gradients[target_id] = read_gradient(target, self._by_id, self.losses)
            return self._gradients[target_id]
        self.losses.add(element, f"a fill with {unusable} is left out", "use a <linearGradient>")
        return None

    def _warn_if_unread(self, element: Element, attribute: str, unread: str) -> None:
        if unread:
            problem = f"the {attribute} is read only up to {quote(unread[:20])}"
            self.losses.add(element, problem, "fix it there")


def _make_shape(outline: Sequence[Segment], context: _Context) -> Shape:
    """Transform an outline, and give it the fill and the stroke of its context."""
    matrix = context.matrix
    fill = context.fill
    if isinstance(fill, LinearGradient):
        placed_fill: Gradient | bytes | None = fill.place_on(outline, context.viewport, matrix)
    else:
        placed_fill = fill
    transformed = [
        Segment(segment.command, tuple(map(matrix.apply, segment.points))) for segment in outline
    ]
    # AWTK transforms the vector (1, 1), and scales a stroke by the mean of the result's two parts.
    x, y = matrix.without_move().apply((1, 1))
    width = parse_length(context.properties.get("stroke-width"), context.viewport[0], default=1)
    width = float32(width * float32(abs(x) + abs(y))) / 2
    if width < _MIN_STROKE_WIDTH:
        return Shape(transformed, placed_fill, stroke=None, stroke_width=0)
    return Shape(transformed, placed_fill, context.stroke, width)


def _drawing_size(root: Properties) -> Point:
    """Return the size in pixels that the outermost <svg> gives, or else that of its viewBox."""
    default = _DEFAULT_SIZE
    if box := _view_box(root):
        default = (box.width, box.height)
    size = read_pair(root, "width", "height", _DEFAULT_SIZE, default)
    if min(size) < 0 or max(size) >= 1 << 31:
        raise OverflowError
    return size


def _view_box(properties: Properties) -> _ViewBox | None:
    """Return the viewBox, unless it is missing or has no area."""
    numbers = parse_numbers(properties.get("viewBox", ""))
    if len(numbers) == 4 and min(numbers[2:]) > 0:
        return _ViewBox._make(numbers)
    return None


def _all_elements(root: Element) -> Iterator[Element]:
    """Yield an element and everything inside it, in the order of the file."""
    waiting = [root]
    while waiting:
        element = waiting.pop()
        yield element
        waiting += reversed(element.children)
