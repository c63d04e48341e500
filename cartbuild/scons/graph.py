"""Putting a job into SCons's graph. Nothing is written while scripts are read."""

import os
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from SCons.Node.FS import File

from cartbuild.core.diagnostics import failure
from cartbuild.core.state.ownership import refuse_file_as_folder, refuse_unfit
from cartbuild.scons.builders import FOLLOW, LINK
from cartbuild.scons.collector import collector_paused
from cartbuild.scons.nodes import Follower, Lead, Output
from cartbuild.scons.reporter import Reporter
from cartbuild.scons.step import Mode, Request, Step


@collector_paused()
def declare(
    env: Any, request: Request, reporter: Reporter, mode: Mode = Mode.BUILD, source: Any = None
) -> Step:
    """Add the link step. `source`, the project file's node, is given inside a host's build."""
    job = request.job
    refuse_unfit(job.files)
    refuse_file_as_folder(job.folder)
    for path in job.files:
        if os.path.normcase(path) == os.path.normcase(job.project):
            raise failure(path, "this output is also an input; choose another output path")
    try:
        roots = list(dict.fromkeys([source.dir, source.srcnode().dir])) if source else []
        step = Step(env, request, roots, reporter, mode)
        folder = env.fs.Dir(job.folder) if job.folder else None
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
    if folder is not None:  # so that it can be named as a target or a source
        folder.add_dependency(step.targets[:1])
    return step


def _add_followers(env: Any, step: Step, paths: Sequence[str]) -> None:
    lead, folder_node = step.targets[:1], cache(env.fs.Dir)
    for folder, name in map(os.path.split, paths):
        with suppress(TypeError):  # an old output is in the way, and the link step will remove it
            parent = folder_node(folder)
            node = parent.root._lookup_abs(parent.entry_labspath(name), File)
            if not node.has_builder():
                node.builder_set(FOLLOW)
                node.env_set(env)
                node.add_source(lead)
                Follower.take_over(node, step)
                step.followers.append(node)
