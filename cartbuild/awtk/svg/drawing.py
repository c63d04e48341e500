"""The walk through an SVG document, which flattens its groups into a list of shapes."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cartbuild.awtk.format.bsvg import UNSET, Drawing, Point, Segment, Shape
from cartbuild.awtk.format.colours import single
from cartbuild.awtk.markup import Element, decode_entities
from cartbuild.awtk.svg import values
from cartbuild.awtk.svg.gradients import LinearGradient, read_gradient
from cartbuild.awtk.svg.losses import Losses
from cartbuild.awtk.svg.outlines import BASIC_SHAPES, path_outline, shape_outline
from cartbuild.awtk.svg.values import Matrix, Properties, length, properties_of, tag_of
from cartbuild.core.report.diagnostics import Diagnostic, failure, quote

_DEFAULT_SIDE = 100
_THINNEST_STROKE = 0.001
_Paint = LinearGradient | bytes | None


class _Context(NamedTuple):
    """What an element hands down to those in it."""

    viewport: Point  # what percentages are of
    matrix: Matrix
    given: Properties
    fill: _Paint = UNSET
    stroke: bytes | None = None


def read_drawing(file: str, roots: Sequence[Element]) -> tuple[Drawing, list[Diagnostic]]:
    root = next((each for each in roots if tag_of(each) == "svg"), None)
    if root is None:
        raise failure(file, "has no <svg> element; export it again, or move it out of svg/", 1)
    walk = _Walk(file, root)
    try:
        width, height = size = _size_of(properties_of(root))
        walk.visit(root, _Context(size, values.IDENTITY, {}))
    except ArithmeticError:
        raise failure(file, "has a number that is out of range; correct it", walk.line) from None
    warnings = sorted(walk.losses.found.values(), key=lambda each: each.line or 0)
    return Drawing(int(width), int(height), walk.shapes), warnings


class _Walk:
    def __init__(self, file: str, root: Element) -> None:
        self.shapes: list[Shape] = []
        self.losses, self.line = Losses(file), root.line
        self._root = root
        self._by_id = {name: each for each in _all(root) if (name := each.get("id"))}
        self._gradients: dict[str, _Paint] = {}
        for element in _all(root):
            if tag_of(element) == "style":
                self.losses.check_style_sheet(element)

    def visit(self, element: Element, context: _Context) -> None:
        tag, self.line = tag_of(element), element.line
        self.losses.check_tag(element, tag)
        if tag not in ("svg", "g", "path", "text", *BASIC_SHAPES):
            return
        own = properties_of(element)
        self.losses.check_effects(element, own)
        context = self._painted(element, own, context._replace(given=context.given | own))
        if tag == "svg":
            context = self._framed(element, own, context)
        matrix, unread = values.transformed(context.matrix, own.get("transform", ""))
        self._check_read(element, "transform", unread)
        context = context._replace(matrix=matrix)
        if tag in ("svg", "g"):
            for child in element.children:
                self.visit(child, context)
        elif tag == "text":
            self._add_text(element, own, context)
        else:
            self._add_shape(element, own, context)

    def _add_shape(self, element: Element, own: Properties, context: _Context) -> None:
        if (tag := tag_of(element)) == "path":
            outline, unread = path_outline(own.get("d", ""))
            self._check_read(element, "path", unread)
        else:
            outline = shape_outline(tag, own, context.viewport)
        if tag == "rect" and any(length(own.get(key), 1) for key in ("rx", "ry")):
            self.losses.add(element, "rounded corners are drawn square", "convert it to a path")
        if sum(len(each.points) for each in outline) > 1:
            self.shapes.append(_shape(outline, context))
            self.losses.check_shape(element, self.shapes[-1], context.given)

    def _add_text(self, element: Element, own: Properties, context: _Context) -> None:
        x, y = map(length, (own.get("x"), own.get("y")), context.viewport)
        shape = _shape([Segment("M", ((x, y),))], context)
        texts = (decode_entities(text).strip(" \t\r\n") for text in element.texts)
        self.shapes += [shape._replace(text=text) for text in texts if text]

    def _framed(self, element: Element, own: Properties, context: _Context) -> _Context:
        """An <svg> maps its viewBox onto its own size."""
        (x, y), (width, height) = (0.0, 0.0), context.viewport
        if element is not self._root:
            x, y = map(length, (own.get("x"), own.get("y")), context.viewport)
            sides = own.get("width"), own.get("height")
            width, height = map(length, sides, context.viewport, context.viewport)
        matrix = values.multiply(context.matrix, (1, 0, 0, 1, x, y))
        if not (box := _view_box(own)):
            return context._replace(matrix=matrix, viewport=(width, height))
        across, down = single(width / box[2]), single(height / box[3])
        if (
            not math.isclose(across, down, rel_tol=0.02)
            and own.get("preserveAspectRatio") != "none"
        ):
            fix = "give width and height the proportions of the viewBox"
            self.losses.add(element, "the drawing is stretched to fit", fix)
        step = across, 0, 0, down, single(-box[0] * across), single(-box[1] * down)
        return context._replace(matrix=values.multiply(matrix, step), viewport=(box[2], box[3]))

    def _painted(self, element: Element, own: Properties, context: _Context) -> _Context:
        fill, stroke = context.fill, context.stroke
        if link := re.match(r"""url\(\s*["']?#([^"')\s]*)""", own.get("fill", "")):
            fill = self._linked_fill(element, link[1])
        elif "fill" in own:
            fill = self._colour(element, "fill", context.given, fill)
        if "stroke" in own:
            paint = self._colour(element, "stroke", context.given, stroke)
            stroke = paint if isinstance(paint, bytes) else None
        return context._replace(fill=fill, stroke=stroke)

    def _colour(self, element: Element, key: str, given: Properties, inherited: _Paint) -> _Paint:
        text = given[key]
        if text.lower() == "currentcolor":
            return (
                values.opaque(paint) if (paint := values.colour(given.get("color", ""))) else UNSET
            )
        if text.lower() in ("none", "transparent"):
            return None
        if (paint := values.colour(text)) is None:
            self.losses.add(element, f"the {key} {quote(text[:40])} is ignored", "write #RRGGBB")
            return inherited
        if paint != values.opaque(paint):
            self.losses.add_opacity(element)
        return values.opaque(paint)

    def _linked_fill(self, element: Element, name: str) -> _Paint:
        target = self._by_id.get(name)
        if target is None or tag_of(target) != "lineargradient":
            what = f"a <{target.tag}>" if target else f"the missing {quote('#' + name[:40])}"
            self.losses.add(element, f"a fill with {what} is left out", "use a <linearGradient>")
            return None
        if name not in self._gradients:
            self._gradients[name] = read_gradient(target, self._by_id, self.losses)
        return self._gradients[name]

    def _check_read(self, element: Element, what: str, unread: str) -> None:
        if unread:
            fault = f"the {what} is read only up to {quote(unread[:20])}"
            self.losses.add(element, fault, "correct it there")


def _shape(outline: Sequence[Segment], context: _Context) -> Shape:
    viewport, matrix, given, paint, stroke = context
    fill = paint.placed(outline, viewport, matrix) if isinstance(paint, LinearGradient) else paint
    placed = [
        Segment(command, tuple(values.apply(matrix, point) for point in points))
        for command, points in outline
    ]
    # AWTK scales a stroke by the mean of the two sides that a unit square's diagonal comes to span.
    sides = single(sum(map(abs, values.apply((*matrix[:4], 0, 0), (1, 1)))))
    width = single(length(given.get("stroke-width"), viewport[0], 1) * sides) / 2
    return (
        Shape(placed, fill, stroke, width)
        if width >= _THINNEST_STROKE
        else Shape(placed, fill, None, 0)
    )


def _size_of(root: Properties) -> Point:
    defaults = _view_box(root)[2:] or (_DEFAULT_SIDE, _DEFAULT_SIDE)
    width, height = (
        length(root.get(key), _DEFAULT_SIDE, default)
        for key, default in zip(("width", "height"), defaults, strict=True)
    )
    if not 0 <= min(width, height) <= max(width, height) < 1 << 31:
        raise OverflowError
    return width, height


def _view_box(given: Properties) -> list[float]:
    box = values.numbers(given.get("viewBox", ""))
    return box if len(box) == 4 and min(box[2:]) > 0 else []


def _all(root: Element) -> Iterator[Element]:
    waiting = [root]
    while waiting:
        yield (element := waiting.pop())
        waiting += reversed(element.children)
