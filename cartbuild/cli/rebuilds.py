"""The loop behind `watch` and `run`: one ordinary build (see core/build.py) on every change.

Each build's plan says which files and folders it read. Those are what is watched until the next.
"""

import gc
import importlib
import os
import time
from argparse import Namespace
from collections.abc import Generator, Mapping
from contextlib import closing
from typing import NamedTuple

from cartbuild.cli.changes import Notifications, settled_stamps
from cartbuild.cli.requests import read_requests
from cartbuild.cli.session import OnStep, build_once
from cartbuild.core.files import nearest_folder
from cartbuild.core.plan import Outcome
from cartbuild.core.report.diagnostics import error
from cartbuild.core.state.stamps import Stamps, Watched, take_stamps

_IMPORTED_AHEAD = ("PIL.PngImagePlugin", "lupa.lua54", "cartbuild.xhgc.link.image")
_COMPARE_SECONDS = 1  # how often stamps are compared although no notification came
_RECHECK_SECONDS = 2  # the coarsest file times, FAT's
_REST_PER_WORK = 50  # so that checking a large project takes 2% of a core, and no more


class Rebuild(NamedTuple):
    """A build that has something to tell."""

    outcome: Outcome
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
    arguments: Namespace, on_step: OnStep | None = None
) -> Generator[Rebuild | None, None, None]:
    """Yield the first build, then each one that has something new to tell, and None at each tick.

    A mistake in the arguments is raised at once. After that only Ctrl-C ends it. Builds handle
    signals, so this must run on the main thread.
    """
    home, job = os.getcwd(), read_requests(arguments)[0].job
    always = Watched(frozenset([job.project, *job.given.values()]), frozenset([job.root]))
    for module in _IMPORTED_AHEAD:  # so that the first edit does not wait for them
        importlib.import_module(module)
    gc.freeze()  # so that each collection below looks at one build's objects alone
    last = _LastBuild(always, Stamps({}, {}))
    stamps = take_stamps(always)
    is_recheck = False
    with closing(Notifications(wanted=not arguments.poll)) as notifications:
        while True:
            # 1. Build. The stamps are older than the build, so an edit during it leads to another.
            began, began_working = time.perf_counter(), time.process_time()
            outcome = _build(arguments, home, on_step)
            seconds = time.perf_counter() - began

            # 2. Tell. Another process may have linked for us, so a different result counts too.
            before, last = last, _remember(outcome, stamps, last, always)
            changed = _changed_inputs(before, last)
            is_news = last.result != before.result or outcome.linked or (changed and not outcome.ok)
            yield Rebuild(outcome, changed, seconds) if is_news else None
            gc.collect()  # now, while nobody is waiting

            # 3. Wait until the stamps differ, or until it is time to check the content again.
            files = [*last.watched.files, *map(os.path.realpath, last.links)]
            notifications.follow({*last.watched.folders, *map(os.path.dirname, files)})
            pause = _seconds_to_recheck(outcome, stamps, is_recheck, began_working)
            stamps = yield from _wait(last.watched, stamps, notifications, pause)
            is_recheck = stamps == last.stamps


def _build(arguments: Namespace, home: str, on_step: OnStep | None) -> Outcome:
    try:
        os.chdir(home)  # by name, as the folder may have been replaced
    except OSError as problem:
        os.chdir(nearest_folder(os.path.dirname(home)))
        message = f"cannot be entered ({problem.strerror}); put it back, or start again"
        return Outcome(None, [error(home, message)])
    # The snapshot would tell nothing new, since a build here follows a change of the stamps.
    return build_once(arguments, on_step, uses_snapshot=False)


def _remember(outcome: Outcome, stamps: Stamps, before: _LastBuild, always: Watched) -> _LastBuild:
    hashes = outcome.hashes if outcome.ok else before.hashes
    result = outcome.ok, outcome.diagnostics, outcome.summary, hashes
    if outcome.job is None:  # it ended before there was a plan
        return before._replace(stamps=stamps, result=result)
    kept, names = always, dict(outcome.inputs)
    if not outcome.ok:  # a plan that fails stops early, so what the last one read stays watched
        kept, names = before.watched, {**before.names, **names}
    files, folders = kept.files.union(outcome.inputs), kept.folders.union(outcome.folders)
    watched = Watched(files, folders, frozenset(outcome.outputs))
    return _LastBuild(watched, stamps, names, frozenset(outcome.links), hashes, result)


def _changed_inputs(before: _LastBuild, now: _LastBuild) -> list[str]:
    """Return the names of the inputs that differ between two builds.

    The stamps show a file that failed to convert, and the hashes show files that came or went.
    """
    names, old, new = {**before.names, **now.names}, before.stamps.files, now.stamps.files
    changed = {
        names[path] for path in names.keys() & old.keys() & new.keys() if old[path] != new[path]
    }
    if before.hashes:
        differing = {name for name, _ in before.hashes.items() ^ now.hashes.items()}
        changed |= differing.intersection(names.values())
    return sorted(changed)


def _seconds_to_recheck(
    outcome: Outcome, stamps: Stamps, is_recheck: bool, began_working: float
) -> float:
    """Return how long to wait before a recheck: a build that no change of a stamp asked for.

    A recheck finds a save that left the stamp as it was. One is enough, unless the stamps are too
    coarse to trust, or the build failed and its cause may go away unseen.
    """
    if not is_recheck:
        return _RECHECK_SECONDS
    if outcome.ok and stamps.are_precise:
        return float("inf")
    return max(_RECHECK_SECONDS, _REST_PER_WORK * (time.process_time() - began_working))


def _wait(
    watched: Watched, stamps: Stamps, notifications: Notifications, seconds: float
) -> Generator[None, None, Stamps]:
    """Tick until the stamps differ or `seconds` have passed, and give the stamps as they are."""
    deadline = time.monotonic() + seconds
    next_comparison = 0.0
    was_told = False  # whether a notification has just come
    while time.monotonic() < deadline:
        now = time.monotonic()
        if was_told or now >= next_comparison:
            start = time.thread_time()
            found = take_stamps(watched)
            if found != stamps:
                if was_told:
                    return found
                return settled_stamps(watched, found)
            rest = _REST_PER_WORK * (time.thread_time() - start)
            if notifications.are_on:
                rest = max(rest, _COMPARE_SECONDS)
            next_comparison = now + rest
        yield None
        was_told = notifications.wait()
    return take_stamps(watched)
