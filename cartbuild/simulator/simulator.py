"""A cart running on the model of the device. Nothing that the cart does raises an exception."""

from __future__ import annotations

import os
import time
from collections.abc import Sequence
from contextlib import closing, suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from cartbuild.core.report.diagnostics import Diagnostic, error
from cartbuild.simulator.cartridge import Cartridge
from cartbuild.simulator.display.shapes import Shape, decode_shape
from cartbuild.simulator.process import CRASHED, WorkerDied, WorkerProcess
from cartbuild.simulator.records import Finding, Gauge, Line, State, Store, Target
from cartbuild.xhgc.device.profile import Profile

if TYPE_CHECKING:
    from PIL import Image

    from cartbuild.simulator.display.painting import Painter

_LONGEST_REQUEST_MS = 250  # so that each is answered well within the process's patience
_LONGEST_REPLAY_SECONDS = 5


class Settings(NamedTuple):
    profile: Profile = Profile()
    seed: int = 0
    font: str | None = None


class Simulator:
    """For one thread at a time. Making one runs the cart's top level, at 0 ms."""

    def __init__(self, cart: str, settings: Settings, store: Store | None = None) -> None:
        self._cartridge, self._font = (
            Cartridge(os.path.abspath(cart), settings.profile),
            settings.font,
        )
        if self._font:
            self._painter  # noqa: B018  a bad font is refused now, not at the first picture
        self.store: Store = dict(store or {})  # what has been committed
        self._launch = self._cartridge.launch(settings.seed % (1 << 63), self.store)
        self.state: State = "running"
        self.now = 0
        self.gauges: list[Gauge] = []
        self._lines: list[Line] = []
        self._diagnostics = list(self._cartridge.faults)
        self._scene: list[Shape] = []
        self._history: list[tuple[object, ...]] | None = []  # while a replay would be quick
        self._worked = 0.0
        self._worker = WorkerProcess(self._launch, self._cartridge.read)
        self.start()

    def __enter__(self) -> Simulator:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start(self) -> None:
        """Leave the app if it runs, and start it again with what it has committed."""
        self._do("start")

    def advance(self, ms: int) -> None:
        while ms > 0 and self.state != "frozen":
            self._do("advance", min(ms, _LONGEST_REQUEST_MS))
            ms -= _LONGEST_REQUEST_MS

    def press(self, x: int, y: int) -> None:
        """Put the finger down, or move it. The panel is read every 10 ms."""
        self._do("touch", (x, y))

    def release(self) -> None:
        self._do("touch", None)

    def stop(self) -> None:
        """As EXIT would."""
        self._do("stop")

    def close(self) -> None:
        self._worker.close()
        self.state = "frozen" if self.state == "frozen" else "closed"

    def buttons(self) -> list[Target]:
        return [Target(*each) for each in self._ask(("targets",)) or ()]

    def reach(self, button: Target) -> tuple[int, int] | None:
        """Scroll it into view, and give a point to tap. None if something lies over it."""
        point = self._do("reach", button.number)
        return (point[0], point[1]) if point else None

    def take_lines(self) -> list[Line]:
        lines, self._lines = self._lines, []
        return lines

    def take_diagnostics(self) -> list[Diagnostic]:
        diagnostics, self._diagnostics = self._diagnostics, []
        return diagnostics

    def scene(self) -> list[Shape]:
        """What is on the screen. A frozen device keeps the last that was asked for."""
        if (listed := self._ask(("scene",))) is not None:
            self._scene = [decode_shape(each) for each in listed]
        return self._scene

    def picture(self, scene: Sequence[Shape]) -> Image.Image:
        return self._painter.paint(scene)

    def screenshot(self) -> bytes:
        """A PNG that `expect screen` can take."""
        from cartbuild.simulator.display.references import encode_screenshot

        scene = self.scene()
        return encode_screenshot(self.picture(scene), scene)

    @cached_property
    def _painter(self) -> Painter:
        from cartbuild.simulator.display.painting import Painter

        return Painter(self._cartridge.pixels, self._font)

    def _do(self, *request: object) -> Any:
        if self._history is not None:
            self._history.append(request)
        return self._ask(request)

    def _ask(self, request: tuple[object, ...]) -> Any:
        if self.state == "frozen" or self._worker.is_closed:
            return None
        began = time.monotonic()
        try:
            result, self.state, self.now, lines, found, gauges, self.store = self._worker.ask(
                request
            )
            self._lines += [Line(*each) for each in lines]
            self.gauges = [Gauge(*each) for each in gauges]
            self._diagnostics += [self._located(each) for each in _findings(found)]
        except (WorkerDied, ValueError, TypeError) as problem:
            self.state = "frozen"
            fact = str(problem) if isinstance(problem, WorkerDied) else CRASHED
            self._diagnostics.append(error(self._launch.name, fact))
            return None
        self._worked += time.monotonic() - began
        if self._worked > _LONGEST_REPLAY_SECONDS:
            self._history = None
        return result

    def _located(self, finding: Finding) -> Diagnostic:
        """If its line is a guess, do it all again, following each line near the end."""
        guess = finding.diagnostic
        if finding.checkpoint is None or self._history is None:
            return guess
        launch = self._launch._replace(trace_from=finding.checkpoint - 1)
        with closing(WorkerProcess(launch, self._cartridge.read)) as replay, suppress(WorkerDied):
            for request in self._history:
                for again, _ in _findings(replay.ask(request)[4]):
                    if again.message.split("\n")[0] == guess.message.split("\n")[0]:
                        return again
        return guess


def _findings(listed: list[Any]) -> list[Finding]:
    return [Finding(Diagnostic(*fields), checkpoint) for fields, checkpoint in listed]
