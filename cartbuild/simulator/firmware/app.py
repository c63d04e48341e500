"""One start of an app: run its top level, call its callbacks in each tick, and close it."""

import struct
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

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

_MOST_STEPS = 5  # calls of `fixed_update` in one frame
_MOST_EVENTS = 16  # that can wait for `on_input`
_MEASURE_EVERY_MS = 1000  # how often the heap is measured, so that a slow leak shows in its gauge
_STAGES = {"init": "init", "on_input": "input"}  # any other callback's stage is "update"
# What the firmware shows in each stage for an error whose value is not text.
_NOT_TEXT = {
    "timer": b"timer callback failed",
    "load": b"(no error message)",
    "final": b"(no error message)",
}
# A callback's name, and its arguments after `self`. A plain tuple is faster to make than a record.
_Call = tuple[str, tuple[object, ...]]


def _single(value: float) -> float:
    """Round a number to a 32-bit float, which is what the firmware computes with."""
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
        self._log = Log(context)
        self._timers = Timers(context)
        self._storage = Storage(context)
        modules = {
            "assets": self.assets,
            "crc": Crc(context),
            "log": self._log,
            "random": Random(context),
            "storage": self._storage,
            "system": System(context, self.assets),
            "timer": self._timers,
            "ui": self.ui,
        }
        self.calls.provide(modules, self._log.print)
        self.fault: Fault | None = None
        self._callbacks: dict[str, Place] = {}  # where each of the app's callbacks is defined
        self._events: deque[_Call] = deque()
        self._pending: Iterator[_Call] = self._init()  # the rest of `init` or of the current frame
        self._suspended: _Call | None = None  # the callback that has yielded or failed
        self._is_ready = False  # whether `init` has finished
        self._started = self._measured_at = board.now
        self._frame_began = board.now
        self._spare_time = 0.0

    def start(self) -> None:
        """Load the entry, run its top level, and find its callbacks."""
        self.calls.before_callback(())
        failure = self._load(self._board.launch) or self._machine.start()
        self._after_lua(failure)
        if failure:
            return
        for name in api.CALLBACKS:
            place = self._machine.defined("callbacks", name)
            if place is not None:
                self._callbacks[name] = place
        check_callbacks(self.context)

    def post(self, button: Widget, event: str) -> None:
        """Queue a button's event for `on_input`."""
        self.ui.frame_rate.skip_tick()
        if "on_input" not in self._callbacks:
            fact = "a tap on this button does nothing, since the entry has no global on_input"
            self._board.note("input", button.place, fact)
        if len(self._events) < _MOST_EVENTS:
            down = event != "released"
            action = {
                "event": event,
                "pressed": down,
                "released": event != "pressed",
                "repeated": False,
                "value": float(down),
                **dict.fromkeys(("x", "y", "dx", "dy"), 0.0),
            }
            self._events.append(("on_input", (button.input, action)))

    def tick(self) -> None:
        """Run the timers that are due, then unfinished callbacks, then a frame if one is due."""
        self.calls.begin_tick()
        self._board.clock_reads = 0
        if self._board.now - self._started > figures.FRAME_MS:  # `init` makes garbage only once
            self.calls.garbage_watch.begin_tick()
        is_idle = self._run_timers() and self._run_pending()
        if is_idle and self._board.now - self._frame_began >= figures.FRAME_MS:
            self._pending = self._frame()
            self._run_pending()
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
                self._after_lua(self._machine.final())
            self._storage.close()
        self.context.stage = "closed"
        self._timers.clear()
        self.ui.clear()
        self._machine.close()

    def _load(self, launch: Launch) -> Failure | None:
        """Load the entry's bytecode, unless the device would refuse it."""
        if launch.refusal:
            return Failure(as_bytes(launch.refusal), (), b"")
        failure = self._machine.load(launch.entry)
        heap = self.context.heap
        heap.measure()
        if heap.now > heap.limit:
            return Failure(b"not enough memory", (), b"")
        return failure

    def _init(self) -> Iterator[_Call]:
        """Yield the call of `init`, and then record that it has finished."""
        yield "init", ()
        self._is_ready = True

    def _frame(self) -> Iterator[_Call]:
        """Yield the callbacks of one frame, in the firmware's order."""
        elapsed = _single(min(self._board.now - self._frame_began, figures.LONGEST_FRAME_MS) / 1000)
        self._frame_began = self._board.now
        spare = _single(self._spare_time + elapsed)
        steps = 0
        while spare >= _STEP and steps < _MOST_STEPS:
            spare = _single(spare - _STEP)
            steps += 1
        if spare >= _STEP:  # the app is too far behind to catch up
            spare = 0.0
        self._spare_time = spare
        while self._events:
            yield self._events.popleft()
        for _ in range(steps):
            yield "fixed_update", (_STEP,)
        yield "update", (elapsed,)
        yield "late_update", (elapsed,)

    def _run_timers(self) -> bool:
        """Run the timers that are due. Return False if one of them fails."""
        for callback, place in self._timers.due():
            self.context.stage = "timer"
            self.calls.before_callback(place)
            failure = self._machine.run(callback)
            self._after_lua(failure)
            if failure:
                return False
        return True

    def _run_pending(self) -> bool:
        """Run the callbacks that are waiting. Return False if one of them yields or fails."""
        while call := self._suspended or next(self._pending, None):
            name, arguments = call
            if name not in self._callbacks:
                continue
            self.context.stage = _STAGES.get(name, "update")
            self.calls.before_callback(self._callbacks[name])
            if self._suspended:
                failure = self._machine.resume()
            else:
                failure = self._machine.begin(name, *arguments)
            self._after_lua(failure)
            if failure or self._machine.suspended:
                self._suspended = call
                return False
            self._suspended = None
        return True

    def _after_lua(self, failure: Failure | None) -> None:
        """Deal with the outcome of running the app's code: its error, and its use of the heap."""
        if failure:
            message = failure.message
            if message is None:
                message = _NOT_TEXT.get(self.context.stage, b"(lua coroutine error)")
            self._show_fault(message, failure.traceback)
            self._report_failure(message, failure)
        # These stages run only once, and the gauge must not miss what they take.
        self.calls.after_callback(measure=self.context.stage in ("load", "init", "final"))

    def _show_fault(self, message: bytes, traceback: bytes) -> None:
        """Show an uncaught error as the firmware does: on its screen, and on the serial port."""
        stage = self.context.stage
        if stage == "load":
            shown = b"Cart ENTRY load failed"
        elif stage == "timer":
            shown = (message + traceback)[: figures.MESSAGE_BYTES]
        else:
            shown = message[: figures.MESSAGE_BYTES]
        self.fault = Fault(stage, as_text(shown))
        lines = self._board.lines
        lines.append(serial_line("FAULT", f"{stage}: ".encode() + shown.split(b"\n")[0]))
        if stage == "load":
            lines.append(serial_line("CAUSE", message[: figures.LOG_LINE_BYTES].split(b"\n")[0]))

    def _report_failure(self, raw_message: bytes, failure: Failure) -> None:
        """Report an uncaught error to the user, with its line and any advice."""
        message, frame = split_position(raw_message.decode(errors="replace"), failure.place)
        place = failure.place
        refused, advice = self.calls.last_advice
        if refused and advice and message.endswith(refused):
            message += f"; {advice}"
        elif failure.message is None:
            message = "an error was raised whose value is not a string"
        elif message == "not enough memory":
            heap = self.context.heap
            message += f": the device's Lua heap holds {format_size(heap.limit)}"
            if heap.has_many_small_blocks:
                message += ", and the device would freeze when small objects fill it"
            place = place or self.calls.heap_watch.leak()
        is_guess = not place and not frame
        self._board.fail(place or self._board.last_place, message, frame, is_guess)
