"""Running the smoke run, scenarios and unit tests, several at a time."""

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
    """In their order. None is the smoke run, a .lua file has unit tests, and any other is a
    scenario. A file that cannot be read fails by itself."""
    is_abandoned, should_stop = threading.Event(), settings.should_stop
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
    """Several runs pass through the same lines."""
    found: dict[object, Diagnostic] = {}
    for each in diagnostics:
        fact, *callers = each.message.split("\n")
        key = (each.name, kind_of_mistake(fact), *callers[:1]) if each.line and each.name else fact
        found.setdefault((each.file, each.line, key), each)
    return list(found.values())


def unforeseen(found: Iterable[Diagnostic], built: Iterable[Diagnostic]) -> list[Diagnostic]:
    """The build has seen some of a run's warnings coming, and has said more about them."""
    told = {(os.path.abspath(each.file), each.line) for each in built if each.severity == "warning"}
    return [e for e in found if not e.name or (os.path.abspath(e.file), e.line) not in told]


def _smoke_run(cartridge: Cartridge, settings: Settings) -> Result:
    with Simulator(cartridge, settings) as device:
        return smoke(TestRun(cartridge.image.path, device))


def _scenario(
    scenario: Scenario, cartridge: Cartridge, settings: Settings, saving: Saving
) -> Result:
    seed = settings.seed if scenario.seed is None else scenario.seed
    saving.remove_old_differences(scenario.path)
    with Simulator(cartridge, settings._replace(seed=seed), scenario.store) as device:
        run = TestRun(scenario.path, device)
        ScenarioPlayback(run, scenario, saving).play()
    return run.result(shown(scenario.path).replace("\\", "/"))


def _unit_tests(path: str, cartridge: Cartridge, settings: Settings) -> list[_Test]:
    from cartbuild.simulator.testing.unit_tests import UnitTest, find_unit_tests, run_unit_test

    def with_notes(test: UnitTest) -> Result:
        result = run_unit_test(test, cartridge, settings)
        return result._replace(diagnostics=[*result.diagnostics, *notes])

    tests, notes = find_unit_tests(path, cartridge, settings)
    skipped = partial(Result, shown(path), [Diagnostic("note", path, _SKIPPED)], is_skipped=True)
    return [partial(with_notes, test) for test in tests] or [skipped]
