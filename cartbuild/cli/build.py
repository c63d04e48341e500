"""`cartbuild build`."""

import os
import sys
from argparse import Namespace

from cartbuild.cli.output import diagnostics_of, show, show_diagnostics, show_json
from cartbuild.cli.requests import deployed_path, make_target, read_requests
from cartbuild.cli.session import Session
from cartbuild.core.diagnostics import CartbuildError
from cartbuild.core.files import shown
from cartbuild.scons.reporter import describe_summary


def build(arguments: Namespace) -> int:
    session = Session(None if arguments.json else _show_progress)
    session.run(lambda: read_requests(arguments), arguments.jobs)
    built, deployed = session.ok, False
    try:
        if built and arguments.depfile:
            _write_depfile(session, arguments)
        if built and arguments.deploy:
            from cartbuild.core.deploy import deploy

            deployed = deploy(session.steps[0].job.output, deployed_path(arguments.deploy))
    except (CartbuildError, OSError) as problem:
        session.diagnose(diagnostics_of(problem))
    if arguments.json:
        show_json(session.ok, _report(session, built, deployed), session.diagnostics)
        return int(not session.ok)
    show_diagnostics(session.diagnostics)
    if built:
        output = session.steps[0].job.output
        state = "" if output in session.linked else " is up to date"
        show(f"{shown(output)}{state}: {describe_summary(session.summary)}")
    if session.ok and arguments.deploy:
        card = shown(deployed_path(arguments.deploy))
        show(f"Copied to {card}" if deployed else f"{card} is up to date")
    return int(not session.ok)


def _show_progress(session: Session, line: str) -> None:
    show(f"[{session.started}/{session.total}] {line}" if sys.stdout.isatty() else line)


def _report(session: Session, built: bool, deployed: bool) -> dict[str, object]:
    report: dict[str, object] = {}
    if session.steps:
        job = session.steps[0].job
        report = {"target": job.target, "output": shown(job.output), "lock": shown(job.lock or "")}
    return {
        **report,
        **(session.summary if built else {}),
        "converted": sorted(session.converted),
        "linked": [shown(path) for path in session.linked],
        "deployed": deployed,
    }


def _write_depfile(session: Session, arguments: Namespace) -> None:
    from cartbuild.core.depfile import write_depfile

    step = session.steps[0]
    inputs = [*step.tree.used, *step.tree.listed]
    write_depfile(os.path.abspath(arguments.depfile), make_target(step.job, arguments), inputs)
