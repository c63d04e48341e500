"""`cartbuild build`."""

import os
import sys
from argparse import Namespace
from collections.abc import Sequence

from cartbuild.cli.output import diagnostics_of, show, show_diagnostics, show_json
from cartbuild.cli.requests import make_target
from cartbuild.cli.session import Session, build_once
from cartbuild.core.files import shown
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic
from cartbuild.core.report.reporter import describe_summary


def build(arguments: Namespace) -> int:
    session = build_once(arguments, None if arguments.json else _show_progress)
    built, card = session.ok, None
    problems: Sequence[Diagnostic] = ()
    try:
        if built and arguments.depfile:
            _write_depfile(session, arguments)
        if built and arguments.deploy:
            from cartbuild.cli.card import deploy_built

            card = deploy_built(session.job, arguments)
    except (CartbuildError, OSError) as problem:
        problems = diagnostics_of(problem)
    ok = built and not problems
    if arguments.json:
        report = {**_report(session, built), **(card.json if card else {"deployed": False})}
        show_json(ok, report, [*session.diagnostics, *(card.notes if card else problems)])
        return int(not ok)
    show_diagnostics(session.diagnostics)
    if built:
        state = "" if session.output in session.linked else " is up to date"
        show(f"{shown(session.output)}{state}: {describe_summary(session.summary)}")
    if card:
        show(card.line)
        show_diagnostics(card.notes)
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


def _write_depfile(session: Session, arguments: Namespace) -> None:
    from cartbuild.cli.depfile import write_depfile

    inputs = [*session.tree.used, *session.tree.listed]
    write_depfile(os.path.abspath(arguments.depfile), make_target(session.job, arguments), inputs)
