"""How widgets look: from the tree to a frame's shapes."""

from collections.abc import Iterator
from itertools import islice

from cartbuild.simulator.display.shapes import (
    NO_WASH,
    Box,
    Picture,
    Rect,
    Shape,
    Text,
    Wash,
    area_of,
)
from cartbuild.simulator.display.text import LINE_HEIGHT, lines_and_gaps, width_of, wrap
from cartbuild.simulator.firmware.scrolling import bars
from cartbuild.simulator.firmware.widgets import CONTAINER_BORDER, Placed, Widget, placed

_WHITE, _INK, _PALE, _GREY, _SELECTED = 0xFFFFFF, 0x212121, 0xE0E0E0, 0x9E9E9E, 0xF44336
_CONTAINER_RADIUS = 10
_PRESS_MS, _RELEASE_DELAY_MS, _PRESS_GROWTH, _PRESS_DARKENING = 80, 70, 2, 35
_SHADOW_DROP, _SHADOW_ALPHA, _BAR_ALPHA = 2, 127, 102
_NO_WRAP = 1 << 30


def draw_screen(screen: Widget, now: int, scrolled: Widget | None) -> list[Shape]:
    shapes: list[Shape] = []
    opened: list[tuple[Placed, Wash]] = []  # the widget being drawn, after its parents

    def close() -> None:
        each, wash = opened.pop()
        alpha = each.opacity * (255 if each.widget is scrolled else _BAR_ALPHA) // 255
        for bar in bars(each.widget, each.rect):  # over its children
            shapes.append(Box(bar, each.area, alpha, _washed(_GREY, wash), 2))
        if each.widget.kind == "container":  # and so is its border
            shapes.append(_border(each, wash, _CONTAINER_RADIUS, _PALE, CONTAINER_BORDER))

    for each in placed(screen):
        widget = each.widget
        while opened and opened[-1][0].widget is not widget.parent:
            close()
        wash = opened[-1][1] if opened else NO_WASH
        if widget.kind == "button":
            pressure = _pressure(widget, now)
            own = (0, round(_PRESS_DARKENING * pressure)) if widget.enabled else (_PALE, 127)
            wash = _added(wash, own)
            shapes += _button(each, wash, round(_PRESS_GROWTH * pressure))
        elif widget.kind == "container":
            shapes.append(_fill(each, wash, _CONTAINER_RADIUS, _WHITE, 255))
        elif widget.kind == "label" and widget.parent:
            colour = _WHITE if widget.parent.kind == "button" else _INK
            shapes += _text(each, each.rect, _washed(colour, wash), each.rect.width)
        elif widget.view:
            view = widget.view
            rect = each.rect if widget.stretches else Rect(*each.rect[:2], *view.region[2:])
            alpha = each.opacity * widget.image_alpha // 255
            path = view.picture.path
            picture = Picture(
                rect, each.area, alpha, path, *view[1:], widget.tint, wash, widget.in_text
            )
            shapes.append(picture)
        opened.append((each, wash))
    while opened:
        close()
    return [shape for shape in shapes if shape.alpha and not area_of(shape).is_empty]


def _pressure(button: Widget, now: int) -> float:
    """From 0 to 1, as it sinks and rises."""
    if button.pressed_at is None:
        return 0
    lifted = now if button.released_at is None else button.released_at
    sunk = min(1, (lifted - button.pressed_at) / _PRESS_MS)
    return sunk * min(1, max(0, 1 - (now - lifted - _RELEASE_DELAY_MS) / _PRESS_MS))


def _button(each: Placed, wash: Wash, growth: int) -> Iterator[Shape]:
    button, rect = each.widget, each.rect.grown(growth)
    shadow, alpha = rect.moved(0, _SHADOW_DROP), each.opacity * _SHADOW_ALPHA // 255
    yield Box(shadow, each.clip, alpha, _washed(_GREY, wash), button.radius, rect, button.radius)
    fill = (_SELECTED, 255) if button.selected else (button.fill, button.fill_alpha)
    grown = each._replace(rect=rect)
    yield _fill(grown, wash, button.radius, *fill)
    if button.border_width:
        yield _border(grown, wash, button.radius, button.border_colour, button.border_width)
    lines = list(wrap(button.text, _NO_WRAP))
    width, height = max(map(width_of, lines)), len(lines) * LINE_HEIGHT
    x, y = each.rect.width // 2 - width // 2, each.rect.height // 2 - height // 2
    caption = Rect(x, y, width, height).moved(*each.rect[:2])
    yield from _text(each, caption, _washed(button.text_colour, wash), _NO_WRAP)


def _fill(each: Placed, wash: Wash, radius: int, colour: int, alpha: int) -> Box:
    radius = min(radius, each.rect.width // 2, each.rect.height // 2)
    return Box(each.rect, each.clip, each.opacity * alpha // 255, _washed(colour, wash), radius)


def _border(each: Placed, wash: Wash, radius: int, colour: int, width: int) -> Box:
    box = _fill(each, wash, radius, colour, 255)
    return box._replace(hole=box.rect.grown(-width), hole_radius=box.radius - width)


def _text(each: Placed, rect: Rect, colour: int, width: int) -> Iterator[Text]:
    """Only the lines that show, and no larger than they are."""
    area = each.area
    first = max(0, (area.y - rect.y) // LINE_HEIGHT)
    last = max(0, -(-(area.y + area.height - rect.y) // LINE_HEIGHT))
    every_line = lines_and_gaps(each.widget.text, width)
    if not area.is_empty and (lines := list(islice(every_line, first, last))):
        size = max(width_of(line) for line, _ in lines), len(lines) * LINE_HEIGHT
        block = Rect(rect.x, rect.y + first * LINE_HEIGHT, *size)
        yield Text(block, area, each.opacity, colour, lines)


def _added(outer: Wash, inner: Wash) -> Wash:
    """One wash that does the work of a button's own and then of the buttons around it."""
    if not outer[1] or not inner[1]:
        return inner if inner[1] else outer
    share = 255 - (255 - outer[1]) * (255 - inner[1]) // 255
    return _washed(inner[0], (outer[0], outer[1] * 255 // share)), share


def _washed(colour: int, wash: Wash) -> int:
    other, share = wash
    return sum(
        ((colour >> at & 255) * (255 - share) + (other >> at & 255) * share) // 255 << at
        for at in (0, 8, 16)
    )
