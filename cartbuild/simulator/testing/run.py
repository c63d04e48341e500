"""One run of a cart, from an empty store to its end, and all that came of it."""

from cartbuild.core.report.diagnostics import Diagnostic, error, has_errors
from cartbuild.core.report.sizes import MIB
from cartbuild.simulator.records import Gauge, Line
from cartbuild.simulator.simulator import Simulator

_TAP_MS = 50
_LONGEST_TRANSCRIPT = 64 * MIB


class TestRun:
    def __init__(self, name: str, device: Simulator) -> None:
        self.name, self.device = name, device
        self.lines: list[Line] = []
        self.diagnostics: list[Diagnostic] = []
        self.pictures: dict[str, bytes] = {}  # PNG files for --record, by name
        self.differences: dict[str, bytes] = {}  # the same, from screens that were not as expected
        self.taps = 0
        self._logged = 0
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
                    error(self.name, "was cut short, as the app prints too much")
                )

    def tap(self, x: int, y: int) -> None:
        self.taps += 1
        self.device.press(x, y)
        self.wait(_TAP_MS)
        self.device.release()
        self.wait(_TAP_MS)

    def stop(self) -> None:
        self.device.stop()
        self.wait(0)
