"""The plan of an XHGC job: which reader and which link step its project gets."""

from typing import TYPE_CHECKING

from cartbuild.core.plan import Job, Linked, Plan
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import failure
from cartbuild.xhgc.convert.files import load_picture
from cartbuild.xhgc.drop_in.differences import note_differences
from cartbuild.xhgc.options import PACK_NAME, PROJECT_SUFFIX, Options
from cartbuild.xhgc.plan.planner import as_plan, plan_cart
from cartbuild.xhgc.plan.selection import select_files
from cartbuild.xhgc.read.pack import read_pack

if TYPE_CHECKING:
    from cartbuild.core.state.workspace import Workspace


def plan_job(tree: SourceTree, job: Job, options: Options) -> Plan:
    """Plan a cart. The job's project is a pack.json, or a .cart with pack.json beside it."""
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
