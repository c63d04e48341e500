"""Describes a Prometeu build as a `Job`, for the commands and for SCons.

The planner is imported only when a plan is needed, to keep start-up quick.
"""

import os
from typing import TYPE_CHECKING

from cartbuild.core.files import beneath
from cartbuild.core.link.lockfile import LOCK_START
from cartbuild.core.plan import Job, Plan
from cartbuild.core.report.diagnostics import failure
from cartbuild.core.state.receipt import state_of
from cartbuild.prometeu.manifest import MANIFEST

if TYPE_CHECKING:
    from cartbuild.core.read.tree import SourceTree

_MANIFEST_START = b'{\n  "magic": "PMTU"'
_ZIP_START = b"PK\3\4"


def cartridge(project: str, root: str, output: str | None, lock: str | None) -> Job:
    """Return the job that builds a cartridge: a folder, or one file if its name ends in .pmc."""
    output = output or default_output(root)
    lock = lock or default_lock(output)
    if lock == output or lock.startswith(output + os.sep):
        raise failure(lock, "would be part of the cartridge; put the lock somewhere else")
    folder = None
    files: dict[str, bytes | None] = {output: _ZIP_START}
    if not output.lower().endswith(".pmc"):
        folder = output
        # A manifest that a user wrote may begin with the same bytes as ours. So those bytes show
        # that cartbuild wrote the file only in the default output folder.
        mark = None
        if output == default_output(root):
            mark = _MANIFEST_START
        files = {beneath(output, MANIFEST): mark}
    return Job(
        target="prometeu",
        project=project,
        root=root,
        output=output,
        files={**files, lock: LOCK_START},
        plan=_plan,
        state=state_of(output),
        lock=lock,
        folder=folder,
        default_lock=default_lock(output),
    )


def default_output(root: str) -> str:
    """Return where the cartridge of the project in `root` goes if the user names no place."""
    return beneath(root, "build/cartridge")


def default_lock(output: str) -> str:
    """Return where a cartridge's lock goes if the user names no other place."""
    return f"{output}.lock.json"


def _plan(tree: "SourceTree", job: Job) -> Plan:
    from cartbuild.prometeu.planning import plan_job

    return plan_job(tree, job)
