"""`cartbuild test`."""

import os
from argparse import Namespace
from collections.abc import Iterator, Sequence

from cartbuild.cli.output import diagnostics_of, shortened, show, show_diagnostics, show_json
from cartbuild.cli.requests import absolute, project_to_simulate, sources_folder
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
from cartbuild.core.state.receipt import output_folder
from cartbuild.core.writing import marked, write_files
from cartbuild.simulator.cartridge import Cartridge
from cartbuild.simulator.simulator import Settings, refuse_bad_font
from cartbuild.simulator.testing import discovery
from cartbuild.simulator.testing.run import Result
from cartbuild.simulator.testing.saving import DIFFERENCES_FOLDER, Saving, save_files
from cartbuild.simulator.testing.suite import once_each, run_tests, unforeseen
from cartbuild.xhgc.device.profile import read_profile


def test(arguments: Namespace) -> int:
    results: list[Result] = []
    others: list[Diagnostic] = []  # of the build, and all else that is no single test's
    try:
        for result in _test(arguments, others):
            results.append(result)
            if not arguments.json:
                show(_describe(result))
    except (CartbuildError, OSError) as problem:
        others += diagnostics_of(problem)
    others = shortened(others)
    if arguments.junit:
        others += _write_junit(arguments, results, others)
    found = once_each([*others, *(each for result in results for each in result.diagnostics)])
    if arguments.json:
        runs = [_as_json(result) for result in results if not result.is_skipped]
        show_json(not has_errors(found), {"runs": runs}, found)
    else:
        show_diagnostics(found)
        if rate := _describe_frame_rate(results):
            show(f"On a board: {rate}")
        if peaks := _describe_peaks(results):
            show(f"Peak use: {peaks}")
    return int(has_errors(found))


def _test(arguments: Namespace, others: list[Diagnostic]) -> Iterator[Result]:
    if _is_test(arguments.project):  # the project was left out
        arguments.project, arguments.tests = ".", [arguments.project, *arguments.tests]
    if arguments.record and os.path.isfile(arguments.record):
        raise failure(arguments.record, "is a file; give --record a folder")
    policy = read_policy(arguments.strict, arguments.silence)
    profile = read_profile(absolute(arguments.profile))
    cart, project = os.path.abspath(arguments.project), project_to_simulate(arguments)
    settings = Settings(arguments.seed, absolute(arguments.font), sources_folder(project or cart))
    refuse_bad_font(settings.font)
    files = _files(arguments.tests, project, others)
    lock = None
    if project:
        session = build_once(arguments)
        others += session.diagnostics
        if not session.ok:
            return
        cart, lock = session.output, session.job.lock
        if session.linked and not arguments.json:
            show(f"built  {shown(cart)}")
    record, results = absolute(arguments.record), []
    differences = record or os.path.join(output_folder(cart), DIFFERENCES_FOLDER)
    saving = Saving(project or cart, differences, record, arguments.update)
    for result in run_tests(Cartridge(cart, profile, lock), files, settings, saving):
        found = policy.apply(unforeseen(result.diagnostics, others))
        results.append(result._replace(diagnostics=shortened(found)))
        yield results[-1]
    references, problems = save_files(results, saving)
    others += problems
    for path in () if arguments.json else references:
        show(f"saved  {shown(path)}")


def _is_test(path: str) -> bool:
    is_folder = os.path.isdir(path) and not os.path.exists(os.path.join(path, "pack.json"))
    is_in_tests = is_folder and discovery.TESTS_FOLDER in os.path.normpath(path).split(os.sep)
    return is_in_tests or path.lower().endswith((discovery.SCENARIO_SUFFIX, ".lua"))


def _files(named: Sequence[str], project: str | None, notes: list[Diagnostic]) -> list[str | None]:
    """With none named, the smoke run and the project's own tests."""
    groups = [discovery.tests_named(os.path.abspath(path)) for path in named]
    if project and not named:
        groups = [discovery.tests_of_project(os.path.dirname(project))]
    notes += (note for _, found in groups for note in found)
    return [*([] if named else [None]), *(path for paths, _ in groups for path in paths)]


def _write_junit(
    arguments: Namespace, results: Sequence[Result], others: Sequence[Diagnostic]
) -> list[Diagnostic]:
    """Even after a failed build, or the server would read the last run's report."""
    from cartbuild.simulator.testing.junit import JUNIT_START, junit_report

    listed = [*results, Result("cartbuild", others)] if has_errors(others) else results
    report = junit_report(os.path.basename(os.path.abspath(arguments.project)), listed)
    try:
        write_files({os.path.abspath(arguments.junit): [report]}, marked(JUNIT_START))
    except (CartbuildError, OSError) as problem:
        return diagnostics_of(problem)
    return []


def _describe(result: Result) -> str:
    verdict = "FAILED" if has_errors(result.diagnostics) else "skip" if result.is_skipped else "ok"
    facts = f"{result.ms / 1000:.1f} s, {plural(result.taps, 'tap')}"
    if result.buttons:
        facts += f", {result.buttons[0]} of {plural(result.buttons[1], 'button')}"
    is_played = result.gauges and (result.taps or result.ms > 10)  # a unit test takes one frame
    return f"{verdict:<6} {result.name}" + (f" ({facts})" if is_played else "")


def _as_json(result: Result) -> dict[str, object]:
    peaks = {gauge.name: {"peak": gauge.peak, "limit": gauge.limit} for gauge in result.gauges}
    report = {"name": result.name, "ms": result.ms, "taps": result.taps, "memory": peaks}
    if result.buttons:
        report["buttons"] = dict(zip(("tapped", "seen"), result.buttons, strict=True))
    return {**report, "board_fps": result.board_fps, "ok": not has_errors(result.diagnostics)}


def _describe_frame_rate(results: Sequence[Result]) -> str:
    """Give the estimate for the slowest second of all the runs."""
    rates = [result.board_fps for result in results if result.board_fps is not None]
    if not rates:
        return ""
    return f"{plural(round(min(rates)), 'frame')} a second when slowest (a best-case estimate)"


def _describe_peaks(results: Sequence[Result]) -> str:
    highest = [
        max(same, key=lambda gauge: gauge.peak)
        for same in zip(*(result.gauges for result in results if result.gauges), strict=True)
    ]
    return ", ".join(
        f"{name} {format_size(peak)} of {format_size(limit)} ({peak / limit:.0%})"
        for name, _, peak, limit in highest
    )
