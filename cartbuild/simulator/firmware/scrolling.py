"""Work out how far a container can scroll, and where its scroll bars are.

An axis is 0 for x and 1 for y. So `rect[axis]` is a position, and `rect[axis + 2]` is a size.
"""

from collections.abc import Iterator

from cartbuild.simulator.display.shapes import Rect
from cartbuild.simulator.firmware.widgets import Widget

_BAR_THICKNESS = 4
_BAR_MARGIN = 6
_SHORTEST_BAR = 8


def overflow(widget: Widget, axis: int) -> tuple[int, int]:
    """Return how many pixels of content are out of sight before and after the visible part.

    A figure is negative while the container is dragged past that end.
    """
    if widget.kind != "container":
        return 0, 0
    ends = (each.rect[axis] + each.rect[axis + 2] for each in widget.children if not each.hidden)
    before = widget.scroll[axis]
    return before, max(0, max(ends, default=0)) - before - _room(widget, axis)


def readjust(widget: Widget) -> None:
    """Scroll a container back if its content no longer reaches as far as it is scrolled."""
    for axis in (0, 1):
        before, after = overflow(widget, axis)
        if after < 0 < before:
            widget.scroll[axis] -= min(before, -after)


def to_reveal(widget: Widget) -> Iterator[tuple[Widget, int, int]]:
    """Yield the scrolling that brings a widget into view, as container, axis and new position."""
    rect = widget.rect
    for parent in list(widget.lineage())[1:]:
        if parent.kind == "container":
            for axis in (0, 1):
                move = _move_to_reveal(parent, rect, axis)
                if not move:
                    continue
                yield parent, axis, parent.scroll[axis] + move
                rect = rect.moved(-move, 0) if axis == 0 else rect.moved(0, -move)
        rect = parent.place_child(rect, parent.rect)


def _move_to_reveal(container: Widget, rect: Rect, axis: int) -> int:
    """Return how far a container must scroll to show `rect`, or 0 if it need not or cannot."""
    before, after = overflow(container, axis)
    cut_at_start = before - rect[axis]
    cut_at_end = rect[axis] + rect[axis + 2] - before - _room(container, axis)
    if cut_at_start >= 0 and cut_at_end >= 0:  # it already fills the view
        return 0
    move = -cut_at_start if cut_at_start > 0 else max(cut_at_end, 0)
    if -before <= move <= max(after, 0):
        return move
    return 0


def bars(widget: Widget, rect: Rect) -> Iterator[Rect]:
    """Yield the scroll bars of a container that is at `rect`, for each axis that can scroll."""
    hidden = [overflow(widget, axis) for axis in (0, 1)]
    shown = [axis for axis in (0, 1) if max(hidden[axis]) > 0]
    for axis in shown:
        (before, after), size = hidden[axis], rect[axis + 2]
        track = size - 2 * _BAR_MARGIN - _BAR_THICKNESS * (len(shown) - 1)
        length = max(track * size // max(size + before + after, 1), _SHORTEST_BAR)
        start = (track - length) * before // max(before + after, 1)
        start, end = max(start, 0), min(start + length, track)
        along = rect[axis] + _BAR_MARGIN + start
        across = rect.edges[3 - axis] - _BAR_MARGIN - _BAR_THICKNESS
        if axis:
            yield Rect(across, along, _BAR_THICKNESS, end - start)
        else:
            yield Rect(along, across, end - start, _BAR_THICKNESS)


def _room(widget: Widget, axis: int) -> int:
    """Return the size of the area in which a container shows its children."""
    return widget.rect[axis + 2] - 2 * widget.inset[axis]
