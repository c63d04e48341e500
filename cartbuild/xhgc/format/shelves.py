"""Lay out rectangles, such as the frames of an atlas, in rows that are called shelves."""

import math
from collections.abc import Sequence
from typing import NamedTuple

_WIDTH_STEP = 8  # the device must copy a picture whose width is no multiple of this
_LONGEST_SIDE = 65_535  # the index stores a width or a height in 16 bits
_WIDTHS_TRIED = (0.25, 0.5, 0.71, 1, 1.41, 2)  # times the side of a square with the same area
_HARMLESS_WASTE = 1024  # pixels; to save so few is not worth one more file in the cart
_CUTS_TRIED = 6
Size = tuple[int, int]


class Shelves(NamedTuple):
    """The layout of one picture: its size, and where each rectangle goes."""

    size: Size
    # The top left corner of each rectangle, by its index in the list of sizes, shelf by shelf.
    corners: dict[int, tuple[int, int]]


def pack_densely(sizes: Sequence[Size], members: Sequence[int]) -> list[Shelves]:
    """Lay out rectangles in one picture, or in several if half of one would be empty.

    `members` are the indexes in `sizes` of the rectangles to lay out. A wide, low rectangle and a
    narrow, tall one waste space in any layout, so the rectangles are split into groups by shape.
    """
    whole = _pack(sizes, members)
    used = _pixel_count(sizes, members)
    if _area(whole) < max(2 * used, used + _HARMLESS_WASTE):
        return [whole]
    # Sort them from tall to wide, and cut that list in two where it saves the most.
    order = sorted(members, key=lambda at: (sizes[at][0] / sizes[at][1], sizes[at]))
    cuts = [n for n in range(1, len(order)) if sizes[order[n - 1]] != sizes[order[n]]]
    if not cuts:  # they have one size, so only the rounding of the width is wasted
        return [whole]
    tried = [*cuts[:: math.ceil(len(cuts) / _CUTS_TRIED)], cuts[-1]]
    cut = min(tried, key=lambda n: _area(_pack(sizes, order[:n])) + _area(_pack(sizes, order[n:])))
    return pack_densely(sizes, order[:cut]) + pack_densely(sizes, order[cut:])


def _pixel_count(sizes: Sequence[Size], members: Sequence[int]) -> int:
    return sum(sizes[at][0] * sizes[at][1] for at in members)


def _area(shelves: Shelves) -> int:
    return math.prod(shelves.size)


def _pack(sizes: Sequence[Size], members: Sequence[int]) -> Shelves:
    """Return the smallest of a few layouts, and the narrowest if several are as small."""
    widest = max(sizes[at][0] for at in members)
    side = math.isqrt(_pixel_count(sizes, members))
    # Each width that is tried is a whole number of columns, each as wide as the widest rectangle.
    columns = {max(1, round(factor * side / widest)) for factor in _WIDTHS_TRIED}
    order = sorted(members, key=lambda at: (-sizes[at][1], -sizes[at][0], at))
    layouts = (_fill(sizes, order, _round_width(count * widest)) for count in sorted({1, *columns}))
    return min(layouts, key=lambda each: (max(each.size) > _LONGEST_SIDE, _area(each)))


def _fill(sizes: Sequence[Size], order: Sequence[int], max_width: int) -> Shelves:
    """Fill one shelf after another. The rectangles come in order of height, the tallest first."""
    corners = {}
    x = 0
    top = 0
    used = 0  # the width of the longest shelf
    bottom = sizes[order[0]][1]
    for at in order:
        width, height = sizes[at]
        if x + width > max_width:
            x = 0
            top = bottom
            bottom += height
        corners[at] = x, top
        x += width
        if x > used:
            used = x
    return Shelves((_round_width(used), bottom), corners)


def _round_width(width: int) -> int:
    return width + -width % _WIDTH_STEP
