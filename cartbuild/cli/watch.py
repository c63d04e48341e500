"""`cartbuild watch`: report each rebuild, and keep the card up to date."""

import os
import signal
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress

from cartbuild.cli.card import WatchedCard
from cartbuild.cli.output import show, show_diagnostics
from cartbuild.cli.rebuilds import Rebuild, rebuilds
from cartbuild.cli.requests import deployed_path, find_project
from cartbuild.cli.session import Session
from cartbuild.cli.terminal import show_status
from cartbuild.core.files import shown
from cartbuild.core.report.reporter import describe_summary


def watch(arguments: Namespace) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    root, card = os.path.dirname(find_project(arguments.project)[1]), None
    if arguments.deploy:
        card = WatchedCard(deployed_path(arguments.deploy), arguments.patch)
    with suppress(KeyboardInterrupt):
        for number, rebuild in enumerate(rebuilds_with_progress(arguments)):
            if rebuild:
                session = rebuild.session
                show_diagnostics(session.diagnostics)
                done = card.after_build(session.job) if card and session.ok else None
                show(describe_rebuild(rebuild) + (f", {done}" if done else ""))
            elif card and (done := card.at_tick()):
                show(f"{time.strftime('%H:%M:%S')} {done}")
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
        show_status(f"[{session.started}/{session.total}] {line}")

    try:
        for rebuild in rebuilds(arguments, show_job):
            if is_shown:
                is_shown = False
                show_status("")
            yield rebuild
    finally:
        show_status("")


def describe_rebuild(rebuild: Rebuild) -> str:
    session, names, took = rebuild.session, rebuild.changed, f"{1000 * rebuild.seconds:,.0f} ms"
    more = f" and {len(names) - 2} more" if len(names) > 2 else ""
    what = f"{', '.join(names[:2])}{more} changed: " if names else ""
    if session.ok:
        verb, output = "built" if session.linked else "checked", shown(session.output)
        outcome = f"{verb} {output} in {took} ({describe_summary(session.summary)})"
    else:
        outcome = f"failed in {took}; the last good output stays"
    return f"{time.strftime('%H:%M:%S')} {what}{outcome}"
