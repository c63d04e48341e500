"""One job in SCons's graph, from the making of its plan to its report."""

import os
from collections.abc import Mapping, Sequence
from enum import Enum
from typing import Any, NamedTuple

import SCons.Node
from SCons.Errors import StopError

from cartbuild.core.diagnostics import CartbuildError
from cartbuild.core.files import describe
from cartbuild.core.plan import Job, Plan
from cartbuild.core.policy import Policy
from cartbuild.core.state import ownership
from cartbuild.core.state.build import Build
from cartbuild.core.tree import SourceTree
from cartbuild.scons.builders import CONVERT
from cartbuild.scons.collector import collector_paused
from cartbuild.scons.declared import Generated, is_pending
from cartbuild.scons.nodes import Intermediate, Output, hold_back
from cartbuild.scons.reporter import Reporter, located
from cartbuild.scons.turns import Turns


class Mode(Enum):
    BUILD = "build"
    LOOK = "look"  # -n and -q: write nothing
    CLEAN = "clean"


class Request(NamedTuple):
    job: Job
    policy: Policy
    # Files that the same command writes besides, and how the content of each begins.
    alongside: Mapping[str, bytes] = {}


class Step:
    def __init__(
        self, env: Any, request: Request, roots: list[Any], reporter: Reporter, mode: Mode
    ) -> None:
        self.job, self.request, self.reporter = request.job, request, reporter
        self.targets: list[Any] = []
        self.followers: list[Any] = []
        self._held_back: set[Any] = set()  # folders that SCons is not to enter before the link
        self._env, self._roots, self._mode = env, roots, mode
        self._state_node = env.fs.Dir(request.job.state)
        self._turns = Turns.of(env)
        self.reset()

    def reset(self) -> None:
        self.tree = SourceTree(os.path.dirname(self.job.project))
        self.finished = False
        self._build: Build | None = None
        self._children: list[Any] = []
        self._planned = self._linked = False
        self._written: frozenset[str] = frozenset()
        self._up_to_date: bool | None = None
        self._removed: set[str] | None = None

    @property
    def build(self) -> Build:
        assert self._build is not None, "only the nodes of a plan ask for it"
        return self._build

    def forecast(self) -> list[str]:
        """The files of an output tree, as far as can be told while scripts are being read."""
        try:
            return list(self._plan(Generated(self._roots), forecast=True).outputs)
        except (CartbuildError, OSError):  # it will be reported if this step is asked for
            return []

    def children(self) -> list[Any]:
        """Generated inputs first. Once those are built, the plan is made and conversions follow."""
        if not self._planned and not any(map(is_pending, self._given() + self._children)):
            try:
                self._prepare()
            except (CartbuildError, OSError) as problem:
                self._planned = True
                if self._mode is not Mode.CLEAN and not self._only_pretended():
                    self.fail(problem)
                    raise StopError("cartbuild reported errors") from None
        return self._children

    def is_up_to_date(self) -> bool:
        # A C scanner asks at any time, and reads an output only if the answer is yes.
        if self._up_to_date is None:
            if self._build is None or any(map(is_pending, self._children)):
                return False
            self._up_to_date = not self._only_pretended() and self._build.is_linked(self._host())
        return self._up_to_date

    def explain(self) -> str:
        return self._build.explain() if self._build else "it could not be planned"

    @collector_paused()
    def link(self) -> None:
        self._written = frozenset(self.build.link(self._host()))
        self._linked = self._up_to_date = True

    def rewrote(self, path: str) -> bool:
        return path in self._written

    def hash_of(self, path: str) -> str:
        if self._build is None:
            return ""
        try:
            self._build.fingerprints.refresh(path)  # a post-action may have changed it
            return self._build.fingerprints.of(path).sha256
        except OSError:
            return ""

    def fail(self, problem: CartbuildError | OSError) -> None:
        diagnostics = self.request.policy.apply(describe(problem, self.job.output))
        if isinstance(problem, OSError) and diagnostics[0].file.startswith(self.job.state):
            diagnostics = [diagnostics[0]._replace(file=self.job.output)]  # not our scratch name
        self.reporter.diagnose(located(self.job, diagnostics))

    def finish(self) -> None:
        for folder in self._held_back:
            folder.implicit = None  # to be scanned
        if self._build is not None and not self.finished and self.is_up_to_date():
            self.finished = True
            self.reporter.diagnose(located(self.job, self._build.diagnostics()))
            self.reporter.finished(self.job, self._build.receipt.summary, self._linked)
            for node in self.followers:
                node.settle()

    def close(self) -> None:
        if self._turns.holds(self.targets[0]) and self._build is not None:
            self._build.close(self._linked and self.finished)  # not if a post-action failed
        self._turns.give_back(self.targets[0])

    def clean(self) -> set[str]:
        """Remove our files, once, and say which."""
        if self._removed is None:
            keep = [node.get_abspath() for node in self.targets + self.followers if node.noclean]
            self._removed = ownership.remove_outputs(self.job, keep)
        return self._removed

    def _only_pretended(self) -> bool:
        """Under -n, SCons counts an input as built although nothing was written."""
        inputs = self._given() + self._children
        built = (node.get_state() == SCons.Node.executed for node in inputs)
        return self._mode is Mode.LOOK and any(built)

    def _given(self) -> list[Any]:
        """What the host has put before this step: sources, Depends and Requires."""
        groups = [group for t in self.targets for group in (t.sources, t.depends, t.prerequisites)]
        return [node for group in groups for node in group or ()]

    def _host(self) -> object:
        """A signature of the dependencies and actions that the host has added."""
        lead = self.targets[0]
        executor = lead.get_executor()
        actions = [*executor.pre_actions, *executor.post_actions]
        return (
            [(str(node), node.get_csig()) for target in self.targets for node in target.depends],
            [bytes(each.get_contents(self.targets, lead.sources, self._env)) for each in actions],
        )

    def _plan(self, generated: Generated, forecast: bool = False) -> Plan:
        outputs = [*self.job.files, *self.request.alongside]
        self.tree = SourceTree(os.path.dirname(self.job.project), generated.list, outputs, forecast)
        return self.job.plan(self.tree, self.job)

    @collector_paused()
    def _prepare(self) -> None:
        generated = Generated(self._roots)
        try:
            plan = self._plan(generated)
        except (CartbuildError, OSError):
            if self._await_inputs(generated):
                return  # the failure may only be a file that is not there yet
            self._refuse_clashes(())  # or an input that was taken for our output
            raise
        if self._await_inputs(generated):
            return
        self._refuse_clashes(plan.outputs)
        if self._mode is Mode.BUILD and not self._take_turn():
            return
        self._planned = True
        if self._mode is not Mode.CLEAN:
            self._start(plan)

    def _await_inputs(self, generated: Generated) -> bool:
        inputs = generated.makers([*self.tree.used, *sorted(self.tree.listed)])
        self._children = [node for node in inputs if getattr(node, "step", None) is not self]
        return any(map(is_pending, self._children))

    def _refuse_clashes(self, outputs: Sequence[str]) -> None:
        starts = {**self.job.files, **self.request.alongside}
        ownership.refuse_unfit(starts)
        ownership.refuse_inputs(self.tree, [*starts, *outputs])
        ownership.refuse_foreign(self.tree, starts, self.job.state)

    def _take_turn(self) -> bool:
        """False if another build has the output. Then the plan is made again after the wait."""
        lead, state = self.targets[0], self.job.state
        if self._turns.holds(lead) or self._turns.take(lead, state, wait=False):
            return True
        self._children = self._turns.unfinished()
        if not self._children:
            self.reporter.waiting(self.job)
            self._turns.take(lead, state, wait=True)
            self._prepare()
        return False

    def _start(self, plan: Plan) -> None:
        self._build = build = Build(self.job, plan, self.request.policy)
        self._held_back |= hold_back(self.followers, self.targets[0])
        for node in self._given() + self._children:
            if isinstance(node, Output) and node.step.finished:
                build.fingerprints.adopt(node.step.build.fingerprints, node.get_abspath())
        # Two chunks may ask for the very same conversion.
        unique = {build.intermediates.path_of(each): each for each in plan.conversions}
        for path, conversion in unique.items():
            # Not entered in its folder's node: `scons .` reaches it through the cart alone.
            node = Intermediate(os.path.basename(path), self._state_node, self._env.fs)
            node.builder_set(CONVERT)
            node.env_set(self._env)
            node.attributes.cartbuild_step = self
            node.attributes.cartbuild_conversion = conversion
            node.settle()
            self._children.append(node)
