"""Reads SVG gradients. BSVG has only one kind: a linear fill between two colours."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cartbuild.awtk.format.bsvg import Gradient, Point, Segment
from cartbuild.awtk.format.numbers import float32
from cartbuild.awtk.markup import MAX_DEPTH, Element
from cartbuild.awtk.svg.losses import Losses, is_translucent
from cartbuild.awtk.svg.values import (
    Matrix,
    Properties,
    add_transform,
    opaque,
    parse_colour,
    parse_length,
    properties_of,
    tag_of,
)

_MIN_STOP_GAP = float32(0.001)  # AWTK keeps each stop at least this far after the one before


class Stop(NamedTuple):
    """One colour of a gradient, and its position from 0 to 1."""

    offset: float
    colour: bytes


class LinearGradient(NamedTuple):
    """A <linearGradient> that has not been positioned on a shape yet."""

    properties: Properties
    first: Stop
    second: Stop

    def place_on(self, outline: Sequence[Segment], viewport: Point, matrix: Matrix) -> Gradient:
        """Return the fill for an outline. `matrix` must not have been applied to the outline."""
        points = [point for segment in outline for point in segment.points]
        start_x, end_x = self._stop_positions("x", [x for x, _ in points], viewport[0])
        start_y, end_y = self._stop_positions("y", [y for _, y in points], viewport[1])
        return Gradient(
            start=matrix.apply((start_x, start_y)),
            end=matrix.apply((end_x, end_y)),
            colours=(self.first.colour, self.second.colour),
        )

    def _stop_positions(
        self, axis: str, coordinates: Sequence[float], viewport_size: float
    ) -> tuple[float, float]:
        """Return where the two stops are on one axis. `coordinates` are the shape's, on it."""
        properties = {"x2": "100%"} | self.properties  # the other three default to 0
        texts = properties.get(f"{axis}1"), properties.get(f"{axis}2")
        if properties.get("gradientUnits") == "userSpaceOnUse":
            start, end = (parse_length(text, viewport_size) for text in texts)
        else:
            low, high = min(coordinates), max(coordinates)
            start, end = (_interpolate(low, high, parse_length(text, 1)) for text in texts)
        return (
            _interpolate(start, end, self.first.offset),
            _interpolate(start, end, self.second.offset),
        )


def read_gradient(
    element: Element, by_id: Mapping[str, Element], losses: Losses
) -> LinearGradient | bytes | None:
    """Read a <linearGradient>. One with a single stop gives a colour, and one with none, None."""
    properties, stop_elements = _follow_templates(element, by_id)
    stops = _read_stops(stop_elements, losses)
    if not stops:
        return None
    if len(stops) == 1:
        return stops[0].colour
    if len(stops) > 2:
        losses.add(element, "a gradient keeps only its first two stops", "use two")
    matrix, _ = add_transform(Matrix(), properties.get("gradientTransform", ""))
    if matrix != Matrix():
        losses.add(element, "gradientTransform is ignored", "move x1, y1, x2 and y2 instead")
    if properties.get("spreadMethod", "pad") != "pad":
        losses.add(element, "spreadMethod is ignored", "make the gradient span its shape")
    return LinearGradient(properties, stops[0], stops[1])


def _follow_templates(
    gradient: Element, by_id: Mapping[str, Element]
) -> tuple[Properties, list[Element]]:
    """Return a gradient's properties and <stop> elements, with what it inherits through `href`."""
    properties: Properties = {}
    stops: list[Element] = []
    for _ in range(MAX_DEPTH):  # the links may form a cycle
        own = properties_of(gradient)
        properties = own | properties
        if not stops:
            stops = [child for child in gradient.children if tag_of(child) == "stop"]
        template_id = own.get("href", own.get("xlink:href", "")).removeprefix("#")
        if template_id not in by_id:
            break
        gradient = by_id[template_id]
    return properties, stops


def _read_stops(elements: Sequence[Element], losses: Losses) -> list[Stop]:
    stops = []
    offset = 0.0
    for element in elements:
        properties = properties_of(element)
        colour = parse_colour(properties.get("stop-color", ""))
        if colour is None or "offset" not in properties:
            losses.add(element, "a <stop> with no offset or stop-color is left out", "give it both")
            continue
        if colour != opaque(colour) or is_translucent(properties.get("stop-opacity")):
            losses.add_opacity(element)
        wanted = min(parse_length(properties["offset"], 1), 1)
        offset = max(wanted, float32(offset + _MIN_STOP_GAP))
        stops.append(Stop(offset, opaque(colour)))
    return stops


def _interpolate(start: float, end: float, fraction: float) -> float:
    return float32(start + float32(float32(end - start) * fraction))
