"""Plan how each selected file is converted, and describe the result for the build engine."""

import os
from collections.abc import Callable, Mapping, Sequence

from cartbuild.core.files import read_chunks
from cartbuild.core.items import Conversion, Item, Source
from cartbuild.core.plan import Linked, Plan
from cartbuild.core.read.fields import Field
from cartbuild.core.read.tree import Kind, SourceTree
from cartbuild.core.report.diagnostics import Diagnostic, error, failure, note, quote, some_of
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
    """Choose the conversions for the selected files, and raise all the errors found so far.

    `name` is the project file that the user named: a pack.json or a .cart file.
    """
    document = selection.document
    pack = selection.pack
    if isinstance(options.profile, str):
        tree.use(os.path.basename(options.profile), options.profile)
    profile = read_profile(options.profile)
    icon = Source("", "")  # stays empty only if the document has an error
    if pack.icon:
        icon = tree.require(document["icon"]["path"], pack.icon)
    _check_paths(selection.files, profile.max_path_bytes, document)
    project = _read_ide_project(tree, name, selection)
    compiler = _find_compiler(tree, options.lua_compiler)
    generated = Generated()
    if any(chunk.makes_modules for chunk in pack.chunks):
        from cartbuild.xhgc.plan.generated import plan_generated

        generated = plan_generated(tree, selection, profile, compiler)
    document.finish()

    files = [file for file in selection.files if file.path not in generated.tile_sets]
    check_size = limit_sizes(files, document.file)
    packed = []
    for file in files:
        stored: Item | None = generated.maps.get(file.path)
        if stored is None:
            stored = convert.stored_form(file.source, file.chunk, load, check_size)
        compiled = _plan_bytecode(file, selection.entry, compiler)
        packed.append(
            PackedFile(file.path, file.source, file.chunk, file.in_data, stored, compiled)
        )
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
        entry=selection.entry,
    )


def as_plan(cart: CartPlan, link: Callable[..., Linked], found: Sequence[Diagnostic]) -> Plan:
    """Return a cart's plan in the form that the engine runs. `found` has the warnings so far."""
    parts = _items_by_part(cart)
    return Plan(
        items=[item for part in parts.values() for item in part],
        link=link,
        recipe=_recipe(cart),
        diagnostics=cart.unsilenced(found),
        parts=parts,
        unsilenced=cart.unsilenced,
    )


def _items_by_part(cart: CartPlan) -> dict[str, list[Item]]:
    """Return all that the link step reads, under the names that `scons --tree` shows."""
    parts: dict[str, list[Item]] = {"ICON": [cart.icon], "MANF": [cart.manifest]}
    by_chunk: dict[int, list[Item]] = {}
    for chunk in cart.pack.chunks:
        kind = "LUA" if chunk.scripts else "RES"
        by_chunk[chunk.number] = parts.setdefault(f"chunk-{chunk.number}-{kind}", [])
    for file in cart.files:
        if file.compiled:
            by_chunk[file.chunk.number].append(file.compiled)
        by_chunk[file.chunk.number].append(file.stored)
    for atlas in cart.generated.atlases:
        for sheet in atlas.sheets:
            by_chunk[sheet.chunk.number].append(sheet.conversion)
    for module in cart.generated.modules:
        if module.chunk:
            by_chunk[module.chunk.number].append(module.compiled)
        else:
            parts.setdefault("libraries", []).append(module.compiled)
    return parts


def _recipe(cart: CartPlan) -> object:
    """Return the settings and names that the link step depends on. A change makes it run again."""
    paths: list[object] = [
        (file.path, file.source.name, file.chunk.number, file.in_data) for file in cart.files
    ]
    for atlas in cart.generated.atlases:
        sheets = [(sheet.name, sheet.conversion.name, sheet.chunk.number) for sheet in atlas.sheets]
        paths.append(sheets)
    for module in cart.generated.modules:
        paths.append((module.path, module.origin, module.chunk and module.chunk.number))
    settings = (cart.pack, cart.project, cart.profile, cart.max_size, cart.strip_sources)
    return cart.name, settings, paths, cart.entry


def _check_paths(files: Sequence[Selected], max_bytes: int, document: Field) -> None:
    """Record an error for each pack path that the device would refuse."""
    for file in files:
        if file.in_data and (fault := path_fault(file.path, max_bytes)):
            message = (
                f"the pack path {quote(file.path)} {fault}, which the device refuses, dropping "
                f"every asset; rename {quote(file.source.name)} or change the chunk's prefixes"
            )
            document.diagnostics.append(error(document.file, message, key=file.chunk.key))


def _read_ide_project(tree: SourceTree, name: str, selection: Selection) -> Mapping[str, object]:
    """Read the .cart file that was named as the project, or else the only one beside pack.json."""
    diagnostics = selection.document.diagnostics
    is_named = name != selection.document.file
    if not is_named:
        projects = [
            each
            for each, entry in tree.list("").items()
            if entry.kind is Kind.FILE
            and each.lower().endswith(PROJECT_SUFFIX)
            and not each.startswith(".")
        ]
        if len(projects) > 1:
            fact = f"has {some_of(projects)} beside it, so none of them is read"
            diagnostics.append(note(name, f"{fact}; to use one, name it as the project"))
        if len(projects) != 1:
            return {}
        name = projects[0]
    from cartbuild.xhgc.read.ide_project import read_project

    packed = None
    if selection.pack.chunks_are_usable:
        packed = {each for file in selection.files for each in (file.path, file.source.name)}
    return read_project(tree, name, packed, diagnostics, required=is_named)


def _find_compiler(tree: SourceTree, path: str | None) -> Source | None:
    """Return the outside Lua compiler that the user named, if any."""
    if path is None:
        return None
    if not os.path.isfile(path):
        fix = "correct the path, or leave it out to use the built-in compiler"
        raise failure(path, f"this Lua compiler does not exist; {fix}")
    # It gets a fixed name, so that only its content decides whether scripts are compiled again.
    return tree.use_program("the Lua compiler", path)


def _plan_bytecode(file: Selected, entry: str, compiler: Source | None) -> Conversion | None:
    """Return the conversion to bytecode for a script of a LUA chunk, or for the entry."""
    is_entry = file.path == entry
    is_lua = file.path.lower().endswith(SCRIPT_SUFFIXES)
    if is_lua and (is_entry or file.chunk.scripts):
        return compile_conversion(file.source, compiler, is_entry)
    # An entry that is bytecode already may have any name.
    if is_entry and next(read_chunks(file.source.path, size=4), b"") == BYTECODE_MAGIC:
        return compile_conversion(file.source, compiler, is_entry)
    return None
