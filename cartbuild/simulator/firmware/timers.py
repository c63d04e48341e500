"""The device's `timer` module, which calls a function later, once or repeatedly."""

from collections.abc import Iterator
from typing import Any

from cartbuild.simulator.firmware.context import Context
from cartbuild.simulator.lua.places import Place
from cartbuild.simulator.lua.values import Handle, Opaque, Refusal, Unavailable, is_integer
from cartbuild.xhgc.device.figures import LONGEST_TIMER_MS, SHORTEST_TIMER_MS, TIMERS

_MOST_IN_A_TICK = 8


class Timer(Handle):
    """One timer. It is next due at `deadline`, and its `period` is None if it runs only once."""

    family = "timer"

    def __init__(self, callback: Opaque, place: Place, deadline: int, period: int | None) -> None:
        self.place = place  # where the callback is defined
        self.callback: Opaque | None = callback  # None once it is not active
        self.deadline = deadline
        self.period = period


class Timers:
    """The functions of `timer`, and the app's active timers."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._board = context.board
        self._live: list[Timer] = []  # newest first

    def after(self, *arguments: Any) -> Timer:
        """Start a timer that runs once."""
        return self._start(arguments, "timer.after expects delay_ms and callback", repeats=False)

    def every(self, *arguments: Any) -> Timer:
        """Start a timer that runs until it is cancelled."""
        return self._start(arguments, "timer.every expects interval_ms and callback", repeats=True)

    def cancel(self, *arguments: Any) -> bool:
        """Stop an active timer."""
        timer = _the_timer("cancel", arguments)
        if not timer.callback:
            raise Unavailable("timer is not active", "ask timer.active first")
        timer.callback = None
        self._live.remove(timer)
        return True

    def active(self, *arguments: Any) -> bool:
        """Tell whether a timer will still run."""
        return _the_timer("active", arguments).callback is not None

    def now_ms(self) -> int:
        """Return the milliseconds since the device was switched on."""
        return self._context.read_clock()

    def due(self) -> Iterator[tuple[Opaque, Place]]:
        """Yield this tick's callbacks and their places, each once the one before it has run."""
        now = self._board.now
        for _ in range(_MOST_IN_A_TICK):
            timer = next((each for each in self._live if each.deadline <= now), None)
            if not timer or not timer.callback:
                return
            callback = timer.callback
            if timer.period:  # periods that were missed are skipped
                timer.deadline += ((now - timer.deadline) // timer.period + 1) * timer.period
                yield callback, timer.place
            else:
                timer.callback = None
                yield callback, timer.place
                self._live.remove(timer)  # until now it has counted towards the limit

    def clear(self) -> None:
        """Stop every timer, as closing the app does."""
        for timer in self._live:
            timer.callback = None
        self._live.clear()

    def _start(self, arguments: tuple[Any, ...], usage: str, repeats: bool) -> Timer:
        advice = "give whole milliseconds, then a function"
        if len(arguments) != 2:
            raise Refusal(usage, advice)
        delay, callback = arguments
        if not (is_integer(delay) and isinstance(callback, Opaque) and callback.type == "function"):
            raise Refusal(usage, advice)
        if not SHORTEST_TIMER_MS <= delay <= LONGEST_TIMER_MS:
            raise Refusal(f"timer interval must be {SHORTEST_TIMER_MS}..{LONGEST_TIMER_MS} ms")
        self._context.require_owner("timer")
        if len(self._live) >= TIMERS:
            advice = f"an app has {TIMERS} timers at most, so cancel those that it no longer needs"
            raise Unavailable("application timer limit reached", advice)
        place = self._context.machine.definition(callback)
        period = delay if repeats else None
        self._live.insert(0, Timer(callback, place, self._board.now + delay, period))
        return self._live[0]


def _the_timer(function: str, arguments: tuple[Any, ...]) -> Timer:
    """Return the timer that is a call's only argument, or refuse the call."""
    if len(arguments) != 1:
        raise Refusal(f"timer.{function} expects a handle")
    if not isinstance(arguments[0], Timer):
        raise Refusal("expected a CartDesk timer handle")
    return arguments[0]
