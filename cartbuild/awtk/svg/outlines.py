"""The outline of each SVG shape, as moves, lines and cubic curves."""

import re
from collections.abc import Iterator, Sequence

from fontTools.pens.recordingPen import RecordingPen
from fontTools.svgLib.path import parse_path

from cartbuild.awtk.format.bsvg import Point, Segment
from cartbuild.awtk.format.colours import single
from cartbuild.awtk.svg.values import NUMBER, Properties, length, number, numbers

BASIC_SHAPES = ("rect", "circle", "ellipse", "line", "polyline", "polygon")
_HANDLE = 0.5522847498  # the length of a quarter circle's handles, in radii
_CLOSE = Segment("Z")
_COMMAND = re.compile(r"[\s,]*([MLHVCSQTAZ])", re.IGNORECASE | re.ASCII)
_VALUE, _FLAG = re.compile(rf"[\s,]*({NUMBER})"), re.compile(r"[\s,]*([01])")
_COUNTS = {"M": 2, "L": 2, "H": 1, "V": 1, "C": 6, "S": 4, "Q": 4, "T": 2, "Z": 0}
_ARGUMENTS = {command: [_VALUE] * count for command, count in _COUNTS.items()}
_ARGUMENTS["A"] = [_VALUE, _VALUE, _VALUE, _FLAG, _FLAG, _VALUE, _VALUE]


def shape_outline(tag: str, given: Properties, viewport: Point) -> list[Segment]:
    """Of one of the BASIC_SHAPES."""

    def pair(across: str, down: str, default: Point = (0, 0)) -> Point:
        x, y = map(length, (given.get(across), given.get(down)), viewport, default)
        return x, y

    if tag == "rect":
        (left, top), (width, height) = pair("x", "y"), pair("width", "height", viewport)
        right, bottom = single(left + width), single(top + height)
        return [*_joined([(left, top), (right, top), (right, bottom), (left, bottom)]), _CLOSE]
    if tag == "line":
        return _joined([pair("x1", "y1"), pair("x2", "y2")])
    if tag in ("circle", "ellipse"):
        radius = length(given.get("r"), viewport[0])
        return _ellipse(pair("cx", "cy"), (radius, radius) if tag == "circle" else pair("rx", "ry"))
    lines = _joined(_pairs(numbers(given.get("points", ""))))
    return [*lines, _CLOSE] if tag == "polygon" else lines


def path_outline(data: str) -> tuple[list[Segment], str]:
    """As SVG has it, a path is drawn up to its first mistake. Also gives the text from there."""
    pen, at, command = _Pen(), 0, ""
    while True:
        if letter := _COMMAND.match(data, at):
            command = letter[1]
        elif command in "Zz":  # or there is none yet
            break
        values, end = [], letter.end() if letter else at
        for pattern in _ARGUMENTS[command.upper()]:
            if not (match := pattern.match(data, end)):
                return pen.segments, data[at:].strip(", \t\r\n")
            values.append(number(match[1]))
            end = match.end()
        pen.draw(command, values)
        at, command = end, {"M": "L", "m": "l"}.get(command, command)
    return pen.segments, data[at:].strip(", \t\r\n")


class _Pen:
    def __init__(self) -> None:
        self.segments: list[Segment] = []
        self._here: Point = (0, 0)
        self._start: Point = (0, 0)
        self._mirrored: dict[str, Point] = {}  # the first handle of an S or a T that came next

    def draw(self, command: str, values: list[float]) -> None:
        kind, here = command.upper(), self._here
        left, top = here if command.islower() else (0, 0)
        if kind == "H":
            points = [(single(left + values[0]), here[1])]
        elif kind == "V":
            points = [(here[0], single(top + values[0]))]
        else:
            pairs = _pairs(values[5:] if kind == "A" else values)
            points = [(single(left + x), single(top + y)) for x, y in pairs]
        if kind in "ST":
            points.insert(0, self._mirrored.get(kind, here))
        self.segments += _segments(kind, here, points, values)
        self._here = points[-1] if points else self._start
        self._start = self._here if kind == "M" else self._start
        self._mirrored = {}
        if kind in "CSQT":
            x, y = (single(e + single(e - h)) for h, e in zip(*points[-2:], strict=True))
            self._mirrored["S" if kind in "CS" else "T"] = x, y


def _segments(kind: str, start: Point, points: list[Point], values: list[float]) -> list[Segment]:
    if kind == "A":
        return list(_arc(start, points[0], values[:5]))
    if kind in "QT":
        (across, down), end = points
        handles = [
            (single((x + 2 * across) / 3), single((y + 2 * down) / 3)) for x, y in (start, end)
        ]
        points = [*handles, end]
    return [Segment("C" if kind in "CSQT" else "L" if kind in "HV" else kind, tuple(points))]


def _arc(start: Point, end: Point, values: Sequence[float]) -> Iterator[Segment]:
    """`values` are the two radii, the rotation and the two flags."""
    if start != end and not all(values[:2]):
        yield Segment("L", (end,))
    elif start != end:
        pen, (across, down, turn, large, sweep) = RecordingPen(), values
        shape = f"{abs(across)} {abs(down)} {turn} {large:.0f} {sweep:.0f}"
        parse_path(f"M{start[0]} {start[1]}A{shape} {end[0]} {end[1]}", pen)
        for verb, points in pen.value:
            if verb == "curveTo":
                yield Segment("C", tuple((single(x), single(y)) for x, y in points))


def _ellipse(centre: Point, radii: Point) -> list[Segment]:
    """Clockwise from its rightmost point."""

    def place(turn: complex) -> Point:
        return single(centre[0] + radii[0] * turn.real), single(centre[1] + radii[1] * turn.imag)

    if min(radii) <= 0:
        return []
    quarter = (complex(1, _HANDLE), complex(_HANDLE, 1), 1j)
    curves = (tuple(place(each * turn) for each in quarter) for turn in (1, 1j, -1, -1j))
    return [Segment("M", (place(1),)), *(Segment("C", each) for each in curves), _CLOSE]


def _joined(points: Sequence[Point]) -> list[Segment]:
    return [Segment("L" if at else "M", (point,)) for at, point in enumerate(points)]


def _pairs(values: Sequence[float]) -> list[Point]:
    return list(zip(values[::2], values[1::2], strict=False))
