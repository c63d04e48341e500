"""Keeping a cart running: starting it, saving its storage, and telling the page about it."""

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
from cartbuild.simulator.firmware.frame_rate import SLOW_FPS
from cartbuild.simulator.player.feed import Feed
from cartbuild.simulator.player.playthrough import FRAME_MS, Playthrough, Point
from cartbuild.simulator.player.recording import play_back, save_recording, scenario_text
from cartbuild.simulator.player.saved_store import SavedStore, changed_keys, store_path
from cartbuild.simulator.records import Gauge
from cartbuild.simulator.simulator import Settings, Simulator
from cartbuild.simulator.testing.discovery import TESTS_FOLDER
from cartbuild.simulator.testing.scenario import Scenario, read_scenario
from cartbuild.simulator.testing.suite import unforeseen

_FRAME_SECONDS = 1 / 60
_SHORTEST_SLEEP_SECONDS = 0.001  # so that the page's requests get a turn
_SEVERITIES = ("error", "warning", "note")
_MOST_PROBLEMS = 200
_OTHER_STORAGE = "the replay left other values in storage; your saved ones are kept for Restart"
# The parts of the page's status that a running app replaces.
_NO_APP: dict[str, object] = {
    "title": "cartbuild run",
    "state": "none",
    "replayed": None,
    "gauges": [],
    "frame_rate": None,
    "clock": "0 s",
    "recorded": "0 taps, 0 screens",
    "keys": 0,
}
Report = Callable[[Sequence[Diagnostic]], None]


class CartVersion(NamedTuple):
    """The result of one build, or of reading a cart that something else has built."""

    cartridge: Cartridge | None  # None if the build failed
    summary: str
    diagnostics: Sequence[Diagnostic] = ()


