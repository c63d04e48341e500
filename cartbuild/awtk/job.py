"""Describes an AWTK build as a `Job`, for the commands and for SCons.

The planner is imported only when a plan is needed, to keep start-up quick.
"""

import os
from typing import TYPE_CHECKING

from cartbuild.awtk.options import DESIGNER_SDK_ROOT, ENTRY_FILE, VARIABLE, Options
from cartbuild.awtk.project import read_output
from cartbuild.core.files import beneath
from cartbuild.core.link.lockfile import LOCK_START
from cartbuild.core.plan import Job, Plan
from cartbuild.core.read.fields import Field
from cartbuild.core.read.jsonfile import read_json
from cartbuild.core.report.diagnostics import CartbuildError, failure
from cartbuild.core.state.receipt import state_of

if TYPE_CHECKING:
    from cartbuild.core.read.tree import SourceTree


def assets(project: str, root: str, output: str | None, lock: str | None, options: Options) -> Job:
    """Return the job that builds an app's tree of resources, and its lock."""
    output_dir, sdk_template = _read_paths(project)
    folder = output or beneath(root, output_dir)
    lock = lock or beneath(folder, "assets.lock.json")
    assets_folder = beneath(folder, "assets")
    _refuse_output_in_design(assets_folder, root)
    _refuse_output_in_design(lock, root)
    variables = {name: options.variables(name) for name in VARIABLE.findall(sdk_template)}

    def plan(tree: "SourceTree", job: Job) -> Plan:
        from cartbuild.awtk.planning import plan_job

        return plan_job(tree, job, options, None if output else output_dir)

    return Job(
        target="awtk",
        project=project,
        root=root,
        output=folder,
        # Only an AWTK generator writes an assets.inc, so one with any content may be replaced.
        files={beneath(folder, ENTRY_FILE): b"", lock: LOCK_START},
        plan=plan,
        state=state_of(assets_folder),
        lock=lock,
        folder=folder,
        options={"awtk_root": options.sdk, "subset_fonts": options.subset_fonts, **variables},
        outline=_outline,
    )


def _read_paths(project: str) -> tuple[str, str]:
    """Return the project's outputDir and awtkRoot, or their defaults."""
    try:
        document = Field(read_json(project, project), project)
    except (CartbuildError, OSError):  # planning will report it
        return "res", DESIGNER_SDK_ROOT
    return read_output(document), document["awtkRoot"].path("") or DESIGNER_SDK_ROOT


def _refuse_output_in_design(path: str, root: str) -> None:
    design = os.path.realpath(beneath(root, "design"))
    if (os.path.realpath(path) + os.sep).startswith(design + os.sep):
        raise failure(path, "is inside design/, which is never written; choose another output")


def _outline(tree: "SourceTree", job: Job) -> list[str]:
    from cartbuild.awtk.planning import outline

    return outline(tree, job)
