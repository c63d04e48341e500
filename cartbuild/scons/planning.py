"""Planning inside a host's build, where some of the project's files are still to be generated.

Only a plan tells which files are read. So a plan that meets a file which the host has not built yet
is dropped. SCons builds that file, and the plan is made again.
"""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from cartbuild.core.files import shortened, shown
from cartbuild.core.incremental import IncrementalBuild
from cartbuild.core.items import sources_of
from cartbuild.core.plan import Outline, Plan, Request
from cartbuild.core.planning import errors_located, make_plan, source_tree
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.console import show_diagnostics
from cartbuild.core.report.diagnostics import CartbuildError, error, failure, quote
from cartbuild.scons import mutexes, private
from cartbuild.scons.host import HostBuild, ProjectNodes

_NO_NINJA = (
    "cannot be built through SCons's ninja tool, which would not know its inputs; "
    "leave that tool out, or use cartbuild_add_cart with CMake's Ninja generator"
)


class HostPlanner:
    """Makes the plans of one link step."""

    def __init__(self, env: Any, make_request: Callable[[], Request], nodes: ProjectNodes) -> None:
        self._env, self._make_request, self._nodes = env, make_request, nodes
        self.generators: list[Any] = []  # the nodes that make the files which the plan looked at

    def host(self, targets: Sequence[Any]) -> HostBuild:
        """Return what the host has declared so far around these targets."""
        return HostBuild(self._env, self._nodes, targets)

    def plan_when_ready(self, step: Any) -> IncrementalBuild | None:
        """Plan, and take the output's mutex. Return None if SCons has to build something first."""
        if private.is_writing_ninja_file():
            show_diagnostics(shortened([error(step.job.output, _NO_NINJA)]))
            os._exit(2)  # that tool ignores exceptions, and would go on to write a wrong file
        while True:
            host = self.host(step.targets)
            if not all(map(private.is_ready, [*host.given, *self.generators])):
                return None
            request = self._request_for(step)
            tree = source_tree(request, host.files())
            with errors_located(request, tree, request.job.project):
                plan = self._plan_unless_early(request, tree, host)
                if plan is None:
                    return None
                if not private.is_building(self._env) or mutexes.acquire(step):
                    return self._start(request, tree, plan, host)
                mutexes.wait(self._env, step)  # the project may change meanwhile, so plan again

    def plan_again(self, step: Any) -> IncrementalBuild:
        """Plan at once, for a step that already has its mutex."""
        request, host = self._request_for(step), self.host(step.targets)
        tree = source_tree(request, host.files())
        with errors_located(request, tree, request.job.project):
            return self._start(request, tree, make_plan(request, tree), host)

    def forecast(self, outline: Outline | None = None) -> Sequence[str]:
        """Return the files that a tree will have. A C scanner needs their nodes before any plan."""
        with suppress(CartbuildError, OSError):  # it will be reported if this step is wanted
            request = self._make_request()
            tree = source_tree(request, self.host(()).files(), is_forecast=True)
            if outline:
                return outline(tree, request.job)
            return request.job.plan(tree, request.job).outputs
        return ()

    def inputs_only_pretended(self, targets: Sequence[Any]) -> bool:
        """Return whether `scons -n` counts an input as built, although nothing was written."""
        if private.is_building(self._env):
            return False
        return any(map(private.was_built, [*self.host(targets).given, *self.generators]))

    def _request_for(self, step: Any) -> Request:
        """Make the request afresh, but keep the state folder whose mutex the step takes."""
        request = self._make_request()
        return request._replace(job=request.job._replace(state=step.job.state))

    def _plan_unless_early(
        self, request: Request, tree: SourceTree, host: HostBuild
    ) -> Plan | None:
        """Return None if the plan met a file that is still to be generated."""
        try:
            plan = make_plan(request, tree)
        except (CartbuildError, OSError):
            if self._find_unbuilt_inputs(tree, host):
                return None  # the failure may only be a file that is not there yet
            raise
        if self._find_unbuilt_inputs(tree, host):
            return None
        return plan

    def _find_unbuilt_inputs(self, tree: SourceTree, host: HostBuild) -> bool:
        """Note the generators that the plan met, and return whether one is still to be built."""
        self.generators = host.generators_for(tree)
        return not all(map(private.is_ready, self.generators))

    def _start(
        self, request: Request, tree: SourceTree, plan: Plan, host: HostBuild
    ) -> IncrementalBuild:
        settings = host.settings()
        if settings.ignored:
            read = {source.path for item in plan.items for source in sources_of(item)}
            if needed := settings.ignored.intersection(tree.used).difference(read):
                message = "says what is to be built, so it cannot be ignored; drop the Ignore"
                raise failure(min(needed), message)
        build = IncrementalBuild(request, tree, plan, settings)
        if names := host.made_from_outputs(tree):
            fact = f"{quote(names[0])} is made from {shown(request.job.output)}"
            message = f"{fact}, so it cannot go into it; change the glob or path that names it"
            raise failure(request.job.project, message)
        for node in [*host.given, *self.generators]:  # so that a cart is not hashed again
            maker = private.owner_of(node)
            if isinstance(node, private.Output) and maker.finished:
                build.fingerprints.adopt(maker.build.fingerprints, node.abspath)
        return build
