"""Count the memory that widgets take, which they share with the buffers that draw them."""

from collections import Counter

from cartbuild.core.report.diagnostics import plural
from cartbuild.core.report.sizes import format_size
from cartbuild.simulator.firmware.context import Context
from cartbuild.simulator.firmware.widgets import Widget, placed
from cartbuild.simulator.lua.places import Place
from cartbuild.simulator.lua.values import as_bytes
from cartbuild.xhgc.device.figures import WIDGET_MEMORY

# The bytes for each kind of widget, worked out from how many fit on the device. So they include a
# share of what the launcher and plain drawing need.
_BYTES = {"label": 320, "button": 648, "container": 262, "image": 291}
_STRETCHING_BYTES = 8_400  # a stretched background leaves room for 13 fewer buttons
_LARGEST_RADIUS = 329  # of a button whose shadow can be drawn on an otherwise empty screen
_PLAIN_RADIUS = 24  # up to here, a shadow counts as plain drawing
_NEARLY_FULL = 0.8
_REUSE = "make each widget once and change it with ui.patch, or delete it when done"


class WidgetMemory:
    """Warns when the widgets' memory is nearly full, and ends the run when it overflows."""

    def __init__(self, context: Context, root: Widget) -> None:
        self._context = context
        self._root = root
        self.used = self.peak = 0
        self._drawing: dict[Widget, int] = {}  # the extra bytes that each needs while it is drawn
        self._has_warned = False

    def add(self, widget: Widget) -> None:
        """Count a new widget. Its text has already been counted with `take`."""
        self.take(_BYTES[widget.kind])

    def remove(self, widget: Widget) -> None:
        """Free the memory of a deleted widget and its text."""
        self.used -= _BYTES[widget.kind] + len(as_bytes(widget.text))
        self._drawing.pop(widget, None)

    def take(self, size: int) -> None:
        """Count `size` more bytes, or fewer if it is negative."""
        self.used += size
        self.peak = max(self.peak, self.used)
        if self._is_worth_a_look(self.used):
            self._judge(self.used, self._context.place(), "", _REUSE)

    def note_looks(self, widget: Widget) -> None:
        """Update the bytes that drawing a widget needs, after its size or style has changed."""
        if size := _bytes_to_draw(widget):
            self._drawing[widget] = size
        elif self._drawing:
            self._drawing.pop(widget, None)

    def draw(self) -> None:
        """Check that a frame can be drawn.

        Widgets are drawn one at a time, so only the largest buffer counts.
        """
        if not self._drawing or not self._is_worth_a_look(self.used + max(self._drawing.values())):
            return
        shown = (each.widget for each in placed(self._root) if not each.area.is_empty)
        widget = max(shown, key=lambda each: self._drawing.get(each, 0))
        if widget not in self._drawing:
            return
        if widget.kind == "button":
            buffer = " and the buffer that draws this button's shadow"
            fix = "give it a smaller radius, or use a picture"
        else:
            buffer = " and the buffer that draws this stretched picture"
            fix = "show fewer widgets, or give the picture its final size"
        self._judge(self.used + self._drawing[widget], widget.place, buffer, fix)

    def _is_worth_a_look(self, size: int) -> bool:
        """Tell whether a use of `size` bytes is something new to report."""
        if self._has_warned:
            return size > WIDGET_MEMORY
        return size > WIDGET_MEMORY * _NEARLY_FULL

    def _judge(self, size: int, place: Place, besides: str, fix: str) -> None:
        """Report a use of `size` bytes. `besides` names what takes memory besides the widgets."""
        kinds = Counter(each.kind for each in self._root.descendants()[1:]).most_common()
        held = (", ".join(plural(count, kind) for kind, count in kinds) or "one text") + besides
        if size > WIDGET_MEMORY:
            fact = f"the device would crash here, with its widget memory full of {held}"
            self._context.board.freeze(place, f"{fact}; {fix}")
        if self._is_worth_a_look(size):
            self._has_warned = True
            share = f"{_NEARLY_FULL:.0%} of the device's {format_size(WIDGET_MEMORY)} for widgets"
            fact = f"over {share} is used by {held}; the device crashes when that memory is full"
            self._context.board.warn("widgets-nearly-full", place, f"{fact}, so {fix}")


def _bytes_to_draw(widget: Widget) -> int:
    """Return the size of the buffer for a stretched picture or a large shadow, or else 0."""
    if widget.view and widget.stretches and widget.rect[2:] != widget.view.region[2:]:
        return min(4 * widget.rect.pixels, _STRETCHING_BYTES)
    radius = min(widget.radius, widget.rect.width // 2, widget.rect.height // 2)
    if widget.kind != "button" or radius <= _PLAIN_RADIUS:
        return 0
    # A shadow takes 2 x (radius + 3)^2 bytes. Here it is a share of what the largest one takes.
    return (WIDGET_MEMORY - _BYTES["button"]) * (radius + 3) ** 2 // (_LARGEST_RADIUS + 3) ** 2
