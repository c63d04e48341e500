"""Warn when garbage would fill the device's heap before Lua collects it.

Lua starts a collection when its own count of bytes has grown to its "pause", 200% by default, of
what was live. That count leaves out each block's header and rounding, so the heap can fill first.
Most allocations then collect and try again. But a stack or a string buffer that must grow fails at
once, and the firmware shrinks the stack before each callback.
"""

from cartbuild.core.report.sizes import KIB, format_size
from cartbuild.simulator.firmware.context import Context
from cartbuild.simulator.lua.machine import Allocations
from cartbuild.xhgc.device.figures import SAFE_PAUSE

_OVERSHOOT = 16 * KIB  # counted bytes that are made while a collection runs, before it frees any
_USABLE = 0.94  # of the heap; the rest is in gaps that are too small
_WORST_WASTE = 3  # the smallest objects take this many times the bytes that Lua counts
# Following instructions is slow, so there is a budget for it.
_FIRST_INSTRUCTIONS = 120_000  # the budget at the start
_INSTRUCTIONS_A_TICK = 10  # what each tick adds to the budget
_MOST_IN_A_TICK = 40_000
_FEWEST_TICKS = 3  # garbage in fewer ticks than this does not count as regular
# After _STEADY_TICKS, the app is expected to go on in the same way for _FORESIGHT times as long.
_STEADY_TICKS = 200
_FORESIGHT = 20


class GarbageWatch:
    """Measures the garbage that an app makes, once it keeps enough for that to matter."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._heap = context.heap
        self._machine = context.machine
        self._pause: int | None = 200  # None while the app has stopped the collector
        self._collects_regularly = False
        self._credit = _FIRST_INSTRUCTIONS
        self._is_watching = self._is_metering = self._has_warned = False
        self._begin_again()

    def see_collector_call(self, has_collected: bool, pause: int | None) -> None:
        """Record a call of `collectgarbage`, and the pause that is in force after it."""
        self._pause = pause
        if has_collected:
            self._collects_regularly |= self._context.stage in ("update", "timer")
            self._begin_again()

    def begin_tick(self) -> None:
        """Start to follow the app's allocations, if they could matter."""
        if self._has_warned or not self._would_overflow(_WORST_WASTE):
            self._is_watching = False
            return
        if not self._is_watching:
            self._is_watching = True
            self._begin_again()
        self._credit += _INSTRUCTIONS_A_TICK
        if self._credit > 0:
            self._is_metering = True
            self._machine.start_meter(_MOST_IN_A_TICK)

    def end_tick(self) -> None:
        """Add up what the tick has made, and warn if the heap is on its way to filling."""
        if self._is_metering:
            self._is_metering = False
            self._add(self._machine.stop_meter())
        if self._is_watching:
            self._ticks += 1
            if self._busy_ticks >= _FEWEST_TICKS and self._is_filling():
                self._warn()

    def _begin_again(self) -> None:
        """Forget the garbage that has been measured so far."""
        self._ticks = 0
        self._metered_ticks = 0  # how many of them the samples stand for
        self._busy_ticks = 0  # how many samples found any garbage
        self._made = Allocations(0, 0, 0, 0)  # the total of all samples
        self._most_made = Allocations(0, 0, 0, 0)  # the largest sample
        self._most_made_ticks = 0  # how many ticks that sample stands for
        self._live_at_first = self._heap.live

    def _add(self, made: Allocations) -> None:
        """Add a sample, which stands for this tick and for those skipped since the last one."""
        self._credit -= made.instructions
        ticks = self._ticks + 1 - self._metered_ticks
        self._metered_ticks += ticks
        if made.taken:
            self._busy_ticks += 1
            made = Allocations(*(each * ticks for each in made))
            self._made = Allocations(*map(sum, zip(self._made, made, strict=True)))
            if made.taken > self._most_made.taken:
                self._most_made = made
                self._most_made_ticks = ticks

    def _is_filling(self) -> bool:
        """Tell whether the garbage so far, if it goes on, fills the heap before a collection."""
        # The largest sample is left out, as it may have loaded a level.
        made = Allocations(*(a - b for a, b in zip(self._made, self._most_made, strict=True)))
        if not self._would_overflow(made.taken / made.counted):
            return False
        taken = made.taken * self._ticks / (self._metered_ticks - self._most_made_ticks)
        if self._ticks >= _STEADY_TICKS and not self._collects_regularly:
            taken *= _FORESIGHT
        if taken < self._heap.limit - self._heap.now:
            return False
        # If the app has kept most of what it made, that is a leak and not garbage.
        self._heap.measure()
        kept = self._heap.live - self._live_at_first
        return kept < self._made.here * self._ticks / self._metered_ticks / 2

    def _would_overflow(self, waste: float) -> bool:
        """Tell whether Lua waits too long, if garbage takes `waste` times what it counts."""
        if self._pause is None:
            return True
        allowed = self._heap.counted * max(self._pause - 100, 0) / 100 + _OVERSHOOT
        return self._heap.now + allowed * waste > self._heap.limit * _USABLE

    def _warn(self) -> None:
        self._has_warned = True
        heap = self._heap
        fact = (
            f"this app keeps {heap.now / heap.limit:.0%} of the device's {format_size(heap.limit)} "
            "Lua heap, and its garbage fills the rest before Lua collects it"
        )
        fix = f'put collectgarbage("incremental", {SAFE_PAUSE}) at the top of the entry script'
        if self._pause is None:
            fix = 'call collectgarbage("restart")'
        elif self._pause <= SAFE_PAUSE:
            fix = "keep less data, or reuse tables and strings"
        message = f'{fact}; the device then ends it with "not enough memory"; {fix}'
        self._context.board.warn("heap-garbage", self._context.board.last_place, message)
