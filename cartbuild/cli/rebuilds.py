"""The loop behind `watch` and `run`: one ordinary build (see scons/step.py) on every change.

Each build's plan says which files and folders it read. Those are what is watched until the next.
"""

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
from cartbuild.cli.session import Session, build_once
from cartbuild.core.report.diagnostics import error

_IMPORTED_AHEAD = ("PIL.PngImagePlugin", "lupa.lua54", "cartbuild.xhgc.link.image")
_COMPARE_SECONDS = 1  # how often stamps are compared although no notification came
_RECHECK_SECONDS = 2  # the coarsest file times, FAT's
_REST_PER_WORK = 50  # so that checking a large project takes 2% of a core, and no more

Progress = Callable[[Session, str], None]


class Rebuild(NamedTuple):
    session: Session
    changed: list[str]  # the names of the inputs that led to it
    seconds: float


class _LastBuild(NamedTuple):
    """What the next build is compared with."""

    watched: Watched
    stamps: Stamps  # taken just before it began
    names: Mapping[str, str] = {}  # of its inputs, by path
    links: frozenset[str] = frozenset()  # the symbolic links among them
    hashes: Mapping[str, str] = {}  # of the inputs of the last build that succeeded, by name
    result: object = None  # all that was reported


def rebuilds(
    arguments: Namespace, progress: Progress | None = None
) -> Generator[Rebuild | None, None, None]:
    """Yields the first build, then each one that has something new to tell, and None at each tick.

    A mistake in the arguments is raised at once. After that only Ctrl-C ends it. Builds handle
    signals, so this must run on the main thread.
    """
    home, project = os.getcwd(), read_requests(arguments)[0].job.project
    always = Watched(frozenset([project]), frozenset([os.path.dirname(project)]))
    for module in _IMPORTED_AHEAD:  # so that the first edit does not wait for them
        importlib.import_module(module)
    gc.freeze()  # so that each collection below looks at one build's objects alone
    last, stamps, is_recheck = _LastBuild(always, Stamps({}, {}, {})), take_stamps(always), False
    with closing(Notifications(wanted=not arguments.poll)) as notifications:
        while True:
            # 1. Build. The stamps are older than the build, so an edit during it leads to another.
            began, began_working = time.perf_counter(), time.process_time()
            session = _build(arguments, home, progress)
            seconds = time.perf_counter() - began

            # 2. Tell. Another process may have linked for us, so a different result counts too.
            before, last = last, _remember(session, stamps, last, always)
            changed = _changed_inputs(before, last)
            is_news = last.result != before.result or session.linked or (changed and not session.ok)
            yield Rebuild(session, changed, seconds) if is_news else None
            gc.collect()  # SCons's graph is full of cycles

            # 3. Wait until the stamps differ, or until it is time to check the content again.
            files = [*last.watched.files, *map(os.path.realpath, last.links)]
            notifications.follow({*last.watched.folders, *map(os.path.dirname, files)})
            pause = _seconds_to_recheck(session, stamps, is_recheck, began_working)
            stamps = yield from _wait(last.watched, stamps, notifications, pause)
            is_recheck = stamps == last.stamps


def _build(arguments: Namespace, home: str, progress: Progress | None) -> Session:
    try:
        os.chdir(home)  # by name, as the folder may have been replaced
    except OSError as problem:
        os.chdir(nearest_folder(os.path.dirname(home)))
        message = f"cannot be entered ({problem.strerror}); put it back, or start again"
        session = Session()
        session.diagnose([error(home, message)])
        return session
    return build_once(arguments, progress)


def _remember(session: Session, stamps: Stamps, before: _LastBuild, always: Watched) -> _LastBuild:
    hashes = session.input_hashes if session.ok else before.hashes
    result = session.ok, session.diagnostics, session.summary, hashes
    if not session.steps:  # it ended before there was a plan
        return before._replace(stamps=stamps, result=result)
    tree = session.tree
    # A plan that fails stops early, so what the plan before it read stays watched.
    kept, names = (always, {}) if session.ok else (before.watched, before.names)
    outputs = frozenset(path for step in session.steps for path in step.job.files)
    watched = Watched(kept.files.union(tree.used), kept.folders | tree.listed, outputs)
    return _LastBuild(
        watched, stamps, {**names, **tree.used}, frozenset(tree.links), hashes, result
    )


def _changed_inputs(before: _LastBuild, now: _LastBuild) -> list[str]:
    """Stamps tell of a file that failed to convert. Hashes tell of files that came or went."""
    names, old, new = {**before.names, **now.names}, before.stamps.files, now.stamps.files
    changed = {
        names[path] for path in names.keys() & old.keys() & new.keys() if old[path] != new[path]
    }
    if before.hashes:
        differing = {name for name, _ in before.hashes.items() ^ now.hashes.items()}
        changed |= differing.intersection(names.values())
    return sorted(changed)


def _seconds_to_recheck(
    session: Session, stamps: Stamps, is_recheck: bool, began_working: float
) -> float:
    """A recheck is a build that no stamp asked for. It finds a save that left the stamp as it was.

    One is enough, unless the stamps are too coarse to trust, or a failure may mend unseen.
    """
    if not is_recheck:
        return _RECHECK_SECONDS
    if session.ok and stamps.are_precise:
        return float("inf")
    return max(_RECHECK_SECONDS, _REST_PER_WORK * (time.process_time() - began_working))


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
