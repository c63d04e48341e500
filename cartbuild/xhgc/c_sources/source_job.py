"""A job that makes one source file from a finished cart."""

import os
from collections.abc import Callable, Iterable

from cartbuild.core.link.c_source import GENERATED_MARK
from cartbuild.core.plan import Job, Linked, Plan
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.state.receipt import state_of
from cartbuild.core.state.workspace import Workspace


def source_job(
    kind: str, image: str, output: str, render: Callable[[str], Iterable[bytes]], options: object
) -> Job:
    """`render` is given the image's SHA-256. Its result replaces `output` only if it differs."""

    def plan(tree: SourceTree, job: Job) -> Plan:
        source = tree.use(os.path.basename(image), image)

        def link(workspace: Workspace) -> Linked:
            chunks = render(workspace.blob(source).sha256)
            written = workspace.write_with(output, lambda out: out.writelines(chunks))
            workspace.confirm(source)
            return Linked({"size": written.size})

        return Plan([source], link, (kind, options))

    return Job(kind, image, output, {output: GENERATED_MARK.encode()}, plan, state_of(output))
