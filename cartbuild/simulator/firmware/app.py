"""One start of an app: its top level, its ticks, and its end."""

import struct
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

from cartbuild.core.report.sizes import format_size
from cartbuild.simulator.firmware.assets import Assets
from cartbuild.simulator.firmware.board import Board
from cartbuild.simulator.firmware.calls import Calls
from cartbuild.simulator.firmware.log import Log, serial_line
from cartbuild.simulator.firmware.silent_mistakes import ScreenChecks, check_callbacks
from cartbuild.simulator.firmware.storage import Storage
from cartbuild.simulator.firmware.system import Crc, Random, System
from cartbuild.simulator.firmware.timers import Timers
from cartbuild.simulator.firmware.ui import Ui
from cartbuild.simulator.firmware.widgets import Widget
from cartbuild.simulator.lua.machine import Failure
from cartbuild.simulator.lua.places import Place, split_position
from cartbuild.simulator.lua.values import as_bytes, as_text
from cartbuild.simulator.records import Launch
from cartbuild.xhgc.device import api, figures

_MOST_STEPS, _MOST_EVENTS = 5, 16
_MEASURE_EVERY_MS = 1000  # the heap, so that a slow leak shows in its gauge
_STAGES = {"init": "init", "on_input": "input"}  # any other is "update"
_NOT_TEXT = {
    "timer": b"timer callback failed",
    "load": b"(no error message)",
    "final": b"(no error message)",
}
_Call = tuple[Any, ...]  # a callback's name, then its arguments after `self`


def _single(value: float) -> float:
    """Rounded to a 32-bit float."""
    return float(struct.unpack("f", struct.pack("f", value))[0])


_STEP = _single(1 / figures.FIXED_STEPS_A_SECOND)


class Fault(NamedTuple):
    """An uncaught error, which ends the app."""

    stage: str
    message: str  # as the error screen shows it


