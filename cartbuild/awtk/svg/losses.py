"""Warns about the parts of an SVG file that a browser shows and AWTK does not."""

import re
from collections.abc import Sequence
from itertools import pairwise

from cartbuild.awtk.format.bsvg import Point, Segment, Shape
from cartbuild.awtk.markup import Element
from cartbuild.awtk.svg.values import Properties, parse_length, parse_numbers, tag_of
from cartbuild.core.report.diagnostics import Diagnostic, warning

_USE_A_PNG = "use a PNG"
_USE_PATHS = "convert it to paths"
# The elements that AWTK does not draw, each with the fix to suggest.
_UNSUPPORTED_TAGS = {
    "image": _USE_A_PNG,
    "foreignobject": _USE_A_PNG,
    "animate": _USE_A_PNG,
    "animatetransform": _USE_A_PNG,
    "text": _USE_PATHS,
    "flowroot": _USE_PATHS,
    "a": "make it a <g>",
    "switch": "make it a <g>",
    "use": "replace it with a copy of what it refers to",
}
# The properties that AWTK ignores, each with the fix to suggest.
_UNSUPPORTED_EFFECTS = {
    "filter": _USE_A_PNG,
    "mask": _USE_A_PNG,
    "marker": _USE_PATHS,
    "marker-start": _USE_PATHS,
    "marker-mid": _USE_PATHS,
    "marker-end": _USE_PATHS,
    "clip-path": "cut the shapes themselves",
}
_MAX_RINGS = 50  # of one path that are compared with each other, to keep the check quick
_Ring = list[Point]  # the points of one subpath, with the first repeated at the end


class Losses:
    """Collects the warnings for one SVG file.

    Each problem is reported once, where it is first found, since drawings repeat themselves.
    """

    def __init__(self, file: str) -> None:
        self._file = file
        self._by_problem: dict[str, Diagnostic] = {}

    def warnings(self) -> list[Diagnostic]:
        """Return the warnings in order of line."""
        return sorted(self._by_problem.values(), key=lambda each: each.line or 0)

    def add(self, element: Element, problem: str, fix: str) -> None:
        """Warn about an element, unless the same problem has been reported already."""
        diagnostic = warning("svg-unsupported", self._file, f"{problem}; {fix}", element.line)
        self._by_problem.setdefault(problem, diagnostic)

    def add_opacity(self, element: Element) -> None:
        """Warn that an element's transparency is lost."""
        self.add(element, "opacity is ignored", "use solid colours, or a PNG")

    def check_tag(self, element: Element) -> None:
        """Warn if AWTK does not draw this kind of element."""
        if fix := _UNSUPPORTED_TAGS.get(tag_of(element)):
            self.add(element, f"<{element.tag}> is not drawn", fix)

    def check_style_sheet(self, element: Element) -> None:
        """Warn if a <style> element sets any paint."""
        if re.search(r"(fill|stroke|opacity|stop-color)\s*:", "".join(element.texts)):
            self.add(element, "<style> is ignored", "export with presentation attributes")

    def check_effects(self, element: Element, own: Properties) -> None:
        """Warn about the effects, such as filters, in an element's own properties."""
        for key, fix in _UNSUPPORTED_EFFECTS.items():
            if own.get(key, "none") != "none":
                self.add(element, f"{key} is ignored", fix)
        if is_translucent(own.get("opacity")):
            self.add_opacity(element)
        if own.get("display") == "none" or own.get("visibility") in ("hidden", "collapse"):
            self.add(element, "a hidden element is still drawn", "delete it")

    def check_shape(self, element: Element, shape: Shape, properties: Properties) -> None:
        """Warn about a shape's fill and stroke. `properties` includes those that it inherits."""
        if shape.fill and is_translucent(properties.get("fill-opacity")):
            self.add_opacity(element)
        if shape.stroke:
            if is_translucent(properties.get("stroke-opacity")):
                self.add_opacity(element)
            if any(parse_numbers(properties.get("stroke-dasharray", ""))):
                self.add(element, "a dashed stroke is drawn solid", _USE_PATHS)
            is_open = shape.outline[-1].command != "Z"
            if is_open and properties.get("stroke-linecap") in ("round", "square"):
                self.add(element, "stroke-linecap is ignored", "convert the stroke to a path")
        if shape.fill and properties.get("fill-rule") == "evenodd" and _fills_a_hole(shape.outline):
            self.add(element, "fill-rule evenodd is ignored", "reverse the direction of the holes")


def is_translucent(opacity: str | None) -> bool:
    """Return whether the value of an opacity property is less than 1."""
    return parse_length(opacity, whole=1, default=1) < 1


def _fills_a_hole(outline: Sequence[Segment]) -> bool:
    """Return whether AWTK fills an area that the even-odd rule would leave as a hole.

    Many editors write that rule on every path, and mostly it changes nothing. It matters where a
    ring is inside exactly one other ring, and both run in the same direction.
    """
    rings = _rings(outline)
    for inner in rings:
        samples = inner[:: len(inner) // 4]
        around = [
            outer
            for outer in rings
            if outer is not inner and all(_encloses(outer, point) for point in samples)
        ]
        if len(around) == 1 and _signed_area(around[0]) * _signed_area(inner) > 0:
            return True
    return False


def _rings(outline: Sequence[Segment]) -> list[_Ring]:
    """Return the subpaths that can enclose an area. Control points count as corners."""
    subpaths: list[list[Point]] = []
    for segment in outline:
        if segment.command == "M" or not subpaths:
            subpaths.append([])
        subpaths[-1] += segment.points
    return [[*points, points[0]] for points in subpaths[:_MAX_RINGS] if len(points) > 2]


def _signed_area(ring: _Ring) -> float:
    """Return a ring's area. The sign shows in which direction the ring runs."""
    return sum(x * next_y - next_x * y for (x, y), (next_x, next_y) in pairwise(ring)) / 2


def _encloses(ring: _Ring, point: Point) -> bool:
    """Return whether a ray from the point to the right crosses the ring an odd number of times."""
    x, y = point
    crossings = 0
    for (x0, y0), (x1, y1) in pairwise(ring):
        spans_the_ray = (y0 > y) != (y1 > y)
        if spans_the_ray and x < x0 + (y - y0) * (x1 - x0) / (y1 - y0):
            crossings += 1
    return crossings % 2 == 1
