"""Laying rectangles out in one picture, in rows that are called shelves."""

import math
from collections.abc import Sequence
from typing import NamedTuple

_WIDTH_STEP = 8  # the device must copy a picture whose width is no multiple of this
_TALLEST = 65_535
_WIDTHS_TRIED = (0.25, 0.5, 0.71, 1, 1.41, 2)  # besides the narrowest, as shares of a square's
Size = tuple[int, int]


class Shelves(NamedTuple):
    size: Size
    corners: Sequence[tuple[int, int]]  # of each rectangle, in the order given


def pack_shelves(sizes: Sequence[Size]) -> Shelves:
    """The smallest of a few layouts, and the narrowest if several are as small."""
    narrowest = max(width for width, _ in sizes)
    side = math.isqrt(sum(width * height for width, height in sizes))
    counts = sorted({1, *(max(1, round(share * side / narrowest)) for share in _WIDTHS_TRIED)})
    order = sorted(range(len(sizes)), key=lambda at: (-sizes[at][1], -sizes[at][0]))
    layouts = (_fill(sizes, order, count * narrowest) for count in counts)
    return min(layouts, key=lambda each: (max(each.size) > _TALLEST, math.prod(each.size)))


def _fill(sizes: Sequence[Size], order: Sequence[int], widest: int) -> Shelves:
    corners = [(0, 0)] * len(sizes)
    x = top = bottom = used = 0
    for at in order:
        width, height = sizes[at]
        if x + width > widest:
            x, top = 0, bottom
        corners[at] = x, top
        x, bottom = x + width, max(bottom, top + height)
        used = max(used, x)
    return Shelves((used + -used % _WIDTH_STEP, bottom), corners)
