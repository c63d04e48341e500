"""A cart's art as the HTML page shows it. Each target cuts these records out of its own files."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    from PIL.Image import Image


class Figure(NamedTuple):
    """One picture with a name: a frame, a character or a map."""

    name: str
    picture: "Image | None"  # None if the cart is damaged there


class Animation(NamedTuple):
    """Frames that are shown one after another."""

    name: str
    steps: Sequence[tuple[str, int]]  # a frame's name, and its time in milliseconds


class Gallery(NamedTuple):
    """One atlas, font, map or glyph bank."""

    kind: Literal["atlas", "font", "map", "bank"]
    name: str
    summary: str  # what it holds, and how much room it takes
    figures: Iterable[Figure]  # made as they are read, since an atlas may be very large
    animations: Sequence[Animation] = ()
    sheets: Sequence[str] = ()  # the paths of the files that the figures are cut from
    module: str = ""  # the path of the module that scripts use it through
