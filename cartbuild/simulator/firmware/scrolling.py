"""How far a container can scroll, and where its bars are. An axis is 0 for x and 1 for y."""

from collections.abc import Iterator

from cartbuild.simulator.display.shapes import Rect
from cartbuild.simulator.firmware.widgets import Widget

_BAR_THICKNESS, _BAR_MARGIN, _SHORTEST_BAR = 4, 6, 8


def overflow(widget: Widget, axis: int) -> tuple[int, int]:
    """How much is out of sight before and after. Negative while it is dragged past an end."""
    if widget.kind != "container":
        return 0, 0
    ends = (each.rect[axis] + each.rect[axis + 2] for each in widget.children if not each.hidden)
    before = widget.scroll[axis]
    return before, max(0, max(ends, default=0)) - before - _room(widget, axis)


def readjust(widget: Widget) -> None:
    """Scroll back if its content no longer reaches that far."""
    for axis in (0, 1):
        before, after = overflow(widget, axis)
        if after < 0 < before:
            widget.scroll[axis] -= min(before, -after)


def to_reveal(widget: Widget) -> Iterator[tuple[Widget, int, int]]:
    """Each container and axis that must scroll to show all of it, and to which position."""
    rect = widget.rect
    for parent in list(widget.lineage())[1:]:
        for axis in (0, 1) if parent.kind == "container" else ():
            before, after = overflow(parent, axis)
            early = before - rect[axis]
            late = rect[axis] + rect[axis + 2] - before - _room(parent, axis)
            move = 0 if min(early, late) >= 0 else -early if early > 0 else max(late, 0)
            if move and -before <= move <= max(after, 0):
                yield parent, axis, before + move
                rect = rect.moved(*((0, -move) if axis else (-move, 0)))
        rect = parent.place_child(rect, parent.rect)


def bars(widget: Widget, rect: Rect) -> Iterator[Rect]:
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
    return widget.rect[axis + 2] - 2 * widget.inset[axis]
