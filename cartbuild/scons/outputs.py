"""The nodes for what a job writes.

Files with fixed names, and those forecast at the top of a tree, are the link step's targets: the
methods return them. Every other file of a tree is a node that waits for that step. A host can name
those that were forecast; a scanner or a folder's node finds the rest too, after the link.
"""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from cartbuild.core.ownership import refuse_file_as_folder
from cartbuild.core.plan import Job
from cartbuild.core.report.diagnostics import failure
from cartbuild.core.writing import refuse_unfit
from cartbuild.scons import private
from cartbuild.scons.builders import DONE_BY_LINK, LINK


def declare_targets(env: Any, job: Job, tree: Sequence[str], source: Any, step: Any) -> list[Any]:
    """The link step's targets: the files at the top of `tree`, and those with fixed names."""
    refuse_unfit(job.files)
    refuse_file_as_folder(job.folder)
    for path in job.files:
        if os.path.normcase(path) == os.path.normcase(job.project):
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
    for node in LINK(env, targets, [source]):
        private.make_output(node, private.Output, step)
    _keep_in_place(env, targets)
    if folder:
        env.Depends(folder, targets[0])
    return targets


def declare_tree_files(env: Any, paths: Iterable[str], step: Any) -> dict[str, Any]:
    """Nodes for those of `paths` that have no builder yet."""
    nodes, link, top = {}, step.targets[:1], env.Dir("#")

    @cache
    def folder_node(path: str) -> Any:
        """Whatever takes a whole folder must wait for the link too, which may remove a file."""
        if path != step.job.folder:
            folder_node(os.path.dirname(path))
        return env.Depends(top.Dir(path), link)[0]

    for path in paths:
        with suppress(TypeError):  # an old output is in the way, and the link step will remove it
            node = folder_node(os.path.dirname(path)).File(path)
            if not private.has_builder(node):
                nodes[path] = private.attach(node, DONE_BY_LINK, env, link, step)
                private.make_output(node, private.TreeFile, step)
    _keep_in_place(env, list(nodes.values()))
    return nodes


def _keep_in_place(env: Any, outputs: list[Any]) -> None:
    """SCons would delete an output before its action, and copy from the cache straight onto it."""
    env.Precious(outputs)
    env.NoCache(outputs)


def complete_tree(env: Any, step: Any, nodes: dict[str, Any]) -> None:
    """Once the tree is as it should be, bring its `nodes` in line with it."""
    unforeseen = (path for path in step.build.plan.outputs if path not in nodes)
    nodes.update(declare_tree_files(env, unforeseen, step))
    for path, node in nodes.items():
        if not step.rewrote(path):
            private.skip_task(node)
    for path in step.build.obsolete:  # a scanner may have listed it before the link removed it
        private.forget_if_gone(env.Dir("#"), path)
