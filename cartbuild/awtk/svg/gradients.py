"""Gradients, of which BSVG has one kind: a linear fill between two colours."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cartbuild.awtk.format.bsvg import Gradient, Point, Segment
from cartbuild.awtk.format.colours import single
from cartbuild.awtk.markup import MAX_DEPTH, Element
from cartbuild.awtk.svg.losses import Losses, is_translucent
from cartbuild.awtk.svg.values import (
    IDENTITY,
    Matrix,
    Properties,
    apply,
    colour,
    length,
    opaque,
    properties_of,
    tag_of,
    transformed,
)

_LEAST_GAP = single(0.001)  # that AWTK keeps before each stop


class LinearGradient(NamedTuple):
    given: Properties
    stops: Sequence[tuple[float, bytes]]  # two, each an offset and a colour

    def placed(self, outline: Sequence[Segment], viewport: Point, matrix: Matrix) -> Gradient:
        """On an outline that is not yet transformed."""
        xs, ys = zip(*(point for segment in outline for point in segment.points), strict=True)
        across, down = self._along("x", xs, viewport[0]), self._along("y", ys, viewport[1])
        start, end = (apply(matrix, point) for point in zip(across, down, strict=True))
        return Gradient(start, end, (self.stops[0][1], self.stops[1][1]))

    def _along(self, axis: str, extent: Sequence[float], whole: float) -> list[float]:
        """Where each stop lies on one axis."""
        texts = self.given.get(f"{axis}1"), self.given.get(f"{axis}2", "100%" * (axis == "x"))
        if self.given.get("gradientUnits") == "userSpaceOnUse":
            first, last = (length(text, whole) for text in texts)
        else:
            first, last = (_between(min(extent), max(extent), length(text, 1)) for text in texts)
        return [_between(first, last, offset) for offset, _ in self.stops]


def read_gradient(
    element: Element, by_id: Mapping[str, Element], losses: Losses
) -> LinearGradient | bytes | None:
    """With only one stop it is a colour, and with none it paints nothing."""
    given: Properties = {}
    stops: list[Element] = []
    template: Element | None = element
    for _ in range(MAX_DEPTH):  # templates may name each other in a circle
        if template is None:
            break
        own = properties_of(template)
        given = own | given
        stops = stops or [each for each in template.children if tag_of(each) == "stop"]
        template = by_id.get(own.get("href", own.get("xlink:href", "")).removeprefix("#"))
    kept = _read_stops(stops, losses)
    if len(kept) < 2:
        return kept[0][1] if kept else None
    if len(kept) > 2:
        losses.add(element, "a gradient keeps only its first two stops", "use two")
    if transformed(IDENTITY, given.get("gradientTransform", ""))[0] != IDENTITY:
        losses.add(element, "gradientTransform is ignored", "move x1, y1, x2 and y2 instead")
    if given.get("spreadMethod", "pad") != "pad":
        losses.add(element, "spreadMethod is ignored", "make the gradient span its shape")
    return LinearGradient(given, kept[:2])


def _read_stops(stops: Sequence[Element], losses: Losses) -> list[tuple[float, bytes]]:
    kept, offset = [], 0.0
    for stop in stops:
        given = properties_of(stop)
        paint = colour(given.get("stop-color", ""))
        if paint is None or "offset" not in given:
            losses.add(stop, "a <stop> with no offset or stop-color is left out", "give it both")
            continue
        if paint != opaque(paint) or is_translucent(given.get("stop-opacity")):
            losses.add_opacity(stop)
        offset = max(min(length(given["offset"], 1), 1), single(offset + _LEAST_GAP))
        kept.append((offset, opaque(paint)))
    return kept


def _between(first: float, last: float, fraction: float) -> float:
    return single(first + single(single(last - first) * fraction))
