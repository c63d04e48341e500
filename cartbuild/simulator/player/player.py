"""Keeping a cart running: where each start begins, its storage, and what the page is told."""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from cartbuild.core.files import describe, shown
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, failure, plural
from cartbuild.core.report.sizes import format_size
from cartbuild.simulator.cartridge import Cartridge
from cartbuild.simulator.player.feed import Feed
from cartbuild.simulator.player.playthrough import FRAME_MS, Playthrough, Point
from cartbuild.simulator.player.recording import save_recording, scenario_text
from cartbuild.simulator.player.saved_store import SavedStore, are_same, store_path
from cartbuild.simulator.simulator import Settings, Simulator
from cartbuild.simulator.testing.discovery import TESTS_FOLDER
from cartbuild.simulator.testing.scenario import Scenario, read_scenario
from cartbuild.simulator.testing.suite import unforeseen

_FRAME_SECONDS = 1 / 60
_SEVERITIES = ("error", "warning", "note")
_MOST_PROBLEMS = 200
Report = Callable[[Sequence[Diagnostic]], None]


class CartVersion(NamedTuple):
    cartridge: Cartridge | None  # None if the build failed
    summary: str
    diagnostics: Sequence[Diagnostic] = ()


class Player:
    """Any thread may call it: the calls take turns with the frames.

    `scenario` is the path of one to begin each start with. Its storage stands in for the saved one.
    """

    def __init__(self, settings: Settings, scenario: str | None, report: Report) -> None:
        self.feed = Feed()
        self._settings, self._scenario, self._report = settings, scenario, report
        self._turn, self._is_opened = threading.Lock(), False
        self._build = CartVersion(None, "Building")
        self._cartridge: Cartridge | None = None  # the last good one
        self._saved: SavedStore | None = None
        self._playthrough: Playthrough | None = None
        self._problems: list[Diagnostic] = []  # of this start
        self._scene: object = None
        self._is_paused, self._keeps_place, self._has_fixed_seed = False, True, False
        self._publish()

    def play(self, stop: threading.Event) -> None:
        """Until `stop` is set. Then the app is closed as EXIT would close it."""
        try:
            due = time.perf_counter()
            while not stop.is_set():
                with self._in_turn() as playthrough:
                    is_replaying = playthrough is not None and playthrough.is_replaying
                    if playthrough and is_replaying:
                        playthrough.replay_some()
                    elif playthrough and self._is_opened and not self._is_paused:
                        playthrough.catch_up()
                    elif playthrough:
                        playthrough.hold()
                due = max(due + _FRAME_SECONDS * (not is_replaying), time.perf_counter() + 0.001)
                time.sleep(max(0, due - time.perf_counter()))  # finer than `stop.wait` on Windows
        finally:
            with self._in_turn():
                self._end()

    def load(self, build: CartVersion) -> None:
        """After a build that failed, the last good cart plays on."""
        with self._in_turn() as playthrough:
            self._build, self._cartridge = build, build.cartridge or self._cartridge
            if build.cartridge:
                is_closed = playthrough and playthrough.simulator.state in ("exited", "closed")
                keeps_place = self._keeps_place and not is_closed
                self._start(playthrough.place() if playthrough and keeps_place else None)

    def open_page(self) -> None:
        """Until a page asks for the screen the app stops after `init`, or it would play unseen."""
        self._is_opened = True

    def restart(self, seed: int) -> None:
        with self._in_turn():
            self._settings = self._settings._replace(seed=seed)
            self._start()

    def clear_storage(self) -> None:
        """It restarts too, or the app would save again what it holds in memory."""
        with self._in_turn():
            self._end()
            if self._saved and not self._scenario:
                self._saved.save({})
            self._start()

    def pause(self, is_paused: bool) -> None:
        with self._in_turn():
            self._is_paused = is_paused

    def step(self) -> None:
        with self._in_turn() as playthrough:
            self._is_paused = True
            if playthrough and playthrough.is_live:
                playthrough.wait(FRAME_MS)

    def keep_place(self, is_wanted: bool) -> None:
        with self._in_turn():
            self._keeps_place = is_wanted

    def touch(self, point: Point | None) -> None:
        with self._in_turn() as playthrough:
            if playthrough:
                playthrough.touch(point)

    def expect_screen(self) -> None:
        with self._in_turn() as playthrough:
            if playthrough:
                playthrough.expect_screen()

    def screenshot(self) -> bytes | None:
        with self._in_turn() as playthrough:
            return playthrough.simulator.screenshot() if playthrough else None

    def scenario(self) -> str | None:
        with self._in_turn() as playthrough:
            return scenario_text(playthrough.recording(), "recorded") if playthrough else None

    def save(self, name: str) -> str:
        """Save the recording in the project's tests, and give its path."""
        folder = os.path.join(self._settings.sources, TESTS_FOLDER)
        with self._in_turn() as playthrough:
            if not playthrough:
                raise failure(folder, "there is no recording to save yet")
            return save_recording(playthrough.recording(), playthrough.screens, folder, name)

    @contextmanager
    def _in_turn(self) -> Iterator[Playthrough | None]:
        with self._turn:
            yield self._playthrough
            self._collect()
            self._publish()

    def _start(self, place: Scenario | None = None) -> None:
        """`place` is all that was played on the cart before, to be replayed on this one."""
        self._end()
        self._problems = []
        if not (cartridge := self._cartridge):
            return
        try:
            path = store_path(cartridge.image.path, cartridge.image.meta.cart_id)
            if not self._saved or self._saved.path != path:
                self._saved, place = SavedStore(path, self._add_problems), None
            place = place or self._beginning(cartridge.image.path, self._saved)
            settings = self._settings._replace(seed=place.seed or 0)
            self._playthrough = Playthrough(Simulator(cartridge, settings, place.store), place)
        except (CartbuildError, OSError) as problem:
            self._add_problems(describe(problem, cartridge.image.path))
        else:
            if not place.steps:  # so that `init` has run, even if the clock is held
                self._playthrough.wait(FRAME_MS)
            replays = ", and replays your touches" if self._playthrough.is_replaying else ""
            self.feed.show_lines([("START", f"{time.strftime('%H:%M:%S')} started{replays}")])

    def _beginning(self, cart: str, saved: SavedStore) -> Scenario:
        start = (
            read_scenario(self._scenario)
            if self._scenario
            else Scenario(cart, (), None, saved.values)
        )
        self._has_fixed_seed = start.seed is not None
        return start if self._has_fixed_seed else start._replace(seed=self._settings.seed)

    def _end(self) -> None:
        if self._playthrough:
            self._playthrough.simulator.stop()
            self._collect()
            self._playthrough.simulator.close()
        self._playthrough = self._scene = None

    def _add_problems(self, found: Sequence[Diagnostic]) -> None:
        named = (each._replace(file=shown(os.path.abspath(each.file))) for each in found)
        if new := [each for each in named if each not in self._problems]:
            self._problems += new
            self._report(new)

    def _collect(self) -> None:
        if not (playthrough := self._playthrough):
            return
        lines, diagnostics = playthrough.take_news()
        self.feed.show_lines((line.level, line.text) for line in lines)
        self._add_problems(unforeseen(diagnostics, self._build.diagnostics))
        # A replay goes back to older values. One that fails must not lose the player's last ones.
        is_settled = playthrough.is_replayed and not self._scenario
        store = playthrough.simulator.store
        if is_settled and self._saved and not are_same(store, self._saved.values):
            self._saved.save(store)

    def _publish(self) -> None:
        playthrough = self._playthrough
        simulator = playthrough.simulator if playthrough else None
        is_replaying = playthrough is not None and playthrough.is_replaying
        wants_frame = self.feed.wants_frame and not is_replaying
        if simulator and wants_frame and (scene := simulator.scene()) != self._scene:
            self._scene = scene
            self.feed.show_frame(simulator.picture(scene))
        problems = [*self._build.diagnostics, *self._problems]
        problems.sort(key=lambda each: _SEVERITIES.index(each.severity))
        errors = (each for each in self._build.diagnostics if each.severity == "error")
        state: str = simulator.state if simulator else "none"
        if state == "running" and (is_replaying or self._is_paused):
            state = "replaying" if is_replaying else "paused"
        now = simulator.now if simulator else 0
        counts = (playthrough.taps, len(playthrough.screens)) if playthrough else (0, 0)
        status = {
            "title": self._cartridge.image.meta.title if self._cartridge else "cartbuild run",
            "state": state,
            "build": self._build.summary,
            "failure": next((str(each).partition("\n")[0] for each in errors), ""),
            "problems": [each._asdict() for each in problems[:_MOST_PROBLEMS]],
            "gauges": [_gauge(*each) for each in simulator.gauges] if simulator else [],
            "clock": f"{now / 1000:.2f} s" if self._is_paused else f"{now // 1000} s",
            "seed": simulator.seed if simulator else self._settings.seed,
            "fixed_seed": self._has_fixed_seed,
            "scenario": bool(self._scenario),
            "paused": self._is_paused,
            "keeps_place": self._keeps_place,
            "recorded": f"{plural(counts[0], 'tap')}, {plural(counts[1], 'screen')}",
            "keys": len(simulator.store) if simulator else 0,
        }
        self.feed.show_status(status)


def _gauge(name: str, now: int, peak: int, limit: int) -> dict[str, object]:
    use = f"{format_size(now)} of {format_size(limit)}"
    return {"name": name, "use": use, "now": 100 * now // limit, "peak": 100 * peak // limit}
