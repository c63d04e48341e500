"""Work out which rectangles the device redraws when widgets change.

The rules are those of LVGL 9.5, the graphics library that the firmware uses.
"""

from collections.abc import Iterable
from typing import NamedTuple

from cartbuild.simulator.display.shapes import SCREEN, Rect
from cartbuild.simulator.display.text import LINE_HEIGHT, width_of
from cartbuild.simulator.firmware.scrolling import bars
from cartbuild.simulator.firmware.widgets import Widget

MOST_MARKS = 32  # in LVGL's list; one more replaces them all with the whole screen
_TEXT_MARGIN, _SHADOW_MARGIN = 5, 4  # what a label and a button may draw outside their rectangles


class Change(NamedTuple):
    """A change to how a widget looks, with its rectangle in its parent before and after."""

    widget: Widget
    old: Rect
    new: Rect | None  # None if it is now hidden or deleted
    is_caption: bool = False  # only a button's caption is drawn again


class Mark(NamedTuple):
    """A part of the screen that must be drawn again, and the widget that it is drawn for."""

    area: Rect
    widget: Widget


def marks_of(changes: Iterable[Change]) -> list[Mark]:
    """Return what the changes mark on the screen, in LVGL's order.

    A patch marks a widget's old place at once. Its new place is marked when the screen is laid
    out, which goes through the widgets in the order in which they were made.
    """
    early: list[tuple[Widget, Rect]] = []
    late: list[tuple[Widget, Rect]] = []
    containers: dict[Widget, Widget] = {}  # each with a child that moved in it
    for widget, old, new, is_caption in changes:
        if is_caption:
            early.append((widget, _caption_area(widget, old)))
        elif not old.is_empty:
            early.append((widget, _drawn_area(widget, old)))
        if new and new != old:
            if new[2:] != old[2:]:  # it is resized before it is moved
                late.append(
                    (widget, _drawn_area(widget, Rect(old.x, old.y, new.width, new.height)))
                )
            late.append((widget, _drawn_area(widget, new)))
            if widget.parent and widget.parent.kind == "container":
                containers[widget.parent] = widget
    late.sort(key=lambda each: each[0].number)
    marks = [Mark(_on_screen(widget, area), widget) for widget, area in early + late]
    for container, child in containers.items():
        marks += (
            Mark(_on_screen(container, bar), child) for bar in bars(container, container.rect)
        )
    return [mark for mark in marks if not mark.area.is_empty]


def redrawn(marked: Iterable[Rect]) -> list[Rect]:
    """Return the rectangles that are drawn, one after another, for the marked ones."""
    listed: list[Rect] = []
    for area in marked:
        if not any(each.covers(area) for each in listed):
            if len(listed) == MOST_MARKS:
                return [SCREEN]
            listed.append(area)
    return _join_overlapping(listed)


def _join_overlapping(listed: list[Rect]) -> list[Rect]:
    """Join two rectangles if the box around both is smaller than the two, in a single pass."""
    left = dict(enumerate(listed))
    for at in range(len(listed)):
        for other_at, other in list(left.items()):
            if at in left and other_at != at and left[at].overlaps(other):
                box = left[at].joined(other)
                if box.pixels < left[at].pixels + other.pixels:
                    left[at] = box
                    del left[other_at]
    return list(left.values())


def _drawn_area(widget: Widget, rect: Rect) -> Rect:
    """Add the margin in which LVGL expects the widget to draw."""
    if widget.kind == "label":
        return rect.grown(_TEXT_MARGIN)
    if widget.kind == "button":
        return rect.grown(_SHADOW_MARGIN)
    if widget.view and widget.stretches:
        # LVGL scales the size that is already stretched, so an enlarged picture marks far too much.
        region = widget.view.region
        across = rect.width * rect.width // region.width - rect.width
        down = rect.height * rect.height // region.height - rect.height
        return rect.grown(max(across - 1, down - 1, 0))
    return rect


def _caption_area(button: Widget, rect: Rect) -> Rect:
    """Return the area that is redrawn for a button's caption."""
    lines = button.text.split("\n")
    width, height = max(map(width_of, lines)), len(lines) * LINE_HEIGHT
    x, y = rect.x + rect.width // 2 - width // 2, rect.y + rect.height // 2 - height // 2
    return Rect(x, y, width, height).grown(_TEXT_MARGIN).within(rect)


def _on_screen(widget: Widget, area: Rect) -> Rect:
    """Move an area from the widget's parent to the screen, and clip it to every parent."""
    parent = widget.parent
    while parent and parent.takes_touch:  # a container or a button; the root fills the screen
        if parent.hidden:
            return Rect(0, 0, 0, 0)
        area = parent.place_child(area, parent.rect).within(parent.rect)
        parent = parent.parent
    return area.within(SCREEN)
