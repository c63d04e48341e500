"""One job in SCons's graph. It takes the steps of `core/build.py`, each when SCons asks.

Nothing is written while the SConscript files are read. The plan is made afterwards, when SCons
scans the step, so it also finds the generators that are declared later than the step.
"""

import os
import sys
from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import Any

from SCons.Errors import StopError

from cartbuild.core import ownership
from cartbuild.core.files import shown
from cartbuild.core.incremental import IncrementalBuild, commit
from cartbuild.core.plan import Request
from cartbuild.core.planning import errors_located, located
from cartbuild.core.report.console import describe_summary, say, show_diagnostics
from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.core.state.mutex import locked
from cartbuild.core.writing import Staging
from cartbuild.scons import mutexes, private
from cartbuild.scons.builders import REPORTED
from cartbuild.scons.collector import collector_paused
from cartbuild.scons.host import ProjectNodes
from cartbuild.scons.inputs import input_nodes
from cartbuild.scons.outputs import declare_targets
from cartbuild.scons.planning import HostPlanner
from cartbuild.scons.tree_nodes import TreeNodes


class Phase(Enum):
    """What a step is waiting for."""

    PLAN = auto()  # SCons builds the generated inputs
    CONVERT = auto()  # SCons runs the conversions
    LINK = auto()  # the outputs are out of date, so SCons runs the pre-actions and calls run()
    REPORT = auto()  # they are up to date, so SCons runs the post-actions and calls finish()
    FINISHED = auto()
    UNPLANNED = auto()  # there will be no plan: it failed, or SCons is only cleaning


