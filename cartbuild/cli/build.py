"""`cartbuild build`."""

import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from cartbuild.cli.output import diagnostics_of, show, show_diagnostics, show_json
from cartbuild.cli.requests import deployed_path, make_target
from cartbuild.cli.session import Session, build_once
from cartbuild.core.files import shown
from cartbuild.core.plan import Job
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic
from cartbuild.core.report.reporter import describe_summary


def build(arguments: Namespace) -> int:
    session = build_once(arguments, None if arguments.json else _show_progress)
    built, deployed, card_line = session.ok, {"deployed": False}, ""
    problems: Sequence[Diagnostic] = ()
    try:
        if built and arguments.depfile:
            _write_depfile(session, arguments)
        if built and arguments.deploy:
            deployed, card_line = _deploy(session.job, arguments)
    except (CartbuildError, OSError) as problem:
        problems = diagnostics_of(problem)
    ok = built and not problems
    if arguments.json:
        show_json(ok, {**_report(session, built), **deployed}, [*session.diagnostics, *problems])
        return int(not ok)
    show_diagnostics(session.diagnostics)
    if built:
        state = "" if session.output in session.linked else " is up to date"
        show(f"{shown(session.output)}{state}: {describe_summary(session.summary)}")
    if card_line:
        show(card_line)
    show_diagnostics(problems)  # last, or the summary would read like success
    return int(not ok)


def _show_progress(session: Session, line: str) -> None:
    show(f"[{session.started}/{session.total}] {line}" if sys.stdout.isatty() else line)


def _report(session: Session, built: bool) -> dict[str, object]:
    report: dict[str, object] = {}
    if session.steps:
        job = session.job
        report = {"target": job.target, "output": shown(job.output), "lock": shown(job.lock or "")}
    return {
        **report,
        **(session.summary if built else {}),
        "converted": sorted(session.converted),
        "linked": [shown(path) for path in session.linked],
    }


def _deploy(job: Job, arguments: Namespace) -> tuple[dict[str, Any], str]:
    """The outcome as JSON's keys, and as a line."""
    from cartbuild.cli.card import Card

    card = Card(deployed_path(arguments.deploy), arguments.patch, quiet=arguments.json)
    done, name = card.update(job), shown(card.path)
    facts = {"mounted": done.is_mounted, "written": done.written, "patched": done.is_patch}
    line = card.describe(done, name)
    line = line[0].upper() + line[1:] if done.written else line
    return {"deployed": bool(done.written), "card": facts}, line


def _write_depfile(session: Session, arguments: Namespace) -> None:
    from cartbuild.cli.depfile import write_depfile

    inputs = [*session.tree.used, *session.tree.listed]
    write_depfile(os.path.abspath(arguments.depfile), make_target(session.job, arguments), inputs)