class Player:
    """Plays the latest good cart in real time, and does what the page's controls ask for.

    Any thread may call it: the calls take turns with the frames. `scenario` is the path of a
    scenario to begin each start with. Its storage is used in place of the saved one.
    """

    def __init__(self, settings: Settings, scenario: str | None, report: Report) -> None:
        self.feed = Feed()
        self._settings, self._scenario, self._report = settings, scenario, report
        self._turn = threading.Lock()
        self._build = CartVersion(None, "Building")
        self._cartridge: Cartridge | None = None  # the last good one
        self._saved: SavedStore | None = None
        self._playthrough: Playthrough | None = None
        self._problems: list[Diagnostic] = []  # of this start
        self._scene: object = None  # the one that the page shows
        self._recording_number = 0  # a replay goes on with its recording; other starts begin one
        self._is_paused = False
        self._keeps_place = True
        self._has_fixed_seed = False
        self._publish()

    def play(self, stop: threading.Event) -> None:
        """Run frames until `stop` is set. Then close the app, as EXIT would."""
        try:
            due = time.perf_counter()
            while not stop.is_set():
                with self._in_turn() as playthrough:
                    if playthrough and playthrough.is_replaying:
                        self._replay_some(playthrough)
                    else:
                        due += _FRAME_SECONDS
                        self._run_frame()
                due = max(due, time.perf_counter() + _SHORTEST_SLEEP_SECONDS)
                time.sleep(max(0, due - time.perf_counter()))  # finer than `stop.wait` on Windows
        finally:
            with self._in_turn():
                self._end()

    def load(self, build: CartVersion) -> None:
        """Start a new version of the cart. If its build failed, the last good one stays."""
        with self._in_turn() as playthrough:
            self._build = build
            if not build.cartridge:
                return
            self._cartridge = build.cartridge
            is_open = playthrough and playthrough.simulator.state not in ("exited", "closed")
            if playthrough and is_open and self._keeps_place:
                self._start(playthrough.place())
            else:
                self._start()

    def restart(self, seed: int | None) -> None:
        """Start the app again with a new recording. With None, the seed stays as it is."""
        with self._in_turn():
            if seed is not None:
                self._settings = self._settings._replace(seed=seed)
            self._start()

    def clear_storage(self) -> None:
        """Forget the saved values. Restart too, or the app would save again what it remembers."""
        with self._in_turn():
            self._end()
            if self._saved and not self._scenario:
                self._saved.clear()
            self._start()

    def pause(self, is_paused: bool) -> None:
        """Stop or start the app's clock."""
        with self._in_turn():
            self._is_paused = is_paused

    def step(self) -> None:
        """Pause, and run one frame."""
        with self._in_turn() as playthrough:
            self._is_paused = True
            if playthrough and playthrough.is_live:
                playthrough.wait(FRAME_MS)

    def keep_place(self, is_wanted: bool) -> None:
        """Choose whether a new version of the cart replays the touches so far, or starts afresh."""
        with self._in_turn():
            self._keeps_place = is_wanted

    def touch(self, point: Point | None) -> None:
        """Put the finger down or move it. None lifts it."""
        with self._in_turn() as playthrough:
            if playthrough:
                playthrough.touch(point)

    def expect_screen(self) -> None:
        """Add a check of the screen, as it is now, to the recording."""
        with self._in_turn() as playthrough:
            if playthrough:
                playthrough.expect_screen()

    def screenshot(self) -> bytes | None:
        """Return the screen as a PNG, or None if there is no cart."""
        with self._in_turn() as playthrough:
            if not playthrough:
                return None
            return playthrough.simulator.screenshot()

    def scenario(self) -> str | None:
        """Return the recording as the text of a scenario, or None if there is no cart."""
        with self._in_turn() as playthrough:
            if not playthrough:
                return None
            return scenario_text(playthrough.recording().scenario, "recorded")

    def save(self, name: str) -> tuple[str, Diagnostic | None]:
        """Save the recording in the project's tests, and play it back while the game goes on.

        Return its path, and the reason why it does not pass, if there is one.
        """
        folder = os.path.join(self._settings.sources, TESTS_FOLDER)
        with self._in_turn() as playthrough:
            cartridge = self._cartridge
            if not playthrough or not cartridge:
                raise failure(folder, "there is no recording to save yet")
            recording = playthrough.recording()
            path = save_recording(recording, folder, name)
        problem = play_back(path, recording, cartridge, self._settings)
        if problem:
            problem = _with_short_path(problem)
            self._report([problem])
        return path, problem

    @contextmanager
    def _in_turn(self) -> Iterator[Playthrough | None]:
        """Give one thread the use of the app. Afterwards, show what has come of it."""
        with self._turn:
            yield self._playthrough
            self._collect()
            self._publish()

    def _run_frame(self) -> None:
        """Let the app's clock run, unless it is paused or no page is there to show it."""
        if not self._playthrough:
            return
        if self.feed.is_watched and not self._is_paused:
            self._playthrough.catch_up()
        else:
            self._playthrough.hold()

    def _replay_some(self, playthrough: Playthrough) -> None:
        playthrough.replay_some()
        if not playthrough.is_live or self._scenario or not self._saved:
            return
        changed = changed_keys(self._saved.values, playthrough.simulator.store)
        if changed & self._saved.values.keys():
            self._collect()  # the replay's own lines come first
            self.feed.show_lines([("NOTE", _OTHER_STORAGE)])

    def _start(self, place: Scenario | None = None) -> None:
        """Start the app. `place` is all that was played on the cart before, to be replayed."""
        self._end()
        self._problems = []
        cartridge = self._cartridge
        if not cartridge:
            return
        try:
            path = store_path(cartridge.image.path, cartridge.image.meta.cart_id)
            if not self._saved or self._saved.path != path:  # it is another app
                self._saved = SavedStore(path, self._add_problems)
                place = None
            if not place:
                place = self._new_recording(cartridge.image.path, self._saved)
            settings = self._settings._replace(seed=place.seed or 0)
            self._playthrough = Playthrough(Simulator(cartridge, settings, place.store), place)
        except (CartbuildError, OSError) as problem:
            self._add_problems(describe(problem, cartridge.image.path))
            return
        if not place.steps:  # so that `init` has run, even if the clock is held
            self._playthrough.wait(FRAME_MS)
        line = f"{time.strftime('%H:%M:%S')} started"
        if self._playthrough.is_replaying:
            line += ", and replays your touches"
        self.feed.show_lines([("START", line)])

    def _new_recording(self, cart: str, saved: SavedStore) -> Scenario:
        """Return the seed, the storage and the steps that a new recording begins with."""
        self._recording_number += 1
        start = Scenario(cart, (), None, saved.values)
        if self._scenario:
            start = read_scenario(self._scenario)
        self._has_fixed_seed = start.seed is not None
        if self._has_fixed_seed:
            return start
        return start._replace(seed=self._settings.seed)

    def _end(self) -> None:
        if self._playthrough:
            self._playthrough.simulator.stop()
            self._collect()
            self._playthrough.simulator.close()
        self._playthrough = self._scene = None

    def _add_problems(self, found: Sequence[Diagnostic]) -> None:
        new = [each for each in map(_with_short_path, found) if each not in self._problems]
        if new:
            self._problems += new
            self._report(new)

    def _collect(self) -> None:
        """Take the app's new log lines and problems, and save what it has committed."""
        playthrough = self._playthrough
        if not playthrough:
            return
        lines, diagnostics = playthrough.take_news()
        self.feed.show_lines((line.level, line.text) for line in lines)
        self._add_problems(unforeseen(diagnostics, self._build.diagnostics))
        if self._saved and not self._scenario:
            before, after = playthrough.take_live_commits()
            self._saved.save_changes(before, after)

    def _publish(self) -> None:
        """Give the feed the screen and the status. page.js says how each part is shown."""
        playthrough = self._playthrough
        if playthrough and self.feed.wants_frame and not playthrough.is_replaying:
            scene = playthrough.simulator.scene()
            if scene != self._scene:
                self._scene = scene
                self.feed.show_frame(playthrough.simulator.picture(scene))
        problems = [*self._build.diagnostics, *self._problems]
        problems.sort(key=lambda each: _SEVERITIES.index(each.severity))
        errors = (each for each in self._build.diagnostics if each.severity == "error")
        status: dict[str, object] = {
            **_NO_APP,
            "build": self._build.summary,
            "failure": next((str(each).partition("\n")[0] for each in errors), ""),
            "problems": [each._asdict() for each in problems[:_MOST_PROBLEMS]],
            "seed": str(self._settings.seed),  # JavaScript would round a long number
            "fixed_seed": self._has_fixed_seed,
            "scenario": bool(self._scenario),
            "paused": self._is_paused,
            "keeps_place": self._keeps_place,
            "recording": self._recording_number,
        }
        if self._cartridge:
            status["title"] = self._cartridge.image.meta.title
        if playthrough:
            status |= _describe_app(playthrough, self._is_paused)
        if self._saved and not self._scenario:
            status["keys"] = len(self._saved.values)
        self.feed.show_status(status)


