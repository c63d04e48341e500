"""The link step's targets, which the methods return: the outputs with fixed names, and the files
at the top of a tree. tree_nodes.py has the rest of a tree."""

import os
from collections.abc import Sequence
from typing import Any

from cartbuild.core.ownership import refuse_unfit_outputs
from cartbuild.core.plan import Job
from cartbuild.core.report.diagnostics import failure
from cartbuild.scons import private
from cartbuild.scons.builders import LINK


def declare_targets(
    env: Any, job: Job, tree: Sequence[str], sources: Sequence[Any], step: Any
) -> list[Any]:
    """Make the link step's targets: the files at the top of `tree`, and those with fixed names."""
    refuse_unfit_outputs(job)
    inputs = {os.path.normcase(path) for path in (job.project, *job.given.values())}
    for path in job.files:
        if os.path.normcase(path) in inputs:
            raise failure(path, "this output is also an input; choose another output path")
    paths = [*(path for path in tree if os.path.dirname(path) == job.folder), *job.files]
    top = env.Dir("#")  # unlike the environment, a folder does not expand $ in a name
    try:
        top.Dir(job.state)
        targets = [top.File(path) for path in dict.fromkeys(paths)]
        folder = top.Dir(job.folder) if job.folder else None
    except TypeError as clash:  # how SCons says that a file stands where a folder should
        raise failure(job.output, f"cannot be written: {clash}") from None
    for node in targets:
        if private.has_builder(node):
            raise failure(node.abspath, "is already a target; give each output its own path")
    for node in LINK(env, targets, sources):
        private.make_output(node, private.Output, step)
    keep_in_place(env, targets)
    if folder:
        env.Depends(folder, targets[0])
    return targets


def keep_in_place(env: Any, outputs: list[Any]) -> None:
    """Keep SCons from deleting outputs before their action, or copying its cache onto them."""
    env.Precious(outputs)
    env.NoCache(outputs)
