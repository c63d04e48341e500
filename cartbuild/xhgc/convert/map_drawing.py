"""Draw a Tiled map into one picture, as Tiled's own renderer does.

Whatever Tiled shows and the picture does not is an error or a note.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce

from PIL import Image, ImageChops

from cartbuild.core.convert.pixels import load_image, to_rgba
from cartbuild.core.items import Source
from cartbuild.core.report.diagnostics import Diagnostic, quote
from cartbuild.xhgc.read.tiled.maps import NO_TINT, MapLayer, read_map_size, read_tiles
from cartbuild.xhgc.read.tiled.nodes import Colour, Node
from cartbuild.xhgc.read.tiled.objects import MapObject
from cartbuild.xhgc.read.tiled.tile_sets import (
    MIRRORED,
    TRANSPOSED,
    UPSIDE_DOWN,
    WITHOUT_FLIPS,
    TileSet,
    find_tile,
)

_FLIPS = (  # in the order in which Tiled applies them
    (TRANSPOSED, Image.Transpose.TRANSPOSE),
    (MIRRORED, Image.Transpose.FLIP_LEFT_RIGHT),
    (UPSIDE_DOWN, Image.Transpose.FLIP_TOP_BOTTOM),
)
_MOST_PAINTED = 1 << 30  # pixels: large tiles on a fine grid could otherwise take hours


class MapPainter:
    """Paints a map's layers onto `canvas`, and collects `notes` about what is left out."""

    def __init__(
        self, root: Node, tile_sets: Sequence[TileSet], find: Callable[[str], Source]
    ) -> None:
        self._root = root
        self._tile_sets = tile_sets
        self._find = find
        self._size = read_map_size(root)
        self._pictures: dict[tuple[str, str], Image.Image] = {}
        self._painted = 0
        self.canvas = Image.new("RGBA", self._size.pixels)
        self.notes: list[Diagnostic] = []

    def paint(self, layer: MapLayer, objects: Sequence[MapObject]) -> None:
        """Paint a layer if it is visible. The tile numbers of a hidden one are checked too."""
        if layer.kind == "objectgroup":
            self._check_objects(layer, objects)
            return
        if layer.is_visible and layer.blend_mode != "normal":
            fact = f"the layer {quote(layer.name)} has the blend mode {quote(layer.blend_mode)}"
            raise layer.node.error(f"{fact}, which is not drawn; set it to Normal")
        if layer.is_visible and layer.has_parallax:
            self._leave_out(layer, "has parallax, but is drawn as if it had none")
        if layer.kind == "tilelayer":
            self._paint_tiles(layer)
        elif layer.is_visible and layer.node.has("image"):
            self._paint_image(layer)

    def check_background(self) -> None:
        """Note a background colour, if the finished picture would let it show."""
        has_gaps = self.canvas.getchannel("A").getextrema() != (255, 255)
        if has_gaps and self._root.has("backgroundcolor"):
            message = "the background colour is not drawn; put a layer under the others instead"
            self.notes.append(self._root.note(message, "map-not-drawn"))

    def _check_objects(self, layer: MapLayer, objects: Sequence[MapObject]) -> None:
        for node, _, number in objects:
            if number:
                self._tile(number, node, f"the object {quote(node.text('name'))}")
        pictured = [node for node, _, _ in objects if node.has("gid") or node.has("text")]
        if layer.is_visible and any(node.flag("visible", True) for node in pictured):
            self._leave_out(layer, 'has tile or text objects, which are only listed in "objects"')

    def _paint_tiles(self, layer: MapLayer) -> None:
        size = self._size
        numbers = read_tiles(layer, size)
        stamps = {}
        for number in dict.fromkeys(numbers):
            if number & WITHOUT_FLIPS:
                stamps[number] = self._stamp(number, layer)
        if not layer.is_visible:
            return
        # The order matters where tiles are larger than the grid, and so overlap.
        order = self._root.text("renderorder")
        rows, columns = range(size.height), range(size.width)
        if order.endswith("up"):
            rows = rows[::-1]
        if order.startswith("left"):
            columns = columns[::-1]
        is_cut = False
        for row in rows:
            for column in columns:
                if stamp := stamps.get(numbers[row * size.width + column]):
                    image, right, down = stamp
                    x, y = column * size.tile_width + right, row * size.tile_height + down
                    is_cut |= self._put(image, x, y)
        if is_cut:
            self._leave_out(layer, "reaches beyond the map's edge, and is cut off there")

    def _stamp(self, number: int, layer: MapLayer) -> tuple[Image.Image, int, int]:
        """Return a tile as this layer shows it, and its place from the top left of its cell."""
        subject = f"the layer {quote(layer.name)}"
        tile_set, tile_id, image = self._tile(number, layer.node, subject)
        if not layer.is_visible:
            return image, 0, 0
        if frames := tile_set.tile(tile_id).children("animation"):
            self._leave_out(layer, "has animated tiles, which are drawn as their first frame")
            first_frame = tile_set.first + frames[0].integer("tileid")
            image = self._tile(first_frame, frames[0], "an animation")[2]
        cell = self._size.tile_width, self._size.tile_height
        if tile_set.node.text("tilerendersize") == "grid" and image.size != cell:
            fact = f"the tile set {quote(tile_set.node.text('name'))} is stretched to the grid"
            fix = 'set its "Tile Render Size" to Tile Size'
            raise tile_set.node.error(f"{fact}, which is not drawn; {fix}")
        for bit, flip in _FLIPS:
            if number & bit:
                image = image.transpose(flip)
        shift = tile_set.node.child("tileoffset")
        right = _nearest(layer.offset[0] + shift.number("x"))
        down = _nearest(layer.offset[1] + shift.number("y"))
        # A tile stands on the bottom left corner of its cell.
        return _tinted(image, layer), right, down + self._size.tile_height - image.height

    def _tile(self, number: int, user: Node, subject: str) -> tuple[TileSet, int, Image.Image]:
        """Return a tile's set, its id and its pixels. If there is none, the error is `user`'s."""
        if found := find_tile(self._tile_sets, number):
            image = self._cut(*found)
            if image is not None:
                return *found, image
        fact = f"{subject} has tile number {number & WITHOUT_FLIPS}, which no tile set has"
        raise user.error(f"{fact}; replace that tile, or restore its tile set's picture")

    def _cut(self, tile_set: TileSet, tile_id: int) -> Image.Image | None:
        """Return the pixels of a tile, or None if the set has no such tile."""
        if tile_set.node.has("image"):
            return self._cut_from_sheet(tile_set, tile_id)
        tile = tile_set.tile(tile_id)
        if not tile.has("image"):
            return None
        picture = self._picture(tile)
        left = tile.integer("x", 0, high=picture.width - 1)
        top = tile.integer("y", 0, high=picture.height - 1)
        width = tile.integer("width", picture.width - left, 1, picture.width - left)
        height = tile.integer("height", picture.height - top, 1, picture.height - top)
        return picture.crop((left, top, left + width, top + height))

    def _cut_from_sheet(self, tile_set: TileSet, tile_id: int) -> Image.Image | None:
        """Return a tile from its set's one picture, or None if the picture has no such tile.

        Tiled counts the tiles that the picture has now, whatever the set's file says.
        """
        node = tile_set.node
        width, height = tile_set.tile_size
        sheet = self._picture(node)
        margin, spacing = node.integer("margin", 0), node.integer("spacing", 0)
        lefts = range(margin, sheet.width - width + 1, width + spacing)
        tops = range(margin, sheet.height - height + 1, height + spacing)
        if tile_id >= len(lefts) * len(tops):
            return None
        row, column = divmod(tile_id, len(lefts))
        was_wide = node.integer("imagewidth", sheet.width)
        was_columns = len(range(margin, was_wide - width + 1, width + spacing))
        if was_columns not in (0, len(lefts)):
            fact = f"{quote(node.path('image'))} is {sheet.width} pixels wide, but was {was_wide}"
            self._note(node.note(f"{fact}, so tiles may have moved; open the map in Tiled"))
        return sheet.crop((lefts[column], tops[row], lefts[column] + width, tops[row] + height))

    def _paint_image(self, layer: MapLayer) -> None:
        image = _tinted(self._picture(layer.node), layer)
        x, y = map(_nearest, layer.offset)
        lefts, tops = range(x, x + 1), range(y, y + 1)
        repeats_across, repeats_down = layer.node.flag("repeatx"), layer.node.flag("repeaty")
        if repeats_across:
            lefts = range(x % image.width - image.width, self.canvas.width, image.width)
        if repeats_down:
            tops = range(y % image.height - image.height, self.canvas.height, image.height)
        is_cut = False
        for top in tops:
            for left in lefts:
                is_cut |= self._put(image, left, top)
        if is_cut and not (repeats_across or repeats_down):
            self._leave_out(layer, "reaches beyond the map's edge, and is cut off there")

    def _put(self, image: Image.Image, x: int, y: int) -> bool:
        """Blend a picture into the canvas, and return whether any of its ink is cut off."""
        self._painted += image.width * image.height
        if self._painted > _MOST_PAINTED:
            fact = f"its tiles cover more than {_MOST_PAINTED:,} pixels in all"
            raise self._root.error(f"{fact}; use fewer large tiles, or split the map")
        ink = image.getbbox()
        if ink is None:
            return False
        left, top, right, bottom = x + ink[0], y + ink[1], x + ink[2], y + ink[3]
        self.canvas.alpha_composite(image, (x, y))
        return min(left, top) < 0 or right > self.canvas.width or bottom > self.canvas.height

    def _picture(self, owner: Node) -> Image.Image:
        """Return the picture of a tile set, a tile or an image layer, less its colour key."""
        key = owner.path("image"), owner.text("transparentcolor")
        if key not in self._pictures:
            picture = to_rgba(load_image(self._find(key[0])))
            if owner.has("transparentcolor"):
                _make_transparent(picture, owner.colour("transparentcolor"))
            self._pictures[key] = picture
        return self._pictures[key]

    def _leave_out(self, layer: MapLayer, fact: str) -> None:
        self._note(layer.node.note(f"the layer {quote(layer.name)} {fact}", "map-not-drawn"))

    def _note(self, note: Diagnostic) -> None:
        if note not in self.notes:
            self.notes.append(note)


def _make_transparent(picture: Image.Image, colour: Colour) -> None:
    """Clear every pixel that has exactly this colour."""
    difference = ImageChops.difference(picture, Image.new("RGBA", picture.size, colour))
    largest = reduce(ImageChops.lighter, difference.split())
    picture.paste((0, 0, 0, 0), mask=largest.point(lambda value: 0 if value else 255))


def _tinted(image: Image.Image, layer: MapLayer) -> Image.Image:
    """Return the picture multiplied by the layer's tint and opacity."""
    if layer.tint != NO_TINT:  # Tiled then shows white through a translucent pixel
        alpha = image.getchannel("A")
        image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image)
        image.putalpha(alpha)
    elif layer.opacity == 1:
        return image
    factors = *layer.tint[:3], layer.tint[3] * layer.opacity
    return image.point([round(value * factor / 255) for factor in factors for value in range(256)])


def _nearest(position: float) -> int:
    """Round to a whole pixel as Tiled does, with a half going up."""
    return math.floor(position + 0.5)
