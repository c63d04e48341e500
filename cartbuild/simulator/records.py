"""The records that pass between the simulator and its worker process."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from cartbuild.core.report.diagnostics import Diagnostic
from cartbuild.xhgc.device.profile import Profile
from cartbuild.xhgc.format.index import IndexEntry

# The worker's first output. Python itself may print something before it.
READY = b"\ncartbuild's worker is ready\n"
# "exited" is the white screen after system.exit, "failed" the error screen, "closed" the launcher.
State = Literal["running", "exited", "failed", "closed", "frozen"]
Store = Mapping[str, bool | int | float | str]


class Launch(NamedTuple):
    """Everything that the worker needs to start a cart."""

    name: str  # of the cart, for a problem that no script's line explains
    cart_id: int
    entry: bytes  # the bytecode to run
    refusal: str | None  # why the device would not open the cart
    files: Sequence[IndexEntry] | None  # None if the device would drop the index
    profile: Profile
    seed: int
    store: Store
    trace_from: int | None = None  # the checkpoint from which to follow each line; see `Board`


class Line(NamedTuple):
    """One line that the device writes to its serial port."""

    level: str  # DEBUG, INFO, WARN, ERROR, PRINT, FAULT or CAUSE
    text: str

    def __str__(self) -> str:
        text = self.text.replace("\n", "\\n").replace("\t", "\\t").replace("\r", "\\r")
        return f"{self.level} {text}" if text else self.level


class Finding(NamedTuple):
    """An error, warning or note that the worker has found."""

    diagnostic: Diagnostic
    checkpoint: int | None = None  # set if the line is a guess, which a replay can correct


class Gauge(NamedTuple):
    """How many bytes of one of the device's memories are in use."""

    name: str
    now: int
    peak: int
    limit: int


class FrameRate(NamedTuple):
    """The best-case estimate of how many frames a second a board would draw."""

    now: float  # in the last second
    slowest: float  # in any second of the run


class Target(NamedTuple):
    """A button that is not hidden, which a test may tap."""

    number: int
    caption: str
    input: str
    enabled: bool
    file: str  # of the line that made it; empty for the launcher's own
    line: int | None


class Reply(NamedTuple):
    """The worker's answer to one request."""

    result: Any  # of the `Device` method that was asked for
    state: State
    now: int  # milliseconds since the simulator was made
    starts: int  # how often the app has started, including when it restarted itself
    lines: list[Line]  # since the last reply, as are the findings
    findings: list[Finding]
    gauges: list[Gauge]
    store: Store
    frame_rate: FrameRate | None  # None until the app has had a frame


def kind_of_mistake(message: str) -> str:
    """Return a key that is the same for all messages about the same kind of mistake.

    The key is the message's first clause without its numbers and quoted values, which may differ
    each time.
    """
    return re.sub(r'".*"|U\+\w+|[^A-Za-z_]', "", re.split("[;\n]", message)[0])
