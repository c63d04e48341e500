"""Turns each SVG shape into an outline of moves, lines and cubic curves, which BSVG can store."""

import re
from collections.abc import Sequence

from fontTools.pens.recordingPen import RecordingPen
from fontTools.svgLib.path import parse_path

from cartbuild.awtk.format.bsvg import Point, Segment
from cartbuild.awtk.format.numbers import float32
from cartbuild.awtk.svg.values import (
    NUMBER,
    SEPARATORS,
    Properties,
    parse_length,
    parse_number,
    parse_numbers,
    read_pair,
)

BASIC_SHAPES = ("rect", "circle", "ellipse", "line", "polyline", "polygon")
_CLOSE = Segment("Z")
# How far the control points of a quarter circle are from its ends, in radii.
_CIRCLE_CONTROL = 0.5522847498

_COMMAND = re.compile(r"[\s,]*([MLHVCSQTAZ])", re.IGNORECASE | re.ASCII)
_NUMBER = re.compile(rf"[\s,]*({NUMBER})")
_FLAG = re.compile(r"[\s,]*([01])")  # one digit, so "01" is two flags
_ARGUMENTS = {  # of each command of a path
    "M": [_NUMBER] * 2,
    "L": [_NUMBER] * 2,
    "H": [_NUMBER],
    "V": [_NUMBER],
    "C": [_NUMBER] * 6,
    "S": [_NUMBER] * 4,
    "Q": [_NUMBER] * 4,
    "T": [_NUMBER] * 2,
    "A": [_NUMBER, _NUMBER, _NUMBER, _FLAG, _FLAG, _NUMBER, _NUMBER],
    "Z": [],
}
# More numbers repeat the last command, but they are lines after a move, and a mistake after a Z.
_IMPLIED_COMMANDS = {"M": "L", "m": "l", "Z": "", "z": ""}


def shape_outline(tag: str, properties: Properties, viewport: Point) -> list[Segment]:
    """Return the outline of one of the BASIC_SHAPES."""
    if tag == "rect":
        left, top = read_pair(properties, "x", "y", viewport)
        width, height = read_pair(properties, "width", "height", viewport, default=viewport)
        right, bottom = float32(left + width), float32(top + height)
        return [*_polyline([(left, top), (right, top), (right, bottom), (left, bottom)]), _CLOSE]
    if tag == "line":
        start = read_pair(properties, "x1", "y1", viewport)
        return _polyline([start, read_pair(properties, "x2", "y2", viewport)])
    if tag == "circle":
        radius = parse_length(properties.get("r"), viewport[0])
        return _ellipse(read_pair(properties, "cx", "cy", viewport), (radius, radius))
    if tag == "ellipse":
        radii = read_pair(properties, "rx", "ry", viewport)
        return _ellipse(read_pair(properties, "cx", "cy", viewport), radii)
    outline = _polyline(_as_points(parse_numbers(properties.get("points", ""))))
    if tag == "polygon":
        outline.append(_CLOSE)
    return outline


def path_outline(data: str) -> tuple[list[Segment], str]:
    """Return the outline of a path's `d` attribute, and the rest of the text from any mistake.

    A path is drawn up to its first mistake, as the SVG standard says.
    """
    pen = _Pen()
    position = 0  # the end of the last whole command
    command = ""
    while True:
        end = position
        if letter := _COMMAND.match(data, position):
            command = letter[1]
            end = letter.end()
        if not command:
            return pen.segments, data[position:].strip(SEPARATORS)
        arguments = []
        for pattern in _ARGUMENTS[command.upper()]:
            match = pattern.match(data, end)
            if match is None:
                return pen.segments, data[position:].strip(SEPARATORS)
            arguments.append(parse_number(match[1]))
            end = match.end()
        pen.draw(command, arguments)
        position = end
        command = _IMPLIED_COMMANDS.get(command, command)


