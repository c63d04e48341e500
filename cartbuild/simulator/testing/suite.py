"""Run the smoke run, scenarios and unit tests, several at a time."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from cartbuild.core.files import describe, shown
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic
from cartbuild.simulator.cartridge import Cartridge
from cartbuild.simulator.records import kind_of_mistake
from cartbuild.simulator.simulator import Settings, Simulator
from cartbuild.simulator.testing.playing import ScenarioPlayback
from cartbuild.simulator.testing.run import Result, TestRun
from cartbuild.simulator.testing.saving import Saving
from cartbuild.simulator.testing.scenario import Scenario, read_scenario
from cartbuild.simulator.testing.smoke import smoke

_MOST_AT_ONCE = 8
_SKIPPED = "is skipped, as it has no global function whose name starts with test_"
_Test = Callable[[], Result]


def run_tests(
    cartridge: Cartridge, files: Sequence[str | None], settings: Settings, saving: Saving
) -> Iterator[Result]:
    """Run the tests, and yield their results in the order of `files`.

    None stands for the smoke run. A .lua file has unit tests, and any other file is a scenario. A
    file that cannot be read gives a failed result, and the others still run.
    """
    is_abandoned = threading.Event()  # set when the caller wants no more results
    should_stop = settings.should_stop
    settings = settings._replace(should_stop=lambda: is_abandoned.is_set() or should_stop())

    def tests_of(path: str | None) -> list[_Test]:
        if path is None:
            return [partial(_smoke_run, cartridge, settings)]
        try:
            if path.lower().endswith(".lua"):
                return _unit_tests(path, cartridge, settings)
            return [partial(_scenario, read_scenario(path), cartridge, settings, saving)]
        except (CartbuildError, OSError) as problem:
            return [partial(Result, shown(path), describe(problem, path))]

    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_AT_ONCE))  # each waits on a process
    try:
        tests = [test for found in pool.map(tests_of, files) for test in found]
        yield from pool.map(lambda test: test(), tests)
    finally:
        is_abandoned.set()
        pool.shutdown(wait=False, cancel_futures=True)


def once_each(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Remove repeated messages, which arise when several tests run the same line of Lua."""
    unique: dict[object, Diagnostic] = {}
    for each in diagnostics:
        fact, *callers = each.message.split("\n")
        key: object = fact
        if each.line and each.name:  # the values in a warning may differ from test to test
            key = (each.name, kind_of_mistake(fact), *callers[:1])
        unique.setdefault((each.file, each.line, key), each)
    return list(unique.values())


def unforeseen(found: Iterable[Diagnostic], built: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Remove a run's warnings at lines that the build has warned about, as the build says more."""
    warned = {_place(each) for each in built if each.severity == "warning"}
    return [each for each in found if not each.name or _place(each) not in warned]


def _place(diagnostic: Diagnostic) -> tuple[str, int | None]:
    return os.path.abspath(diagnostic.file), diagnostic.line


def _smoke_run(cartridge: Cartridge, settings: Settings) -> Result:
    with Simulator(cartridge, settings) as device:
        return smoke(TestRun(cartridge.image.path, device))


def _scenario(
    scenario: Scenario, cartridge: Cartridge, settings: Settings, saving: Saving
) -> Result:
    if scenario.seed is not None:
        settings = settings._replace(seed=scenario.seed)
    saving.remove_old_differences(scenario.path)
    with Simulator(cartridge, settings, scenario.store) as device:
        run = TestRun(scenario.path, device)
        ScenarioPlayback(run, scenario, saving).play()
    return run.result(shown(scenario.path).replace("\\", "/"))


def _unit_tests(path: str, cartridge: Cartridge, settings: Settings) -> list[_Test]:
    """Return a function for each test in a Lua file. A file with none gives one skipped test."""
    from cartbuild.simulator.testing.unit_tests import UnitTest, find_unit_tests, run_unit_test

    tests, notes = find_unit_tests(path, cartridge, settings)
    if not tests:
        return [partial(Result, shown(path), [Diagnostic("note", path, _SKIPPED)], is_skipped=True)]

    def with_notes(test: UnitTest) -> Result:
        result = run_unit_test(test, cartridge, settings)
        return result._replace(diagnostics=[*result.diagnostics, *notes])

    return [partial(with_notes, test) for test in tests]
