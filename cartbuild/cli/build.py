"""`cartbuild build`."""

import os
import sys
from argparse import Namespace
from collections.abc import Sequence

from cartbuild.cli.output import diagnostics_of, show, show_json
from cartbuild.cli.requests import deployed_path, make_target, read_requests
from cartbuild.cli.session import build_once, describe_step
from cartbuild.core.files import shown
from cartbuild.core.plan import Job, Outcome, Request, Step
from cartbuild.core.report.console import describe_summary, show_diagnostics
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic


def build(arguments: Namespace) -> int:
    """Build a project, then write its depfile and put it on a card if that was asked for."""
    steps: list[dict[str, str]] = []  # for --json --explain

    def on_step(step: Step) -> None:
        if not arguments.json:
            line = describe_step(step, arguments.explain)
            if sys.stdout.isatty():
                line = f"[{step.number}/{step.total}] {line}"
            show(line)
        elif arguments.explain:
            steps.append({"step": step.line, "reason": step.explain()})

    outcome = build_once(arguments, on_step, _read_requests)
    job = outcome.job if outcome.ok else None
    card = None
    problems: Sequence[Diagnostic] = ()
    try:
        if job and arguments.depfile and not arguments.dry_run:
            _write_depfile(job, outcome, arguments)
        if job and arguments.deploy and not arguments.dry_run:
            from cartbuild.cli.card import deploy_built

            card = deploy_built(job, arguments)
    except (CartbuildError, OSError) as problem:
        problems = diagnostics_of(problem)
    ok = outcome.ok and not problems

    if arguments.json:
        report = _report(outcome) | {"deployed": False}
        diagnostics = [*outcome.diagnostics, *problems]
        if card:
            report |= card.json
            diagnostics += card.notes
        if arguments.explain:
            report["explained"] = steps
        show_json(ok, report, diagnostics)
        return int(not ok)
    show_diagnostics(outcome.diagnostics)
    if job:
        show(_last_line(job, outcome, arguments))
    if card:
        show(card.line)
        show_diagnostics(card.notes)
    show_diagnostics(problems)  # last, or the summary would read like success
    return int(not ok)


def _read_requests(arguments: Namespace) -> list[Request]:
    """The depfile is written after the build, so find out beforehand that it can be."""
    requests = read_requests(arguments)
    if arguments.depfile and not arguments.dry_run:
        from cartbuild.core.writing import Staging

        with Staging() as trial:
            trial.write(os.path.abspath(arguments.depfile), [])
    return requests


def _last_line(job: Job, outcome: Outcome, arguments: Namespace) -> str:
    output = shown(job.output)
    if job.output not in outcome.linked:
        line = f"{output} is up to date: {describe_summary(outcome.summary)}"
    elif arguments.dry_run:
        line = f"{output} is out of date"
    else:
        line = f"{output}: {describe_summary(outcome.summary)}"
    if arguments.dry_run and arguments.deploy:
        line += f"\nIt would be copied to {shown(deployed_path(arguments.deploy))} if that differs"
    if arguments.dry_run:
        line += "\nThis was a dry run, so nothing was written"
    return line


def _report(outcome: Outcome) -> dict[str, object]:
    report: dict[str, object] = {}
    if job := outcome.job:
        report = {"target": job.target, "output": shown(job.output), "lock": shown(job.lock or "")}
    return {
        **report,
        **outcome.summary,
        "converted": sorted(outcome.converted),
        "linked": [shown(path) for path in outcome.linked],
    }


def _write_depfile(job: Job, outcome: Outcome, arguments: Namespace) -> None:
    from cartbuild.cli.depfile import write_depfile

    inputs = [*outcome.inputs, *outcome.folders]
    write_depfile(os.path.abspath(arguments.depfile), make_target(job, arguments), inputs)