class _Pen:
    """Follows the commands of a path, and collects its `segments`."""

    def __init__(self) -> None:
        self.segments: list[Segment] = []
        self._position: Point = (0, 0)
        self._subpath_start: Point = (0, 0)
        # S and T continue a curve smoothly: their first control point mirrors the curve's last
        # one. This has that point, under the letter of the command that may use it next.
        self._smooth_control: dict[str, Point] = {}

    def draw(self, command: str, arguments: list[float]) -> None:
        """Follow one command. A lower-case letter means that its points are relative."""
        kind = command.upper()
        points = self._absolute_points(command, arguments)
        if kind in "ST":
            points.insert(0, self._smooth_control.get(kind, self._position))
        self._smooth_control = {}

        if kind == "Z":
            self.segments.append(_CLOSE)
            self._position = self._subpath_start
            return
        end = points[-1]
        if kind == "M":
            self.segments.append(Segment("M", (end,)))
            self._subpath_start = end
        elif kind in "LHV":
            self.segments.append(Segment("L", (end,)))
        elif kind in "CS":
            self.segments.append(Segment("C", tuple(points)))
            self._smooth_control["S"] = _mirror(points[1], end)
        elif kind in "QT":
            self.segments.append(_quadratic_curve(self._position, points[0], end))
            self._smooth_control["T"] = _mirror(points[0], end)
        else:
            self.segments += _arc(self._position, end, arguments)
        self._position = end

    def _absolute_points(self, command: str, arguments: list[float]) -> list[Point]:
        kind = command.upper()
        origin: Point = (0, 0)
        if command.islower():
            origin = self._position
        if kind == "H":
            return [(float32(origin[0] + arguments[0]), self._position[1])]
        if kind == "V":
            return [(self._position[0], float32(origin[1] + arguments[0]))]
        if kind == "A":
            arguments = arguments[-2:]  # the others describe the arc's shape
        return [(float32(origin[0] + x), float32(origin[1] + y)) for x, y in _as_points(arguments)]


def _mirror(point: Point, centre: Point) -> Point:
    return (
        float32(centre[0] + float32(centre[0] - point[0])),
        float32(centre[1] + float32(centre[1] - point[1])),
    )


def _quadratic_curve(start: Point, control: Point, end: Point) -> Segment:
    """Return the cubic curve that has the same shape as a quadratic one."""

    def towards_control(point: Point) -> Point:
        return float32((point[0] + 2 * control[0]) / 3), float32((point[1] + 2 * control[1]) / 3)

    return Segment("C", (towards_control(start), towards_control(end), end))


def _arc(start: Point, end: Point, arguments: Sequence[float]) -> list[Segment]:
    """Return cubic curves that follow the arc of an A command."""
    radius_x, radius_y, rotation, large_flag, sweep_flag = arguments[:5]
    if start == end:
        return []
    if radius_x == 0 or radius_y == 0:
        return [Segment("L", (end,))]
    shape = f"{abs(radius_x)} {abs(radius_y)} {rotation} {large_flag:.0f} {sweep_flag:.0f}"
    recording = RecordingPen()
    parse_path(f"M{start[0]} {start[1]}A{shape} {end[0]} {end[1]}", recording)
    return [
        Segment("C", tuple((float32(x), float32(y)) for x, y in points))
        for operation, points in recording.value
        if operation == "curveTo"
    ]


def _ellipse(centre: Point, radii: Point) -> list[Segment]:
    """Return an ellipse as four curves, clockwise from its rightmost point."""

    def place(x: float, y: float) -> Point:
        return float32(centre[0] + radii[0] * x), float32(centre[1] + radii[1] * y)

    if min(radii) <= 0:
        return []
    outline = [Segment("M", (place(1, 0),))]
    quarter = [(1.0, _CIRCLE_CONTROL), (_CIRCLE_CONTROL, 1.0), (0.0, 1.0)]  # of a unit circle
    for _ in range(4):
        outline.append(Segment("C", tuple(place(x, y) for x, y in quarter)))
        quarter = [(-y, x) for x, y in quarter]  # rotate it by 90 degrees
    return [*outline, _CLOSE]


def _polyline(points: Sequence[Point]) -> list[Segment]:
    if not points:
        return []
    return [Segment("M", (points[0],)), *(Segment("L", (point,)) for point in points[1:])]


def _as_points(numbers: Sequence[float]) -> list[Point]:
    """Pair up numbers as x and y. One that is left over is dropped."""
    return list(zip(numbers[::2], numbers[1::2], strict=False))
