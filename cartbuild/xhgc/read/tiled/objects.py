"""Read the objects of a Tiled map as the tables that a game gets."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from cartbuild.xhgc.read.tiled.maps import MapLayer
from cartbuild.xhgc.read.tiled.nodes import Node
from cartbuild.xhgc.read.tiled.properties import read_class, read_properties
from cartbuild.xhgc.read.tiled.tile_sets import (
    WITHOUT_FLIPS,
    OpenDocument,
    TileSet,
    find_tile,
    read_tile_set,
)

_SHAPES = ("point", "ellipse", "capsule", "polygon", "polyline", "text")
# Where a tile object's position lies in its box, as fractions of the width and the height.
_ANCHORS = {
    "topleft": (0, 0),
    "top": (0.5, 0),
    "topright": (1, 0),
    "left": (0, 0.5),
    "center": (0.5, 0.5),
    "right": (1, 0.5),
    "bottomleft": (0, 1),
    "bottom": (0.5, 1),
    "bottomright": (1, 1),
}


class MapObject(NamedTuple):
    """An object, with whatever its template adds."""

    node: Node
    tile: tuple[TileSet, int] | None = None  # the set and the id of the tile that it shows
    number: int | None = None  # of that tile, unless its set is only in the template


def read_objects(
    layer: MapLayer, tile_sets: Sequence[TileSet], open_document: OpenDocument
) -> list[MapObject]:
    """Return a layer's objects, in the order of the file."""
    nodes = layer.node.children("objects")
    return [_read_object(node, tile_sets, open_document) for node in nodes]


def _read_object(
    node: Node, tile_sets: Sequence[TileSet], open_document: OpenDocument
) -> MapObject:
    number = _tile_number(node)
    tile = find_tile(tile_sets, number)
    if node.has("template"):
        template = open_document(node.path("template"), "template")
        base = template.child("object")
        # Of two properties with one name, the later one wins.
        listed = [each.values for each in base.children("properties") + node.children("properties")]
        node = node._replace(values=base.values | node.values | {"properties": listed})
        if base.has("gid") and not number:  # a template numbers its tile in its own way
            own = read_tile_set(template.child("tileset"), open_document)
            tile_id = _tile_number(base) - own.first
            for tile_set in tile_sets:
                if tile_set.node.file == own.node.file:
                    return MapObject(node, (tile_set, tile_id), tile_set.first + tile_id)
            return MapObject(node, (own, tile_id))
    return MapObject(node, tile, number or None)


def _tile_number(node: Node) -> int:
    return node.integer("gid", 0, high=(1 << 32) - 1) & WITHOUT_FLIPS


def describe_object(thing: MapObject, layer: MapLayer, scale: int) -> dict[str, object]:
    """Return an object's table. A key with nothing to say is None, and so takes no memory."""
    node = thing.node
    x, y = node.number("x") + layer.offset[0], node.number("y") + layer.offset[1]
    width = node.number("width")
    height = node.number("height")
    rotation = node.number("rotation")
    class_name = read_class(node)
    properties = read_properties(node)
    if thing.tile:
        tile_set, tile_id = thing.tile
        tile = tile_set.tile(tile_id)
        class_name = class_name or read_class(tile)
        properties = read_properties(tile) | properties
        width = width or tile.number("imagewidth", tile_set.tile_size[0])
        height = height or tile.number("imageheight", tile_set.tile_size[1])
        right, down = _corner_of_tile(tile_set, width, height, rotation)
        x, y = x + right, y + down

    shape = next((each for each in _SHAPES if node.values.get(each)), None)
    points = [
        {"x": _tidy(scale * point.number("x")), "y": _tidy(scale * point.number("y"))}
        for point in (*node.children("polygon"), *node.children("polyline"))
    ]
    return {
        "name": node.text("name"),
        "x": _tidy(scale * x),
        "y": _tidy(scale * y),
        "width": _tidy(scale * width),
        "height": _tidy(scale * height),
        "properties": properties,
        "id": node.integer("id", 0),
        "layer": layer.name,
        "class": class_name or None,
        "tile": thing.number,
        "rotation": _tidy(rotation) or None,
        "hidden": not node.flag("visible", True) or None,
        "shape": shape,
        "points": points or None,
        "text": node.child("text").text("text") or None,
    }


def _corner_of_tile(
    tile_set: TileSet, width: float, height: float, rotation: float
) -> tuple[float, float]:
    """Return the way from a tile object's position to its top left corner.

    Tiled places other objects by that corner, but a tile by its bottom left, unless its set
    chooses another anchor.
    """
    across, down = _ANCHORS.get(tile_set.node.text("objectalignment"), _ANCHORS["bottomleft"])
    x, y = -across * width, -down * height
    sine, cosine = math.sin(math.radians(rotation)), math.cos(math.radians(rotation))
    return x * cosine - y * sine, x * sine + y * cosine


def _tidy(number: float) -> int | float:
    """Return a whole number as an integer, and drop the noise that arithmetic on floats leaves."""
    rounded = round(float(number), 6)
    return int(rounded) if rounded.is_integer() else rounded
