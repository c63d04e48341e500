"""`cartbuild watch`: report each rebuild, and keep the card up to date."""

import os
import shutil
import signal
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress

from cartbuild.cli.output import diagnostics_of, show, show_diagnostics
from cartbuild.cli.rebuilds import Rebuild, rebuilds
from cartbuild.cli.requests import deployed_path, find_project
from cartbuild.cli.session import Session
from cartbuild.core.console import printable
from cartbuild.core.deploy import deploy
from cartbuild.core.diagnostics import CartbuildError
from cartbuild.core.files import shown
from cartbuild.scons.reporter import describe_summary


def watch(arguments: Namespace) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    root = os.path.dirname(find_project(arguments.project)[1])
    card = _Card(deployed_path(arguments.deploy)) if arguments.deploy else None
    with suppress(KeyboardInterrupt):
        for number, rebuild in enumerate(rebuilds_with_progress(arguments)):
            if rebuild:
                show_diagnostics(rebuild.session.diagnostics)
                copied = card and rebuild.session.ok and card.update(rebuild.session)
                show(describe_rebuild(rebuild) + (", copied to the card" if copied else ""))
            elif card and card.may_be_new() and card.update():
                show(f"{time.strftime('%H:%M:%S')} copied to {shown(card.path)}")
            if number == 0:
                show(f"Watching {shown(root)} (Ctrl-C stops)")
    return 0


def rebuilds_with_progress(arguments: Namespace) -> Iterator[Rebuild | None]:
    """`rebuilds`, with a line on the terminal that shows each job and is then wiped."""
    if not sys.stderr.isatty():
        yield from rebuilds(arguments)
        return
    is_shown = False

    def show_job(session: Session, line: str) -> None:
        nonlocal is_shown
        is_shown = True
        _show_status(f"[{session.started}/{session.total}] {line}")

    try:
        for rebuild in rebuilds(arguments, show_job):
            if is_shown:
                is_shown = False
                _show_status("")
            yield rebuild
    finally:
        _show_status("")


def describe_rebuild(rebuild: Rebuild) -> str:
    session, names, took = rebuild.session, rebuild.changed, f"{1000 * rebuild.seconds:,.0f} ms"
    more = f" and {len(names) - 2} more" if len(names) > 2 else ""
    what = f"{', '.join(names[:2])}{more} changed: " if names else ""
    if session.ok:
        verb, output = "built" if session.linked else "checked", shown(session.steps[0].job.output)
        outcome = f"{verb} {output} in {took} ({describe_summary(session.summary)})"
    else:
        outcome = f"failed in {took}; the last good output stays"
    return f"{time.strftime('%H:%M:%S')} {what}{outcome}"


class _Card:
    def __init__(self, path: str) -> None:
        self.path, self._image, self._problem = path, "", ""

    def may_be_new(self) -> bool:
        if "space" in self._problem or not self._image:
            return False
        return bool(self._problem) or not os.path.exists(self.path)

    def update(self, session: Session | None = None) -> bool:
        self._image = session.steps[0].job.output if session else self._image
        before, self._problem = self._problem, ""
        try:
            return deploy(self._image, self.path)
        except (CartbuildError, OSError) as problem:
            self._problem = str(problem)
            if self._problem != before:
                show_diagnostics(diagnostics_of(problem))
            return False


def _show_status(line: str) -> None:
    text = printable(line, sys.stderr)[: shutil.get_terminal_size().columns - 1]
    sys.stderr.write(f"\r\x1b[K{text}")
    sys.stderr.flush()
