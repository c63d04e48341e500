"""Running the smoke run and scenarios, and saving what they leave."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

from cartbuild.core.files import beneath, replace_file
from cartbuild.core.report.diagnostics import Diagnostic
from cartbuild.simulator.simulator import Settings, Simulator
from cartbuild.simulator.testing.playing import ScenarioPlayback
from cartbuild.simulator.testing.run import TestRun
from cartbuild.simulator.testing.scenario import Scenario
from cartbuild.simulator.testing.smoke import smoke

DIFFERENCES = "differences"  # the usual name of that folder
_MOST_AT_ONCE = 8


def run_each(
    cart: str,
    scenarios: Sequence[Scenario | None],
    settings: Settings,
    differences: str,
    record: str | None = None,
) -> Iterator[TestRun]:
    """None is the smoke run. Pictures of differences go into the folder `differences`."""

    def play(scenario: Scenario | None) -> TestRun:
        with Simulator(cart, settings) as device:
            run = TestRun(scenario.name if scenario else "smoke run", device)
            if scenario:
                ScenarioPlayback(run, scenario, record, differences).play()
            else:
                smoke(run)
        return run

    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_AT_ONCE))  # each waits on a process
    try:
        for run in pool.map(play, scenarios):
            _save(differences, run.differences)
            yield run
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def save_recording(runs: Sequence[TestRun], folder: str) -> None:
    lines = []
    for run in runs:
        lines += [f"# {run.name}"] if len(runs) > 1 else []
        lines += map(str, run.lines)
        _save(folder, run.pictures)
    text = "".join(f"{line}\n" for line in lines)
    _save(folder, {"transcript.txt": text.encode(errors="replace")})


def once_each(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Several runs pass through the same lines."""
    found: dict[object, Diagnostic] = {}
    for each in diagnostics:
        fact = each.name if each.line and each.name else each.message.split("\n")[0]
        found.setdefault((each.file, each.line, fact), each)
    return list(found.values())


def unforeseen(found: Iterable[Diagnostic], built: Iterable[Diagnostic]) -> list[Diagnostic]:
    """The build has seen some of a run's warnings coming, and has said more about them."""
    told = {(each.file, each.line) for each in built if each.severity == "warning"}
    return [each for each in found if not each.name or (each.file, each.line) not in told]


def describe(run: TestRun) -> dict[str, object]:
    peaks = {gauge.name: {"peak": gauge.peak, "limit": gauge.limit} for gauge in run.gauges}
    return {"name": run.name, "ms": run.device.now, "taps": run.taps, "memory": peaks}


def _save(folder: str, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        path = beneath(folder, name)
        os.makedirs(os.path.dirname(path), exist_ok=True)
        replace_file(path, [content])
