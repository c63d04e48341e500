"""The state that lasts longer than one start of the app: the clock, the store and the reports."""

import random
from collections.abc import Callable
from typing import Literal, NoReturn

from cartbuild.core.report.diagnostics import Diagnostic
from cartbuild.simulator.lua.places import Frame, Place, describe_calls
from cartbuild.simulator.records import Finding, Launch, Line, Store, kind_of_mistake
from cartbuild.xhgc.format.index import IndexEntry

_MOST_FINDINGS = 200
_MOST_CALLERS = 3  # how often one mistake on one line is reported, each with another caller


class Board:
    """The simulated hardware, and all that has been reported about the app.

    `read` fetches a part of a packed file, and `halt` ends the process.

    `checkpoints` measures progress: it counts callbacks and thousands of instructions. Lua does not
    say where memory ran out, or where a library call hangs. So such a finding has a guessed line
    and carries this count. A second run, the replay, then follows each line from just before that
    point.
    """

    def __init__(
        self,
        launch: Launch,
        read: Callable[[IndexEntry, int, int], bytes],
        halt: Callable[[], NoReturn],
    ) -> None:
        self.launch = launch
        self.read = read
        self._halt = halt
        self.now = 0
        self.clock_reads = 0  # in this tick
        self.waited = 0  # milliseconds that loops have spent waiting for the clock
        self.store: Store = dict(launch.store)
        self.random = random.Random(launch.seed)
        self.lines: list[Line] = []
        self.findings: list[Finding] = []
        self.checkpoints = 0
        self.last_place: Place = ()  # the latest that is known without asking Lua
        self._reported: dict[object, set[Place]] = {}  # the callers, for each mistake

    @property
    def is_tracing(self) -> bool:
        """Whether this is a replay that has reached the point from which it follows each line."""
        return self.launch.trace_from is not None and self.checkpoints >= self.launch.trace_from

    def warn(self, name: str, place: Place, message: str, guessed: bool = False) -> None:
        """Report a warning. A replay that has found the line it was run for ends here."""
        self._report("warning", name, place, message, guessed)
        trace_from = self.launch.trace_from
        if guessed and trace_from is not None and self.checkpoints > trace_from:
            self._halt()

    def note(self, topic: str, place: Place, message: str) -> None:
        """Report something that may be intended, and so never fails a test."""
        self._report("note", topic, place, message)

    def fail(
        self, place: Place, message: str, frame: Frame | None = None, guessed: bool = False
    ) -> None:
        """Report an error with its traceback. `frame` is the line that Lua's own message names."""
        at = (frame,) if frame else place[:1]
        self._report("error", message, at, message + describe_calls(place), guessed)

    def freeze(self, place: Place, message: str, guessed: bool = False) -> NoReturn:
        """Report that the device would hang, and end the process.

        Raising an exception would not stop the app, because Lua can catch any error.
        """
        self.fail(place, message, guessed=guessed)
        self._halt()

    def _report(
        self,
        severity: Literal["error", "warning", "note"],
        topic: str,
        place: Place,
        message: str,
        guessed: bool = False,
    ) -> None:
        """Add a finding, unless the same mistake has already been reported for this caller.

        The line may be in one of the app's helper functions, so its callers follow the message.
        """
        file, line, kind = self.launch.name, None, message
        if place:
            file, line = place[0].file, place[0].line
        if line:
            kind = kind_of_mistake(message)
        key = topic, file, line, kind
        if len(self._reported) > _MOST_FINDINGS and severity != "error":
            return
        callers = self._reported.setdefault(key, set())
        if place[1:2] in callers or len(callers) == _MOST_CALLERS:
            return
        callers.add(place[1:2])
        message += describe_calls(place[1:])
        name = topic if severity == "warning" else None
        diagnostic = Diagnostic(severity, file, message, line, name=name)
        self.findings.append(Finding(diagnostic, self.checkpoints if guessed else None))
