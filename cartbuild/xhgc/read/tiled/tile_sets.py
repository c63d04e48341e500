"""Read a map's tile sets, and find the set that a tile's number belongs to."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from cartbuild.core.report.diagnostics import quote
from cartbuild.xhgc.read.tiled.nodes import Node

# The high bits of a tile's number say how it is flipped. The fourth is only for hexagonal maps.
MIRRORED = 1 << 31
UPSIDE_DOWN = 1 << 30
TRANSPOSED = 1 << 29
WITHOUT_FLIPS = (1 << 28) - 1

# Is given a file's name and its kind, as `file_references` yields them, and returns its root.
OpenDocument = Callable[[str, str], Node]


class TileSet(NamedTuple):
    """One picture that is cut into tiles, or a collection with a picture for each tile."""

    node: Node
    first: int  # the number that its first tile has in this map
    tiles: dict[int, Node]  # those that have properties or a picture, by their ids within the set

    @property
    def tile_size(self) -> tuple[int, int]:
        """Return the width and height of a tile, or of the largest one in a collection."""
        low = int(self.node.has("image"))
        return self.node.integer("tilewidth", low=low), self.node.integer("tileheight", low=low)

    def tile(self, tile_id: int) -> Node:
        """Return what the set says about a tile, which is often nothing."""
        return self.tiles.get(tile_id, self.node._replace(values={}))


def read_tile_set(entry: Node, open_document: OpenDocument) -> TileSet:
    """Read a tile set that is embedded in a map or a template, or named there."""
    node = open_document(entry.path("source"), "tileset") if entry.has("source") else entry
    if node.has("tileproperties"):
        raise node.error("is in the JSON of a Tiled before 1.2; save it again in a later one")
    tiles = {tile.integer("id"): tile for tile in node.children("tiles")}
    for owner in (node, *tiles.values()):
        if owner.has("imagewidth") and not owner.has("image"):
            fact = f"the tile set {quote(node.text('name'))} has a picture with no file"
            raise owner.error(f"{fact}; embedded pictures are not read, so save it as a PNG")
    return TileSet(node, entry.integer("firstgid", low=1), tiles)


def find_tile(tile_sets: Sequence[TileSet], number: int) -> tuple[TileSet, int] | None:
    """Return the set whose numbers start nearest below `number`, and the tile's id within it."""
    number &= WITHOUT_FLIPS
    below = [each for each in tile_sets if each.first <= number]
    if not below:
        return None
    tile_set = max(reversed(below), key=lambda each: each.first)  # an empty set shares its number
    return tile_set, number - tile_set.first
