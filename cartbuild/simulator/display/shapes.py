"""A frame as a list of shapes, in the order of drawing. Colours are 0xRRGGBB."""

from collections.abc import Sequence
from typing import Any, NamedTuple


class Rect(NamedTuple):
    x: int
    y: int
    width: int
    height: int

    @property
    def edges(self) -> tuple[int, int, int, int]:
        return self.x, self.y, self.x + self.width, self.y + self.height

    @property
    def is_empty(self) -> bool:
        return self.width <= 0 or self.height <= 0

    def within(self, other: "Rect") -> "Rect":
        x, y = max(self.x, other.x), max(self.y, other.y)
        right = min(self.x + self.width, other.x + other.width)
        bottom = min(self.y + self.height, other.y + other.height)
        return Rect(x, y, max(right - x, 0), max(bottom - y, 0))

    def holds(self, x: int, y: int) -> bool:
        return 0 <= x - self.x < self.width and 0 <= y - self.y < self.height

    def covers(self, other: "Rect") -> bool:
        return other.within(self) == other

    def grown(self, by: int) -> "Rect":
        return Rect(self.x - by, self.y - by, self.width + 2 * by, self.height + 2 * by)

    def moved(self, x: int, y: int) -> "Rect":
        return Rect(self.x + x, self.y + y, self.width, self.height)


SCREEN = Rect(0, 0, 800, 480)


class Box(NamedTuple):
    rect: Rect
    clip: Rect
    alpha: int
    colour: int
    radius: int
    hole: Rect | None = None  # left out, which makes a border or a shadow
    hole_radius: int = 0


class Text(NamedTuple):
    rect: Rect  # of all its lines, which are flush left
    clip: Rect
    alpha: int
    colour: int
    lines: Sequence[str]  # those that show
    whole: str  # the widget's text, or as much as shows


class Picture(NamedTuple):
    rect: Rect
    clip: Rect
    alpha: int
    path: str
    region: Rect
    flip_x: bool
    flip_y: bool
    tint: int | None


Shape = Box | Text | Picture
_KINDS: dict[str, Any] = {kind.__name__: kind for kind in (Box, Text, Picture)}
_RECTS = ("rect", "clip", "hole", "region")


def encode_shape(shape: Shape) -> list[object]:
    return [type(shape).__name__, *shape]


def decode_shape(listed: Sequence[Any]) -> Shape:
    kind = _KINDS[listed[0]]
    fields = zip(kind._fields, listed[1:], strict=True)
    shape: Shape = kind(*(Rect(*value) if value and k in _RECTS else value for k, value in fields))
    return shape


def area_of(shape: Shape) -> Rect:
    return shape.rect.within(shape.clip).within(SCREEN)


def visible_text(scene: Sequence[Shape]) -> list[Text]:
    """Those that no button or container is drawn over."""
    found: list[Text] = []
    for shape in scene:
        if isinstance(shape, Text):
            found.append(shape)
        elif isinstance(shape, Box) and shape.alpha == 255 and not shape.hole:
            found = [each for each in found if not area_of(shape).covers(area_of(each))]
    return found
