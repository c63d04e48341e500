"""Paint the shapes of a scene as pixels."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

from PIL import Image, ImageChops, ImageDraw

from cartbuild.simulator.display.fonts import Glyphs
from cartbuild.simulator.display.shapes import SCREEN, Box, Picture, Rect, Shape, Text, area_of
from cartbuild.simulator.display.stretching import stretch
from cartbuild.simulator.display.text import cells_of

_LARGEST_RADIUS = 512
_SUBPIXELS = 4  # corners are drawn this much larger and then reduced, to smooth them
Pixels = tuple[tuple[int, int], bytes]  # a size, and that many BGRA pixels


class Layer(NamedTuple):
    """One shape, ready to be pasted on the screen."""

    area: Rect
    fill: Image.Image | tuple[int, int, int]
    mask: Image.Image


class Painter:
    """Paints scenes, and caches the pictures and glyphs that they use.

    `read_picture` gives the pixels of one of the cart's pictures. `font` is the path of a font to
    prefer for the device's text.
    """

    def __init__(
        self,
        read_picture: Callable[[str], Pixels],
        font: str | None,
        stretch: Callable[[Image.Image, tuple[int, int], Rect], Image.Image] = stretch,
    ) -> None:
        self._glyphs = Glyphs(font)
        self.read_picture = read_picture
        self._stretch = stretch
        self._source = lru_cache(128)(self._load)
        self._view = lru_cache(64)(self._make_view)

    def paint(self, scene: Sequence[Shape]) -> Image.Image:
        """Return an RGB picture of the screen."""
        screen = blank_screen()
        for shape in scene:
            area, fill, mask = self._layer(shape, self._glyphs)
            screen.paste(fill, area.edges, mask)
        return screen

    def fontless_layer(self, shape: Shape) -> Layer:
        """Return a shape's layer, with each character as a block that fills its cell.

        That covers every pixel that any font could draw, so it is the same on all machines.
        """
        return self._layer(shape, None)

    def whole_mask(self, picture: Picture) -> Image.Image:
        """Return the alpha channel of a picture's region, before it is stretched or clipped."""
        return self._source(picture.path).crop(picture.region.edges).getchannel("A")

    def _layer(self, shape: Shape, glyphs: Glyphs | None) -> Layer:
        area = area_of(shape)
        if isinstance(shape, Picture):
            # The picture is moved to 0, 0, so that a moving sprite is found in the cache.
            rect = shape.rect._replace(x=0, y=0)
            clip = area.moved(-shape.rect.x, -shape.rect.y)
            colours, mask = self._view(shape._replace(rect=rect, clip=clip, in_text=None))
            return Layer(area, colours, mask)
        mask = _box_mask(shape, area) if isinstance(shape, Box) else _text_mask(shape, area, glyphs)
        return Layer(area, rgb(shape.colour), faded(mask, shape.alpha))

    def _load(self, path: str) -> Image.Image:
        size, pixels = self.read_picture(path)
        return Image.frombytes("RGBA", size, pixels, "raw", "BGRA")

    def _make_view(self, picture: Picture) -> tuple[Image.Image, Image.Image]:
        """Return the colours and the mask of the clipped part of a picture that lies at 0, 0."""
        view = self._source(picture.path).crop(picture.region.edges)
        if picture.flip_x:
            view = view.transpose(Image.Transpose.FLIP_LEFT_RIGHT)
        if picture.flip_y:
            view = view.transpose(Image.Transpose.FLIP_TOP_BOTTOM)
        if view.size == picture.rect.size:
            view = view.crop(picture.clip.edges)
        else:
            view = self._stretch(view, picture.rect.size, picture.clip)
        colours = view.convert("RGB")
        if picture.tint is not None:
            colours = Image.new("RGB", view.size, rgb(picture.tint))
        wash_colour, wash_share = picture.wash
        if wash_share:
            wash = Image.new("RGB", view.size, rgb(wash_colour))
            colours = Image.blend(colours, wash, wash_share / 255)
        return colours, faded(view.getchannel("A"), picture.alpha)


def blank_screen() -> Image.Image:
    """Return a white picture of the screen's size."""
    return Image.new("RGB", SCREEN.size, (255, 255, 255))


def rgb(colour: int) -> tuple[int, int, int]:
    """Split 0xRRGGBB into red, green and blue."""
    return colour >> 16 & 255, colour >> 8 & 255, colour & 255


def faded(mask: Image.Image, alpha: int) -> Image.Image:
    """Return the mask with its levels multiplied by `alpha` / 255."""
    if alpha == 255:
        return mask
    return ImageChops.multiply(mask, Image.new("L", mask.size, alpha))


def levels_apart(one: Image.Image, other: Image.Image) -> Image.Image:
    """Compare two RGB pictures. Return each pixel's largest difference in any channel."""
    red, green, blue = ImageChops.difference(one, other).split()
    return ImageChops.lighter(ImageChops.lighter(red, green), blue)


def over(levels: Image.Image, limit: int) -> Image.Image:
    """Return a mask of the pixels whose level is above `limit`."""
    return levels.point([0] * (limit + 1) + [255] * (255 - limit))


def _text_mask(text: Text, area: Rect, glyphs: Glyphs | None) -> Image.Image:
    """Draw the mask of the part of a text that is in `area`."""
    mask = Image.new("L", area.size)
    for character, cell, has_ink in cells_of(text):
        if has_ink and not cell.within(area).is_empty:
            ink = glyphs.mask(character) if glyphs else 255
            mask.paste(ink, cell.moved(-area.x, -area.y).edges)
    return mask


def _box_mask(box: Box, area: Rect) -> Image.Image:
    """Draw the mask of the part of a box that is in `area`."""
    mask = _rounded_mask(box.rect.moved(-area.x, -area.y), box.radius, area.size)
    if box.hole and not box.hole.is_empty:
        hole = _rounded_mask(box.hole.moved(-area.x, -area.y), box.hole_radius, area.size)
        return ImageChops.subtract(mask, hole)
    return mask


def _rounded_mask(rect: Rect, radius: int, size: tuple[int, int]) -> Image.Image:
    """Draw a rectangle with round corners on a mask of this size, which may be far smaller."""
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
    """Return the four quarters of a disc with smooth edges, row by row."""
    if not radius:
        return []
    side = 2 * radius * _SUBPIXELS
    large = Image.new("L", (side, side))
    ImageDraw.Draw(large).ellipse((0, 0, side - 1, side - 1), 255)
    disc = large.reduce(_SUBPIXELS)
    return [disc.crop((x, y, x + radius, y + radius)) for y in (0, radius) for x in (0, radius)]
