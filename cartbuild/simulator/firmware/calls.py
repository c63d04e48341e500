"""What Lua calls while an app runs: the device's API, and the hooks that keep it in bounds."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from cartbuild.core.report.sizes import format_size
from cartbuild.simulator.firmware.board import Board
from cartbuild.simulator.firmware.context import Context
from cartbuild.simulator.lua.handling import Handling, handling_by
from cartbuild.simulator.lua.machine import PULSE_INSTRUCTIONS, Machine
from cartbuild.simulator.lua.places import Place
from cartbuild.simulator.lua.values import Refusal, Unavailable, as_text
from cartbuild.xhgc.device import api

# What one tick may take before it counts as endless. The device would need many times as long.
_MOST_INSTRUCTIONS, _MOST_SECONDS = 200_000_000, 4
_CALLERS_TOLD_APART = 4  # a wrapper may return the refusal to several of them
_NEARLY_FULL = 0.7  # first fit cannot use all the gaps


class Calls:
    def __init__(self, board: Board) -> None:
        self._board = board
        self._functions: dict[str, Callable[..., Any]] = {"loadfile": _open_nothing}
        self._refused: set[tuple[object, ...]] = set()  # each is looked into once
        self.last_advice = "", ""  # a refusal's message and advice, in case the script raises it
        self._is_tracing = self._has_warned = False
        self._heaviest: tuple[int, Place] = 0, ()  # the traced line that took the most memory
        self._used_before_line = self.heap_peak = 0
        self.begin_tick()
        self.context = Context(board, Machine(self, board.launch.seed))

    def provide(self, modules: Mapping[str, object], print: Callable[[bytes], object]) -> None:
        """Each module has a method for each of its functions in the API table."""
        self._functions["print"] = print
        for module, described in api.MODULES.items():
            for name, function in described.functions.items():
                method, full = getattr(modules[module], name), f"{module}.{name}"
                is_bare = not function.parameters and module != "storage"  # which counts later
                self._functions[full] = _without_arguments(full, method) if is_bare else method

    def begin_tick(self) -> None:
        self._last_checkpoint = self._board.checkpoints + _MOST_INSTRUCTIONS // PULSE_INSTRUCTIONS
        self._deadline = time.process_time() + _MOST_SECONDS

    def before_callback(self, definition: Place) -> None:
        self._board.last_place = definition
        self._count_checkpoint()

    def after_callback(self, measure: bool) -> None:
        if measure or self._is_tracing or self.context.heap.has_moved(closely=True):
            self._weigh_line()
            self._measure_heap()

    def call(self, name: str, arguments: list[Any]) -> Any:
        try:
            return self._functions[name](*arguments)
        except Refusal as refusal:
            self.last_advice = refusal.message or "", refusal.advice
            place = self.context.place()
            key = name, type(refusal), place[:_CALLERS_TOLD_APART]
            if key not in self._refused:
                self._refused.add(key)
                self._report_refusal(name, refusal, place)
            raise

    def checkpoint(self) -> None:
        self._count_checkpoint()
        if self._board.checkpoints > self._last_checkpoint or time.process_time() > self._deadline:
            fact = "this loop does not end, so the device would freeze, EXIT and all"
            fix = "check its condition, or spread the work over frames with coroutine.yield"
            self._board.freeze(self.context.place(), f"{fact}; {fix}")
        if self.context.heap.has_moved(closely=False):
            self._measure_heap()

    def step(self) -> None:
        self._weigh_line()
        if self.context.heap.has_moved(closely=False):
            self._measure_heap()
        if place := self.context.machine.place():  # else the line is the model's own
            self._board.last_place = place
            self._used_before_line = self.context.machine.used()

    def broke(self, problem: Exception) -> None:
        self._board.freeze(self._board.last_place, f"the model of the device failed: {problem!r}")

    def _count_checkpoint(self) -> None:
        self._board.checkpoints += 1
        if not self._is_tracing and self._board.is_tracing:
            self._is_tracing = True
            self.context.machine.trace()

    def _weigh_line(self) -> None:
        if self._used_before_line:
            grown = self.context.machine.used() - self._used_before_line
            self._heaviest = max(self._heaviest, (grown, self._board.last_place))
            self._used_before_line = 0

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

    def _measure_heap(self) -> None:
        heap = self.context.heap
        heap.measure()
        self.heap_peak = max(self.heap_peak, min(heap.now, heap.limit))
        is_too_soon = self._is_tracing and not self._heaviest[0]
        if heap.now > heap.limit * _NEARLY_FULL and not self._has_warned and not is_too_soon:
            self._has_warned = True
            place = (
                self._heaviest[1] or self.context.place()
            )  # a guess, until a replay weighs lines
            share = f"{_NEARLY_FULL:.0%} of the device's {format_size(heap.limit)} Lua heap"
            fix = "keep less, or pack small tables into arrays or strings"
            message = f"over {share} is in use; {fix}"
            self._board.warn("heap-nearly-full", place, message, guessed=True)


def _without_arguments(name: str, method: Callable[[], Any]) -> Callable[..., Any]:
    def checked(*arguments: Any) -> Any:
        if arguments:
            raise Refusal(f"{name} expects no arguments", "call it with a dot and ()")
        return method()

    return checked


def _open_nothing(name: Any = b"stdin", *_: Any) -> None:
    shown = as_text(name) if isinstance(name, bytes) else "stdin"
    raise Refusal(f"cannot open {shown}", "the device has no files for it, so use require")
