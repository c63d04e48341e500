"""One job's link step in SCons's graph, from its declaration to its report.

The plan is made when SCons scans the step, after every SConscript has been read, so it finds
generators that are declared later. Nothing is written while scripts are read.
"""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from enum import Enum, auto
from typing import Any, NamedTuple

from SCons.Errors import StopError

from cartbuild.core import ownership
from cartbuild.core.build import Build
from cartbuild.core.collector import collector_paused
from cartbuild.core.files import shown
from cartbuild.core.plan import Plan, Request
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.core.report.reporter import Reporter, located
from cartbuild.core.state.mutex import Mutexes, wait_until_free
from cartbuild.scons import private
from cartbuild.scons.builders import REPORTED
from cartbuild.scons.host import Host
from cartbuild.scons.inputs import input_nodes
from cartbuild.scons.outputs import complete_tree, declare_targets, declare_tree_files


class Mode(Enum):
    BUILD = auto()
    DRY_RUN = auto()  # -n and -q: write nothing
    CLEAN = auto()


class Run(NamedTuple):
    """What the steps of one run of SCons share."""

    mode: Mode
    reporter: Reporter
    mutexes: "Mutexes[Step]"
    was_interrupted: Callable[[], bool]
    has_host: bool  # if not, nothing generates an input or depends on a file of a tree


class Phase(Enum):
    WAITING = auto()  # for generated inputs, or for another build of the same output
    CONVERTING = auto()
    OUTDATED = auto()
    UP_TO_DATE = auto()
    FINISHED = auto()
    UNPLANNED = auto()  # for good: there was an error, or we are only cleaning


