"""The XHGC target as the front ends see it: options in, a job out.

A build with nothing to do needs only this much, so the planner is imported when it is called.
"""

import os
from contextlib import suppress
from typing import TYPE_CHECKING

from cartbuild.core.files import beneath
from cartbuild.core.link.lockfile import LOCK_START
from cartbuild.core.plan import Job, Plan
from cartbuild.core.read.fields import Field
from cartbuild.core.read.jsonfile import read_json
from cartbuild.core.report.diagnostics import CartbuildError, failure
from cartbuild.core.state.receipt import state_of
from cartbuild.xhgc.format.header import MAGIC
from cartbuild.xhgc.options import PACK_NAME, PROJECT_SUFFIX, Options

if TYPE_CHECKING:
    from cartbuild.core.read.tree import SourceTree

LOCK_NAME = "pack.lock.json"
_NAMED_CART = ".cart.bin"


def cartridge(project: str, root: str, image: str, lock: str, options: Options) -> Job:
    """Return the job that builds a cart and its lock."""
    if os.path.normcase(image) == os.path.normcase(lock):
        raise failure(image, "cannot be both the image and its lock; choose another name")

    def plan(tree: "SourceTree", job: Job) -> Plan:
        from cartbuild.xhgc.planning import plan_job

        return plan_job(tree, job, options)

    return Job(
        target="xhgc",
        project=project,
        root=root,
        output=image,
        files={image: MAGIC, lock: LOCK_START},
        plan=plan,
        state=state_of(image),
        lock=lock,
        default_lock=default_lock(image),
        options=options.by_name(),
    )


def default_output(project: str, root: str) -> str:
    """Return the cart that the project names in `build.output`, or else build/cart.bin."""
    pack, named = project, ""
    if project.lower().endswith(PROJECT_SUFFIX):
        pack = os.path.join(root, PACK_NAME)
    with suppress(CartbuildError, OSError):  # planning will report it
        named = Field(read_json(pack, pack), pack)["build"]["output"].path("")
    return beneath(root, named or "build/cart.bin")


def default_lock(image: str) -> str:
    """Return where a cart's lock goes if the user names no other place."""
    if image.endswith(_NAMED_CART):
        return own_lock(image)
    return os.path.join(os.path.dirname(image), LOCK_NAME)


def own_lock(image: str) -> str:
    """Return a lock named after its image: X.pack.lock.json for X.cart.bin or X.bin."""
    if image.endswith(_NAMED_CART):
        return f"{image.removesuffix(_NAMED_CART)}.{LOCK_NAME}"
    return f"{os.path.splitext(image)[0]}.{LOCK_NAME}"
