"""What outlasts a start of the app: the clock, the store, and all that is reported."""

import random
from collections.abc import Callable
from typing import Literal, NoReturn

from cartbuild.core.report.diagnostics import Diagnostic
from cartbuild.simulator.lua.places import Frame, Place, describe_calls
from cartbuild.simulator.records import Finding, Launch, Line
from cartbuild.xhgc.format.index import IndexEntry

_MOST_FINDINGS = 200


class Board:
    """`checkpoints` counts callbacks and thousands of instructions.

    Lua tells nothing of where memory ran out, or where a library call hangs. A finding of that
    kind carries the count, and a second run follows each line from just before it.
    """

    def __init__(
        self,
        launch: Launch,
        read: Callable[[IndexEntry, int, int], bytes],
        halt: Callable[[], NoReturn],
    ) -> None:
        self.launch, self.read, self._halt = launch, read, halt
        self.now = 0
        self.clock_reads = 0  # in this tick
        self.waited = 0  # milliseconds that loops have spent waiting for the clock
        self.store = dict(launch.store)
        self.random = random.Random(launch.seed)
        self.lines: list[Line] = []
        self.findings: list[Finding] = []
        self.checkpoints = 0
        self.last_place: Place = ()  # the latest that is known without asking Lua
        self._reported: set[object] = set()

    @property
    def is_tracing(self) -> bool:
        return self.launch.trace_from is not None and self.checkpoints >= self.launch.trace_from

    def warn(self, name: str, place: Place, message: str, guessed: bool = False) -> None:
        self._report("warning", name, place[0] if place else None, message, guessed)

    def note(self, topic: str, place: Place, message: str) -> None:
        self._report("note", topic, place[0] if place else None, message)

    def fail(
        self, place: Place, message: str, frame: Frame | None = None, guessed: bool = False
    ) -> None:
        frame = frame or (place[0] if place else None)
        self._report("error", message, frame, message + describe_calls(place), guessed)

    def freeze(self, place: Place, message: str, guessed: bool = False) -> NoReturn:
        """The device would hang here. Lua could catch any error, so the process ends."""
        self.fail(place, message, guessed=guessed)
        self._halt()

    def _report(
        self,
        severity: Literal["error", "warning", "note"],
        topic: str,
        frame: Frame | None,
        message: str,
        guessed: bool = False,
    ) -> None:
        file, line = frame[:2] if frame else (self.launch.name, None)
        key = topic, file, line or message
        if key in self._reported or (len(self._reported) > _MOST_FINDINGS and severity != "error"):
            return
        self._reported.add(key)
        name = topic if severity == "warning" else None
        diagnostic = Diagnostic(severity, file, message, line, name=name)
        self.findings.append(Finding(diagnostic, self.checkpoints if guessed else None))
