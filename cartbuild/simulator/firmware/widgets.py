"""The tree of widgets, and where each widget is on the screen."""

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
    """One widget. Its `kind` is "screen", "root", "container", "label", "button" or "image".

    `rect` is relative to its parent. The class attributes are the defaults of its other properties.
    """

    family = "UI"
    alive = True
    id = text = input = ""
    hidden = selected = False
    enabled = True
    opacity = 255
    place: Place = ()  # where it was made

    # Only for a button.
    fill = 0x2196F3
    fill_alpha = 255
    text_colour = 0xFFFFFF
    radius = 13
    border_colour = border_width = 0
    pressed_at: int | None = None
    released_at: int | None = None

    # Only for an image.
    view: View | None = None
    wanted: View | None = None  # differs from `view` after some failed patches
    tint: int | None = None
    image_alpha = 255
    stretches = False
    copy_bytes = 0  # the size of its own copy of the picture, if it has needed one
    in_text: TextPosition | None = None  # set if it shows one character of a baked font's text

    def __init__(self, kind: str, parent: "Widget | None", rect: Rect) -> None:
        self.kind = kind
        self.parent = parent
        self.rect = rect
        self.laid_out = rect  # where it was when the screen was last laid out
        self.number = next(_numbers)  # a later widget has a higher number
        self.shown_as = self.number  # the order of drawing that the app expects; see `show_again`
        self.children: list[Widget] = []
        self.scroll = [0, 0]  # how far its children are moved left and up

    @property
    def inset(self) -> tuple[int, int]:
        """The distance in x and y from the widget's edge to the area of its children."""
        x, y = _PADDING.get(self.kind, (0, 0))
        border = CONTAINER_BORDER if self.kind == "container" else self.border_width
        return x + border, y + border

    @property
    def takes_touch(self) -> bool:
        """Whether a touch stops at this widget, instead of reaching what is under it."""
        return self.kind in ("container", "button")

    def show_again(self) -> None:
        """Record that a sprite has reused this widget, so the app expects it to be on top."""
        self.shown_as = next(_numbers)

    def lineage(self) -> Iterator["Widget"]:
        """Yield this widget, then its parent, and so on up to the screen."""
        widget: Widget | None = self
        while widget:
            yield widget
            widget = widget.parent

    def descendants(self) -> list["Widget"]:
        """Return this widget and all the widgets inside it, including hidden ones."""
        found = [self]
        for widget in found:
            found += widget.children
        return found

    def place_child(self, child: Rect, own: Rect) -> Rect:
        """Return where a child's rectangle is, if this widget is at `own`."""
        x, y = self.inset
        return child.moved(own.x + x - self.scroll[0], own.y + y - self.scroll[1])


class Placed(NamedTuple):
    """A widget with its position on the screen."""

    widget: Widget
    rect: Rect
    clip: Rect  # the part of the screen that is inside all its parents
    opacity: int  # its own, combined with that of its parents

    @property
    def area(self) -> Rect:
        """The part of the widget that its parents do not cut off."""
        return self.rect.within(self.clip)


class PendingLayout:
    """The widgets whose new `rect` waits for the next frame. Touches still use the old one."""

    def __init__(self) -> None:
        self.changed: list[Widget] = []

    def update(self) -> None:
        """Give each changed widget its new rectangle."""
        for widget in self.changed:
            widget.laid_out = widget.rect
        self.changed.clear()


def placed(screen: Widget, as_laid_out: bool = False) -> Iterator[Placed]:
    """Yield the widgets that are not hidden, in the order of drawing.

    With `as_laid_out`, each is where the last frame showed it, and not where it was last put.
    """
    waiting = [Placed(screen, SCREEN, SCREEN, 255)]
    while waiting:
        parent = waiting.pop()
        yield parent
        area = parent.area
        for child in reversed(parent.widget.children):
            if not child.hidden:
                own = child.laid_out if as_laid_out else child.rect
                rect = parent.widget.place_child(own, parent.rect)
                waiting.append(Placed(child, rect, area, parent.opacity * child.opacity // 255))


def widget_at(screen: Widget, x: int, y: int) -> Widget:
    """Return the topmost widget that takes a touch at a point, or else the screen."""
    found = screen
    for each in placed(screen, as_laid_out=True):
        if each.widget.takes_touch and each.area.holds(x, y):
            found = each.widget
    return found


def add_child(parent: Widget, kind: str, rect: Rect) -> Widget:
    """Create one of the launcher's widgets on top of its parent's other children."""
    parent.children.append(Widget(kind, parent, rect))
    return parent.children[-1]
