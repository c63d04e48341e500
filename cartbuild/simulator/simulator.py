"""The simulator's front. Behind it, a worker process runs `firmware/` on top of `lua/`."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from cartbuild.core.files import beneath, shown
from cartbuild.core.report.diagnostics import Diagnostic, error, failure
from cartbuild.simulator.cartridge import Cartridge
from cartbuild.simulator.display.shapes import Shape, decode_shape
from cartbuild.simulator.lua.places import with_files_renamed
from cartbuild.simulator.process import WorkerDied, WorkerProcess
from cartbuild.simulator.records import (
    Finding,
    FrameRate,
    Gauge,
    Line,
    State,
    Store,
    Target,
    kind_of_mistake,
)

if TYPE_CHECKING:
    from PIL import Image

    from cartbuild.simulator.display.painting import Painter
    from cartbuild.simulator.display.references import Difference

_LONGEST_REQUEST_MS = 250  # so that each is answered well within the process's patience
_LONGEST_REPLAY_SECONDS = 5


class Settings(NamedTuple):
    seed: int = 0
    font: str | None = None
    sources: str = ""  # the project's folder, from which bytecode names its scripts
    should_stop: Callable[[], bool] = lambda: False  # asked often; True raises a CartbuildError
    elsewhere: Mapping[str, str] = {}  # by name, the paths of scripts outside the project's folder


class Simulator:
    """One cart on a simulated device, for one thread at a time.

    Making one runs the cart's top level, at 0 ms, and time passes only in `advance`. The same
    cart, settings, store and calls give the same run. Nothing that the cart does raises an
    exception: look at `state`, `take_diagnostics` and `take_lines`. A diagnostic's file is absolute
    if it is there to be opened. `entry` is code to run in place of the cart's own.
    """

    def __init__(
        self,
        cartridge: Cartridge,
        settings: Settings,
        store: Store | None = None,
        entry: bytes = b"",
    ) -> None:
        self._cartridge, self._settings, self.seed = cartridge, settings, settings.seed
        self.store: Store = dict(store or {})  # what has been committed
        launch = cartridge.launch(settings.seed % (1 << 63), self.store)
        self._launch = launch._replace(entry=entry or launch.entry)
        self.state: State = "running"
        self.now = self.starts = 0
        self.gauges: list[Gauge] = []
        self.frame_rate: FrameRate | None = None  # None until the app has had a frame
        self._lines: list[Line] = []
        self._diagnostics = list(cartridge.image.faults)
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

        return encode_screenshot(self._painter, self.scene())

    def compare(self, screenshot: bytes) -> Difference | None:
        """How the screen differs from a screenshot. NotAScreenshot if that is some other file."""
        from cartbuild.simulator.display.references import compare

        return compare(self._painter, self.scene(), screenshot)

    def texts(self) -> list[str]:
        """What a person could read on the screen."""
        from cartbuild.simulator.display.baked_text import baked_texts
        from cartbuild.simulator.display.visibility import readable_texts
        from cartbuild.xhgc.lua.art_index import FONT_LIBRARY, linked_art

        painter, scene = self._painter, self.scene()
        fonts = (art for art in linked_art(self._launch.entry).values() if art.kind == FONT_LIBRARY)
        baked = [text for font in fonts for text in baked_texts(painter, scene, font)]
        return readable_texts(painter, scene) + baked

    def source_path(self, script: str) -> str:
        """Return the file that the bytecode names so, or that name if there is no such file."""
        path = self._settings.elsewhere.get(script) or beneath(self._settings.sources, script)
        return path if self._settings.sources and os.path.isfile(path) else script

    @cached_property
    def _painter(self) -> Painter:
        from cartbuild.simulator.display.painting import Painter

        return Painter(self._cartridge.pixels, self._settings.font)

    def _do(self, *request: object) -> Any:
        if self._history is not None:
            self._history.append(request)
        return self._ask(request)

    def _ask(self, request: tuple[object, ...]) -> Any:
        if self.state == "frozen" or self._worker.is_closed:
            return None
        if self._settings.should_stop():
            raise failure(self._launch.name, "the test was interrupted")
        began = time.monotonic()
        try:
            reply = self._worker.ask(request)
        except WorkerDied as problem:
            self.state = "frozen"
            self._diagnostics.append(error(self._launch.name, str(problem)))
            return None
        self.state, self.now, self.starts = reply.state, reply.now, reply.starts
        self.gauges, self.store, self.frame_rate = reply.gauges, reply.store, reply.frame_rate
        self._lines += reply.lines
        for found in map(self._located, reply.findings):
            if found.name not in self._cartridge.silenced.get(found.file, ()):
                self._diagnostics.append(self._openable(found))
        self._worked += time.monotonic() - began
        if self._worked > _LONGEST_REPLAY_SECONDS:
            self._history = None
        return reply.result

    def _openable(self, found: Diagnostic) -> Diagnostic:
        def as_shown(script: str) -> str:
            return script if (path := self.source_path(script)) == script else shown(path)

        message = with_files_renamed(found.message, as_shown)
        return found._replace(file=self.source_path(found.file), message=message)

    def _located(self, finding: Finding) -> Diagnostic:
        """If the finding's line is a guess, replay the run and follow each line near its end."""
        guess = finding.diagnostic
        if finding.checkpoint is None or self._history is None:
            return guess
        launch = self._launch._replace(trace_from=finding.checkpoint - 1)
        with closing(WorkerProcess(launch, self._cartridge.read)) as replay, suppress(WorkerDied):
            for request in self._history:
                for again, _ in replay.ask(request).findings:
                    if kind_of_mistake(again.message) == kind_of_mistake(guess.message):
                        # A replay finds the place and the callers, but not every detail.
                        fact, callers = guess.message.split("\n")[0], again.message.split("\n")[1:]
                        return again._replace(message="\n".join([fact, *callers]))
        return guess


def refuse_bad_font(path: str | None) -> None:
    """So that it is reported at once, and not at the first picture."""
    if path:
        from cartbuild.simulator.display.fonts import Glyphs

        Glyphs(path)
