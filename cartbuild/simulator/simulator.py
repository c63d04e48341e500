"""The `Simulator` class, through which the tests and the player run a cart.

The cart's code runs in a separate worker process, which uses `firmware/` and `lua/`.
"""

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

# A long wait is split into requests of this length, so that none reaches the worker's timeout.
_LONGEST_REQUEST_MS = 250
_LONGEST_REPLAY_SECONDS = 5  # a run that has taken longer is not replayed to find a line


class Settings(NamedTuple):
    """The options of one simulated run."""

    seed: int = 0
    font: str | None = None
    sources: str = ""  # the project's folder; script names in the bytecode are relative to it
    # Called before each request. If it returns True, the simulator raises a CartbuildError.
    should_stop: Callable[[], bool] = lambda: False
    elsewhere: Mapping[str, str] = {}  # by name, the paths of scripts outside the project's folder


class Simulator:
    """One cart that runs on a simulated device. Only one thread may use it at a time.

    The constructor runs the cart's top level at 0 ms, and time passes only in `advance`. The same
    cart, settings, store and calls always give the same run. `entry` is bytecode to run instead of
    the cart's own.

    A mistake in the cart never raises an exception. Look for it in `state`, `take_diagnostics` and
    `take_lines`. A diagnostic has an absolute path if its file exists on this computer.
    """

    def __init__(
        self,
        cartridge: Cartridge,
        settings: Settings,
        store: Store | None = None,
        entry: bytes = b"",
    ) -> None:
        self._cartridge = cartridge
        self._settings = settings
        self.seed = settings.seed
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
        # The requests that a replay must repeat. None once a replay would take too long.
        self._history: list[tuple[object, ...]] | None = []
        self._seconds_worked = 0.0
        self._worker = WorkerProcess(self._launch, self._cartridge.read)
        self.start()

    def __enter__(self) -> Simulator:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start(self) -> None:
        """Close the app if it is running, and start it again with the storage that it committed."""
        self._do("start")

    def advance(self, ms: int) -> None:
        """Let `ms` milliseconds pass on the device."""
        while ms > 0 and self.state != "frozen":
            self._do("advance", min(ms, _LONGEST_REQUEST_MS))
            ms -= _LONGEST_REQUEST_MS

    def press(self, x: int, y: int) -> None:
        """Put the finger on the screen, or move it. The device reads the panel every 10 ms."""
        self._do("touch", (x, y))

    def release(self) -> None:
        """Lift the finger from the screen."""
        self._do("touch", None)

    def stop(self) -> None:
        """Close the app, as a tap on EXIT does."""
        self._do("stop")

    def close(self) -> None:
        """End the worker process."""
        self._worker.close()
        if self.state != "frozen":
            self.state = "closed"

    def buttons(self) -> list[Target]:
        """Return the buttons that are not hidden."""
        return [Target(*each) for each in self._ask(("targets",)) or ()]

    def reach(self, button: Target) -> tuple[int, int] | None:
        """Scroll a button into view, and return a point to tap. Return None if it is covered."""
        point = self._do("reach", button.number)
        if not point:
            return None
        return point[0], point[1]

    def take_lines(self) -> list[Line]:
        """Return the lines that the serial port has received since the last call."""
        lines = self._lines
        self._lines = []
        return lines

    def take_diagnostics(self) -> list[Diagnostic]:
        """Return the errors, warnings and notes that were found since the last call."""
        diagnostics = self._diagnostics
        self._diagnostics = []
        return diagnostics

    def scene(self) -> list[Shape]:
        """Return the shapes on the screen. A frozen device repeats its last answer."""
        encoded = self._ask(("scene",))
        if encoded is not None:
            self._scene = [decode_shape(each) for each in encoded]
        return self._scene

    def picture(self, scene: Sequence[Shape]) -> Image.Image:
        """Paint a scene as the device's screen would show it."""
        return self._painter.paint(scene)

    def screenshot(self) -> bytes:
        """Return the screen as a PNG file, which `expect screen` accepts as a reference."""
        from cartbuild.simulator.display.references import encode_screenshot

        return encode_screenshot(self._painter, self.scene())

    def compare(self, screenshot: bytes) -> Difference | None:
        """Return how the screen differs from a screenshot, or None if they match.

        Raises NotAScreenshot if the bytes are some other kind of file.
        """
        from cartbuild.simulator.display.references import compare

        return compare(self._painter, self.scene(), screenshot)

    def texts(self) -> list[str]:
        """Return the texts that a person could read on the screen."""
        from cartbuild.simulator.display.baked_text import baked_texts
        from cartbuild.simulator.display.visibility import readable_texts
        from cartbuild.xhgc.lua.art_index import FONT_LIBRARY, linked_art

        painter, scene = self._painter, self.scene()
        fonts = (art for art in linked_art(self._launch.entry).values() if art.kind == FONT_LIBRARY)
        baked = [text for font in fonts for text in baked_texts(painter, scene, font)]
        return readable_texts(painter, scene) + baked

    def source_path(self, script: str) -> str:
        """Return the path of a script that the bytecode names, or the name if there is no file."""
        path = self._settings.elsewhere.get(script) or beneath(self._settings.sources, script)
        if self._settings.sources and os.path.isfile(path):
            return path
        return script

    @cached_property
    def _painter(self) -> Painter:
        from cartbuild.simulator.display.painting import Painter

        return Painter(self._cartridge.pixels, self._settings.font)

    def _do(self, *request: object) -> Any:
        """Send a request that changes the device, and record it for a replay."""
        if self._history is not None:
            self._history.append(request)
        return self._ask(request)

    def _ask(self, request: tuple[object, ...]) -> Any:
        """Send a request, take in the reply, and return its result. A dead worker gives None."""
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
        self.state = reply.state
        self.now = reply.now
        self.starts = reply.starts
        self.gauges = reply.gauges
        self.store = reply.store
        self.frame_rate = reply.frame_rate
        self._lines += reply.lines
        for finding in reply.findings:
            diagnostic = self._find_exact_line(finding)
            if diagnostic.name not in self._cartridge.silenced.get(diagnostic.file, ()):
                self._diagnostics.append(self._with_source_paths(diagnostic))
        self._seconds_worked += time.monotonic() - began
        if self._seconds_worked > _LONGEST_REPLAY_SECONDS:
            self._history = None
        return reply.result

    def _with_source_paths(self, diagnostic: Diagnostic) -> Diagnostic:
        """Replace the script names in a diagnostic with paths that the user can open."""

        def as_shown(script: str) -> str:
            path = self.source_path(script)
            if path == script:
                return script
            return shown(path)

        message = with_files_renamed(diagnostic.message, as_shown)
        return diagnostic._replace(file=self.source_path(diagnostic.file), message=message)

    def _find_exact_line(self, finding: Finding) -> Diagnostic:
        """Return a finding's diagnostic. If its line is a guess, replay the run to correct it."""
        guess = finding.diagnostic
        if finding.checkpoint is None or self._history is None:
            return guess
        launch = self._launch._replace(trace_from=finding.checkpoint - 1)
        with closing(WorkerProcess(launch, self._cartridge.read)) as replay, suppress(WorkerDied):
            for request in self._history:
                for exact, _ in replay.ask(request).findings:
                    if kind_of_mistake(exact.message) == kind_of_mistake(guess.message):
                        # A replay finds the place and the callers, but not every detail.
                        fact = guess.message.split("\n")[0]
                        callers = exact.message.split("\n")[1:]
                        return exact._replace(message="\n".join([fact, *callers]))
        return guess


def refuse_bad_font(path: str | None) -> None:
    """Raise an error now if the font file cannot be used, rather than at the first picture."""
    if path:
        from cartbuild.simulator.display.fonts import Glyphs

        Glyphs(path)
