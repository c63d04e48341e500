"""Turn the tree of widgets into the shapes of one frame, as the device's theme draws them.

A wash is a colour that is mixed into all that a widget and its children draw. It darkens a pressed
button, and makes a disabled one pale.
"""

from collections.abc import Iterator
from itertools import islice
from math import ceil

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
from cartbuild.simulator.firmware.widgets import CONTAINER_BORDER, Placed, View, Widget, placed

_WHITE = 0xFFFFFF
_INK = 0x212121
_PALE = 0xE0E0E0
_GREY = 0x9E9E9E
_SELECTED = 0xF44336
_DISABLED_WASH = (_PALE, 127)
_CONTAINER_RADIUS = 10
_PRESS_MS = 80  # how long a button takes to sink, and to rise again
_RELEASE_DELAY_MS = 70  # how long it stays down after the finger has left
_PRESS_GROWTH = 2  # pixels on each side
_PRESS_DARKENING = 35  # the share of black, out of 255
_SHADOW_DROP = 2
_SHADOW_ALPHA = 127
_BAR_ALPHA = 102
_NO_WRAP = 1 << 30  # a width that no line of text reaches


def draw_screen(screen: Widget, now: int, scrolled: Widget | None) -> list[Shape]:
    """Return the visible shapes from bottom to top. `scrolled` is the container that is moving."""
    shapes: list[Shape] = []
    # The widget that is being drawn, after its parents. Each still needs its foreground.
    unfinished: list[tuple[Placed, Wash]] = []

    def finish_last() -> None:
        each, wash = unfinished.pop()
        shapes.extend(_foreground(each, wash, is_scrolled=each.widget is scrolled))

    for each in placed(screen):
        widget = each.widget
        while unfinished and unfinished[-1][0].widget is not widget.parent:
            finish_last()
        wash = unfinished[-1][1] if unfinished else NO_WASH
        if widget.kind == "button":
            pressure = _pressure(widget, now)
            own = _DISABLED_WASH
            if widget.enabled:
                own = (0, round(_PRESS_DARKENING * pressure))
            wash = _combined(wash, own)
            shapes += _button(each, wash, round(_PRESS_GROWTH * pressure))
        elif widget.kind == "container":
            shapes.append(_fill(each, wash, _CONTAINER_RADIUS, _WHITE, 255))
        elif widget.kind == "label" and widget.parent:
            colour = _WHITE if widget.parent.kind == "button" else _INK
            shapes += _text(each, each.rect, _washed(colour, wash), each.rect.width)
        elif widget.view:
            shapes.append(_picture(each, widget.view, wash))
        unfinished.append((each, wash))
    while unfinished:
        finish_last()
    return [shape for shape in shapes if shape.alpha and not area_of(shape).is_empty]


def _foreground(each: Placed, wash: Wash, is_scrolled: bool) -> Iterator[Box]:
    """Yield what a container draws over its children: its scroll bars and its border."""
    if each.widget.kind != "container":
        return
    alpha = each.opacity
    if not is_scrolled:
        alpha = alpha * _BAR_ALPHA // 255
    for bar in bars(each.widget, each.rect):
        yield Box(bar, each.area, alpha, _washed(_GREY, wash), radius=2)
    yield _border(each, wash, _CONTAINER_RADIUS, _PALE, CONTAINER_BORDER)


def _picture(each: Placed, view: View, wash: Wash) -> Picture:
    """Return an image widget's shape. Unless it stretches, the picture keeps its own size."""
    image, rect = each.widget, each.rect
    if not image.stretches:
        rect = Rect(rect.x, rect.y, view.region.width, view.region.height)
    return Picture(
        rect,
        each.area,
        each.opacity * image.image_alpha // 255,
        view.picture.path,
        view.region,
        view.flip_x,
        view.flip_y,
        image.tint,
        wash,
        image.in_text,
    )


def _pressure(button: Widget, now: int) -> float:
    """Return how far a button's animation has pressed it down, from 0 to 1."""
    if button.pressed_at is None:
        return 0
    lifted = button.released_at
    if lifted is None:
        lifted = now
    sunk = min(1, (lifted - button.pressed_at) / _PRESS_MS)
    return sunk * min(1, max(0, 1 - (now - lifted - _RELEASE_DELAY_MS) / _PRESS_MS))


def _button(each: Placed, wash: Wash, growth: int) -> Iterator[Shape]:
    """Yield a button's shadow, fill, border and caption. Pressing adds `growth` on each side."""
    button = each.widget
    rect = each.rect.grown(growth)
    shadow = rect.moved(0, _SHADOW_DROP)
    alpha = each.opacity * _SHADOW_ALPHA // 255
    yield Box(shadow, each.clip, alpha, _washed(_GREY, wash), button.radius, rect, button.radius)
    grown = each._replace(rect=rect)
    if button.selected:
        yield _fill(grown, wash, button.radius, _SELECTED, 255)
    else:
        yield _fill(grown, wash, button.radius, button.fill, button.fill_alpha)
    if button.border_width:
        yield _border(grown, wash, button.radius, button.border_colour, button.border_width)
    lines = list(wrap(button.text, _NO_WRAP))
    width, height = max(map(width_of, lines)), len(lines) * LINE_HEIGHT
    x, y = each.rect.width // 2 - width // 2, each.rect.height // 2 - height // 2
    caption = Rect(each.rect.x + x, each.rect.y + y, width, height)
    yield from _text(each, caption, _washed(button.text_colour, wash), _NO_WRAP)


def _fill(each: Placed, wash: Wash, radius: int, colour: int, alpha: int) -> Box:
    radius = min(radius, each.rect.width // 2, each.rect.height // 2)
    return Box(each.rect, each.clip, each.opacity * alpha // 255, _washed(colour, wash), radius)


def _border(each: Placed, wash: Wash, radius: int, colour: int, width: int) -> Box:
    box = _fill(each, wash, radius, colour, 255)
    return box._replace(hole=box.rect.grown(-width), hole_radius=box.radius - width)


def _text(each: Placed, rect: Rect, colour: int, width: int) -> Iterator[Text]:
    """Yield a widget's text, if any of it shows. The shape has only the lines that show."""
    area = each.area
    if area.is_empty:
        return
    first = max(0, (area.y - rect.y) // LINE_HEIGHT)
    last = max(0, ceil((area.y + area.height - rect.y) / LINE_HEIGHT))
    lines = list(islice(lines_and_gaps(each.widget.text, width), first, last))
    if lines:
        widest = max(width_of(line) for line, _ in lines)
        block = Rect(rect.x, rect.y + first * LINE_HEIGHT, widest, len(lines) * LINE_HEIGHT)
        yield Text(block, area, each.opacity, colour, lines)


def _combined(outer: Wash, inner: Wash) -> Wash:
    """Return one wash with the effect of a button's own wash, followed by that of its parents."""
    outer_colour, outer_share = outer
    inner_colour, inner_share = inner
    if not inner_share:
        return outer
    if not outer_share:
        return inner
    share = 255 - (255 - outer_share) * (255 - inner_share) // 255
    return _washed(inner_colour, (outer_colour, outer_share * 255 // share)), share


def _washed(colour: int, wash: Wash) -> int:
    """Mix a wash into a colour, one channel at a time."""
    other, share = wash
    return sum(
        ((colour >> at & 255) * (255 - share) + (other >> at & 255) * share) // 255 << at
        for at in (0, 8, 16)
    )