class Step:
    """The owner of a job's output nodes. `source` is the node of the file that it is made from."""

    build: Build  # from the phase CONVERTING on

    @collector_paused()
    def __init__(self, env: Any, request: Request, source: Any, run: Run) -> None:
        self.job, self.request = request.job, request
        self._env, self._source, self._run = env, source, run
        self._phase = Phase.WAITING
        self._generators: list[Any] = []
        self._children: list[Any] = []
        self._removed: set[str] | None = None
        self.tree = SourceTree(os.path.dirname(self.job.project))
        forecast = self._forecast()
        self.targets = declare_targets(env, self.job, forecast, source, self)
        self._tree_files = declare_tree_files(env, forecast, self)

    @property
    def verb(self) -> str:
        return "Linking" if self.job.lock else "Writing"

    @property
    def name(self) -> str:
        return shown(self.job.output)

    @property
    def finished(self) -> bool:
        return self._phase is Phase.FINISHED

    def scan(self) -> list[Any]:
        """The step's children, after going through as many phases as their states allow.

        SCons asks again each time that those it was given are ready.
        """
        if self._phase is Phase.WAITING and any(map(private.is_wanted, self.targets)):
            try:
                self._start()
            except (CartbuildError, OSError) as problem:
                self._phase = Phase.UNPLANNED
                if self._run.mode is not Mode.CLEAN and not self._inputs_only_pretended():
                    self.fail(problem)
                    raise StopError(REPORTED) from None
        if self._phase is Phase.CONVERTING and all(map(private.is_ready, self._children)):
            is_linked = not self._inputs_only_pretended() and self.build.is_linked()
            self._phase = Phase.UP_TO_DATE if is_linked else Phase.OUTDATED
        return self._children

    def is_up_to_date(self) -> bool:
        return self._phase in (Phase.UP_TO_DATE, Phase.FINISHED)

    def explain(self) -> str:
        return self.build.explain() if self._is_planned() else "an input is to be built first"

    @collector_paused()
    def run(self) -> None:
        try:
            if private.added_actions(self.targets[0])[0]:  # pre-actions may change the project
                host = Host(self._source, self.targets)
                plan = self._plan(host)
                ownership.refuse_clashes(self.request, self.tree, plan.outputs)
                self.build = self._new_build(plan, host)
            self.build.link()
        except BaseException:
            self.close()  # after a failure SCons does not come back to us
            raise
        self._phase = Phase.UP_TO_DATE

    def fail(self, problem: CartbuildError | OSError) -> None:
        self._run.reporter.failed(self.request, problem)

    def finish(self) -> None:
        """SCons is through with the step, post-actions included."""
        if self._phase is Phase.UP_TO_DATE:
            self._phase, build = Phase.FINISHED, self.build
            self._run.reporter.diagnose(located(self.job, build.diagnostics()))
            self._run.reporter.finished(self.job, build.receipt.summary, build.written is not None)
            if self._run.has_host:
                complete_tree(self._env, self, self._tree_files)
        self.close()

    def close(self) -> None:
        if self in self._run.mutexes:
            if self._is_planned():
                self.build.close(self.finished)
            self._run.mutexes.release(self)

    def reset(self) -> None:
        self.close()
        self._phase, self._generators, self._children = Phase.WAITING, [], []
        self._removed = None

    def rewrote(self, path: str) -> bool:
        return path in (self.build.written or ())

    def hash_of(self, path: str) -> str:
        """Of an output. Before there is a plan it matches nothing, so a dependent scans again."""
        return self.build.hash_of(path) if self._is_planned() else ""

    def remove_outputs(self) -> set[str]:
        """For -c, which asks each node: removes all our files the first time, and says which."""
        if self._removed is None:
            kept = filter(private.is_noclean, [*self.targets, *self._tree_files.values()])
            self._removed = ownership.remove_outputs(self.job, [node.abspath for node in kept])
        return self._removed

    def _forecast(self) -> Sequence[str]:
        """A tree's files must be derived nodes before a C scanner looks for them."""
        if self.job.folder and self._run.has_host:
            with suppress(CartbuildError, OSError):  # it will be reported if this step is wanted
                return self._plan(Host(self._source, ()), forecast=True).outputs
        return ()

    @collector_paused()
    def _start(self) -> None:
        """Plan. If that shows something to wait for, we plan afresh after the wait."""
        host = Host(self._source, self.targets)
        if not all(map(private.is_ready, [*host.given, *self._generators])):
            return
        try:
            plan = self._plan(host)
        except (CartbuildError, OSError):
            if self._must_wait_for_inputs(host):
                return  # the failure may only be a file that is not there yet
            ownership.refuse_clashes(self.request, self.tree, ())  # or one taken for an output
            raise
        if self._must_wait_for_inputs(host):
            return
        ownership.refuse_clashes(self.request, self.tree, plan.outputs)
        if self._run.mode is Mode.CLEAN:
            self._phase = Phase.UNPLANNED
        elif self._run.mode is Mode.BUILD and not self._run.mutexes.acquire(self, self.job.state):
            self._wait_for_other_build()
        else:
            self.build, self._phase = self._new_build(plan, host), Phase.CONVERTING
            # A generated file shows below what reads it. Other generators stay our own children.
            unread = (node for node in self._generators if node.abspath not in self.tree.used)
            below = input_nodes(self._env, self.build, host.node_at, self.fail)
            self._children = [node for node in (*unread, *below) if node not in host.given]

    def _plan(self, host: Host, forecast: bool = False) -> Plan:
        root = os.path.dirname(self.job.project)
        outputs = [*self.job.files, *self.request.alongside]
        self.tree = SourceTree(root, host.generated_in, outputs, forecast, host.repositories)
        return self.job.plan(self.tree, self.job)

    def _must_wait_for_inputs(self, host: Host) -> bool:
        generators = host.generators_for(self.tree) if self._run.has_host else []
        self._generators = [node for node in generators if private.owner_of(node) is not self]
        self._children = self._generators
        return not all(map(private.is_ready, self._generators))

    def _wait_for_other_build(self) -> None:
        """To wait while we hold another mutex could deadlock, so our other steps end first."""
        holders = list(self._run.mutexes)
        running = [step for step in holders if not any(map(private.has_failed, step.targets))]
        if running:
            self._env.Requires(self.targets, [step.targets for step in running])
            return
        for step in holders:
            step.close()
        self._run.reporter.waiting(self.job)
        if not wait_until_free(self.job.state, self._run.was_interrupted):
            raise StopError("interrupted while waiting for another build")
        self._start()

    def _new_build(self, plan: Plan, host: Host) -> Build:
        build = Build(self.job, plan, self.request.policy, self.tree.used, host.settings())
        for node in [*host.given, *self._generators]:  # so that a cart is not hashed again
            if isinstance(step := private.owner_of(node), Step) and step.finished:
                build.fingerprints.adopt(step.build.fingerprints, node.abspath)
        return build

    def _is_planned(self) -> bool:
        return self._phase not in (Phase.WAITING, Phase.UNPLANNED)

    def _inputs_only_pretended(self) -> bool:
        """Under -n, SCons counts an input as built although nothing was written."""
        if self._run.mode is not Mode.DRY_RUN:
            return False
        inputs = [*Host(self._source, self.targets).given, *self._generators]
        return any(map(private.was_built, inputs))
