"""The device's `log` module and `print`, which both write to the serial port."""

from functools import partial
from typing import Any

from cartbuild.core.report.sizes import MIB
from cartbuild.simulator.firmware.context import Context
from cartbuild.simulator.lua.values import Handle, Opaque, Refusal, c_string
from cartbuild.simulator.records import Line
from cartbuild.xhgc.device.figures import LOG_LINE_BYTES, LOG_LINES_A_SECOND, LOG_VALUES

_QUEUE = 24  # how many lines can wait to be sent in one tick
_WINDOW_MS = 1000  # the period to which LOG_LINES_A_SECOND applies
_UNBAKED = b"cartbuild: the font "  # how xhgc/lua/font.lua starts to name a missing character
_MOST_PRINTED = MIB  # more bytes than this in one tick count as an endless loop
_LINE_WEIGHT = 32  # bytes that are added for each line, so that empty lines count too


def serial_line(level: str, text: bytes) -> Line:
    """Return the record for one line of the serial port."""
    return Line(level, text.decode(errors="replace"))


class Log:
    """The functions of `log`, which drop lines as the device does when too many arrive."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._board = context.board
        self._window = -_WINDOW_MS  # when the current window began
        self._admitted = self._dropped = 0  # lines in this window
        self._queued = 0  # lines in this tick
        self._printed = 0  # bytes in this tick
        self._has_lost = False
        self.debug = partial(self._write, "DEBUG")
        self.info = partial(self._write, "INFO")
        self.warn = partial(self._write, "WARN")
        self.error = partial(self._write, "ERROR")

    def drain(self) -> None:
        """Empty the queue, as the device does after each tick."""
        self._queued = self._printed = 0

    def print(self, text: bytes) -> tuple[()]:
        """Write a line for Lua's `print`, which has no limit on lines and returns nothing."""
        self._printed += len(text) + _LINE_WEIGHT
        if self._printed > _MOST_PRINTED:
            fact = "this prints so much without returning that the device would seem frozen"
            self._board.freeze(self._context.place(), f"{fact}; is this an endless loop?")
        self._board.lines.append(serial_line("PRINT", text))
        return ()

    def _write(self, level: str, *values: Any) -> bool:
        if len(values) > LOG_VALUES:
            raise Refusal(f"log accepts at most {LOG_VALUES} arguments")
        self._context.require_owner("log")
        is_from_font = False
        if values and isinstance(values[0], bytes) and values[0].startswith(_UNBAKED):
            is_from_font = True
            fact = values[0].partition(b" ")[2].decode(errors="replace")
            fix = 'add it to the font\'s "characters", and use a font file that has it'
            self._context.warn("glyph-missing", f"{fact}; {fix}")
        notice = b""
        if self._board.now - self._window >= _WINDOW_MS:
            if self._dropped:
                notice = b"[dropped=%d] " % self._dropped
            self._window = self._board.now
            self._admitted = 0
            self._dropped = 0
        if self._admitted == LOG_LINES_A_SECOND:
            self._dropped += 1
            return self._lose(f"{LOG_LINES_A_SECOND} log lines a second", is_from_font)
        self._admitted += 1
        if self._queued == _QUEUE:
            return self._lose(f"{_QUEUE} log lines at a time", is_from_font)
        self._queued += 1
        text = notice + b" ".join(map(self._show, values))
        self._board.lines.append(serial_line(level, text[:LOG_LINE_BYTES]))
        return True

    def _lose(self, limit: str, is_from_font: bool) -> bool:
        """Note the app's first dropped line. A font's line has had its own warning."""
        if not self._has_lost and not is_from_font:
            self._has_lost = True
            fact = f"this line is dropped, since the device takes only {limit}"
            self._board.note("log", self._context.place(), fact)
        return True

    def _show(self, value: Any) -> bytes:
        """Format one argument of a log call as the firmware does."""
        if isinstance(value, bytes):
            return c_string(value)
        if value is None or isinstance(value, bool):
            return {None: b"nil", True: b"true", False: b"false"}[value]
        if isinstance(value, int):
            return b"%d" % value
        if isinstance(value, float):
            return (self._context.machine.to_string(value) or b"").removesuffix(b".0")
        if isinstance(value, Handle):
            return f"<{value.family.lower()}_handle>".encode()
        if isinstance(value, Opaque):
            return f"<{value.type}>".encode()
        return b"<table>"
