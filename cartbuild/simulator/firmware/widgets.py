"""The tree of widgets, and where each one is."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from cartbuild.simulator.display.shapes import SCREEN, Rect, TextPosition
from cartbuild.simulator.lua.places import Place
from cartbuild.simulator.lua.values import Handle
from cartbuild.xhgc.format.index import IndexEntry

CONTAINER_BORDER = 2
_PADDING = {"container": (20, 20), "button": (20, 11)}
_numbers = count(1)


class View(NamedTuple):
    """What an image widget shows."""

    picture: IndexEntry
    region: Rect
    flip_x: bool = False
    flip_y: bool = False


class Widget(Handle):
    family = "UI"
    alive = True
    id = text = input = ""
    hidden = selected = False
    enabled = True
    opacity = 255
    place: Place = ()  # where it was made

    fill, fill_alpha, text_colour, radius = 0x2196F3, 255, 0xFFFFFF, 13
    border_colour = border_width = 0
    pressed_at: int | None = None
    released_at: int | None = None

    view: View | None = None
    wanted: View | None = None  # differs from `view` after some failed patches
    tint: int | None = None
    image_alpha = 255
    stretches = False
    copy_bytes = 0
    in_text: TextPosition | None = None

    def __init__(self, kind: str, parent: "Widget | None", rect: Rect) -> None:
        self.kind, self.parent, self.rect = kind, parent, rect
        self.laid_out = rect  # where it was when the screen was last laid out
        self.number = self.shown_as = next(_numbers)  # see `show_again`
        self.children: list[Widget] = []
        self.scroll = [0, 0]  # how far its children are moved left and up

    @property
    def inset(self) -> tuple[int, int]:
        """From its edge to where its children are placed."""
        x, y = _PADDING.get(self.kind, (0, 0))
        border = CONTAINER_BORDER if self.kind == "container" else self.border_width
        return x + border, y + border

    @property
    def takes_touch(self) -> bool:
        return self.kind in ("container", "button")

    def show_again(self) -> None:
        """For a reused sprite, which its user takes for the newest widget and so the topmost."""
        self.shown_as = next(_numbers)

    def lineage(self) -> Iterator["Widget"]:
        """Itself, then each parent."""
        widget: Widget | None = self
        while widget:
            yield widget
            widget = widget.parent

    def descendants(self) -> list["Widget"]:
        """Itself too, hidden or not."""
        found = [self]
        for widget in found:
            found += widget.children
        return found

    def place_child(self, child: Rect, own: Rect) -> Rect:
        x, y = self.inset
        return child.moved(own.x + x - self.scroll[0], own.y + y - self.scroll[1])


class Placed(NamedTuple):
    widget: Widget
    rect: Rect
    clip: Rect  # what its parents leave of the screen
    opacity: int  # with its parents'

    @property
    def area(self) -> Rect:
        return self.rect.within(self.clip)


class PendingLayout:
    """A widget's new `rect` is drawn at the next frame, and only from then on can it be touched."""

    def __init__(self) -> None:
        self.changed: list[Widget] = []

    def update(self) -> None:
        for widget in self.changed:
            widget.laid_out = widget.rect
        self.changed.clear()


def placed(screen: Widget, as_laid_out: bool = False) -> Iterator[Placed]:
    """The widgets that are not hidden, in the order of drawing."""
    waiting = [Placed(screen, SCREEN, SCREEN, 255)]
    while waiting:
        yield (each := waiting.pop())
        area = each.area
        for child in reversed(each.widget.children):
            if not child.hidden:
                rect = each.widget.place_child(
                    child.laid_out if as_laid_out else child.rect, each.rect
                )
                waiting.append(Placed(child, rect, area, each.opacity * child.opacity // 255))


def widget_at(screen: Widget, x: int, y: int) -> Widget:
    """The one that takes a touch there."""
    shown = placed(screen, as_laid_out=True)
    under = [each for each in shown if each.widget.takes_touch and each.area.holds(x, y)]
    return under[-1].widget if under else screen


def add_child(parent: Widget, kind: str, rect: Rect) -> Widget:
    parent.children.append(Widget(kind, parent, rect))
    return parent.children[-1]
