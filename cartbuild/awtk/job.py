"""The AWTK target as the front ends see it. Its planner is imported when it is called."""

import os
from contextlib import suppress
from typing import TYPE_CHECKING

from cartbuild.awtk.options import ENTRY_FILE, USUAL_ROOT, VARIABLE, Options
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
    named, sdk_path = "res", ""
    with suppress(CartbuildError, OSError):  # planning will report it
        document = Field(read_json(project, project), project)
        named, sdk_path = read_output(document), document["awtkRoot"].path("")
    folder = output or beneath(root, named)
    lock = lock or beneath(folder, "assets.lock.json")
    assets_folder = beneath(folder, "assets")
    design = os.path.join(os.path.realpath(beneath(root, "design")), "")
    for path in (assets_folder, lock):
        if os.path.join(os.path.realpath(path), "").startswith(design):
            raise failure(path, "lies in design/, which is never written; choose another output")
    variables = {name: options.variables(name) for name in VARIABLE.findall(sdk_path or USUAL_ROOT)}

    def plan(tree: "SourceTree", job: Job) -> Plan:
        from cartbuild.awtk.planning import plan_job

        return plan_job(tree, job, options, None if output else named)

    return Job(
        target="awtk",
        project=project,
        root=root,
        output=folder,
        # Only an AWTK generator writes a file of this name, so the name is its mark.
        files={beneath(folder, ENTRY_FILE): b"", lock: LOCK_START},
        plan=plan,
        state=state_of(assets_folder),
        lock=lock,
        folder=folder,
        options={"awtk_root": options.sdk, "subset_fonts": options.subset_fonts, **variables},
        outline=_outline,
    )


def _outline(tree: "SourceTree", job: Job) -> list[str]:
    from cartbuild.awtk.planning import outline

    return outline(tree, job)
