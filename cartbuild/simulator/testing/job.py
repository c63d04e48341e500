"""The job behind `env.CartTest`. The simulator is loaded only if the tests have to be run."""

import json
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from cartbuild.core.files import name_to_text, relative_to, shown
from cartbuild.core.items import Source
from cartbuild.core.plan import Job, Linked, Plan
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, error, quote, raise_errors
from cartbuild.core.state.receipt import state_of
from cartbuild.core.state.workspace import Workspace
from cartbuild.simulator.testing.saving import DIFFERENCES_FOLDER, Saving, save_files
from cartbuild.simulator.testing.scenario import read_scenario
from cartbuild.xhgc.device.profile import Profile, read_profile

_REPORT_START = b'{\n  "cartbuild_test": 1,'


class CartTest(NamedTuple):
    """All paths are absolute."""

    image: str
    report: str
    files: Sequence[str]  # scenarios and unit tests; with none, the smoke run is done
    profile: Mapping[str, object] | str | None
    seed: int
    maker: Job | None  # the job that builds the cart, if it is one of this build's
    elsewhere: Mapping[str, str]  # the real paths of its scripts that are not in that folder
    should_stop: Callable[[], bool]


def cart_test_job(test: CartTest) -> Job:
    """Return the job that runs the tests, and writes the report if they all pass."""
    saving = Saving(test.image, os.path.join(os.path.dirname(test.report), DIFFERENCES_FOLDER))

    def plan(tree: SourceTree, job: Job) -> Plan:
        def use(path: str) -> Source:
            return tree.use(name_to_text(relative_to(path, tree.root)).replace(os.sep, "/"), path)

        if isinstance(test.profile, str):
            use(test.profile)
        profile = read_profile(test.profile)
        sources, screens = list(map(use, [test.image, *test.files])), _screens(test, saving)
        sources += map(use, screens)
        raise_errors([missing for path, missing in screens.items() if not os.path.exists(path)])

        def link(workspace: Workspace) -> Linked:
            report, diagnostics = _run(test, profile, tree.root, saving)
            for source in sources:
                workspace.confirm(source)
            return Linked({"size": workspace.write(test.report, [report]).size}, diagnostics)

        return Plan(sources, link, ("test", profile, test.seed, [each.name for each in sources]))

    files = {test.report: _REPORT_START}
    maker = test.maker
    return Job(
        target="test",
        project=maker.project if maker else test.image,
        root=maker.root if maker else os.path.dirname(test.image),
        output=test.report,
        files=files,
        plan=plan,
        state=state_of(test.report),
        options={"seed": test.seed, "profile": test.profile},
    )


def _screens(test: CartTest, saving: Saving) -> dict[str, Diagnostic]:
    """The path of each reference screen, with the error to give if it is not there."""
    found = {}
    for path in (each for each in test.files if not each.lower().endswith(".lua")):
        with suppress(CartbuildError):  # it fails when it is played
            scenario = read_scenario(path)
            for step in (each for each in scenario.steps if each.verb == "expect screen"):
                screen, fix = scenario.reference(step), saving.advice(scenario, test.seed)
                message = f"{quote(shown(screen))} does not exist; save it with {fix}"
                found[screen] = error(path, message, step.line)
    return found


def _run(
    test: CartTest, profile: Profile, root: str, saving: Saving
) -> tuple[bytes, list[Diagnostic]]:
    from cartbuild.simulator.cartridge import Cartridge
    from cartbuild.simulator.simulator import Settings
    from cartbuild.simulator.testing.suite import once_each, run_tests

    settings = Settings(test.seed, None, root, test.should_stop, test.elsewhere)
    cartridge = Cartridge(test.image, profile, test.maker.lock if test.maker else None)
    results = list(run_tests(cartridge, test.files or [None], settings, saving))
    found = [each for result in results for each in result.diagnostics]
    found = once_each([*found, *save_files(results, saving)[1]])
    raise_errors(found)
    # No figure of the heap: it moves by a few bytes from one machine to the next.
    passed = [
        {"name": os.path.basename(r.name), "taps": r.taps} for r in results if not r.is_skipped
    ]
    report = json.dumps({"cartbuild_test": 1, "seed": test.seed, "passed": passed}, indent=2) + "\n"
    # The receipt keeps the warnings, and the project may be moved.
    return report.encode(), [each._replace(file=relative_to(each.file, root)) for each in found]
