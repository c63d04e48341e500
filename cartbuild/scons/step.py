"""One job in SCons's graph. `LinkStep._build` tells a whole build from the top.

Nothing is written while the SConscript files are read. The plan is made afterwards, when SCons
scans the step, so it also finds the generators that are declared later than the step.
"""

import os
import threading
from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from enum import Enum, auto
from typing import Any, NamedTuple

from SCons.Errors import StopError

from cartbuild.core import ownership
from cartbuild.core.build import Build
from cartbuild.core.collector import collector_paused
from cartbuild.core.files import shown
from cartbuild.core.plan import Outline, Plan, Request
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import CartbuildError, failure
from cartbuild.core.report.reporter import Reporter, located
from cartbuild.core.state.mutex import Mutexes, wait_until_free
from cartbuild.scons import private
from cartbuild.scons.builders import REPORTED
from cartbuild.scons.host import HostBuild
from cartbuild.scons.inputs import input_nodes
from cartbuild.scons.outputs import declare_targets
from cartbuild.scons.tree_nodes import TreeNodes

_NO_NINJA = (
    "cannot be built through SCons's ninja tool, which would not know its inputs; "
    "leave that tool out, or use cartbuild_add_cart with CMake's Ninja generator"
)


class Mode(Enum):
    BUILD = auto()
    DRY_RUN = auto()  # -n and -q, which write nothing
    CLEAN = auto()


class RunContext(NamedTuple):
    """What the steps of one run of SCons share."""

    mode: Mode
    reporter: Reporter
    mutexes: "Mutexes[LinkStep]"
    interrupted: threading.Event
    # False for the commands. There nothing generates an input or depends on a file of a tree.
    has_host: bool


class Phase(Enum):
    """Where a build is paused, while SCons does what it waits for."""

    PLAN = auto()  # SCons builds the generated inputs
    CONVERT = auto()  # SCons runs the conversions
    LINK = auto()  # the outputs are out of date, so SCons runs the pre-actions and calls run()
    REPORT = auto()  # they are up to date, so SCons runs the post-actions and calls finish()
    FINISHED = auto()
    UNPLANNED = auto()  # there will be no plan: it failed, or SCons is only cleaning


