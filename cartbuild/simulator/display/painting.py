"""From a frame's shapes to its pixels."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

from PIL import Image, ImageChops, ImageDraw

from cartbuild.simulator.display.fonts import Glyphs
from cartbuild.simulator.display.shapes import SCREEN, Box, Picture, Rect, Shape, Text, area_of
from cartbuild.simulator.display.stretching import stretch
from cartbuild.simulator.display.text import cells_of

_LARGEST_RADIUS = 512
_SUBPIXELS = 4
Pixels = tuple[tuple[int, int], bytes]  # a size, and that many BGRA pixels


class Layer(NamedTuple):
    """One shape, ready to be pasted on the screen."""

    area: Rect
    fill: Image.Image | tuple[int, int, int]
    mask: Image.Image


class Painter:
    def __init__(
        self,
        read_picture: Callable[[str], Pixels],
        font: str | None,
        stretch: Callable[[Image.Image, tuple[int, int], Rect], Image.Image] = stretch,
    ) -> None:
        self._glyphs = Glyphs(font)
        self.read_picture, self._stretch = read_picture, stretch
        self._source = lru_cache(128)(self._load)
        self._view = lru_cache(64)(self._make_view)

    def paint(self, scene: Sequence[Shape]) -> Image.Image:
        screen = blank_screen()
        for shape in scene:
            area, fill, mask = self._layer(shape, self._glyphs)
            screen.paste(fill, area.edges, mask)
        return screen

    def fontless_layer(self, shape: Shape) -> Layer:
        """A text has ink wherever some font could put it: all over each character's cell."""
        return self._layer(shape, None)

    def whole_mask(self, picture: Picture) -> Image.Image:
        """How opaque it is, unstretched and with nothing clipped."""
        return self._source(picture.path).crop(picture.region.edges).getchannel("A")

    def _layer(self, shape: Shape, glyphs: Glyphs | None) -> Layer:
        area = area_of(shape)
        if isinstance(shape, Picture):
            size = Rect(0, 0, *shape.rect[2:])
            part = area.moved(-shape.rect.x, -shape.rect.y)
            return Layer(area, *self._view(shape._replace(rect=size, clip=part, in_text=None)))
        mask = _box(shape, area) if isinstance(shape, Box) else _text(shape, area, glyphs)
        return Layer(area, rgb(shape.colour), faded(mask, shape.alpha))

    def _load(self, path: str) -> Image.Image:
        return Image.frombytes("RGBA", *self.read_picture(path), "raw", "BGRA")

    def _make_view(self, picture: Picture) -> tuple[Image.Image, Image.Image]:
        """The part `clip` of a picture whose `rect` is at 0, 0, and its mask."""
        view = self._source(picture.path).crop(picture.region.edges)
        if picture.flip_x:
            view = view.transpose(Image.Transpose.FLIP_LEFT_RIGHT)
        if picture.flip_y:
            view = view.transpose(Image.Transpose.FLIP_TOP_BOTTOM)
        if view.size == picture.rect[2:]:
            view = view.crop(picture.clip.edges)
        else:
            view = self._stretch(view, picture.rect[2:], picture.clip)
        colours = view.convert("RGB")
        for colour, share in ((picture.tint, 255), picture.wash):
            if colour is not None and share:
                colours = Image.blend(
                    colours, Image.new("RGB", view.size, rgb(colour)), share / 255
                )
        return colours, faded(view.getchannel("A"), picture.alpha)


def blank_screen() -> Image.Image:
    return Image.new("RGB", SCREEN[2:], (255, 255, 255))


def rgb(colour: int) -> tuple[int, int, int]:
    return colour >> 16 & 255, colour >> 8 & 255, colour & 255


def faded(mask: Image.Image, alpha: int) -> Image.Image:
    return mask if alpha == 255 else ImageChops.multiply(mask, Image.new("L", mask.size, alpha))


def levels_apart(one: Image.Image, other: Image.Image) -> Image.Image:
    """For each pixel of two RGB pictures, the largest difference in any channel."""
    red, green, blue = ImageChops.difference(one, other).split()
    return ImageChops.lighter(ImageChops.lighter(red, green), blue)


def over(levels: Image.Image, limit: int) -> Image.Image:
    """A mask of the pixels whose level is above `limit`."""
    return levels.point([0] * (limit + 1) + [255] * (255 - limit))


def _text(text: Text, area: Rect, glyphs: Glyphs | None) -> Image.Image:
    mask = Image.new("L", area[2:])
    for character, cell, has_ink in cells_of(text):
        if has_ink and not cell.within(area).is_empty:
            ink = glyphs.mask(character) if glyphs else 255
            mask.paste(ink, cell.moved(-area.x, -area.y).edges)
    return mask


def _box(box: Box, area: Rect) -> Image.Image:
    mask = _rounded(box.rect.moved(-area.x, -area.y), box.radius, area[2:])
    if box.hole and not box.hole.is_empty:
        hole = _rounded(box.hole.moved(-area.x, -area.y), box.hole_radius, area[2:])
        return ImageChops.subtract(mask, hole)
    return mask


def _rounded(rect: Rect, radius: int, size: tuple[int, int]) -> Image.Image:
    """`rect` may be far larger than the mask."""
    radius = max(0, min(radius, rect.width // 2, rect.height // 2, _LARGEST_RADIUS))
    mask = Image.new("L", size)
    rect = rect.within(Rect(0, 0, *size).grown(radius))
    left, top, right, bottom = rect.edges
    if not rect.is_empty:
        mask.paste(255, rect.edges)
        places = [(x, y) for y in (top, bottom - radius) for x in (left, right - radius)]
        for corner, place in zip(_corners(radius), places, strict=False):
            mask.paste(corner, place)
    return mask


@lru_cache(64)
def _corners(radius: int) -> list[Image.Image]:
    if not radius:
        return []
    side = 2 * radius * _SUBPIXELS
    large = Image.new("L", (side, side))
    ImageDraw.Draw(large).ellipse((0, 0, side - 1, side - 1), 255)
    disc = large.reduce(_SUBPIXELS)
    return [disc.crop((x, y, x + radius, y + radius)) for y in (0, radius) for x in (0, radius)]
