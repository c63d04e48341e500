"""The job behind `env.CartTest`. The simulator is loaded only if the tests have to be run."""

import json
import os
from collections.abc import Callable, Mapping, Sequence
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
    """The arguments of one call of `env.CartTest`. All paths are absolute."""

    image: str
    report: str
    files: Sequence[str]  # scenarios and unit tests; with none, the smoke run is done
    profile: Mapping[str, object] | str | None
    seed: int
    maker: Job | None  # the job that builds the cart, if it is one of this build's
    elsewhere: Mapping[str, str]  # by name, the paths of scripts outside the project's folder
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
        sources = [use(path) for path in (test.image, *test.files)]
        screens = _reference_screens(test, saving)
        sources += [use(path) for path in screens]
        raise_errors([missing for path, missing in screens.items() if not os.path.exists(path)])

        def link(workspace: Workspace) -> Linked:
            report, diagnostics = _run(test, profile, tree.root, saving)
            for source in sources:
                workspace.confirm(source)
            return Linked({"size": workspace.write(test.report, [report]).size}, diagnostics)

        return Plan(sources, link, ("test", profile, test.seed, [each.name for each in sources]))

    if test.maker:
        project, root = test.maker.project, test.maker.root
    else:
        project, root = test.image, os.path.dirname(test.image)
    return Job(
        target="test",
        project=project,
        root=root,
        output=test.report,
        files={test.report: _REPORT_START},
        plan=plan,
        state=state_of(test.report),
        options={"seed": test.seed, "profile": test.profile},
    )


def _reference_screens(test: CartTest, saving: Saving) -> dict[str, Diagnostic]:
    """Return the path of each reference screen, with the error to give if it does not exist."""
    screens = {}
    for path in test.files:
        if path.lower().endswith(".lua"):
            continue
        try:
            scenario = read_scenario(path)
        except CartbuildError:
            continue  # it is reported when the scenario is played
        for step in scenario.steps:
            if step.verb == "expect screen":
                screen = scenario.reference(step)
                command = saving.advice(scenario, test.seed)
                message = f"{quote(shown(screen))} does not exist; save it with {command}"
                screens[screen] = error(path, message, step.line)
    return screens


def _run(
    test: CartTest, profile: Profile, root: str, saving: Saving
) -> tuple[bytes, list[Diagnostic]]:
    """Run the tests. Return the report and the warnings, or raise the errors."""
    from cartbuild.simulator.cartridge import Cartridge
    from cartbuild.simulator.simulator import Settings
    from cartbuild.simulator.testing.suite import once_each, run_tests

    settings = Settings(test.seed, None, root, test.should_stop, test.elsewhere)
    cartridge = Cartridge(test.image, profile, test.maker.lock if test.maker else None)
    results = list(run_tests(cartridge, test.files or [None], settings, saving))
    found = [each for result in results for each in result.diagnostics]
    _, saving_problems = save_files(results, saving)
    found = once_each(found + saving_problems)
    raise_errors(found)
    # The report leaves out the heap's peak, which differs by a few bytes between machines.
    passed = [
        {"name": os.path.basename(result.name), "taps": result.taps}
        for result in results
        if not result.is_skipped
    ]
    report = json.dumps({"cartbuild_test": 1, "seed": test.seed, "passed": passed}, indent=2) + "\n"
    # The warnings are stored for later builds. Relative paths stay right if the project is moved.
    return report.encode(), [each._replace(file=relative_to(each.file, root)) for each in found]
