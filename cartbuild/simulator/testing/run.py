"""One run of a cart, from its start to its end, and all that came of it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

from cartbuild.core.report.diagnostics import Diagnostic, error, has_errors
from cartbuild.core.report.sizes import MIB
from cartbuild.simulator.records import Gauge, Line

if TYPE_CHECKING:
    from cartbuild.simulator.simulator import Simulator

_TAP_MS = 50
_LONGEST_TRANSCRIPT = 64 * MIB
# A "match" is a reference that stays as it is. Nothing else may be saved under its name.
ShotKind = Literal["reference", "match", "shot", "difference"]


class Shot(NamedTuple):
    """A PNG that a scenario's step has made. `saving.py` writes these once every test is over."""

    kind: ShotKind
    path: str
    content: bytes
    scenario: str  # its path
    line: int


class Result(NamedTuple):
    name: str
    diagnostics: Sequence[Diagnostic]
    ms: int = 0
    taps: int = 0
    gauges: Sequence[Gauge] = ()
    lines: Sequence[Line] = ()
    shots: Sequence[Shot] = ()
    buttons: tuple[int, int] | None = None  # of the smoke run: how many it tapped, and saw
    is_skipped: bool = False
    board_fps: float | None = None  # the estimate for its slowest second


class TestRun:
    """`file` is what to blame where no line is at fault: the scenario, or else the cart."""

    def __init__(self, file: str, device: "Simulator") -> None:
        self.file, self.device = file, device
        self.lines: list[Line] = []
        self.diagnostics: list[Diagnostic] = []
        self.shots: list[Shot] = []
        self.taps = 0
        self._logged = 0
        self._is_pressed = False
        self.wait(0)

    @property
    def has_failed(self) -> bool:
        return has_errors(self.diagnostics)

    @property
    def gauges(self) -> list[Gauge]:
        return self.device.gauges

    def wait(self, ms: int) -> None:
        """Let time pass, and take in what has happened."""
        for part in [1000] * (ms // 1000) + [ms % 1000]:
            if self._logged > _LONGEST_TRANSCRIPT:
                return
            self.device.advance(part)
            lines = self.device.take_lines()
            self.lines += lines
            self.diagnostics += self.device.take_diagnostics()
            self._logged += sum(len(line.text) + 64 for line in lines)
            if self._logged > _LONGEST_TRANSCRIPT:
                self.diagnostics.append(
                    error(self.file, "was cut short, as the app prints too much")
                )

    def press(self, x: int, y: int) -> None:
        """Putting the finger down counts as a tap; moving it does not."""
        self.taps += not self._is_pressed
        self._is_pressed = True
        self.device.press(x, y)

    def release(self) -> None:
        self._is_pressed = False
        self.device.release()

    def tap(self, x: int, y: int) -> None:
        self.press(x, y)
        self.wait(_TAP_MS)
        self.release()
        self.wait(_TAP_MS)

    def stop(self) -> None:
        self.device.stop()
        self.wait(0)

    def result(self, name: str) -> Result:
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
