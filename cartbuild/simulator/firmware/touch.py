"""Turn the finger's position into presses, clicks and scrolling, as the device does."""

from collections import deque
from collections.abc import Callable
from math import ceil
from typing import NamedTuple

from cartbuild.simulator.display.shapes import SCREEN
from cartbuild.simulator.firmware.scrolling import overflow, to_reveal
from cartbuild.simulator.firmware.widgets import Widget, widget_at

_DRAG_LIMIT = 10  # pixels that the finger must move before a press becomes a drag
# A thrown container gets its speed from the last few moves. The older a move, the less it counts.
_MOVES_KEPT = 8
_MOVE_FADES_MS = 99
_KEPT_SPEED = 0.9  # the share of its speed that a thrown container keeps at each reading
_ELASTIC_SLOWNESS = 4  # past its end, a container moves this many times slower than the finger
_CURVE_STEPS = 1024  # LVGL works out an animation in whole numbers


class _Glide(NamedTuple):
    """An animation that scrolls a container from one position to another."""

    began: int  # milliseconds
    lasts: int
    start: int  # pixels
    end: int


class TouchPanel:
    """The touch panel. It calls `send` with a widget and "pressed", "released" or "clicked"."""

    def __init__(self, send: Callable[[Widget, str], None]) -> None:
        self.finger: tuple[int, int] | None = None
        self.scrolled: Widget | None = None  # while it is dragged or thrown
        self._send = send
        self._last: tuple[int, int] | None = None  # the finger at the last reading
        self._held: Widget | None = None  # the widget that has the finger
        self._focused: Widget | None = None  # the widget that had it last
        self._can_click = False
        self._dragged = [0, 0]  # how far the finger has moved since it went down
        self._axis = 0  # of the scrolling: 0 for x, and 1 for y
        self._speed = 0  # pixels for each reading
        self._moves: deque[tuple[int, tuple[int, int]]] = deque(maxlen=_MOVES_KEPT)
        self._glides: dict[tuple[Widget, int], _Glide] = {}

    def read(self, screen: Widget, now: int) -> list[Widget]:
        """Act on where the finger is now, and return the containers that it has dragged."""
        if self.scrolled and not self.scrolled.alive:
            self.scrolled = None
        before = {}
        if self.scrolled:
            before[self.scrolled] = list(self.scrolled.scroll)
        if self.finger:
            self._press(screen, self.finger, now)
        elif self._held:
            self._release(self._held, now)
        elif self.scrolled:
            self._coast(self.scrolled, now)
        self._last = self.finger
        for (widget, axis), glide in list(self._glides.items()):
            done = min((now - glide.began) / glide.lasts, 1)
            widget.scroll[axis] = glide.start + ceil((glide.end - glide.start) * _eased(done))
            if done == 1:
                del self._glides[widget, axis]
        return [widget for widget, scroll in before.items() if widget.scroll != scroll]

    def _press(self, screen: Widget, finger: tuple[int, int], now: int) -> None:
        """Handle a reading in which the finger is down."""
        if self.scrolled and not self._held:  # a thrown list moves once more before it is caught
            self._coast(self.scrolled, now)
        # A widget keeps the finger wherever it goes. Only the bare screen passes it on to the
        # widget that it slides onto, and that widget gets no "pressed".
        if self._held in (None, screen):
            found = widget_at(screen, finger[0], finger[1])
            if found is not self._held:
                self._take(found, now)
        if not self._held or not self._held.alive:
            return
        last = self._last or finger
        move = finger[0] - last[0], finger[1] - last[1]
        self._moves.append((now, move))
        if self.scrolled:  # so a glide goes on for the reading in which a drag begins
            for axis in (0, 1):
                self._glides.pop((self.scrolled, axis), None)
        elif any(move):
            self._dragged = [self._dragged[0] + move[0], self._dragged[1] + move[1]]
            self._begin_drag(self._held, now)
        if self.scrolled:
            self.scrolled.scroll[self._axis] -= self._resisted(self.scrolled, move[self._axis])
            self._speed = sum(
                int(past[self._axis] * max(0.0, 1 - (now - then) / _MOVE_FADES_MS))
                for then, past in self._moves
            )

    def _take(self, widget: Widget, now: int) -> None:
        """Give the finger to a widget. A button that gets the focus is scrolled into view."""
        if self.scrolled:
            self._settle(self.scrolled, now)
        self._held = widget
        self._can_click = self._last is None
        self._dragged = [0, 0]
        if self._can_click and widget.enabled:
            widget.pressed_at, widget.released_at = now, None
            self._send(widget, "pressed")
        if widget is not self._focused and widget.kind == "button":
            for container, axis, position in to_reveal(widget):
                self._glide(container, axis, position, now)
        self._focused = widget

    def _release(self, widget: Widget, now: int) -> None:
        self._held = None
        _let_go(widget, now)
        if widget.alive and widget.enabled:
            self._send(widget, "released")
            if self._can_click and not self.scrolled:
                self._send(widget, "clicked")

    def _begin_drag(self, held: Widget, now: int) -> None:
        """Choose the container to scroll, once the finger has moved far enough.

        It is the nearest one that can move in that direction, or else the outermost that can scroll
        on that axis at all.
        """
        self._axis = axis = int(abs(self._dragged[0]) <= abs(self._dragged[1]))
        if abs(self._dragged[axis]) < _DRAG_LIMIT:
            return
        for widget in held.lineage():
            before, after = overflow(widget, axis)
            if before > 0 or after > 0:
                self.scrolled = widget
                _let_go(held, now)
            room = before if self._dragged[axis] > 0 else after
            if room > 0:
                return

    def _coast(self, widget: Widget, now: int) -> None:
        """Move a thrown container on, a little slower than in the last reading."""
        self._speed = self._resisted(widget, int(self._speed * _KEPT_SPEED))
        widget.scroll[self._axis] -= self._speed
        if not self._speed:
            self._settle(widget, now)

    def _settle(self, widget: Widget, now: int) -> None:
        """End the scrolling. A container that is past one of its ends springs back."""
        self.scrolled = None
        before, after = overflow(widget, self._axis)
        if min(before, after) < 0 < max(before, after):
            self._glide(widget, self._axis, 0 if before < 0 else before + after, now)

    def _resisted(self, widget: Widget, move: int) -> int:
        """Return how far a container follows a move, which is less if it is past an end."""
        if min(overflow(widget, self._axis)) >= 0:
            return move
        distance = (abs(move) + _ELASTIC_SLOWNESS // 2) // _ELASTIC_SLOWNESS
        if move < 0:
            return -distance
        return distance

    def _glide(self, widget: Widget, axis: int, end: int, now: int) -> None:
        """Start to animate a container's scroll position. It takes from 200 to 400 ms."""
        start = widget.scroll[axis]
        lasts = min(max(abs(end - start) * 2000 // SCREEN[axis + 2], 200), 400)
        self._glides[widget, axis] = _Glide(now, lasts, start, end)


def _let_go(widget: Widget, now: int) -> None:
    """Start the animation in which a pressed button rises again."""
    if widget.pressed_at is not None and widget.released_at is None:
        widget.released_at = now


def _eased(time: float) -> float:
    """Return the progress at `time` on CSS's ease-out curve. Both run from 0 to 1."""
    low, high = 0.0, 1.0
    for _ in range(20):  # bisect for the point on the Bézier curve that has this time
        at = (low + high) / 2
        if 3 * 0.58 * (1 - at) * at**2 + at**3 < time:
            low = at
        else:
            high = at
    return round((3 * (1 - at) * at**2 + at**3) * _CURVE_STEPS) / _CURVE_STEPS
