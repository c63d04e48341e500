"""`cartbuild watch`: report each rebuild, and keep the card up to date."""

import signal
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress

from cartbuild.cli.card import WatchedCard
from cartbuild.cli.output import show
from cartbuild.cli.rebuilds import Rebuild, rebuilds
from cartbuild.cli.requests import deployed_path, find_project, project_root
from cartbuild.cli.session import describe_step
from cartbuild.cli.terminal import show_status
from cartbuild.core.files import shown
from cartbuild.core.plan import Step
from cartbuild.core.report.console import describe_summary, show_diagnostics


def watch(arguments: Namespace) -> int:
    """Build on every change until Ctrl-C."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    root = project_root(find_project(arguments.project)[1], arguments)
    card = None
    if arguments.deploy:
        card = WatchedCard(deployed_path(arguments.deploy), arguments.patch)
    with suppress(KeyboardInterrupt):
        for number, rebuild in enumerate(rebuilds_with_progress(arguments)):
            if rebuild:
                _report(rebuild, card)
            elif card and (done := card.at_tick()):
                show(f"{time.strftime('%H:%M:%S')} {done}")
            if number == 0:
                show(f"Watching {shown(root)} (Ctrl-C stops)")
    return 0


def _report(rebuild: Rebuild, card: WatchedCard | None) -> None:
    outcome, done = rebuild.outcome, None
    show_diagnostics(outcome.diagnostics)
    if card and outcome.job and outcome.ok:
        done = card.after_build(outcome.job)
    show(", ".join(filter(None, [describe_rebuild(rebuild), done])))


def rebuilds_with_progress(arguments: Namespace) -> Iterator[Rebuild | None]:
    """Like `rebuilds`, with a line on the terminal that shows each step and is then wiped.

    With --explain, each step's line says why it runs, and stays.
    """
    if arguments.explain:
        yield from rebuilds(arguments, lambda step: show(describe_step(step, with_reason=True)))
        return
    if not sys.stderr.isatty():
        yield from rebuilds(arguments)
        return
    is_shown = False

    def show_step(step: Step) -> None:
        nonlocal is_shown
        is_shown = True
        show_status(f"[{step.number}/{step.total}] {step.line}")

    try:
        for rebuild in rebuilds(arguments, show_step):
            if is_shown:
                is_shown = False
                show_status("")
            yield rebuild
    finally:
        show_status("")


def describe_rebuild(rebuild: Rebuild) -> str:
    """Return the line that reports a rebuild: when it ran, why, and how it went."""
    outcome, names = rebuild.outcome, rebuild.changed
    line = f"{time.strftime('%H:%M:%S')} "
    if len(names) > 2:
        line += f"{', '.join(names[:2])} and {len(names) - 2} more changed: "
    elif names:
        line += f"{', '.join(names)} changed: "
    took = f"{1000 * rebuild.seconds:,.0f} ms"
    if not (outcome.job and outcome.ok):
        return f"{line}failed in {took}; the last good output stays"
    verb = "built" if outcome.linked else "checked"
    summary = describe_summary(outcome.summary)
    return f"{line}{verb} {shown(outcome.job.output)} in {took} ({summary})"
