"""A frame as a list of shapes, in the order of drawing. Colours are 0xRRGGBB."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from cartbuild.xhgc.device.figures import SCREEN_HEIGHT, SCREEN_WIDTH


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

    @property
    def pixels(self) -> int:
        return self.width * self.height

    def overlaps(self, other: "Rect") -> bool:
        return -other.width < other.x - self.x < self.width and (
            -other.height < other.y - self.y < self.height
        )

    def within(self, other: "Rect") -> "Rect":
        if other.covers(self):  # as most are, and this is much faster
            return self
        x, y = max(self.x, other.x), max(self.y, other.y)
        right = min(self.x + self.width, other.x + other.width)
        bottom = min(self.y + self.height, other.y + other.height)
        return Rect(x, y, max(right - x, 0), max(bottom - y, 0))

    def joined(self, other: "Rect") -> "Rect":
        x, y = min(self.x, other.x), min(self.y, other.y)
        right = max(self.x + self.width, other.x + other.width)
        bottom = max(self.y + self.height, other.y + other.height)
        return Rect(x, y, right - x, bottom - y)

    def holds(self, x: int, y: int) -> bool:
        return 0 <= x - self.x < self.width and 0 <= y - self.y < self.height

    def covers(self, other: "Rect") -> bool:
        return 0 <= other.x - self.x <= self.width - other.width and (
            0 <= other.y - self.y <= self.height - other.height
        )

    def grown(self, by: int) -> "Rect":
        return Rect(self.x - by, self.y - by, self.width + 2 * by, self.height + 2 * by)

    def moved(self, x: int, y: int) -> "Rect":
        return Rect(self.x + x, self.y + y, self.width, self.height)


SCREEN = Rect(0, 0, SCREEN_WIDTH, SCREEN_HEIGHT)
DIFFERENCE_SIZE = SCREEN.width, 3 * SCREEN.height + 8  # of the picture of a failed comparison
SCALE_ONE = 256  # the device counts a picture's scale in 256ths
SCALE_LIMIT = 1 << 16  # and keeps 16 bits of it when it works out how much to draw
Wash = tuple[int, int]  # a colour, and how much of it (of 255) is mixed into every other
NO_WASH = (0, 0)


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
    lines: Sequence[tuple[str, str]]  # those that show, each with the spaces or break after it


class TextPosition(NamedTuple):
    """Where a character of a cart's own font stands in its text, as xhgc/lua/art.lua tells it."""

    order: int  # one more than that of the character before it in the same text
    gap: str  # the spaces and line breaks between the two


class Picture(NamedTuple):
    rect: Rect
    clip: Rect
    alpha: int
    path: str
    region: Rect
    flip_x: bool
    flip_y: bool
    tint: int | None
    wash: Wash  # from a disabled or pressed button that it is in
    in_text: TextPosition | None = None


class ListedText(NamedTuple):
    """A piece of text, as a screenshot lists it."""

    area: Rect
    start: tuple[int, int]
    text: str
    colour: int
    alpha: int


Shape = Box | Text | Picture
_KINDS: dict[str, Any] = {kind.__name__: kind for kind in (Box, Text, Picture)}
_TUPLES: dict[str, Any] = dict.fromkeys(("rect", "clip", "hole", "region"), Rect._make)
_TUPLES["wash"] = tuple
_TUPLES["in_text"] = TextPosition._make


def encode_shape(shape: Shape) -> list[object]:
    return [type(shape).__name__, *shape]


def decode_shape(listed: Sequence[Any]) -> Shape:
    """From JSON, which has made a list of each tuple."""
    kind = _KINDS[listed[0]]
    fields = zip(kind._fields, listed[1:], strict=True)
    shape: Shape = kind(*(_TUPLES[k](v) if v and k in _TUPLES else v for k, v in fields))
    return shape


def area_of(shape: Shape) -> Rect:
    return shape.rect.within(shape.clip).within(SCREEN)


def scale_of(natural: int, wanted: int) -> int:
    return wanted * SCALE_ONE // natural


def drawn_length(natural: int, wanted: int) -> int:
    """How much the device draws of a picture's side that is stretched to `wanted` pixels."""
    return natural * (scale_of(natural, wanted) % SCALE_LIMIT) // SCALE_ONE