class LinkStep:
    """The owner of a job's output nodes. SCons calls its methods through those nodes.

    `make_request` is called again for each plan, since a builder that is declared later may move
    an input from the source folder to a variant folder.
    """

    build: IncrementalBuild  # from the phase CONVERT on

    @collector_paused()
    def __init__(self, env: Any, make_request: Callable[[], Request], nodes: ProjectNodes) -> None:
        self.job = make_request().job
        self._env = env
        self._planner = HostPlanner(env, make_request, nodes)
        self._phase = Phase.PLAN
        self._children: list[Any] = []
        self._removed: set[str] | None = None
        outline: Sequence[str] = ()
        if self.job.folder:
            outline = self._planner.forecast(self.job.outline)
        self.targets = declare_targets(env, self.job, outline, nodes.sources, self)
        nodes.note_targets(self.targets)
        self._tree_nodes: TreeNodes | None = None
        if self.job.folder:
            is_shown = not private.is_building(env) or private.is_printing_tree(env)
            # If the project is broken, whatever uses the old tree must still wait for this step.
            known = outline or list(ownership.last_receipt(self.job).outputs)
            known = [path for path in known if path.startswith(self.job.folder + os.sep)]
            self._tree_nodes = TreeNodes(env, self, self._tree_files, known, is_shown)

    # The steps, in order.

    @collector_paused()
    def scan(self) -> list[Any]:
        """Return the step's children. SCons calls this again whenever they have been built."""
        if self._phase is Phase.PLAN and any(map(private.is_wanted, self.targets)):
            self._plan()
        if self._phase is Phase.CONVERT and all(map(private.is_ready, self._children)):
            self._phase = Phase.LINK if self._must_link() else Phase.REPORT
        return self._children

    def _plan(self) -> None:
        """Plan, if the inputs are ready. Each conversion then becomes a node below this step."""
        is_cleaning = private.option(self._env, "clean")
        try:
            build = self._planner.plan_when_ready(self)
        except CartbuildError as problem:
            self._phase, self._children = Phase.UNPLANNED, self._planner.generators
            mutexes.release(self)
            if is_cleaning or self._planner.inputs_only_pretended(self.targets):
                return
            show_diagnostics(problem.diagnostics)
            raise StopError(REPORTED) from None
        self._children = self._planner.generators
        if build and is_cleaning:
            self._phase = Phase.UNPLANNED
        elif build:
            self.build, self._phase = build, Phase.CONVERT
            host = self._planner.host(self.targets)
            self._children = input_nodes(self._env, build, host, self._planner.generators)

    def _must_link(self) -> bool:
        if any(map(private.is_always_built, self.targets)):
            return True
        return self._planner.inputs_only_pretended(self.targets) or not self.build.is_linked()

    @collector_paused()
    def run(self) -> None:
        """Link. This is the action of the step's targets."""
        try:
            if private.added_actions(self.targets[0])[0]:  # a pre-action may change the project
                self.build = self._planner.plan_again(self)
            build = self.build
            naming_files = errors_located(build.request, build.tree, build.job.output)
            with naming_files, Staging(build.job.state) as staging:
                build.stage(staging)
                commit(staging, [build])
        except BaseException:
            self.close()  # after a failure, SCons does not call finish()
            raise
        self._phase = Phase.REPORT

    @collector_paused()
    def finish(self) -> None:
        """Report, now that SCons is through with the step and its post-actions."""
        if self._phase is Phase.REPORT:
            self._phase, build = Phase.FINISHED, self.build
            if mutexes.is_held_by(self):
                build.save_receipt()
            found = [*build.diagnostics(), *build.notes_of_this_run()]
            show_diagnostics(located(found, build.tree))
            summary = build.receipt.summary
            is_news = build.written is not None and "files" in summary
            if is_news and not private.option(self._env, "silent"):
                say(f"{self.name}: {describe_summary(summary)}", sys.stdout)
            if self._tree_nodes:
                self._tree_nodes.linked(build.plan.outputs, build.obsolete)
        self.close()

    def close(self) -> None:
        """Save the build's state, and let other processes have the output."""
        if mutexes.is_held_by(self) and self._is_planned():
            self.build.close()
        mutexes.release(self)

    def reset(self) -> None:
        """Be ready for another build, as `scons --interactive` needs."""
        self.close()
        mutexes.INTERRUPTED.clear()
        self._phase, self._children, self._removed = Phase.PLAN, [], None
        self._planner.generators = []

    def remove_outputs(self) -> set[str]:
        """Remove all our files for `scons -c`, which asks each node in turn. Return which went."""
        if self._removed is None:
            nodes = list(self.targets)
            if self._tree_nodes:
                nodes += self._tree_nodes.files.values()
            kept = [node.abspath for node in nodes if private.is_noclean(node)]
            with locked(self.job.state, self.job.output, mutexes.INTERRUPTED.is_set):
                self._removed = ownership.remove_outputs(self.job, kept)
        return self._removed

    # What SCons asks.

    @property
    def verb(self) -> str:
        """The first word of the progress line."""
        return self.job.verb

    @property
    def name(self) -> str:
        """The rest of the progress line."""
        return shown(self.job.output)

    @property
    def finished(self) -> bool:
        """Whether the outputs are in place, and all has been reported."""
        return self._phase is Phase.FINISHED

    def is_up_to_date(self) -> bool:
        """Return whether the outputs are known to be right. Until there is a plan, they are not."""
        return self._phase in (Phase.REPORT, Phase.FINISHED)

    def explain(self) -> str:
        """Return the reason why the outputs are out of date."""
        if self._is_planned():
            return self.build.explain_link()
        return "an input is to be built first"

    def rewrote(self, path: str) -> bool:
        """Return whether this run has changed an output."""
        return path in (self.build.written or ())

    def hash_of(self, path: str) -> str:
        """Return an output's hash. It is empty until there is a plan, so a dependent asks again."""
        if self._is_planned():
            return self.build.hash_of(path)
        return ""

    def _tree_files(self) -> Sequence[str]:
        if self._is_planned():
            return self.build.plan.outputs
        return self._planner.forecast()

    def _is_planned(self) -> bool:
        return self._phase not in (Phase.PLAN, Phase.UNPLANNED)
