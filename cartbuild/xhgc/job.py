"""The XHGC target as the front ends see it: options in, a job out."""

import os
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from cartbuild.core.files import beneath
from cartbuild.core.link.lockfile import LOCK_START
from cartbuild.core.plan import Job, Linked, Plan
from cartbuild.core.read.fields import Field
from cartbuild.core.read.jsonfile import read_json
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import CartbuildError, failure
from cartbuild.core.report.sizes import parse_size
from cartbuild.core.state.receipt import state_of
from cartbuild.xhgc.convert.files import load_picture
from cartbuild.xhgc.drop_in.differences import note_differences
from cartbuild.xhgc.format.header import MAGIC
from cartbuild.xhgc.plan.planner import PACK_NAME, PROJECT_SUFFIX, Options, as_plan, plan_cart
from cartbuild.xhgc.plan.selection import select_files
from cartbuild.xhgc.read.meta import read_overrides
from cartbuild.xhgc.read.pack import read_pack

if TYPE_CHECKING:
    from cartbuild.core.state.workspace import Workspace

LOCK_NAME = "pack.lock.json"
_NAMED_CART = ".cart.bin"


def read_options(
    meta: Mapping[str, object] | None,
    compiler: str | None,
    profile: Mapping[str, object] | str | None,
    max_size: int | str | None,
    strip_sources: bool = False,
) -> Options:
    if not isinstance(meta or {}, Mapping):
        raise failure("meta", 'must be a dict of fields, like {"version": "1.2"}')
    budget = None if max_size is None else parse_size(max_size, "max_size")
    return Options(
        read_overrides(meta or {}), compiler or None, profile, budget, bool(strip_sources)
    )


def cartridge(project: str, image: str, lock: str, options: Options) -> Job:
    if os.path.normcase(image) == os.path.normcase(lock):
        raise failure(image, "cannot be both the image and its lock; choose another name")
    plan = partial(_plan, options=options)
    job = Job("xhgc", project, image, {image: MAGIC, lock: LOCK_START}, plan, state_of(image), lock)
    # A profile changes the warnings alone, so `test --profile` may still use this cart.
    return job._replace(default_lock=default_lock(image), options=options._replace(profile=None))


def _plan(tree: SourceTree, job: Job, options: Options) -> Plan:
    """The job's project is a pack.json, or a .cart with pack.json beside it."""
    name = job.project_name
    pack_name = PACK_NAME if name.lower().endswith(PROJECT_SUFFIX) else name
    if pack_name != name and tree.find(pack_name) is None:
        raise failure(name, f"has no {PACK_NAME} beside it, and that is what says what to pack")
    if options.drop_in:
        from cartbuild.xhgc.drop_in import planning, unused_scripts

        cart, document = planning.plan_as_xhgc_pack(tree, name, pack_name, options)
    else:
        document = tree.document(pack_name)
        selection = select_files(tree, read_pack(document, tree.root, options.meta), document)
        if not selection.pack.needs_cartbuild:
            note_differences(selection, tree.root)
        cart = plan_cart(tree, name, selection, options, load_picture)

    def link(workspace: "Workspace") -> Linked:
        from cartbuild.xhgc.link.image import link_cartridge  # most builds never link

        deferred = unused_scripts.report_deferred(workspace, cart) if options.drop_in else []
        linked = link_cartridge(workspace, cart, job)
        return linked._replace(diagnostics=[*deferred, *linked.diagnostics])

    return as_plan(cart, link, document.diagnostics)


def default_output(project: str) -> str:
    root, named = os.path.dirname(project), ""
    pack = os.path.join(root, PACK_NAME) if project.lower().endswith(PROJECT_SUFFIX) else project
    with suppress(CartbuildError, OSError):  # planning will report it
        field = Field(read_json(pack, pack), pack)["build"]["output"]
        named = field.path("")
    return beneath(root, named or "build/cart.bin")


def default_lock(image: str) -> str:
    is_named = image.endswith(_NAMED_CART)
    return own_lock(image) if is_named else os.path.join(os.path.dirname(image), LOCK_NAME)


def own_lock(image: str) -> str:
    """A lock named after its image: X.pack.lock.json for X.cart.bin or X.bin."""
    stem = image.removesuffix(_NAMED_CART)
    return f"{os.path.splitext(image)[0] if stem == image else stem}.{LOCK_NAME}"
