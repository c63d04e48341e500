"""Read a Tiled map's size and layers, and refuse the kinds of map that are not drawn."""

from collections.abc import Iterator
from typing import NamedTuple

from cartbuild.core.report.diagnostics import quote
from cartbuild.xhgc.read.tiled.nodes import Colour, Node
from cartbuild.xhgc.read.tiled.tile_data import decode_tiles

MAP_SUFFIXES = (".tmx", ".tmj")
NO_TINT = (255, 255, 255, 255)
_LAYER_TYPES = ("tilelayer", "objectgroup", "imagelayer")


class MapSize(NamedTuple):
    """A map's size in tiles, and the size of a tile in pixels."""

    width: int
    height: int
    tile_width: int
    tile_height: int

    @property
    def pixels(self) -> tuple[int, int]:
        """Return the width and height of the map's picture, before it is scaled."""
        return self.width * self.tile_width, self.height * self.tile_height


class MapLayer(NamedTuple):
    """A layer, with its own settings combined with those of the groups around it."""

    node: Node
    is_visible: bool = True
    opacity: float = 1
    offset: tuple[float, float] = (0, 0)
    tint: Colour = NO_TINT
    has_parallax: bool = False
    blend_mode: str = "normal"

    @property
    def name(self) -> str:
        """Return the name that the layer has in Tiled."""
        return self.node.text("name")

    @property
    def kind(self) -> str:
        """Return "tilelayer", "objectgroup" or "imagelayer"."""
        return self.node.text("type")


def read_map_size(root: Node) -> MapSize:
    """Return the size of a map, which must be orthogonal and finite."""
    orientation = root.text("orientation", "orthogonal")
    if orientation != "orthogonal":
        fix = 'in Map Properties, set "Orientation" to Orthogonal'
        raise root.error(f"is {quote(orientation)}, but only orthogonal maps are drawn; {fix}")
    if root.flag("infinite"):
        fix = 'in Map Properties, untick "Infinite"'
        raise root.error(f"is infinite, so its picture has no size; {fix}")
    keys = "width", "height", "tilewidth", "tileheight"
    return MapSize(*(root.integer(key, low=1) for key in keys))


def read_layers(root: Node) -> list[MapLayer]:
    """Return a map's layers from the bottom up, with those of groups in their place."""
    return list(_layers_in(MapLayer(root)))


def _layers_in(group: MapLayer) -> Iterator[MapLayer]:
    for node in group.node.children("layers"):
        layer = _within(group, node)
        if layer.kind == "group":
            yield from _layers_in(layer)
        elif layer.kind in _LAYER_TYPES:
            yield layer
        else:
            fact = f"the layer {quote(layer.name)} has the unknown type {quote(layer.kind)}"
            raise node.error(f"{fact}; remove it")


def _within(group: MapLayer, node: Node) -> MapLayer:
    """Return the layer `node` as it is shown inside `group`."""
    x, y = node.number("offsetx"), node.number("offsety")
    if node.text("type") == "imagelayer" and not node.has("offsetx"):  # from before Tiled 0.15
        x, y = node.number("x"), node.number("y")
    is_tinted = node.text("tintcolor").startswith("#")  # Tiled ignores a tint without it
    tints = zip(group.tint, node.colour("tintcolor") if is_tinted else NO_TINT, strict=True)
    red, green, blue, alpha = (round(outer * inner / 255) for outer, inner in tints)
    parallax = node.number("parallaxx", 1), node.number("parallaxy", 1)
    mode = node.text("mode", "normal")
    return MapLayer(
        node=node,
        is_visible=group.is_visible and node.flag("visible", True),
        opacity=group.opacity * max(0, node.number("opacity", 1, largest=1)),
        offset=(group.offset[0] + x, group.offset[1] + y),
        tint=(red, green, blue, alpha),
        has_parallax=group.has_parallax or parallax != (1, 1),
        blend_mode=group.blend_mode if mode == "normal" else mode,
    )


def read_tiles(layer: MapLayer, size: MapSize) -> list[int]:
    """Return the numbers of a tile layer, row by row, with their flip bits."""
    node = layer.node
    subject = f"the layer {quote(layer.name)}"
    corner = node.number("x"), node.number("y")
    extent = node.integer("width", size.width), node.integer("height", size.height)
    if corner != (0, 0) or extent != (size.width, size.height):
        raise node.error(f"{subject} does not cover the map exactly; use Resize Map in Tiled")
    data = node.values.get("data")
    count = size.width * size.height
    try:
        return decode_tiles(data, node.text("encoding"), node.text("compression"), count)
    except ValueError as problem:
        raise node.error(f"{subject} {problem}") from None
