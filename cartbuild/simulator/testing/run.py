"""One run of a cart in a test, and its result."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

from cartbuild.core.report.diagnostics import Diagnostic, error, has_errors
from cartbuild.core.report.sizes import MIB
from cartbuild.simulator.records import Gauge, Line

if TYPE_CHECKING:
    from cartbuild.simulator.simulator import Simulator

_TAP_MS = 50
_LARGEST_LOG = 64 * MIB
_LINE_OVERHEAD = 64  # about how many bytes a line takes in memory besides its text
# A "reference" is for `expect screen`, and a "shot" for --record. A "difference" shows why a screen
# did not match. A "match" is a reference that is kept, so nothing may be saved under its name.
ShotKind = Literal["reference", "match", "shot", "difference"]


class Shot(NamedTuple):
    """A PNG that a scenario's step has made. `saving.py` writes it after all tests have run."""

    kind: ShotKind
    path: str
    content: bytes
    scenario: str  # its path
    line: int


class Result(NamedTuple):
    """The outcome of one test: the smoke run, a scenario or a unit test."""

    name: str
    diagnostics: Sequence[Diagnostic]
    ms: int = 0  # of simulated time
    taps: int = 0
    gauges: Sequence[Gauge] = ()
    lines: Sequence[Line] = ()
    shots: Sequence[Shot] = ()
    buttons: tuple[int, int] | None = None  # how many the smoke run tapped, and how many it saw
    is_skipped: bool = False
    board_fps: float | None = None  # the estimate for its slowest second


class TestRun:
    """Controls a simulated device for one test, and collects its log, messages and pictures.

    `file` is the file to name in an error that has no line of Lua: the scenario, or else the cart.
    """

    def __init__(self, file: str, device: "Simulator") -> None:
        self.file = file
        self.device = device
        self.lines: list[Line] = []
        self.diagnostics: list[Diagnostic] = []
        self.shots: list[Shot] = []
        self.taps = 0
        self._log_size = 0
        self._is_pressed = False
        self.wait(0)

    @property
    def has_failed(self) -> bool:
        """Whether there has been an error."""
        return has_errors(self.diagnostics)

    @property
    def gauges(self) -> list[Gauge]:
        """How full each of the device's memories is."""
        return self.device.gauges

    def wait(self, ms: int) -> None:
        """Let time pass, and collect what the app logs and reports. A wait of 0 only collects."""
        seconds, rest = divmod(ms, 1000)
        for _ in range(seconds):
            self._advance(1000)
        self._advance(rest)

    def press(self, x: int, y: int) -> None:
        """Put the finger down, which counts as a tap, or move it, which does not."""
        if not self._is_pressed:
            self.taps += 1
        self._is_pressed = True
        self.device.press(x, y)

    def release(self) -> None:
        """Lift the finger."""
        self._is_pressed = False
        self.device.release()

    def tap(self, x: int, y: int) -> None:
        """Press a point and release it, and wait after each so that the app sees both."""
        self.press(x, y)
        self.wait(_TAP_MS)
        self.release()
        self.wait(_TAP_MS)

    def stop(self) -> None:
        """Close the app, and collect what it reports as it ends."""
        self.device.stop()
        self.wait(0)

    def result(self, name: str) -> Result:
        """Return what has been collected, as the result of the test with this name."""
        rate = self.device.frame_rate
        return Result(
            name,
            self.diagnostics,
            ms=self.device.now,
            taps=self.taps,
            gauges=self.gauges,
            lines=self.lines,
            shots=self.shots,
            board_fps=rate.slowest if rate else None,
        )

    def _advance(self, ms: int) -> None:
        """Let up to a second pass, unless the log is already too long to keep."""
        if self._log_size > _LARGEST_LOG:
            return
        self.device.advance(ms)
        lines = self.device.take_lines()
        self.lines += lines
        self.diagnostics += self.device.take_diagnostics()
        self._log_size += sum(len(line.text) + _LINE_OVERHEAD for line in lines)
        if self._log_size > _LARGEST_LOG:
            self.diagnostics.append(error(self.file, "was cut short, as the app prints too much"))
