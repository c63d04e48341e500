"""Warnings of what an SVG file shows and AWTK will not."""

import re
from collections.abc import Sequence
from itertools import pairwise, permutations

from cartbuild.awtk.format.bsvg import Point, Segment, Shape
from cartbuild.awtk.markup import Element
from cartbuild.awtk.svg.values import Properties, length, numbers
from cartbuild.core.report.diagnostics import Diagnostic, warning

_PICTURE, _PATHS = "use a PNG", "convert it to paths"
_LEFT_OUT = {
    **dict.fromkeys(("image", "foreignobject", "animate", "animatetransform"), _PICTURE),
    **dict.fromkeys(("text", "flowroot"), _PATHS),
    **dict.fromkeys(("a", "switch"), "make it a <g>"),
    "use": "put a copy in its place",
}
_EFFECTS = {
    **dict.fromkeys(("filter", "mask"), _PICTURE),
    **dict.fromkeys(("marker", "marker-start", "marker-mid", "marker-end"), _PATHS),
    "clip-path": "cut the shapes themselves",
}
_MOST_RINGS = 50  # that are compared with each other in one path


class Losses:
    """Each kind is reported once, at its first line, since a drawing repeats itself."""

    def __init__(self, file: str) -> None:
        self._file = file
        self.found: dict[str, Diagnostic] = {}

    def add(self, element: Element, fault: str, fix: str) -> None:
        found = warning("svg-unsupported", self._file, f"{fault}; {fix}", element.line)
        self.found.setdefault(fault, found)

    def add_opacity(self, element: Element) -> None:
        self.add(element, "opacity is ignored", "use solid colours, or a PNG")

    def check_tag(self, element: Element, tag: str) -> None:
        if tag in _LEFT_OUT:
            self.add(element, f"<{element.tag}> is not drawn", _LEFT_OUT[tag])

    def check_style_sheet(self, element: Element) -> None:
        if re.search(r"(fill|stroke|opacity|stop-color)\s*:", "".join(element.texts)):
            self.add(element, "<style> is ignored", "export with presentation attributes")

    def check_effects(self, element: Element, given: Properties) -> None:
        """`given` is the element's own."""
        for key, fix in _EFFECTS.items():
            if given.get(key, "none") != "none":
                self.add(element, f"{key} is ignored", fix)
        if is_translucent(given.get("opacity")):
            self.add_opacity(element)
        if given.get("display") == "none" or given.get("visibility") in ("hidden", "collapse"):
            self.add(element, "a hidden element is drawn all the same", "delete it")

    def check_shape(self, element: Element, shape: Shape, given: Properties) -> None:
        """`given` includes what the element inherits."""
        for key, paint in (("fill-opacity", shape.fill), ("stroke-opacity", shape.stroke)):
            if paint and is_translucent(given.get(key)):
                self.add_opacity(element)
        if shape.stroke and any(numbers(given.get("stroke-dasharray", ""))):
            self.add(element, "a dashed stroke is drawn solid", _PATHS)
        is_open = shape.outline[-1].command != "Z"
        if shape.stroke and is_open and given.get("stroke-linecap") in ("round", "square"):
            self.add(element, "stroke-linecap is ignored", "convert the stroke to a path")
        if shape.fill and given.get("fill-rule") == "evenodd" and _fills_a_hole(shape.outline):
            self.add(element, "fill-rule evenodd is ignored", "reverse the direction of the holes")


def is_translucent(opacity: str | None) -> bool:
    return length(opacity, 1, 1) < 1


def _fills_a_hole(outline: Sequence[Segment]) -> bool:
    """Many editors write evenodd on every path. It counts where a ring lies in just one other,
    and both run the same way."""
    rings: list[list[Point]] = []
    for segment in outline:
        if segment.command == "M" or not rings:
            rings.append([])
        rings[-1] += segment.points
    rings = [[*ring, ring[0]] for ring in rings[:_MOST_RINGS] if len(ring) > 2]
    around: dict[int, list[list[Point]]] = {}
    for (at, inner), (_, outer) in permutations(enumerate(rings), 2):
        if all(_encloses(outer, point) for point in inner[:: len(inner) // 4]):
            around.setdefault(at, []).append(outer)
    return any(
        len(outers) == 1 and _area(outers[0]) * _area(rings[at]) > 0
        for at, outers in around.items()
    )


def _area(ring: Sequence[Point]) -> float:
    """Its sign is the ring's direction."""
    return sum(x * next_y - next_x * y for (x, y), (next_x, next_y) in pairwise(ring)) / 2


def _encloses(ring: Sequence[Point], point: Point) -> bool:
    x, y = point
    crossings = sum(
        (y0 > y) != (y1 > y) and x < x0 + (y - y0) * (x1 - x0) / (y1 - y0)
        for (x0, y0), (x1, y1) in pairwise(ring)
    )
    return crossings % 2 == 1
