"""From a project to its plan: which files, under which paths, converted how."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from cartbuild.core.files import beneath, read_chunks
from cartbuild.core.items import Conversion, Item, Source
from cartbuild.core.plan import Job, Linked, Plan
from cartbuild.core.read.fields import Field
from cartbuild.core.read.tree import Kind, SourceTree
from cartbuild.core.report.diagnostics import Diagnostic, failure, raise_errors, some_of
from cartbuild.xhgc.convert.files import icon_conversion, manifest_conversion, stored_form
from cartbuild.xhgc.convert.scripts import BYTECODE_MAGIC, SCRIPT_SUFFIXES, compile_conversion
from cartbuild.xhgc.device.profile import read_profile
from cartbuild.xhgc.drop_in.unused_scripts import defer_errors, report_deferred
from cartbuild.xhgc.plan.cart_plan import CartPlan, PackedFile
from cartbuild.xhgc.plan.pack_paths import Selected
from cartbuild.xhgc.plan.selection import select_files
from cartbuild.xhgc.plan.size_limit import limit_sizes
from cartbuild.xhgc.read.pack import read_pack

if TYPE_CHECKING:
    from cartbuild.core.state.workspace import Workspace

PACK_NAME, PROJECT_SUFFIX = "pack.json", ".cart"


class Options(NamedTuple):
    """What the build says besides pack.json."""

    meta: Mapping[str, Any]
    compiler: str | None
    profile: Mapping[str, object] | str | None
    max_size: int | None
    strip_sources: bool
    drop_in: bool = False  # make the cart that xhgc-pack would
    keep_lz4: bool = False  # with drop_in: compress all the same, as the firmware can undo it


def plan_cartridge(tree: SourceTree, job: Job, options: Options) -> Plan:
    """The job's project is a pack.json, or a .cart with pack.json beside it."""
    cart, diagnostics = _read_project(tree, job.project_name, options)
    items = [item for file in cart.files for item in (file.compiled, file.stored) if item]

    def link(workspace: "Workspace") -> Linked:
        from cartbuild.xhgc.link.image import (
            link_cartridge,  # a build with nothing to do never links
        )

        deferred = report_deferred(workspace, cart) if options.drop_in else []
        linked = link_cartridge(workspace, cart, job)
        return linked._replace(diagnostics=[*deferred, *linked.diagnostics])

    paths = [(file.path, file.source.name, file.chunk.number, file.in_data) for file in cart.files]
    settings = cart.pack, cart.project, cart.profile, cart.max_size, cart.strip_sources
    recipe = cart.name, settings, paths, cart.entry
    return Plan([cart.icon, cart.manifest, *items], link, recipe, diagnostics, parts=_parts(cart))


def _parts(cart: CartPlan) -> dict[str, list[Item]]:
    names = {c: f"chunk-{c.number}-{'LUA' if c.scripts else 'RES'}" for c in cart.pack.chunks}
    parts: dict[str, list[Item]] = {"ICON": [cart.icon], "MANF": [cart.manifest]}
    parts.update({name: [] for name in names.values()})
    for file in cart.files:
        parts[names[file.chunk]] += filter(None, (file.compiled, file.stored))
    return parts


def _read_project(
    tree: SourceTree, name: str, options: Options
) -> tuple[CartPlan, list[Diagnostic]]:
    given_project = name.lower().endswith(PROJECT_SUFFIX)
    if isinstance(options.profile, str):
        tree.use(os.path.basename(options.profile), options.profile)
    profile = read_profile(options.profile)
    if given_project and tree.find(PACK_NAME) is None:
        raise failure(name, f"has no {PACK_NAME} beside it, and that is what says what to pack")
    document = _read_document(tree, PACK_NAME if given_project else name, options)
    pack = read_pack(document, tree.root, options.meta, options.drop_in)
    icon = tree.require(document["icon"]["path"], pack.icon) if pack.icon else Source("", "")
    files, entry = select_files(tree, pack, document, profile.max_path_bytes)
    diagnostics = document.diagnostics
    project_name = name if given_project else _lone_project(tree, document.file, diagnostics)
    project: Mapping[str, object] = {}
    if project_name:
        from cartbuild.xhgc.read.ide_project import read_project

        names = {each for file in files for each in (file.path, file.source.name)}
        known = names if pack.chunks_are_usable else None
        project = read_project(tree, project_name, known, diagnostics, required=given_project)
    raise_errors(diagnostics)
    compiler = _compiler(tree, options.compiler)
    check_size = limit_sizes(files, document.file)
    packed = [
        PackedFile(
            *file,
            stored_form(file.source, file.chunk, check_size),
            _compiled(file, entry, compiler),
        )
        for file in files
    ]
    cart = CartPlan(
        name=document.file,
        pack=pack,
        project=project,
        profile=profile,
        max_size=options.max_size,
        strip_sources=options.strip_sources,
        icon=icon_conversion(icon, pack),
        manifest=manifest_conversion(pack.meta),
        files=defer_errors(packed, entry) if options.drop_in else packed,
        entry=entry,
    )
    return cart, diagnostics


def _read_document(tree: SourceTree, name: str, options: Options) -> Field:
    if not options.drop_in:
        return tree.document(name)
    from cartbuild.xhgc.drop_in.settings import read_as_xhgc_pack

    source = tree.use(name, beneath(tree.root, name))
    return read_as_xhgc_pack(source.path, name, options.keep_lz4)


def _lone_project(tree: SourceTree, pack_name: str, diagnostics: list[Diagnostic]) -> str | None:
    names = [
        name
        for name, entry in tree.list("").items()
        if name.lower().endswith(PROJECT_SUFFIX) and entry.kind is Kind.FILE and name[0] != "."
    ]
    if len(names) > 1:
        message = f"{some_of(names)} lie beside it, so none is read; build from one to use it"
        diagnostics.append(Diagnostic("note", pack_name, message))
    return names[0] if len(names) == 1 else None


def _compiler(tree: SourceTree, path: str | None) -> Source | None:
    if path is not None and not os.path.isfile(path):
        raise failure(path, "this Lua compiler does not exist; correct the path, or name none")
    # Signed by its content under a fixed name, so that it may live anywhere.
    return tree.use("the Lua compiler", path) if path else None


def _compiled(file: Selected, entry: str, compiler: Source | None) -> Conversion | None:
    is_entry, is_lua = file.path == entry, file.path.lower().endswith(SCRIPT_SUFFIXES)
    if is_lua and (is_entry or file.chunk.scripts):
        return compile_conversion(file.source, compiler, is_entry)
    if is_entry and next(read_chunks(file.source.path, size=4), b"") == BYTECODE_MAGIC:
        return compile_conversion(file.source, compiler, is_entry)
    return None
