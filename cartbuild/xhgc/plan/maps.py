"""Plan Tiled maps: find the files that each one uses, and refuse one that is too large."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache

from cartbuild.core.items import Conversion, Source
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import note
from cartbuild.core.report.sizes import format_size
from cartbuild.xhgc.convert.files import refuse_too_large
from cartbuild.xhgc.convert.maps import map_module, map_picture
from cartbuild.xhgc.convert.modules import library_module
from cartbuild.xhgc.device import figures, rules
from cartbuild.xhgc.device.profile import Profile
from cartbuild.xhgc.plan.cart_plan import Generated
from cartbuild.xhgc.plan.pack_paths import Selected
from cartbuild.xhgc.plan.selection import Selection
from cartbuild.xhgc.read.tiled.maps import MAP_SUFFIXES, read_layers, read_map_size
from cartbuild.xhgc.read.tiled.nodes import Node, file_references, read_document

_EDITOR_SUFFIXES = (".tsx", ".tsj", ".tx", ".tj", ".tiled-project", ".tiled-session")
_References = list[tuple[Node, str, str]]


def plan_maps(
    tree: SourceTree, selection: Selection, profile: Profile, compiler: Source | None
) -> Generated:
    """Plan a picture and a module for each map."""

    @cache  # maps share their tile sets
    def references_in(source: Source, kind: str) -> _References:
        if not tree.can_read(source):
            return []
        return list(file_references(read_document(source, kind)))

    maps = [file for file in selection.files if _is_map(file)]
    _note_chunks_with_no_map(selection, maps)
    pictures = {}
    modules = []
    if maps:
        modules.append(library_module("map", compiler))
    for path, source, chunk, _ in maps:
        assert chunk.pixels
        used: list[tuple[Source, str]] = []
        if tree.can_read(source):
            root = read_document(source, "map")
            _check_size(root, chunk.pixels.scale, profile)
            used = _find_used_files(tree, root, references_in)
        documents = [each for each, kind in used if kind != "picture"]
        pictures[path] = map_picture([source, *(each for each, _ in used)], chunk.pixels)
        modules.append(map_module(path, [source, *documents], chunk, compiler))
    return Generated((), modules, pictures, _tile_set_paths(selection.files, pictures.values()))


def _tile_set_paths(files: Sequence[Selected], pictures: Iterable[Conversion]) -> set[str]:
    """Return the pack paths of the tile sets and their pictures that lie among the maps."""
    used = {source for picture in pictures for source in picture.sources[1:]}
    return {
        path
        for path, source, chunk, _ in files
        if chunk.tile_map and (source in used or source.name.lower().endswith(_EDITOR_SUFFIXES))
    }


def _is_map(file: Selected) -> bool:
    return file.chunk.tile_map and file.source.name.lower().endswith(MAP_SUFFIXES)


def _note_chunks_with_no_map(selection: Selection, maps: Sequence[Selected]) -> None:
    """Add a note for each `tile_map` chunk that matches some files, but no map."""
    chunks = {file.chunk.key for file in selection.files if file.chunk.tile_map}
    for key in sorted(chunks - {file.chunk.key for file in maps}):
        message = "matches no .tmx or .tmj file, so no map is drawn; save each map as one of those"
        selection.document.diagnostics.append(note(selection.document.file, message, key=key))


def _find_used_files(
    tree: SourceTree, root: Node, references_in: Callable[[Source, str], _References]
) -> list[tuple[Source, str]]:
    """Return each file that a map uses, itself or through another file, with its kind."""
    used: dict[tuple[Source, str], None] = {}  # a set that keeps its order
    pending = list(file_references(root))
    while pending:
        user, name, kind = pending.pop()
        source = tree.find(name)
        if source is None:
            raise user.error(tree.why_missing(name))
        if kind != "picture" and (source, kind) not in used:
            pending += references_in(source, kind)
        used[source, kind] = None
    return list(used)


def _check_size(root: Node, scale: int, profile: Profile) -> None:
    """Refuse a map whose picture or layers cannot fit in the device's memory, even alone."""
    size = read_map_size(root)
    width, height = (side * scale for side in size.pixels)
    needed = 4 * width * height + rules.copy_bytes(width, height)
    if needed > profile.image_memory_bytes:
        fact = f"would be {width} x {height} pixels and take {format_size(needed)}"
        limit = f"the device has {format_size(profile.image_memory_bytes)} for all pictures"
        raise root.error(f"{fact}, but {limit}; split the map, or lower its scale")
    refuse_too_large((width, height), root.file)

    # Every layer takes at least a byte for each tile, and one that is read becomes a table.
    layers = sum(layer.kind == "tilelayer" for layer in read_layers(root))
    needed = size.width * size.height * (layers + figures.LUA_VALUE_BYTES)
    if layers and needed > profile.lua_heap_bytes:
        fact = f"has {size.width} x {size.height} tiles, whose layers take {format_size(needed)}"
        limit = f"the Lua heap is {format_size(profile.lua_heap_bytes)}"
        raise root.error(f"{fact}, but {limit}; split the map")
