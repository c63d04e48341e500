"""Putting a job into SCons's graph. Nothing is written while scripts are read."""

import os
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from cartbuild.core.diagnostics import failure
from cartbuild.core.state.ownership import refuse_unfit
from cartbuild.scons.builders import FOLLOW, LINK
from cartbuild.scons.nodes import Follower, Lead, Output
from cartbuild.scons.reporter import Reporter
from cartbuild.scons.step import Mode, Request, Step


def declare(
    env: Any, request: Request, reporter: Reporter, mode: Mode = Mode.BUILD, source: Any = None
) -> Step:
    """Add the link step. `source`, the project file's node, is given inside a host's build."""
    job = request.job
    refuse_unfit(job.files)
    for path in job.files:
        if os.path.normcase(path) == os.path.normcase(job.project):
            raise failure(path, "this output is also an input; choose another output path")
    try:
        roots = list(dict.fromkeys([source.dir, source.srcnode().dir])) if source else []
        step = Step(env, request, roots, reporter, mode)
        # A host's C scanner must know a tree's files as derived, or it would read them too early.
        forecast = step.forecast() if job.folder and source else []
        top = [path for path in forecast if os.path.dirname(path) == job.folder]
        targets = [env.fs.File(path) for path in dict.fromkeys([*top, *job.files])]
    except TypeError as clash:  # how SCons says that a file stands where a folder should
        raise failure(job.output, f"cannot be written: {clash}") from None
    for node in targets:
        if node.has_builder():
            raise failure(node.get_abspath(), "is already a target; give each output its own path")
    step.targets = list(LINK(env, targets, [source] if source else []))
    for node in step.targets:
        (Lead if node is step.targets[0] else Output).take_over(node, step)
    _add_followers(env, step, forecast)
    return step


def _add_followers(env: Any, step: Step, paths: Sequence[str]) -> None:
    for path in paths:
        with suppress(TypeError):  # an old output is in the way, and the link step will remove it
            node = env.fs.File(path)
            if not node.has_builder():
                node.builder_set(FOLLOW)
                node.env_set(env)
                node.add_source(step.targets[:1])
                Follower.take_over(node, step)
