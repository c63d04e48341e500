"""What passes between the simulator and its worker process."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from cartbuild.core.report.diagnostics import Diagnostic
from cartbuild.xhgc.device.profile import Profile
from cartbuild.xhgc.format.index import IndexEntry

# "exited" is the white screen after system.exit, "failed" the error screen, "closed" the launcher.
State = Literal["running", "exited", "failed", "closed", "frozen"]
Store = Mapping[str, bool | int | float | str]


class Launch(NamedTuple):
    name: str  # of the cart, for a problem that no script's line explains
    cart_id: int
    entry: bytes
    refusal: str | None  # why the device would not open the cart
    files: Sequence[IndexEntry] | None  # None if the device would drop the index
    profile: Profile
    seed: int
    store: Store
    trace_from: int | None = None  # the checkpoint from which to follow each line; see `Board`


class Line(NamedTuple):
    """One event on the serial port."""

    level: str  # DEBUG, INFO, WARN, ERROR, PRINT, FAULT or CAUSE
    text: str

    def __str__(self) -> str:
        text = self.text.replace("\n", "\\n").replace("\t", "\\t").replace("\r", "\\r")
        return f"{self.level} {text}" if text else self.level


class Finding(NamedTuple):
    diagnostic: Diagnostic
    checkpoint: int | None = (
        None  # if its line is only a guess: where a replay can find the true one
    )


class Gauge(NamedTuple):
    """Bytes of one of the device's memories."""

    name: str
    now: int
    peak: int
    limit: int


class Target(NamedTuple):
    """A button that is not hidden."""

    number: int
    caption: str
    input: str
    enabled: bool
