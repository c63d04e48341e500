"""Keeping a cart running: its restarts, its storage, and what the page is told of it."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

from cartbuild.core.files import describe
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic
from cartbuild.core.report.sizes import format_size
from cartbuild.simulator.player.feed import Feed
from cartbuild.simulator.player.real_time import RealTime
from cartbuild.simulator.player.recording import Point
from cartbuild.simulator.player.saved_store import read_store, store_path, write_store
from cartbuild.simulator.records import Store
from cartbuild.simulator.simulator import Settings, Simulator
from cartbuild.simulator.testing.suite import unforeseen
from cartbuild.xhgc.format.reader import read_header

_FRAME_SECONDS = 1 / 60
_SEVERITIES = ("error", "warning", "note")
_MOST_PROBLEMS = 200
_T = TypeVar("_T")
Report = Callable[[Sequence[Diagnostic]], None]


class CartVersion(NamedTuple):
    cart: str | None  # None if it failed
    summary: str
    diagnostics: Sequence[Diagnostic] = ()


class Player:
    """Any thread may call it. The calls take turns, with the frames, on one thread of its own."""

    def __init__(self, read_settings: Callable[[], Settings], report: Report) -> None:
        self.feed = Feed()
        self._read_settings, self._report = read_settings, report
        self._turns = ThreadPoolExecutor(1)
        self._build = CartVersion(None, "Building")
        self._cart, self._title, self._seed = "", "cartbuild run", 0
        self._run: RealTime | None = None
        self._problems: list[Diagnostic] = []  # of this run
        self._scene: object = None
        self._store_path = ""
        self._store: Store = {}
        self._publish()

    def play(self, stop: threading.Event) -> None:
        """Until `stop` is set. Then the app is closed as EXIT would close it."""
        try:
            due = time.perf_counter()
            while not stop.is_set():
                self._in_turn(lambda: self._run.catch_up() if self._run else None)
                due = max(due + _FRAME_SECONDS, time.perf_counter())
                time.sleep(max(0, due - time.perf_counter()))  # finer than `stop.wait` on Windows
        finally:
            self._in_turn(self._end)

    def load(self, build: CartVersion) -> None:
        """After a build that failed, the last good cart plays on."""

        def take() -> None:
            self._build, self._cart = build, build.cart or self._cart
            if build.cart:
                self._start()

        self._in_turn(take)

    def restart(self, seed: int) -> None:
        self._seed = seed
        self._in_turn(self._start)

    def clear_storage(self) -> None:
        """It restarts too, or the app would save again what it holds in memory."""
        self._in_turn(lambda: self._start(keep_storage=False))

    def touch(self, point: Point | None) -> None:
        self._in_turn(lambda: self._run.touch(point) if self._run else None)

    def screenshot(self) -> bytes | None:
        return self._in_turn(lambda: self._run.simulator.screenshot() if self._run else None)

    def scenario(self) -> str | None:
        return self._in_turn(lambda: self._run.scenario() if self._run else None)

    def _in_turn(self, work: Callable[[], _T]) -> _T:
        def work_and_publish() -> _T:
            result = work()
            self._collect()
            self._publish()
            return result

        return self._turns.submit(work_and_publish).result()

    def _start(self, keep_storage: bool = True) -> None:
        self._end()
        self._problems = []
        if not self._cart:
            return
        try:
            meta = read_header(self._cart)[1].meta
            self._title = meta.title
            self._open_store(store_path(self._cart, meta.cart_id), keep_storage)
            settings = self._read_settings()._replace(seed=self._seed)
            self._run = RealTime(Simulator(self._cart, settings, store=self._store), self._seed)
        except (CartbuildError, OSError) as problem:
            self._add_problems(describe(problem, self._cart))
        else:
            self.feed.show_lines([("START", f"{time.strftime('%H:%M:%S')} started")])

    def _end(self) -> None:
        if self._run:
            self._run.simulator.stop()
            self._collect()
            self._run.simulator.close()
        self._run = self._scene = None

    def _open_store(self, path: str, keep: bool) -> None:
        """Trouble with the file does not stop the game: the values then last until Ctrl-C."""
        if path != self._store_path:
            self._store_path, self._store = path, {}
            try:
                self._store = read_store(path) if keep else {}
            except (CartbuildError, OSError) as problem:
                self._note(problem, "so the app starts with no saved values")
        if not keep:
            self._save({})

    def _save(self, store: Store) -> None:
        self._store = store
        try:
            write_store(self._store_path, store)
        except OSError as problem:
            self._note(problem, "so saved values last only until this command ends")

    def _note(self, problem: CartbuildError | OSError, consequence: str) -> None:
        first = describe(problem, self._store_path)[0]
        fact = first.message.partition("; ")[0]
        self._add_problems([first._replace(severity="note", message=f"{fact}, {consequence}")])

    def _add_problems(self, found: Sequence[Diagnostic]) -> None:
        if new := [each for each in found if each not in self._problems]:
            self._problems += new
            self._report(new)

    def _collect(self) -> None:
        if self._run:
            simulator = self._run.simulator
            self.feed.show_lines((line.level, line.text) for line in simulator.take_lines())
            self._add_problems(unforeseen(simulator.take_diagnostics(), self._build.diagnostics))
            if simulator.store != self._store:
                self._save(simulator.store)

    def _publish(self) -> None:
        simulator = self._run.simulator if self._run else None
        if simulator and self.feed.wants_frame and (scene := simulator.scene()) != self._scene:
            self._scene = scene
            self.feed.show_frame(simulator.picture(scene))
        problems = [*self._build.diagnostics, *self._problems]
        problems.sort(key=lambda each: _SEVERITIES.index(each.severity))
        errors = (each for each in self._build.diagnostics if each.severity == "error")
        status = {
            "title": self._title,
            "state": simulator.state if simulator else "none",
            "build": self._build.summary,
            "failure": next((str(each).partition("\n")[0] for each in errors), ""),
            "problems": [each._asdict() for each in problems[:_MOST_PROBLEMS]],
            "gauges": [_gauge(*each) for each in simulator.gauges] if simulator else [],
            "seed": self._seed,
            "taps": self._run.taps if self._run else 0,
            "keys": len(self._store),
        }
        self.feed.show_status(status)


def _gauge(name: str, now: int, peak: int, limit: int) -> dict[str, object]:
    use = f"{format_size(now)} of {format_size(limit)}"
    return {"name": name, "use": use, "now": 100 * now // limit, "peak": 100 * peak // limit}
