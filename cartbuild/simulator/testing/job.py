"""The job behind `env.CartTest`. Planning it loads nothing of the model."""

import json
import os
from collections.abc import Mapping, Sequence

from cartbuild.core.files import name_to_text, relative_to, shown
from cartbuild.core.items import Source
from cartbuild.core.plan import Job, Linked, Plan
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import raise_errors
from cartbuild.core.state.receipt import state_of
from cartbuild.core.state.workspace import Workspace
from cartbuild.simulator.testing.scenario import Scenario, read_scenario
from cartbuild.xhgc.device.profile import Profile, read_profile

_REPORT_START = b'{\n  "cartbuild_test": 1,'


def cart_test_job(
    image: str,
    output: str,
    scenarios: Sequence[str],
    given_profile: Mapping[str, object] | str | None,
    seed: int = 0,
    project: str | None = None,
) -> Job:
    """The smoke run if there is no scenario. `output` is the report. All paths are absolute.

    `project` is the cart's pack.json, if it is known: bytecode names its scripts from there.
    """

    def plan(tree: SourceTree, job: Job) -> Plan:
        def use(path: str) -> Source:
            return tree.use(name_to_text(relative_to(path, tree.root)).replace(os.sep, "/"), path)

        if isinstance(given_profile, str):
            use(given_profile)
        profile = read_profile(given_profile)
        sources, read = [use(image), *map(use, scenarios)], []
        for source in sources[1:]:
            read.append(read_scenario(source.path, source.name))
        screens = {
            each.reference(step): (each, step)
            for each in read
            for step in each.steps
            if step.verb == "expect screen"
        }
        sources += map(use, screens)
        raise_errors(
            [each.lacks(step) for path, (each, step) in screens.items() if not os.path.exists(path)]
        )

        def link(workspace: Workspace) -> Linked:
            linked = _run(workspace, sources[0], output, read, profile, seed)
            for source in sources:
                workspace.confirm(source)
            return linked

        return Plan(sources, link, ("test", profile, seed, [each.name for each in read]))

    return Job("test", project or image, output, {output: _REPORT_START}, plan, state_of(output))


def _run(
    workspace: Workspace,
    image: Source,
    output: str,
    scenarios: Sequence[Scenario],
    profile: Profile,
    seed: int,
) -> Linked:
    from cartbuild.simulator.simulator import Settings
    from cartbuild.simulator.testing import suite

    differences = os.path.join(os.path.dirname(output), suite.DIFFERENCES)
    runs = list(
        suite.run_each(image.path, scenarios or [None], Settings(profile, seed), differences)
    )
    diagnostics = [
        each._replace(file=image.name) if each.file == shown(image.path) else each
        for each in suite.once_each(each for run in runs for each in run.diagnostics)
    ]
    raise_errors(diagnostics)
    # No figure of the heap: it moves by a few bytes from one machine to the next.
    passed = [{"name": os.path.basename(run.name), "taps": run.taps} for run in runs]
    report = json.dumps({"cartbuild_test": 1, "seed": seed, "passed": passed}, indent=2) + "\n"
    written = workspace.write(output, [report.encode()])
    return Linked({"size": written.size}, diagnostics)
