"""From the files that a project selects to its plan: how each one is converted."""

import os
from collections.abc import Callable, Mapping, Sequence

from cartbuild.core.files import read_chunks
from cartbuild.core.items import Conversion, Item, Source
from cartbuild.core.plan import Linked, Plan
from cartbuild.core.read.fields import Field
from cartbuild.core.read.tree import Kind, SourceTree
from cartbuild.core.report.diagnostics import Diagnostic, error, failure, quote, some_of
from cartbuild.xhgc.convert import files as convert
from cartbuild.xhgc.convert.scripts import BYTECODE_MAGIC, SCRIPT_SUFFIXES, compile_conversion
from cartbuild.xhgc.device.profile import read_profile
from cartbuild.xhgc.format.index import path_fault
from cartbuild.xhgc.options import PROJECT_SUFFIX, Options
from cartbuild.xhgc.plan.cart_plan import CartPlan, Generated, PackedFile
from cartbuild.xhgc.plan.pack_paths import Selected
from cartbuild.xhgc.plan.selection import Selection
from cartbuild.xhgc.plan.size_limit import limit_sizes


def plan_cart(
    tree: SourceTree, name: str, selection: Selection, options: Options, load: convert.LoadPicture
) -> CartPlan:
    """`name` is the project as the user gave it. Raises the errors that were found so far."""
    document, pack, files, entry, _ = selection
    if isinstance(options.profile, str):
        tree.use(os.path.basename(options.profile), options.profile)
    profile = read_profile(options.profile)
    icon = tree.require(document["icon"]["path"], pack.icon) if pack.icon else Source("", "")
    _check_paths(files, profile.max_path_bytes, document)
    project = _read_ide_project(tree, name, selection)
    compiler, generated = _compiler(tree, options.lua_compiler), Generated()
    if any(chunk.makes_modules for chunk in pack.chunks):
        from cartbuild.xhgc.plan.generated import plan_generated

        generated = plan_generated(tree, selection, profile, compiler)
        files = [file for file in files if file.path not in generated.tile_sets]
    document.finish()
    check_size = limit_sizes(files, document.file)
    packed = [
        PackedFile(
            *file,
            generated.maps.get(file.path)
            or convert.stored_form(file.source, file.chunk, load, check_size),
            _compiled(file, entry, compiler),
        )
        for file in files
    ]
    return CartPlan(
        name=document.file,
        pack=pack,
        project=project,
        profile=profile,
        max_size=options.max_size,
        strip_sources=options.strip_sources or pack.strip_sources,
        icon=convert.icon_conversion(icon, pack, load),
        manifest=convert.manifest_conversion(pack.meta),
        files=packed,
        generated=generated,
        entry=entry,
    )


def as_plan(cart: CartPlan, link: Callable[..., Linked], found: Sequence[Diagnostic]) -> Plan:
    names = {
        c.number: f"chunk-{c.number}-{'LUA' if c.scripts else 'RES'}" for c in cart.pack.chunks
    }
    parts: dict[str, list[Item]] = {"ICON": [cart.icon], "MANF": [cart.manifest]}
    parts.update({name: [] for name in names.values()})
    for file in cart.files:
        parts[names[file.chunk.number]] += filter(None, (file.compiled, file.stored))
    paths: list[object] = [(f.path, f.source.name, f.chunk.number, f.in_data) for f in cart.files]
    for atlas in cart.generated.atlases:
        for sheet in atlas.sheets:
            parts[names[sheet.chunk.number]].append(sheet.conversion)
        paths.append(
            [(sheet.name, sheet.conversion.name, sheet.chunk.number) for sheet in atlas.sheets]
        )
    for module in cart.generated.modules:
        parts.setdefault(names[module.chunk.number] if module.chunk else "libraries", []).append(
            module.compiled
        )
        paths.append((module.path, module.origin, module.chunk and module.chunk.number))
    settings = cart.pack, cart.project, cart.profile, cart.max_size, cart.strip_sources
    items = [item for part in parts.values() for item in part]
    return Plan(
        items,
        link,
        (cart.name, settings, paths, cart.entry),
        cart.unsilenced(found),
        parts=parts,
        unsilenced=cart.unsilenced,
    )


def _check_paths(files: Sequence[Selected], max_bytes: int, document: Field) -> None:
    for file in files:
        if file.in_data and (fault := path_fault(file.path, max_bytes)):
            message = (
                f"the pack path {quote(file.path)} {fault}, which the device refuses, dropping "
                f"every asset; rename {quote(file.source.name)} or change the chunk's prefixes"
            )
            document.diagnostics.append(error(document.file, message, key=file.chunk.key))


def _read_ide_project(tree: SourceTree, name: str, selection: Selection) -> Mapping[str, object]:
    """The .cart file that was named as the project, or else the only one beside pack.json."""
    found, is_given = selection.document.diagnostics, name != selection.document.file
    beside = (each for each, entry in tree.list("").items() if entry.kind is Kind.FILE)
    projects = [each for each in beside if each.lower().endswith(PROJECT_SUFFIX) and each[0] != "."]
    if not is_given and len(projects) != 1:
        message = f"{some_of(projects)} lie beside it, so none is read; build from one to use it"
        found += [Diagnostic("note", name, message)] if projects else []
        return {}
    from cartbuild.xhgc.read.ide_project import read_project

    names = {each for file in selection.files for each in (file.path, file.source.name)}
    known = names if selection.pack.chunks_are_usable else None
    return read_project(tree, name if is_given else projects[0], known, found, required=is_given)


def _compiler(tree: SourceTree, path: str | None) -> Source | None:
    if path is not None and not os.path.isfile(path):
        raise failure(path, "this Lua compiler does not exist; correct the path, or name none")
    # Signed by its content under a fixed name, so that it may live anywhere.
    return tree.use_program("the Lua compiler", path) if path else None


def _compiled(file: Selected, entry: str, compiler: Source | None) -> Conversion | None:
    is_entry, is_lua = file.path == entry, file.path.lower().endswith(SCRIPT_SUFFIXES)
    if is_lua and (is_entry or file.chunk.scripts):
        return compile_conversion(file.source, compiler, is_entry)
    if is_entry and next(read_chunks(file.source.path, size=4), b"") == BYTECODE_MAGIC:
        return compile_conversion(file.source, compiler, is_entry)
    return None
