"""`cartbuild test`."""

import os
from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence

from cartbuild.cli.output import diagnostics_of, show, show_json
from cartbuild.cli.project_inputs import inputs_of_projects_above
from cartbuild.cli.requests import absolute, given_files, project_to_simulate, sources_folder
from cartbuild.cli.session import build_once, describe_step
from cartbuild.core.files import shortened, shown
from cartbuild.core.plan import Step
from cartbuild.core.report.console import show_diagnostics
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
    """Build a project, or take a finished cart, and run its tests on the simulator."""
    results: list[Result] = []
    others: list[Diagnostic] = []  # of the build, and all else that is no single test's
    inputs: dict[str, str] = {}  # the project's files, which nothing here may replace
    try:
        for result in _test(arguments, others, inputs):
            results.append(result)
            if not arguments.json:
                show(_describe(result))
    except BrokenPipeError:  # as in `cartbuild test | head`, which is no failure of a test
        raise
    except (CartbuildError, OSError) as problem:
        others += diagnostics_of(problem)
    others = shortened(others)
    if arguments.junit:
        others += _write_junit(arguments, results, others, inputs)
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


def _test(
    arguments: Namespace, others: list[Diagnostic], inputs: dict[str, str]
) -> Iterator[Result]:
    """Yield each test's result as it comes. Add to `others` and `inputs` what the build finds."""
    if _is_test(arguments.project):  # the project was left out
        arguments.project, arguments.tests = ".", [arguments.project, *arguments.tests]
    if arguments.record and os.path.isfile(arguments.record):
        raise failure(arguments.record, "is a file; give --record a folder")
    policy = read_policy(arguments.strict, arguments.silence)
    profile = read_profile(absolute(arguments.profile))
    cart, project = os.path.abspath(arguments.project), project_to_simulate(arguments)
    root = sources_folder(project or cart, arguments)
    font = absolute(arguments.font)
    settings = Settings(arguments.seed, font, root, elsewhere=given_files(arguments))
    refuse_bad_font(settings.font)
    files = _files(arguments.tests, root if project else None, others)
    lock = None
    if project:
        is_explained = arguments.explain and not arguments.json
        outcome = build_once(arguments, _explain if is_explained else None)
        others += outcome.diagnostics
        inputs |= outcome.inputs
        if not (outcome.job and outcome.ok):
            return
        cart, lock = outcome.job.output, outcome.job.lock
        if outcome.linked and not arguments.json:
            show(f"built  {shown(cart)}")
    elif arguments.record or arguments.update or arguments.junit:
        tests = filter(None, files)
        inputs |= inputs_of_projects_above(cart, os.path.join(root, "pack.json"), *tests)
    record = absolute(arguments.record)
    results = []
    differences = record or os.path.join(output_folder(cart), DIFFERENCES_FOLDER)
    saving = Saving(project or cart, differences, record, arguments.update, inputs)
    for result in run_tests(Cartridge(cart, profile, lock), files, settings, saving):
        found = policy.apply(unforeseen(result.diagnostics, others))
        results.append(result._replace(diagnostics=shortened(found)))
        yield results[-1]
    references, problems = save_files(results, saving)
    others += problems
    if not arguments.json:
        for path in references:
            show(f"saved  {shown(path)}")


def _explain(step: Step) -> None:
    show(describe_step(step, with_reason=True))


def _is_test(path: str) -> bool:
    """Return whether the first argument names tests, and not a project or a cart."""
    is_folder = os.path.isdir(path) and not os.path.exists(os.path.join(path, "pack.json"))
    is_in_tests = is_folder and discovery.TESTS_FOLDER in os.path.normpath(path).split(os.sep)
    return is_in_tests or path.lower().endswith((discovery.SCENARIO_SUFFIX, ".lua"))


def _files(named: Sequence[str], root: str | None, notes: list[Diagnostic]) -> list[str | None]:
    """Return the tests to run. With none named: None for the smoke run, and those under `root`."""
    groups = [discovery.tests_named(os.path.abspath(path)) for path in named]
    if root and not named:
        groups = [discovery.tests_of_project(root)]
    notes += (note for _, found in groups for note in found)
    files: list[str | None] = [path for paths, _ in groups for path in paths]
    if not named:
        files.insert(0, None)
    return files


def _write_junit(
    arguments: Namespace,
    results: Sequence[Result],
    others: Sequence[Diagnostic],
    inputs: Mapping[str, str],
) -> list[Diagnostic]:
    """Write the report, even after a failed build, or a server would read the last run's."""
    from cartbuild.simulator.testing.junit import JUNIT_START, junit_report

    listed = list(results)
    if has_errors(others):
        listed.append(Result("cartbuild", others))
    report = junit_report(os.path.basename(os.path.abspath(arguments.project)), listed)
    try:
        write_files({os.path.abspath(arguments.junit): [report]}, marked(JUNIT_START), inputs)
    except (CartbuildError, OSError) as problem:
        return diagnostics_of(problem)
    return []


def _describe(result: Result) -> str:
    verdict = "ok"
    if has_errors(result.diagnostics):
        verdict = "FAILED"
    elif result.is_skipped:
        verdict = "skip"
    facts = f"{result.ms / 1000:.1f} s, {plural(result.taps, 'tap')}"
    if result.buttons:
        facts += f", {result.buttons[0]} of {plural(result.buttons[1], 'button')}"
    is_played = result.gauges and (result.taps or result.ms > 10)  # a unit test takes one frame
    if is_played:
        return f"{verdict:<6} {result.name} ({facts})"
    return f"{verdict:<6} {result.name}"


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