class LinkStep:
    """The owner of a job's output nodes. `source` is the node of the file that it is made from."""

    build: Build  # from the phase CONVERT on
    _phase: Phase
    _children: list[Any]

    @collector_paused()
    def __init__(self, env: Any, request: Request, source: Any, context: RunContext) -> None:
        self.job, self.request = request.job, request
        self._env, self._source, self._context = env, source, context
        self.tree = SourceTree(os.path.dirname(self.job.project))
        self.reset()
        outline = self._forecast(self.job.outline) if self.job.folder and context.has_host else ()
        self.targets = declare_targets(env, self.job, outline, source, self)
        self._tree_nodes: TreeNodes | None = None
        if self.job.folder and context.has_host:
            is_shown = context.mode is not Mode.BUILD or private.is_printing_tree(env)
            self._tree_nodes = TreeNodes(env, self, self._forecast, outline, is_shown)

    def _build(self) -> Iterator[Phase]:
        """One build. Each `yield` hands over to SCons, and the methods below resume it."""
        # 1. Plan: read the project, to learn which files go in and how each is converted.
        host, plan = yield from self._plan_when_ready()
        if self._context.mode is Mode.CLEAN:
            yield Phase.UNPLANNED
        self.build = self._new_build(plan, host)

        # 2. Convert: each conversion is a node below this step, and SCons runs the stale ones.
        self._children = self._nodes_below(host)
        while not all(map(private.is_ready, self._children)):
            yield Phase.CONVERT

        # 3. Link: write the outputs and the lock, unless the last link's receipt still holds.
        if self._must_link():
            yield Phase.LINK
            if private.added_actions(self.targets[0])[0]:  # a pre-action may change the project
                host = HostBuild(self._source, self.targets)
                plan = self._plan(host)
                ownership.refuse_clashes(self.request, self.tree, plan.outputs)
                self.build = self._new_build(plan, host)
            self.build.link()

        # 4. Report: the warnings come from the plan and the receipt, so every run repeats them.
        yield Phase.REPORT
        reporter, was_linked = self._context.reporter, self.build.written is not None
        reporter.diagnose(located(self.job, self.build.diagnostics()))
        reporter.finished(self.job, self.build.receipt.summary, was_linked)
        yield Phase.FINISHED

    # What SCons calls, through our nodes, to resume the build.

    def scan(self) -> list[Any]:
        """The step's children. SCons calls this again whenever they have been built."""
        if self._phase in (Phase.PLAN, Phase.CONVERT) and any(map(private.is_wanted, self.targets)):
            try:
                self._resume()
            except (CartbuildError, OSError) as problem:
                self._phase = Phase.UNPLANNED
                if self._context.mode is not Mode.CLEAN and not self._inputs_only_pretended():
                    self.fail(problem)
                    raise StopError(REPORTED) from None
        return self._children

    def run(self) -> None:
        """The action of the step's targets."""
        try:
            self._resume()
        except BaseException:
            self.close()  # after a failure, SCons does not call finish()
            raise

    def finish(self) -> None:
        """SCons is through with the step, post-actions included."""
        if self._phase is Phase.REPORT:
            self._resume()
            if self._tree_nodes:
                self._tree_nodes.linked(self.build.plan.outputs, self.build.obsolete)
        self.close()

    def close(self) -> None:
        """Save the build's state, and let other builds have the output."""
        if self in self._context.mutexes:
            if self._is_planned():
                self.build.close(self.finished)
            self._context.mutexes.release(self)

    def reset(self) -> None:
        """Be ready for a new build, as `scons --interactive` needs."""
        self.close()
        self._context.interrupted.clear()
        self._phases, self._phase = self._build(), Phase.PLAN
        self._generators: list[Any] = []  # the nodes that make the files which the plan looked at
        self._children = []
        self._removed: set[str] | None = None

    @collector_paused()
    def _resume(self) -> None:
        self._phase = next(self._phases)

    # What SCons asks.

    @property
    def verb(self) -> str:
        return "Linking" if self.job.lock else "Writing"

    @property
    def name(self) -> str:
        return shown(self.job.output)

    @property
    def finished(self) -> bool:
        return self._phase is Phase.FINISHED

    def is_up_to_date(self) -> bool:
        return self._phase in (Phase.REPORT, Phase.FINISHED)

    def explain(self) -> str:
        return self.build.explain() if self._is_planned() else "an input is to be built first"

    def fail(self, problem: CartbuildError | OSError) -> None:
        self._context.reporter.failed(self.request, problem)

    def rewrote(self, path: str) -> bool:
        return path in (self.build.written or ())

    def left_alone(self, path: str) -> bool:
        return self.finished and not self.rewrote(path)

    def hash_of(self, path: str) -> str:
        """An output's hash. It is empty until there is a plan, so a dependent scans again."""
        return self.build.hash_of(path) if self._is_planned() else ""

    def remove_outputs(self) -> set[str]:
        """-c asks each node in turn. The first call removes all our files, and says which."""
        if self._removed is None:
            deeper = self._tree_nodes.files.values() if self._tree_nodes else ()
            kept = filter(private.is_noclean, [*self.targets, *deeper])
            self._removed = ownership.remove_outputs(self.job, [node.abspath for node in kept])
        return self._removed

    # Planning.

    def _plan_when_ready(self) -> Generator[Phase, None, tuple[HostBuild, Plan]]:
        """Plan, and take the output's mutex. After any wait, the plan is made again."""
        if private.is_writing_ninja_file():
            self.fail(failure(self.job.output, _NO_NINJA))
            os._exit(2)  # that tool ignores exceptions, and would go on to write a wrong file
        while True:
            host = HostBuild(self._source, self.targets)
            if not all(map(private.is_ready, [*host.given, *self._generators])):
                yield Phase.PLAN
                continue
            try:
                plan = self._plan(host)
            except (CartbuildError, OSError):
                if self._find_unbuilt_inputs(host):
                    continue  # the failure may only be a file that is not there yet
                ownership.refuse_clashes(self.request, self.tree, ())  # or one taken for an output
                raise
            if self._find_unbuilt_inputs(host):
                continue
            ownership.refuse_clashes(self.request, self.tree, plan.outputs)
            is_writing = self._context.mode is Mode.BUILD
            if not is_writing or self._context.mutexes.acquire(self, self.job.state):
                return host, plan
            self._wait_for_other_build()

    def _forecast(self, outline: Outline | None = None) -> Sequence[str]:
        """The files that a tree will have. Their nodes must exist before a C scanner seeks them."""
        if self._is_planned():
            return self.build.plan.outputs
        with suppress(CartbuildError, OSError):  # it will be reported if this step is wanted
            tree = self._source_tree(HostBuild(self._source, ()), is_forecast=True)
            return outline(tree, self.job) if outline else self.job.plan(tree, self.job).outputs
        return ()

    def _plan(self, host: HostBuild) -> Plan:
        self.tree = self._source_tree(host)
        return self.job.plan(self.tree, self.job)

    def _source_tree(self, host: HostBuild, is_forecast: bool = False) -> SourceTree:
        root = os.path.dirname(self.job.project)
        outputs = [*self.job.files, *self.request.extra_outputs]
        return SourceTree(root, host.generated_in, outputs, is_forecast, host.repositories)

    def _find_unbuilt_inputs(self, host: HostBuild) -> bool:
        """Make children of the generators that the last plan met. Is any still to be built?"""
        generators = host.generators_for(self.tree) if self._context.has_host else []
        self._generators = [node for node in generators if private.owner_of(node) is not self]
        self._children = self._generators
        return not all(map(private.is_ready, self._generators))

    def _wait_for_other_build(self) -> None:
        """To wait while we hold another output's mutex could deadlock, so those steps end first."""
        holders = list(self._context.mutexes)
        running = [step for step in holders if not any(map(private.has_failed, step.targets))]
        if running:
            self._env.Requires(self.targets, [step.targets for step in running])
            return
        for step in holders:
            step.close()
        self._context.reporter.waiting(self.job)
        if not wait_until_free(self.job.state, self._context.interrupted.is_set):
            raise StopError("interrupted while waiting for another build")

    def _new_build(self, plan: Plan, host: HostBuild) -> Build:
        build = Build(self.job, plan, self.request.policy, self.tree.used, host.settings())
        for node in [*host.given, *self._generators]:  # so that a cart is not hashed again
            if isinstance(step := private.owner_of(node), LinkStep) and step.finished:
                build.fingerprints.adopt(step.build.fingerprints, node.abspath)
        return build

    def _nodes_below(self, host: HostBuild) -> list[Any]:
        """A generated file shows below the conversion that reads it. Other generators stay ours."""
        unread = (node for node in self._generators if node.abspath not in self.tree.used)
        below = input_nodes(self._env, self.build, host.node_at, self._context.has_host, self.fail)
        return [node for node in (*unread, *below) if node not in host.given]

    def _must_link(self) -> bool:
        is_forced = any(map(private.is_always_built, self.targets))
        return is_forced or self._inputs_only_pretended() or not self.build.is_linked()

    def _is_planned(self) -> bool:
        return self._phase not in (Phase.PLAN, Phase.UNPLANNED)

    def _inputs_only_pretended(self) -> bool:
        """Under -n, SCons counts an input as built although nothing was written."""
        if self._context.mode is not Mode.DRY_RUN:
            return False
        inputs = [*HostBuild(self._source, self.targets).given, *self._generators]
        return any(map(private.was_built, inputs))
