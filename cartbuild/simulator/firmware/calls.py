"""What Lua calls while an app runs: the device's API, and the hooks that keep it in bounds.

`Calls` is the `Callbacks` of lua/machine.py. It passes each API call to the module that has it,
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
_MOST_INSTRUCTIONS, _MOST_SECONDS = 200_000_000, 4
_CALLERS_TOLD_APART = 4  # a wrapper may return the refusal to several of them


class Calls:
    """The Python side of everything that Lua calls during one start of the app."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._functions: dict[str, Callable[..., Any]] = {"loadfile": _open_nothing}
        self._refused: set[tuple[object, ...]] = set()  # each is looked into once
        self.last_advice = "", ""  # a refusal's message and advice, in case the script raises it
        self._is_tracing = False
        self.begin_tick()
        self.context = Context(board, Machine(self, board.launch.seed))
        self.heap_watch = HeapWatch(self.context)
        self.garbage_watch = GarbageWatch(self.context)

    def provide(self, modules: Mapping[str, object], print: Callable[[bytes], object]) -> None:
        """Each module has a method for each of its functions in the API table."""
        self._functions["print"] = print
        for module, described in api.MODULES.items():
            for name, function in described.functions.items():
                method, full = getattr(modules[module], name), f"{module}.{name}"
                # storage's functions count their own arguments, after other checks.
                is_bare = not function.parameters and module != "storage"
                self._functions[full] = _without_arguments(full, method) if is_bare else method

    def begin_tick(self) -> None:
        """Start the limits on instructions and time afresh."""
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
            fact = "this loop does not end, so the device would freeze, EXIT and all"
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
        """Pass on a large string that the app has made."""
        self.heap_watch.gaps.see_string(size, buffer)

    def addition(self) -> None:
        """Pass on that the running line adds to the growing table."""
        self.heap_watch.see_addition()

    def collector_call(self, has_collected: bool, pause: int | None) -> None:
        """Pass on a call of `collectgarbage`."""
        self.garbage_watch.see_collector_call(has_collected, pause)

    def internal_error(self, problem: Exception) -> None:
        """End the run for a fault of the simulator itself."""
        self._board.freeze(self._board.last_place, f"the simulator failed: {problem!r}")

    def _count_checkpoint(self) -> None:
        self._board.checkpoints += 1
        if not self._is_tracing and self._board.is_tracing:
            self._is_tracing = True
            self.context.machine.trace()

    def _report_refusal(self, name: str, refusal: Refusal, place: Place) -> None:
        """Unless the script handles it.

        A test of the result is enough only where the call is right: `storage.get("best") or 0` at
        the top level, or `if widget then`, would otherwise hide a mistake.
        """
        handling = handling_by(self.context.machine.callers())
        is_right = isinstance(refusal, Unavailable) and not name.startswith("ui.")
        if refusal.message and handling >= (Handling.TESTED if is_right else Handling.TAKEN):
            return
        reason = refusal.message or "it has the wrong number of arguments"
        advice = f"; {refusal.advice}" if refusal.advice else ""
        message = f"{name} returns nil: {reason.removeprefix('ui.patch failed: ')}{advice}"
        if name == "timer.cancel" and is_right:  # the timer is stopped all the same
            self._board.note("timer", place, message)
        else:
            self._board.warn(refusal.name, place, message)


def _without_arguments(name: str, method: Callable[[], Any]) -> Callable[..., Any]:
    def checked(*arguments: Any) -> Any:
        if arguments:
            raise Refusal(f"{name} expects no arguments", "call it with a dot and ()")
        return method()

    return checked


def _open_nothing(name: Any = b"stdin", *_: Any) -> None:
    shown = as_text(name) if isinstance(name, bytes) else "stdin"
    raise Refusal(f"cannot open {shown}", "the device has no files for it, so use require")
