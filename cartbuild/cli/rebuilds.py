"""The same build, again on every change, in a process that stays warm."""

import gc
import importlib
import os
import time
from argparse import Namespace
from collections.abc import Callable, Generator, Mapping
from contextlib import closing
from typing import NamedTuple

from cartbuild.cli.changes import (
    Notifications,
    Stamps,
    Watched,
    nearest_folder,
    settled_stamps,
    take_stamps,
)
from cartbuild.cli.requests import read_requests
from cartbuild.cli.session import Session
from cartbuild.core.report.diagnostics import error

_WARM = ("PIL.PngImagePlugin", "lupa.lua54", "cartbuild.xhgc.link.image")
_COMPARE_SECONDS = 1  # how often stamps are compared although no notification came
_RECHECK_SECONDS = 2  # the coarsest file times, FAT's
_REST_PER_WORK = 50  # so that checking a large project takes 2% of a core, and no more

Progress = Callable[[Session, str], None]


class Rebuild(NamedTuple):
    session: Session
    changed: list[str]  # the names of the inputs that led to it
    seconds: float


def rebuilds(
    arguments: Namespace, progress: Progress | None = None
) -> Generator[Rebuild | None, None, None]:
    """The first build, then each one whose result is news; between them, None at every tick.

    A mistake in the arguments is raised at once. After that only Ctrl-C ends it. Builds handle
    signals, so this must run on the main thread.
    """
    project = _Project(arguments, progress)
    for module in _WARM:
        importlib.import_module(module)
    gc.freeze()  # so that each collection below looks at one build's objects alone
    stamps, is_recheck = take_stamps(project.watched), False
    with closing(Notifications(wanted=not arguments.poll)) as notifications:
        while True:
            # The stamps are older than the build, so a change during it leads to another.
            start = time.process_time()
            yield project.build(stamps)
            gc.collect()  # SCons's graph is full of cycles
            notifications.follow(project.folders_to_follow())
            # A build judges by content. One more finds a second save that left the same stamp,
            # and they go on while stamps cannot be trusted, or a failure may mend unseen.
            pause: float = _RECHECK_SECONDS
            if is_recheck and project.is_ok and stamps.are_precise:
                pause = float("inf")
            elif is_recheck:
                pause = max(pause, _REST_PER_WORK * (time.process_time() - start))
            after = yield from _wait(project.watched, stamps, notifications, pause)
            stamps, is_recheck = after, after == stamps


def _wait(
    watched: Watched, stamps: Stamps, notifications: Notifications, seconds: float
) -> Generator[None, None, Stamps]:
    """Tick until the stamps differ or `seconds` have passed, and give the stamps as they are."""
    deadline, next_comparison, was_told = time.monotonic() + seconds, 0.0, False
    while (now := time.monotonic()) < deadline:
        if was_told or now >= next_comparison:
            start = time.thread_time()
            if (found := take_stamps(watched)) != stamps:
                return found if was_told else settled_stamps(watched, found)
            rest = _REST_PER_WORK * (time.thread_time() - start)
            next_comparison = now + max(rest, _COMPARE_SECONDS if notifications.are_on else 0)
        yield None
        was_told = notifications.wait()
    return take_stamps(watched)


class _Project:
    """Builds, and remembers what the last build read and what came of it."""

    def __init__(self, arguments: Namespace, progress: Progress | None) -> None:
        self._arguments, self._progress, self._home = arguments, progress, os.getcwd()
        file = read_requests(arguments)[0].job.project
        self._own = Watched(frozenset([file]), frozenset([os.path.dirname(file)]))
        self.watched, self.is_ok = self._own, False
        self._names: Mapping[str, str] = {}  # of the inputs, by path
        self._links: set[str] = set()
        self._hashes: Mapping[str, str] = {}  # of the inputs of the last good build, by name
        self._stamps = Stamps({}, {}, {})
        self._result: object = None

    def build(self, stamps: Stamps) -> Rebuild | None:
        """None if there is nothing new to tell."""
        start, session = time.perf_counter(), self._run()
        seconds = time.perf_counter() - start
        names, hashes, old = self._names, self._hashes, self._stamps.files
        self._remember(session, stamps)
        names = {**names, **self._names}
        # Stamps name a file that failed. Hashes name those that came or went.
        changed = {names[p] for p in names if p in old and old[p] != stamps.files.get(p, old[p])}
        if hashes:
            differing = {name for name, _ in hashes.items() ^ self._hashes.items()}
            changed |= differing.intersection(names.values())
        # Another process may have done the linking, so the result counts too.
        result = (session.ok, session.diagnostics, session.summary, self._hashes)
        is_news = result != self._result or session.linked or (changed and not session.ok)
        self._result = result
        return Rebuild(session, sorted(changed), seconds) if is_news else None

    def folders_to_follow(self) -> set[str]:
        files = [*self.watched.files, *map(os.path.realpath, self._links)]
        return {*self.watched.folders, *map(os.path.dirname, files)}

    def _run(self) -> Session:
        session = Session(self._progress)
        try:
            os.chdir(self._home)  # by name, as the folder may have been replaced
        except OSError as problem:
            os.chdir(nearest_folder(os.path.dirname(self._home)))
            message = f"cannot be entered ({problem.strerror}); put it back, or start again"
            session.diagnose([error(self._home, message)])
        else:
            session.run(lambda: read_requests(self._arguments), self._arguments.jobs)
        return session

    def _remember(self, session: Session, stamps: Stamps) -> None:
        self._stamps, self.is_ok = stamps, session.ok
        if not session.steps:
            return
        tree = session.steps[0].tree
        # A plan that fails stops early, so what the one before it read stays watched.
        kept = self._own if session.ok else self.watched
        self._names = tree.used if session.ok else {**self._names, **tree.used}
        self._links = tree.links
        outputs = frozenset(path for step in session.steps for path in step.job.files)
        self.watched = Watched(kept.files.union(tree.used), kept.folders | tree.listed, outputs)
        if session.ok:
            self._hashes = session.steps[0].build.receipt.inputs
