"""`cartbuild test`."""

import os
from argparse import Namespace
from collections.abc import Iterator, Sequence

from cartbuild.cli.output import diagnostics_of, shortened, show, show_diagnostics, show_json
from cartbuild.cli.requests import absolute, project_to_simulate
from cartbuild.cli.session import build_once
from cartbuild.core.files import shown
from cartbuild.core.report.diagnostics import (
    CartbuildError,
    Diagnostic,
    failure,
    has_errors,
    plural,
)
from cartbuild.core.report.policy import read_policy
from cartbuild.core.report.sizes import format_size
from cartbuild.simulator.simulator import Settings
from cartbuild.simulator.testing import suite
from cartbuild.simulator.testing.run import TestRun
from cartbuild.simulator.testing.scenario import SUFFIX, Scenario, read_scenario
from cartbuild.xhgc.device.profile import read_profile


def test(arguments: Namespace) -> int:
    diagnostics: list[Diagnostic] = []
    results: list[tuple[TestRun, bool]] = []
    try:
        for run, passed in _test(arguments, diagnostics):
            results.append((run, passed))
            if not arguments.json:
                length = f"{run.device.now / 1000:.1f} s, {plural(run.taps, 'tap')}"
                show(f"{'ok    ' if passed else 'FAILED'} {run.name} ({length})")
        if arguments.record and results:
            suite.save_recording([run for run, _ in results], os.path.abspath(arguments.record))
    except (CartbuildError, OSError) as problem:
        diagnostics += diagnostics_of(problem)
    diagnostics = suite.once_each(shortened(diagnostics))
    if arguments.json:
        runs = [{**suite.describe(run), "ok": passed} for run, passed in results]
        show_json(not has_errors(diagnostics), {"runs": runs}, diagnostics)
    else:
        show_diagnostics(diagnostics)
        if peaks := _describe_peaks([run for run, _ in results]):
            show(f"Peak use: {peaks}")
    return int(has_errors(diagnostics))


def _test(arguments: Namespace, diagnostics: list[Diagnostic]) -> Iterator[tuple[TestRun, bool]]:
    if arguments.project.lower().endswith(SUFFIX):  # the project was left out
        arguments.project, arguments.scenarios = ".", [arguments.project, *arguments.scenarios]
    if arguments.record and os.path.isfile(arguments.record):
        raise failure(arguments.record, "is a file; give --record a folder")
    policy = read_policy(arguments.strict, arguments.silence)
    profile = read_profile(absolute(arguments.profile))
    cart, project = os.path.abspath(arguments.project), project_to_simulate(arguments)
    scenarios = _scenarios(arguments.scenarios, project and os.path.dirname(project))
    if project:
        session = build_once(arguments)
        diagnostics += session.diagnostics
        if not session.ok:
            return
        cart = session.output
        if session.linked and not arguments.json:  # it may replace one built with other options
            show(f"built  {shown(cart)}")
    settings = Settings(profile, arguments.seed, absolute(arguments.font))
    beside = os.path.join(os.path.dirname(cart), suite.DIFFERENCES)
    record = absolute(arguments.record)
    built = list(diagnostics)
    for run in suite.run_each(cart, scenarios, settings, record or beside, record):
        found = policy.apply(suite.unforeseen(run.diagnostics, built))
        diagnostics += found
        yield run, not has_errors(found)


def _scenarios(named: Sequence[str], project: str | None) -> list[Scenario | None]:
    def read(path: str) -> Scenario:
        return read_scenario(os.path.abspath(path), shown(os.path.abspath(path)).replace("\\", "/"))

    if named:
        return [read(path) for path in named]
    folder = os.path.join(project, "tests") if project else ""
    names = sorted(os.listdir(folder)) if os.path.isdir(folder) else []
    names = [name for name in names if name.lower().endswith(SUFFIX) and not name.startswith(".")]
    return [None, *(read(os.path.join(folder, name)) for name in names)]


def _describe_peaks(runs: Sequence[TestRun]) -> str:
    highest = [
        max(same, key=lambda gauge: gauge.peak)
        for same in zip(*(run.gauges for run in runs if run.gauges), strict=True)
    ]
    return ", ".join(
        f"{name} {format_size(peak)} of {format_size(limit)} ({peak / limit:.0%})"
        for name, _, peak, limit in highest
    )
