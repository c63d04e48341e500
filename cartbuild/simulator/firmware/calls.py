"""Handle all that Lua calls while an app runs: the device's API, and the debug hooks.

`Calls` is the `Host` of lua/machine.py. It passes each API call to the module that implements it,
and reports a refusal that the script ignores. At each checkpoint it looks for an endless loop.
"""

import time
from collections.abc import Callable, Mapping
from typing import Any

from cartbuild.core.report.sizes import format_size
from cartbuild.simulator.firmware.board import Board
from cartbuild.simulator.firmware.context import Context
from cartbuild.simulator.firmware.garbage_watch import GarbageWatch
from cartbuild.simulator.firmware.heap_watch import HeapWatch
from cartbuild.simulator.lua.handling import Handling, handling_by
from cartbuild.simulator.lua.machine import CHECKPOINT_INSTRUCTIONS, Machine
from cartbuild.simulator.lua.places import Place
from cartbuild.simulator.lua.values import Refusal, Unavailable, as_text
from cartbuild.xhgc.device import api, figures

# What one tick may take before it counts as endless. The device would need many times as long.
_MOST_INSTRUCTIONS = 200_000_000
_MOST_SECONDS = 4
# How many frames tell two refusals apart. A wrapper may return the same one to several callers.
_CALLERS_TOLD_APART = 4


class Calls:
    """The Python side of everything that Lua calls during one start of the app."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._functions: dict[str, Callable[..., Any]] = {"loadfile": _open_nothing}
        self._refused: set[tuple[object, ...]] = set()  # the refusals that were already examined
        self.last_advice = "", ""  # a refusal's message and advice, in case the script raises it
        self._is_tracing = False
        self.begin_tick()
        self.context = Context(board, Machine(self, board.launch.seed))
        self.heap_watch = HeapWatch(self.context)
        self.garbage_watch = GarbageWatch(self.context)

    def provide(self, modules: Mapping[str, object], print: Callable[[bytes], object]) -> None:
        """Register the objects that implement the API. Each has a method for each Lua function."""
        self._functions["print"] = print
        for module, described in api.MODULES.items():
            for name, function in described.functions.items():
                full_name = f"{module}.{name}"
                method = getattr(modules[module], name)
                # storage's functions count their own arguments, after other checks.
                if not function.parameters and module != "storage":
                    method = _without_arguments(full_name, method)
                self._functions[full_name] = method

    def begin_tick(self) -> None:
        """Reset the limits on instructions and time, which apply to each tick."""
        self._last_checkpoint = (
            self._board.checkpoints + _MOST_INSTRUCTIONS // CHECKPOINT_INSTRUCTIONS
        )
        self._deadline = time.process_time() + _MOST_SECONDS

    def before_callback(self, definition: Place) -> None:
        """Note where the callback that is about to run is defined."""
        self._board.last_place = definition
        self._count_checkpoint()

    def after_callback(self, measure: bool) -> None:
        """Measure the heap if `measure` is set, or if it may have changed much."""
        is_due = measure or self._is_tracing or self.heap_watch.gaps.is_due
        if is_due or self.context.heap.has_moved(closely=True):
            self.heap_watch.after_line()
            self.heap_watch.measure(has_returned=True)

    def call(self, name: str, arguments: list[Any]) -> Any:
        """Run a function of the API, and report a refusal that the script ignores."""
        try:
            return self._functions[name](*arguments)
        except Refusal as refusal:
            self.last_advice = refusal.message or "", refusal.advice
            place = self.context.place()
            key = name, refusal.message, place[:_CALLERS_TOLD_APART]
            if key not in self._refused:
                self._refused.add(key)
                self._report_refusal(name, refusal, place)
            raise

    def checkpoint(self) -> None:
        """Stop an endless loop, and keep up with a growing heap."""
        self._count_checkpoint()
        if self._board.checkpoints > self._last_checkpoint or time.process_time() > self._deadline:
            fact = "this loop does not end, so the device would freeze and EXIT would not work"
            fix = "check its condition, or spread the work over frames with coroutine.yield"
            self._board.freeze(self.context.place(), f"{fact}; {fix}")
        if self.context.heap.has_moved(closely=False):
            self.heap_watch.measure()

    def step(self) -> None:
        """Follow one line of a replay."""
        self.heap_watch.after_line()
        if self.context.heap.has_moved(closely=False):
            self.heap_watch.measure()
        if place := self.context.machine.place():  # else the line is the simulator's own
            self._board.last_place = place
            self.heap_watch.before_line()

    def deep_stack(self, size: int) -> None:
        """Warn that nested calls take that many bytes of the C stack."""
        share = f"{format_size(size)} of the device's {format_size(figures.C_STACK)} C stack"
        fact = "pcall, coroutines or callbacks such as gsub's are nested so deeply here"
        fix = "the device crashes when that is full, so use a loop, or plain recursion"
        self._board.warn(
            "c-stack", self.context.place()[:1], f"{fact} that they take {share}; {fix}"
        )

    def large_string(self, size: int, buffer: float) -> None:
        """Record a large string that the app has made."""
        self.heap_watch.gaps.see_string(size, buffer)

    def addition(self) -> None:
        """Record that the running line adds to the growing table."""
        self.heap_watch.see_addition()

    def collector_call(self, has_collected: bool, pause: int | None) -> None:
        """Record a call of `collectgarbage`."""
        self.garbage_watch.see_collector_call(has_collected, pause)

    def internal_error(self, problem: Exception) -> None:
        """End the run for a fault of the simulator itself."""
        self._board.freeze(self._board.last_place, f"the simulator failed: {problem!r}")

    def _count_checkpoint(self) -> None:
        """Count a checkpoint. In a replay, start to follow each line at the right one."""
        self._board.checkpoints += 1
        if not self._is_tracing and self._board.is_tracing:
            self._is_tracing = True
            self.context.machine.trace()

    def _report_refusal(self, name: str, refusal: Refusal, place: Place) -> None:
        """Report a refused call, unless the script handles it.

        Testing the result is enough only if the call itself is correct. Otherwise `if widget then`,
        or `storage.get("best") or 0` at the top level, would hide a mistake.
        """
        handling = handling_by(self.context.machine.callers())
        is_correct = isinstance(refusal, Unavailable) and not name.startswith("ui.")
        enough = Handling.TESTED if is_correct else Handling.TAKEN
        if refusal.message and handling >= enough:
            return
        reason = refusal.message or "it has the wrong number of arguments"
        message = f"{name} returns nil: {reason.removeprefix('ui.patch failed: ')}"
        if refusal.advice:
            message += f"; {refusal.advice}"
        if name == "timer.cancel" and is_correct:  # harmless, because the timer has already stopped
            self._board.note("timer", place, message)
        else:
            self._board.warn(refusal.name, place, message)


def _without_arguments(name: str, method: Callable[[], Any]) -> Callable[..., Any]:
    """Wrap an API function so that it refuses any argument."""

    def checked(*arguments: Any) -> Any:
        if arguments:
            raise Refusal(f"{name} expects no arguments", "call it with a dot and ()")
        return method()

    return checked


def _open_nothing(name: Any = b"stdin", *_: Any) -> None:
    """Implement `loadfile`, which always fails on the device."""
    if not isinstance(name, bytes):
        name = b"stdin"
    advice = "loadfile cannot read any file on the device, so use require"
    raise Refusal(f"cannot open {as_text(name)}", advice)
