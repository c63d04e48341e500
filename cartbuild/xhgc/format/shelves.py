"""Laying rectangles out in one picture, in rows that are called shelves."""

import math
from collections.abc import Sequence
from typing import NamedTuple

_WIDTH_STEP = 8  # the device must copy a picture whose width is no multiple of this
_TALLEST = 65_535
_WIDTHS_TRIED = (0.25, 0.5, 0.71, 1, 1.41, 2)  # besides the narrowest, as shares of a square's
_HARMLESS_WASTE = 1024  # pixels, which are not worth another of the device's files
_CUTS_TRIED = 6
Size = tuple[int, int]


class Shelves(NamedTuple):
    """One picture's layout."""

    size: Size
    corners: dict[int, tuple[int, int]]  # by each rectangle's place in the sizes, shelf by shelf


def pack_densely(sizes: Sequence[Size], members: Sequence[int]) -> list[Shelves]:
    """Lay out some of the sizes in one picture, or in more if half of that would be empty.

    No layout helps a wide, low rectangle beside a narrow, tall one. So they are split by shape.
    """
    whole = _pack(sizes, members)
    used = sum(sizes[at][0] * sizes[at][1] for at in members)
    if _area(whole) < max(2 * used, used + _HARMLESS_WASTE):
        return [whole]
    order = sorted(members, key=lambda at: (sizes[at][0] / sizes[at][1], sizes[at]))
    cuts = [n for n in range(1, len(order)) if sizes[order[n - 1]] != sizes[order[n]]]
    if not cuts:  # they have one size, so only the rounding of the width is wasted
        return [whole]
    tried = [*cuts[:: math.ceil(len(cuts) / _CUTS_TRIED)], cuts[-1]]
    cut = min(tried, key=lambda n: _area(_pack(sizes, order[:n])) + _area(_pack(sizes, order[n:])))
    return pack_densely(sizes, order[:cut]) + pack_densely(sizes, order[cut:])


def _area(shelves: Shelves) -> int:
    return math.prod(shelves.size)


def _pack(sizes: Sequence[Size], members: Sequence[int]) -> Shelves:
    """Return the smallest of a few layouts, and the narrowest if several are as small."""
    narrowest = max(sizes[at][0] for at in members)
    side = math.isqrt(sum(sizes[at][0] * sizes[at][1] for at in members))
    counts = sorted({1, *(max(1, round(share * side / narrowest)) for share in _WIDTHS_TRIED)})
    order = sorted(members, key=lambda at: (-sizes[at][1], -sizes[at][0], at))
    layouts = (_fill(sizes, order, _round_width(count * narrowest)) for count in counts)
    return min(layouts, key=lambda each: (max(each.size) > _TALLEST, _area(each)))


def _fill(sizes: Sequence[Size], order: Sequence[int], widest: int) -> Shelves:
    """Fill one shelf after another. The rectangles come in order of height, the tallest first."""
    corners = {}
    x = top = used = 0
    bottom = sizes[order[0]][1]
    for at in order:
        width, height = sizes[at]
        if x + width > widest:
            x, top, bottom = 0, bottom, bottom + height
        corners[at] = x, top
        x += width
        if x > used:
            used = x
    return Shelves((_round_width(used), bottom), corners)


def _round_width(width: int) -> int:
    return width + -width % _WIDTH_STEP
