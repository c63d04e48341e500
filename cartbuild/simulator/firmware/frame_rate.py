"""Estimate how many frames a second a board would draw, from what the app changes.

The simulator's clock is not slowed. Beside it runs the clock of a board's display, which takes the
changes that are waiting, is busy for as long as a board would need to draw them, and starts again.

A slow frame of the board lasts for several of our ticks. An app that does some work in each frame
would do it only once there, so only the last tick's changes are drawn. But what goes by the clock
happens there too, so the changes that show signs of that are kept from every tick: those of a
timer, and a move by one pixel, as a slow sprite makes when its speed is multiplied by `dt`.
"""

from collections import defaultdict
from math import ceil

from cartbuild.simulator.display.shapes import Rect
from cartbuild.simulator.firmware.context import Context
from cartbuild.simulator.firmware.redraws import MOST_MARKS, Change, Mark, marks_of, redrawn
from cartbuild.simulator.firmware.widgets import Widget
from cartbuild.simulator.lua.places import Place
from cartbuild.simulator.records import FrameRate
from cartbuild.xhgc.device.figures import FRAME_MS

SLOW_FPS = 15
_SECOND_MS = 1000
_ADVICE = {
    "separate": (
        "each separate rectangle that changes waits for one refresh of the panel; "
        "change fewer widgets in each frame, or let them overlap"
    ),
    "large": (
        "a large area takes long to draw; keep backgrounds and other large widgets still, "
        "and give moving pictures their final size in pack.json"
    ),
    "overflow": (
        f"more than {MOST_MARKS // 2} moving widgets redraw the whole screen; "
        "change only a few in each frame, and draw a map ahead of time as one picture"
    ),
}


class FrameRateMeter:
    """Measures one start of the app, a second at a time, and gives a note if it is too slow."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._board = context.board
        self._this_tick: dict[Widget, Change] = {}
        self._last_tick: dict[Widget, Change] = {}  # the last one that changed anything
        self._by_the_clock: dict[Widget, Change] = {}  # these are kept from every tick
        self._is_skipping = True  # the first tick runs `init`
        self._busy_until = float(self._board.now + 2 * FRAME_MS)  # the end of the second tick
        self._seconds: FrameRate | None = None  # of the whole seconds so far
        self._has_noted = False
        # The rest is about the second that is being measured.
        self._frames: list[float] = []  # how many milliseconds each took
        self._places: dict[Widget, Place] = {}  # the line that changed each, after a slow frame
        # How many refreshes each widget has cost, for each cause in _ADVICE.
        self._blame: defaultdict[tuple[Widget, str], float] = defaultdict(float)

    @property
    def rate(self) -> FrameRate | None:
        """The estimate so far, or None before the first frame."""
        if self._seconds or not self._frames:
            return self._seconds
        return FrameRate(self._fps(), self._fps())

    def skip_tick(self) -> None:
        """Leave out the coming tick. It answers a touch, which causes one delay but no low rate."""
        self._is_skipping = True

    def see_change(self, change: Change) -> None:
        """Record a change that the running line of Lua has made."""
        if self._is_skipping:
            return
        widget = change.widget
        if self._blame and widget not in self._places:  # only then, as asking Lua takes time
            self._places[widget] = self._context.place()
        changes = self._this_tick
        if self._context.stage == "timer" or _is_creeping(change):
            changes = self._by_the_clock
        if not change.is_caption or widget not in changes:
            changes[widget] = change

    def see_scrolling(self, container: Widget) -> None:
        """Record that a finger has scrolled a container."""
        self._by_the_clock[container] = Change(container, container.rect, container.rect)

    def end_tick(self) -> None:
        """Draw the waiting changes, unless a board would still be busy with the last frame."""
        self._is_skipping = False
        if self._this_tick:
            self._last_tick = self._this_tick
            self._this_tick = {}
        if self._board.now < self._busy_until:
            return
        changes = self._by_the_clock | self._last_tick
        self._by_the_clock = {}
        self._last_tick = {}
        marks = marks_of(changes.values()) if changes else []
        ms = max(self._draw(marks), FRAME_MS)
        self._busy_until += ms
        self._frames.append(ms)
        if sum(self._frames) >= _SECOND_MS:
            self._end_second()

    def _draw(self, marks: list[Mark]) -> float:
        """Return how many milliseconds a frame takes. With nothing to draw, it is one refresh."""
        profile = self._board.launch.profile
        refresh_ms = profile.refresh_microseconds / 1000
        if not marks:
            return refresh_ms
        areas = redrawn(mark.area for mark in marks)
        times = [ceil(a.pixels * profile.pixel_nanoseconds / 1e6 / refresh_ms) for a in areas]
        total_ms = max(sum(times), 1) * refresh_ms
        if total_ms > _SECOND_MS / SLOW_FPS and not self._has_noted:
            for area, refreshes in zip(areas, times, strict=True):
                self._share_blame(area, refreshes, marks)
        return total_ms

    def _share_blame(self, area: Rect, refreshes: int, marks: list[Mark]) -> None:
        """Share a rectangle's time between the widgets that marked parts of it, by their pixels."""
        inside = [mark for mark in marks if area.covers(mark.area)]
        pixels = sum(mark.area.pixels for mark in inside)
        cause = "separate"
        if refreshes > 1:
            is_overflow = len(inside) > MOST_MARKS and pixels < area.pixels
            cause = "overflow" if is_overflow else "large"
        for mark in inside:
            self._blame[mark.widget, cause] += refreshes * mark.area.pixels / pixels

    def _end_second(self) -> None:
        """Record the rate of the second that is over, and give the note if it was too slow."""
        fps = self._fps()
        slowest = fps
        if self._seconds:
            slowest = min(fps, self._seconds.slowest)
        self._seconds = FrameRate(fps, slowest)
        if fps < SLOW_FPS and self._blame:
            self._note_slowest_line()
        self._frames.clear()
        self._places.clear()
        self._blame.clear()

    def _note_slowest_line(self) -> None:
        """Give the note, at the line whose changes took the most refreshes in this second."""
        by_line: defaultdict[tuple[Place, str], float] = defaultdict(float)
        for (widget, cause), refreshes in self._blame.items():
            by_line[self._places.get(widget, widget.place), cause] += refreshes
        place, cause = max(by_line, key=by_line.__getitem__)
        fact = f"a board would draw at most {SLOW_FPS} frames a second, mostly because of this line"
        self._board.note("frame rate", place, f"{fact}: {_ADVICE[cause]}")
        self._has_noted = True

    def _fps(self) -> float:
        """Return this second's rate without its longest frame, which may be a change of screen."""
        frames = sorted(self._frames)[:-1] or self._frames
        return round(len(frames) * _SECOND_MS / sum(frames), 1)


def _is_creeping(change: Change) -> bool:
    """Tell whether the widget has moved by just one pixel."""
    old, new = change.old, change.new
    return new is not None and max(abs(new.x - old.x), abs(new.y - old.y)) == 1
