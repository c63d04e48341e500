"""Convert a Tiled map to one picture, and to a Lua module with its layers and objects.

The device is far too slow to draw a map from its tiles, so the build draws it.
"""

import posixpath
from collections.abc import Sequence
from functools import cache, partial
from typing import BinaryIO

from cartbuild.core.items import Conversion, Facts, Source
from cartbuild.core.report.diagnostics import Diagnostic, quote
from cartbuild.core.state.intermediates import changed_meanwhile
from cartbuild.xhgc.convert.files import scaled, write_pixels
from cartbuild.xhgc.convert.modules import GeneratedModule, generated_module
from cartbuild.xhgc.lua.literals import lua_literal
from cartbuild.xhgc.read.pack import Chunk
from cartbuild.xhgc.read.pictures import Pixels
from cartbuild.xhgc.read.tiled.maps import MapLayer, MapSize, read_layers, read_map_size, read_tiles
from cartbuild.xhgc.read.tiled.nodes import Node, read_document
from cartbuild.xhgc.read.tiled.objects import describe_object, read_objects
from cartbuild.xhgc.read.tiled.properties import Properties, read_class, read_properties
from cartbuild.xhgc.read.tiled.tile_sets import WITHOUT_FLIPS, OpenDocument, TileSet, read_tile_set


def map_picture(sources: Sequence[Source], pixels: Pixels) -> Conversion:
    """Return the conversion that draws a map. `sources` is the map, then all that it uses."""
    return Conversion("Drawing", sources[0].name, _draw_map, tuple(sources), pixels, ("PIL",))


def map_module(
    path: str, documents: Sequence[Source], chunk: Chunk, compiler: Source | None
) -> GeneratedModule:
    """Return the module of the map whose picture has the pack path `path`.

    `documents` is the map, then its tile sets and templates. The pictures play no part.
    """
    assert chunk.pixels
    name = posixpath.splitext(path)[0].replace("/", ".")
    origin = documents[0].name
    options = path, chunk.pixels.scale
    writer = Conversion("Compiling", origin, _write_module, tuple(documents), options)
    return generated_module(name, origin, chunk, writer, compiler)


def _find(sources: Sequence[Source], name: str) -> Source:
    """Return a file that the map uses. The plan found them all, unless one was edited since."""
    for source in sources:
        if source.name == name:
            return source
    raise changed_meanwhile(sources[0].name)


def _open_map(sources: Sequence[Source]) -> tuple[Node, list[TileSet], OpenDocument]:
    """Return a map's root, its tile sets, and the function that opens its other files."""

    @cache
    def open_document(name: str, kind: str) -> Node:
        return read_document(_find(sources, name), kind)

    root = read_document(sources[0], "map")
    tile_sets = [read_tile_set(entry, open_document) for entry in root.children("tilesets")]
    return root, tile_sets, open_document


def _draw_map(sources: Sequence[Source], pixels: Pixels, out: BinaryIO) -> Facts:
    from cartbuild.xhgc.convert.map_drawing import MapPainter  # which imports Pillow

    root, tile_sets, open_document = _open_map(sources)
    painter = MapPainter(root, tile_sets, partial(_find, sources))
    for layer in read_layers(root):
        painter.paint(layer, read_objects(layer, tile_sets, open_document))
    painter.check_background()
    facts = write_pixels(scaled(painter.canvas, pixels, root.file), out)
    return facts | {"diagnostics": [list(note) for note in painter.notes]}


def _write_module(sources: Sequence[Source], options: tuple[str, int], out: BinaryIO) -> Facts:
    """Write a call of lua/map.lua, which describes the arguments."""
    path, scale = options
    root, tile_sets, open_document = _open_map(sources)
    size = read_map_size(root)
    layers = read_layers(root)
    notes: list[Diagnostic] = []
    table = {
        "src": path,
        "width": size.width,
        "height": size.height,
        "tile_width": size.tile_width * scale,
        "tile_height": size.tile_height * scale,
        "properties": read_properties(root),
        "objects": [
            describe_object(thing, layer, scale)
            for layer in layers
            for thing in read_objects(layer, tile_sets, open_document)
        ],
    }
    arguments = table, _packed_layers(layers, size, notes), _tiles_by_properties(tile_sets)
    out.write(b'return require("cartbuild.map")(%b)' % b",".join(map(lua_literal, arguments)))
    return {"diagnostics": [list(note) for note in notes]}


def _packed_layers(
    layers: Sequence[MapLayer], size: MapSize, notes: list[Diagnostic]
) -> dict[str, tuple[str, bytes]]:
    """Return each tile layer's numbers in as few bytes as hold them, with their Lua format."""
    packed: dict[str, tuple[str, bytes]] = {}
    for layer in layers:
        if layer.kind != "tilelayer":
            continue
        if layer.name in packed:
            fact = f'two layers are named {quote(layer.name)}, and "layers" has only the lowest'
            notes.append(layer.node.note(f"{fact}; rename this one"))
            continue
        numbers = [number & WITHOUT_FLIPS for number in read_tiles(layer, size)]
        length = max(1, (max(numbers).bit_length() + 7) // 8)
        packed[layer.name] = f"I{length}", b"".join(n.to_bytes(length, "little") for n in numbers)
    return packed


def _tiles_by_properties(tile_sets: Sequence[TileSet]) -> list[tuple[Properties, list[int]]]:
    """Return each different set of properties, with the numbers of the tiles that have it."""
    groups: dict[str, tuple[Properties, list[int]]] = {}
    for tile_set in tile_sets:
        for tile_id, tile in tile_set.tiles.items():
            properties = read_properties(tile)
            if class_name := read_class(tile):
                properties.setdefault("class", class_name)
            if properties:
                _, numbers = groups.setdefault(repr(properties), (properties, []))
                numbers.append(tile_set.first + tile_id)
    return list(groups.values())