def _describe_app(playthrough: Playthrough, is_paused: bool) -> dict[str, object]:
    """Return the parts of the page's status that come from the running app."""
    simulator = playthrough.simulator
    screens = plural(len(playthrough.screens), "screen")
    status: dict[str, object] = {
        "state": simulator.state,
        "gauges": [_describe_gauge(each) for each in simulator.gauges],
        "clock": f"{simulator.now // 1000} s",
        "seed": str(simulator.seed),
        "recorded": f"{plural(playthrough.taps, 'tap')}, {screens}",
        "keys": len(simulator.store),
    }
    if rate := simulator.frame_rate:
        status["frame_rate"] = {
            "now": round(rate.now),
            "slowest": round(rate.slowest),
            "is_slow": rate.now < SLOW_FPS,
        }
    if is_paused:
        status["clock"] = f"{simulator.now / 1000:.2f} s"
    if playthrough.is_replaying:
        status |= {"state": "replaying", "replayed": playthrough.percent_replayed}
    elif is_paused and simulator.state == "running":
        status["state"] = "paused"
    return status


def _describe_gauge(gauge: Gauge) -> dict[str, object]:
    return {
        "name": gauge.name,
        "use": f"{format_size(gauge.now)} of {format_size(gauge.limit)}",
        "now": 100 * gauge.now // gauge.limit,
        "peak": 100 * gauge.peak // gauge.limit,
    }


def _with_short_path(diagnostic: Diagnostic) -> Diagnostic:
    return diagnostic._replace(file=shown(os.path.abspath(diagnostic.file)))
