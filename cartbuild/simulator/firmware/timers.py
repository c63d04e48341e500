"""The `timer` module."""

from collections.abc import Iterator
from typing import Any

from cartbuild.simulator.firmware.context import Context
from cartbuild.simulator.lua.places import Place
from cartbuild.simulator.lua.values import Handle, Opaque, Refusal, Unavailable, is_integer
from cartbuild.xhgc.device.figures import LONGEST_TIMER_MS, SHORTEST_TIMER_MS, TIMERS

_MOST_IN_A_TICK = 8


class Timer(Handle):
    family = "timer"

    def __init__(self, callback: Opaque, place: Place, deadline: int, period: int | None) -> None:
        self.place = place  # where the callback is defined
        self.callback: Opaque | None = callback  # None once it is not active
        self.deadline, self.period = deadline, period


class Timers:
    def __init__(self, context: Context) -> None:
        self._context, self._board = context, context.board
        self._live: list[Timer] = []  # newest first

    def after(self, *arguments: Any) -> Timer:
        return self._start(arguments, "timer.after expects delay_ms and callback", False)

    def every(self, *arguments: Any) -> Timer:
        return self._start(arguments, "timer.every expects interval_ms and callback", True)

    def cancel(self, *arguments: Any) -> bool:
        timer = _the_timer("cancel", arguments)
        if not timer.callback:
            raise Unavailable("timer is not active", "ask timer.active first")
        timer.callback = None
        self._live.remove(timer)
        return True

    def active(self, *arguments: Any) -> bool:
        return _the_timer("active", arguments).callback is not None

    def now_ms(self) -> int:
        return self._context.read_clock()

    def due(self) -> Iterator[tuple[Opaque, Place]]:
        """Yield this tick's callbacks and their places, each once the one before it has run."""
        now = self._board.now
        for _ in range(_MOST_IN_A_TICK):
            timer = next((each for each in self._live if each.deadline <= now), None)
            if not timer or not (callback := timer.callback):
                return
            if timer.period:
                timer.deadline += ((now - timer.deadline) // timer.period + 1) * timer.period
                yield callback, timer.place
            else:
                timer.callback = None
                yield callback, timer.place
                self._live.remove(timer)  # until now it has counted towards the limit

    def clear(self) -> None:
        for timer in self._live:
            timer.callback = None
        self._live.clear()

    def _start(self, arguments: tuple[Any, ...], usage: str, repeats: bool) -> Timer:
        delay, callback = arguments if len(arguments) == 2 else (0, None)
        if not (is_integer(delay) and isinstance(callback, Opaque) and callback.type == "function"):
            raise Refusal(usage, "give whole milliseconds, then a function")
        if not SHORTEST_TIMER_MS <= delay <= LONGEST_TIMER_MS:
            raise Refusal(f"timer interval must be {SHORTEST_TIMER_MS}..{LONGEST_TIMER_MS} ms")
        self._context.require_owner("timer")
        if len(self._live) >= TIMERS:
            advice = f"an app has {TIMERS} timers at most, so cancel those it is done with"
            raise Unavailable("application timer limit reached", advice)
        place, period = self._context.machine.definition(callback), delay if repeats else None
        self._live.insert(0, Timer(callback, place, self._board.now + delay, period))
        return self._live[0]


def _the_timer(function: str, arguments: tuple[Any, ...]) -> Timer:
    if len(arguments) != 1:
        raise Refusal(f"timer.{function} expects a handle")
    if not isinstance(arguments[0], Timer):
        raise Refusal("expected a CartDesk timer handle")
    return arguments[0]