class App:
    """One start of the app, with its own Lua state and the device's modules."""

    def __init__(self, board: Board, root: Widget) -> None:
        self._board = board
        self.calls = Calls(board)
        self.context = context = self.calls.context
        self._machine = context.machine
        self.assets = Assets(context, self.calls.heap_watch.gaps)
        self.ui = Ui(context, self.assets, root)
        self.checks = ScreenChecks(board, self.ui, root)
        self._log, self._timers, self._storage = Log(context), Timers(context), Storage(context)
        modules = {"ui": self.ui, "assets": self.assets, "system": System(context, self.assets)}
        modules |= {"log": self._log, "timer": self._timers, "storage": self._storage}
        modules |= {"random": Random(context), "crc": Crc(context)}
        self.calls.provide(modules, self._log.print)
        self.fault: Fault | None = None
        self._callbacks: dict[str, Place] = {}  # and where each starts
        self._events: deque[_Call] = deque()
        self._under_way: Iterator[_Call] = self._init()
        self._suspended: _Call | None = None
        self._is_ready = False
        self._started = self._measured_at = board.now
        self._frame_began, self._spare_time = board.now, 0.0

    def start(self) -> None:
        """Load the entry, run its top level, and take its callbacks."""
        self.calls.before_callback(())
        if self._returned(self._load(self._board.launch) or self._machine.start()):
            defined = ((name, self._machine.defined("callbacks", name)) for name in api.CALLBACKS)
            self._callbacks = {name: place for name, place in defined if place is not None}
            check_callbacks(self.context)

    def post(self, button: Widget, event: str) -> None:
        """Queue a button's event for `on_input`."""
        self.ui.frame_rate.skip_tick()
        if "on_input" not in self._callbacks:
            fact = "a tap on this button does nothing, since the entry has no global on_input"
            self._board.note("input", button.place, fact)
        if len(self._events) < _MOST_EVENTS:
            down = event != "released"
            action = {"event": event, "pressed": down, "released": event != "pressed"}
            action |= {"repeated": False, "value": float(down)}
            action |= dict.fromkeys(("x", "y", "dx", "dy"), 0.0)
            self._events.append(("on_input", button.input, action))

    def tick(self) -> None:
        """Run the timers that are due, then what was under way, then perhaps a new frame."""
        self.calls.begin_tick()
        self._board.clock_reads = 0
        if self._board.now - self._started > figures.FRAME_MS:  # `init` makes garbage only once
            self.calls.garbage_watch.begin_tick()
        is_idle = self._run_timers() and self._carry_on()
        if is_idle and self._board.now - self._frame_began >= figures.FRAME_MS:
            self._under_way = self._frame()
            self._carry_on()
        self.calls.garbage_watch.end_tick()
        if not self.fault:
            self._storage.write()
            if self._board.now - self._measured_at >= _MEASURE_EVERY_MS:
                self._measured_at = self._board.now
                self.calls.after_callback(measure=True)
        self._log.drain()

    def close(self) -> None:
        """End the app. `final` runs if `init` finished and nothing failed."""
        self.calls.begin_tick()
        self.context.stage = "closed"
        if self._suspended:
            self._machine.abandon()
        if not self.fault:
            self.checks.look(is_last=True)
            self.assets.memory.check(is_last=True)
            check_callbacks(self.context)
            if self._is_ready and "final" in self._callbacks:
                self.context.stage = "final"
                self.calls.before_callback(self._callbacks["final"])
                self._returned(self._machine.final())
            self._storage.close()
        self.context.stage = "closed"
        self._timers.clear()
        self.ui.clear()
        self._machine.close()

    def _load(self, launch: Launch) -> Failure | None:
        if launch.refusal:
            return Failure(as_bytes(launch.refusal), (), b"")
        failure, heap = self._machine.load(launch.entry), self.context.heap
        heap.measure()
        return Failure(b"not enough memory", (), b"") if heap.now > heap.limit else failure

    def _init(self) -> Iterator[_Call]:
        yield ("init",)
        self._is_ready = True

    def _frame(self) -> Iterator[_Call]:
        elapsed = _single(min(self._board.now - self._frame_began, figures.LONGEST_FRAME_MS) / 1000)
        self._frame_began = self._board.now
        spare, steps = _single(self._spare_time + elapsed), 0
        while spare >= _STEP and steps < _MOST_STEPS:
            spare, steps = _single(spare - _STEP), steps + 1
        self._spare_time = 0.0 if spare >= _STEP else spare
        while self._events:
            yield self._events.popleft()
        yield from [("fixed_update", _STEP)] * steps
        yield "update", elapsed
        yield "late_update", elapsed

    def _run_timers(self) -> bool:
        for callback, place in self._timers.due():
            self.context.stage = "timer"
            self.calls.before_callback(place)
            if not self._returned(self._machine.run(callback)):
                return False
        return True

    def _carry_on(self) -> bool:
        """False if a callback yields or fails before what is under way is done."""
        while call := self._suspended or next(self._under_way, None):
            if call[0] in self._callbacks:
                self.context.stage = _STAGES.get(call[0], "update")
                self.calls.before_callback(self._callbacks[call[0]])
                failure = self._machine.resume() if self._suspended else self._machine.begin(*call)
                self._suspended = call if failure or self._machine.suspended else None
                if not self._returned(failure) or self._suspended:
                    return False
        return True

    def _returned(self, failure: Failure | None) -> bool:
        if failure:
            self._fail(failure)
        # These run once, and the gauge should not miss what they take.
        self.calls.after_callback(measure=self.context.stage in ("load", "init", "final"))
        return not failure

    def _fail(self, failure: Failure) -> None:
        stage, board = self.context.stage, self._board
        raw = failure.message
        raw = _NOT_TEXT.get(stage, b"(lua coroutine error)") if raw is None else raw
        shown = raw + (failure.traceback if stage == "timer" else b"")
        shown = b"Cart ENTRY load failed" if stage == "load" else shown[: figures.MESSAGE_BYTES]
        self.fault = Fault(stage, as_text(shown))
        board.lines.append(serial_line("FAULT", f"{stage}: ".encode() + shown.split(b"\n")[0]))
        if stage == "load":
            board.lines.append(serial_line("CAUSE", raw[: figures.LOG_LINE_BYTES].split(b"\n")[0]))
        message, frame = split_position(raw.decode(errors="replace"), failure.place)
        place, (refused, advice) = failure.place, self.calls.last_advice
        if refused and advice and message.endswith(refused):
            message += f"; {advice}"
        elif failure.message is None:
            message = "an error was raised whose value is not a string"
        elif message == "not enough memory":
            heap = self.context.heap
            message += f": the device's Lua heap holds {format_size(heap.limit)}"
            if heap.has_many_small_blocks:
                message += ", and full of small objects it would freeze"
            place = place or self.calls.heap_watch.leak()
        is_guess = not place and not frame
        board.fail(place or board.last_place, message, frame, is_guess)
