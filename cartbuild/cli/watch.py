"""`cartbuild watch`: the same build, again on every change, in a process that stays warm."""

import errno
import importlib
import os
import shutil
import signal
import sys
import time
from argparse import Namespace
from collections.abc import Collection, Iterator, Mapping

import watchfiles

from cartbuild.cli.output import diagnostics_of, show, show_diagnostics
from cartbuild.cli.requests import deployed_path, read_requests
from cartbuild.cli.session import Session
from cartbuild.core.console import printable
from cartbuild.core.deploy import deploy
from cartbuild.core.diagnostics import CartbuildError
from cartbuild.core.files import TEMPORARY_SUFFIX, shown
from cartbuild.core.state.receipt import STATE_FOLDER
from cartbuild.scons.reporter import describe_summary

_QUIET_MS = 10  # a burst of changes is over after this long without one
_LONGEST_BURST_MS = 500
_TICK_MS = 250  # how often to look for a card that is not there
_LONGEST_CHAIN = 40
_WARM = ("PIL.PngImagePlugin", "lupa.lua54", "cartbuild.xhgc.link")


def watch(arguments: Namespace) -> int:
    project = read_requests(arguments)[0].job.project  # a mistake in the arguments ends it here
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        watcher = _Watcher(arguments, os.path.dirname(project))
        watcher.rebuild(())
        for module in _WARM:
            importlib.import_module(module)
        show(f"Watching {shown(os.path.dirname(project))} (Ctrl-C stops)")
        while True:
            watcher.follow_changes()
    except KeyboardInterrupt:
        _clear_progress()
        return 0


class _Watcher:
    def __init__(self, arguments: Namespace, root: str) -> None:
        self._arguments, self._root = arguments, root
        self._last: Session | None = None
        self._inputs: dict[str, str] = {}  # by real path, as events name them
        self._hashes: Mapping[str, str] = {}  # of the inputs of the last good build, by name
        self._ours: set[str] = set()
        self._folders: set[str] = set()
        self._card_problem: Exception | None = None

    def follow_changes(self) -> None:
        """Watch the folders that the last plan looked into, until that set changes."""
        folders = self._folders
        try:
            for round_number, changed in enumerate(_changes(folders)):
                changed = {path for path in changed if not self._is_ours(path)}
                # The first round also catches up with what happened before watching began.
                if changed or round_number == 0:
                    self.rebuild(changed)
                elif self._card_may_be_new():
                    self._deploy(announce=True)
                if self._folders != folders or changed & folders:
                    return
        except FileNotFoundError:  # a folder went away before it could be watched
            self.rebuild(())

    def rebuild(self, changed: Collection[str]) -> None:
        start, last, before, hashes = time.perf_counter(), self._last, self._inputs, self._hashes
        session = Session(_show_progress if sys.stderr.isatty() else None)
        session.run(lambda: read_requests(self._arguments), self._arguments.jobs)
        milliseconds = 1000 * (time.perf_counter() - start)
        _clear_progress()
        self._remember(session)
        # Events name a file that failed. Hashes name those in a new folder, which sends none.
        known = {**before, **self._inputs}
        touched = {known[path] for path in changed if path in known}
        differing = {name for name, _ in hashes.items() ^ self._hashes.items()} if hashes else set()
        names = sorted(touched | differing.intersection(known.values()))
        same = last is not None and (session.ok, session.diagnostics) == (last.ok, last.diagnostics)
        if same and not session.linked and (session.ok or not names):
            return
        show_diagnostics(session.diagnostics)
        more = f" and {len(names) - 2} more" if len(names) > 2 else ""
        what = f"{', '.join(names[:2])}{more} changed: " if names else ""
        if session.ok:
            output = shown(session.steps[0].job.output)
            verb = "built" if session.linked else "checked"
            outcome = (
                f"{verb} {output} in {milliseconds:,.0f} ms ({describe_summary(session.summary)})"
            )
            outcome += ", copied to the card" if self._deploy() else ""
        else:
            outcome = f"failed in {milliseconds:,.0f} ms; the last good output stays"
        show(f"{time.strftime('%H:%M:%S')} {what}{outcome}")

    def _remember(self, session: Session) -> None:
        self._last, folders = session, {self._root}
        if session.ok:
            self._hashes = session.steps[0].build.receipt.inputs
        if session.steps:
            tree = session.steps[0].tree
            folders |= tree.listed
            real = {folder: os.path.realpath(folder) for folder in map(os.path.dirname, tree.used)}
            self._inputs = {}
            for path, name in tree.used.items():
                folder, base = os.path.split(path)
                self._inputs[os.path.join(real[folder], base)] = name
            behind_links = (hop for link in {*tree.links, *tree.used} for hop in _hops(link))
            folders.update(map(os.path.dirname, [*self._inputs, *behind_links]))
            request = session.steps[0].request
            self._ours = set(map(os.path.realpath, [*request.job.files, *request.alongside]))
        self._folders = set(map(_nearest_folder, folders))

    def _is_ours(self, path: str) -> bool:
        return path in self._ours or path.endswith((TEMPORARY_SUFFIX, STATE_FOLDER))

    def _card_may_be_new(self) -> bool:
        """Cheap enough for every tick. A full card is not tried again, which would wear it."""
        if not self._arguments.deploy or getattr(self._card_problem, "errno", 0) == errno.ENOSPC:
            return False
        return bool(self._card_problem) or not os.path.exists(deployed_path(self._arguments.deploy))

    def _deploy(self, announce: bool = False) -> bool:
        if not (self._arguments.deploy and self._last and self._last.ok):
            return False
        card = deployed_path(self._arguments.deploy)
        try:
            copied = deploy(self._last.steps[0].job.output, card)
        except (CartbuildError, OSError) as problem:
            if str(problem) != str(self._card_problem):
                show_diagnostics(diagnostics_of(problem))
            self._card_problem = problem
            return False
        self._card_problem = None
        if copied and announce:
            show(f"{time.strftime('%H:%M:%S')} copied to {shown(card)}")
        return copied


def _changes(folders: Collection[str]) -> Iterator[set[str]]:
    """Each burst of changed paths, or none at each tick. Changes queue up while a build runs."""
    bursts = watchfiles.watch(
        *folders,
        watch_filter=None,
        recursive=False,
        step=_QUIET_MS,
        debounce=_LONGEST_BURST_MS,
        rust_timeout=_TICK_MS,
        yield_on_timeout=True,
        ignore_permission_denied=True,
    )
    for burst in bursts:
        yield {path for _, path in burst}


def _hops(path: str) -> Iterator[str]:
    """Each place that a chain of links leads through, even to nothing."""
    for _ in range(_LONGEST_CHAIN):
        try:
            path = os.path.join(os.path.dirname(path), os.readlink(path))
        except OSError:
            return
        yield path


def _nearest_folder(path: str) -> str:
    while not os.path.isdir(path) and path != os.path.dirname(path):
        path = os.path.dirname(path)
    return os.path.realpath(path)


def _show_progress(session: Session, line: str) -> None:
    text = printable(f"[{session.started}/{session.total}] {line}", sys.stderr)
    sys.stderr.write(f"\r\x1b[K{text[: shutil.get_terminal_size().columns - 1]}")
    sys.stderr.flush()


def _clear_progress() -> None:
    if sys.stderr.isatty():
        sys.stderr.write("\r\x1b[K")
        sys.stderr.flush()
