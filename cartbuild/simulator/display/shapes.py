"""The shapes that make up a scene: boxes, texts and pictures.

Every shape has a `rect` where it lies, a `clip` outside of which it is not drawn, and an `alpha`
from 0 (transparent) to 255 (opaque). Colours are 0xRRGGBB.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from cartbuild.xhgc.device.figures import SCREEN_HEIGHT, SCREEN_WIDTH


class Rect(NamedTuple):
    """A rectangle of pixels, given by its top left corner and its size."""

    x: int
    y: int
    width: int
    height: int

    @property
    def edges(self) -> tuple[int, int, int, int]:
        """The left, top, right and bottom edges, as Pillow takes a box."""
        return self.x, self.y, self.x + self.width, self.y + self.height

    @property
    def size(self) -> tuple[int, int]:
        """The width and height, as Pillow takes a size."""
        return self.width, self.height

    @property
    def is_empty(self) -> bool:
        """Whether the rectangle has no pixels."""
        return self.width <= 0 or self.height <= 0

    @property
    def pixels(self) -> int:
        """The number of pixels in the rectangle."""
        return self.width * self.height

    def overlaps(self, other: "Rect") -> bool:
        """Tell whether the two rectangles share a pixel."""
        return -other.width < other.x - self.x < self.width and (
            -other.height < other.y - self.y < self.height
        )

    def within(self, other: "Rect") -> "Rect":
        """Return the part of this rectangle that is inside `other`. It may be empty."""
        if other.covers(self):  # the usual case, and much faster
            return self
        x, y = max(self.x, other.x), max(self.y, other.y)
        right = min(self.x + self.width, other.x + other.width)
        bottom = min(self.y + self.height, other.y + other.height)
        return Rect(x, y, max(right - x, 0), max(bottom - y, 0))

    def joined(self, other: "Rect") -> "Rect":
        """Return the smallest rectangle that contains both."""
        x, y = min(self.x, other.x), min(self.y, other.y)
        right = max(self.x + self.width, other.x + other.width)
        bottom = max(self.y + self.height, other.y + other.height)
        return Rect(x, y, right - x, bottom - y)

    def holds(self, x: int, y: int) -> bool:
        """Tell whether the point is inside the rectangle."""
        return 0 <= x - self.x < self.width and 0 <= y - self.y < self.height

    def covers(self, other: "Rect") -> bool:
        """Tell whether all of `other` is inside this rectangle."""
        return 0 <= other.x - self.x <= self.width - other.width and (
            0 <= other.y - self.y <= self.height - other.height
        )

    def grown(self, by: int) -> "Rect":
        """Return the rectangle with `by` more pixels on each side."""
        return Rect(self.x - by, self.y - by, self.width + 2 * by, self.height + 2 * by)

    def moved(self, x: int, y: int) -> "Rect":
        """Return the rectangle moved right by `x` and down by `y`."""
        return Rect(self.x + x, self.y + y, self.width, self.height)


SCREEN = Rect(0, 0, SCREEN_WIDTH, SCREEN_HEIGHT)
DIFFERENCE_SIZE = SCREEN.width, 3 * SCREEN.height + 8  # of the picture of a failed comparison
SCALE_ONE = 256  # the device counts a picture's scale in 256ths
SCALE_LIMIT = 1 << 16  # the device keeps 16 bits of a scale when it decides how much to draw
Wash = tuple[int, int]  # a colour, and how much of it (0 to 255) is mixed into each pixel
NO_WASH = (0, 0)


class Box(NamedTuple):
    """A rectangle of one colour, which may have round corners."""

    rect: Rect
    clip: Rect
    alpha: int
    colour: int
    radius: int
    hole: Rect | None = None  # a part that is not filled, which makes a border or a shadow
    hole_radius: int = 0


class Text(NamedTuple):
    """The text of a label or a button, in the device's own font."""

    rect: Rect  # around all its lines, which are aligned to the left
    clip: Rect
    alpha: int
    colour: int
    lines: Sequence[tuple[str, str]]  # each visible line, and the spaces or line break after it


class TextPosition(NamedTuple):
    """The position of a character in a text that is drawn with one of the cart's fonts.

    Each such character is a picture. xhgc/lua/art.lua reports its position, so that a test can read
    the text back.
    """

    order: int  # one more than that of the character before it in the same text
    gap: str  # the spaces and line breaks between the two


class Picture(NamedTuple):
    """A region of one of the cart's pictures, stretched to fill `rect`."""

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
    """A piece of visible text, as it is listed inside a screenshot's file."""

    area: Rect
    start: tuple[int, int]
    text: str
    colour: int
    alpha: int


Shape = Box | Text | Picture
_SHAPE_TYPES: dict[str, Any] = {kind.__name__: kind for kind in (Box, Text, Picture)}
# JSON turns each tuple into a list. These functions turn them back, by the name of the field.
_TUPLE_MAKERS: dict[str, Any] = {
    "rect": Rect._make,
    "clip": Rect._make,
    "hole": Rect._make,
    "region": Rect._make,
    "wash": tuple,
    "in_text": TextPosition._make,
}


def encode_shape(shape: Shape) -> list[object]:
    """Turn a shape into a list that can be sent as JSON."""
    return [type(shape).__name__, *shape]


def decode_shape(listed: Sequence[Any]) -> Shape:
    """Rebuild a shape from the list that `encode_shape` made."""
    shape_type = _SHAPE_TYPES[listed[0]]
    values = []
    for name, value in zip(shape_type._fields, listed[1:], strict=True):
        if value and name in _TUPLE_MAKERS:
            value = _TUPLE_MAKERS[name](value)
        values.append(value)
    shape: Shape = shape_type._make(values)
    return shape


def area_of(shape: Shape) -> Rect:
    """Return the part of the screen in which a shape is drawn."""
    return shape.rect.within(shape.clip).within(SCREEN)


def scale_of(natural: int, wanted: int) -> int:
    """Return the device's scale, in 256ths, for stretching `natural` pixels to `wanted`."""
    return wanted * SCALE_ONE // natural


def drawn_length(natural: int, wanted: int) -> int:
    """Return how many pixels the device draws of a side that is stretched to `wanted`."""
    return natural * (scale_of(natural, wanted) % SCALE_LIMIT) // SCALE_ONE
