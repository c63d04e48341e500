"""From a frame's shapes to its pixels."""

from collections.abc import Callable, Sequence
from functools import lru_cache

from PIL import Image, ImageChops, ImageDraw

from cartbuild.simulator.display.fonts import Glyphs
from cartbuild.simulator.display.shapes import SCREEN, Box, Picture, Rect, Shape, Text, area_of
from cartbuild.simulator.display.text import LINE_HEIGHT, advance

_LARGEST_RADIUS = 512
_SUBPIXELS = 4
Pixels = tuple[tuple[int, int], bytes]  # a size, and that many BGRA pixels


class Painter:
    def __init__(self, read_picture: Callable[[str], Pixels], font: str | None) -> None:
        self._glyphs = Glyphs(font)
        self._read_picture = read_picture
        self._source = lru_cache(128)(self._load)
        self._view = lru_cache(64)(self._make_view)

    def paint(self, scene: Sequence[Shape]) -> Image.Image:
        screen = Image.new("RGB", SCREEN[2:], "white")
        for shape in scene:
            area = area_of(shape)
            if area.is_empty:
                continue
            if isinstance(shape, Picture):
                size = Rect(0, 0, *shape.rect[2:])
                part = area.moved(-shape.rect.x, -shape.rect.y)
                view, mask = self._view(shape._replace(rect=size, clip=part))
                screen.paste(view, area[:2], mask)
            else:
                mask = _box(shape, area) if isinstance(shape, Box) else self._text(shape, area)
                screen.paste(_rgb(shape.colour), area.edges, _faded(mask, shape.alpha))
        return screen

    def _text(self, text: Text, area: Rect) -> Image.Image:
        mask = Image.new("L", area[2:])
        for row, line in enumerate(text.lines):
            x, y = text.rect.x - area.x, text.rect.y - area.y + row * LINE_HEIGHT
            for character in line:
                width = advance(character)
                if width and -width < x < area.width:
                    mask.paste(self._glyphs.mask(character), (x, y))
                x += width
        return mask

    def _load(self, path: str) -> Image.Image:
        return Image.frombytes("RGBA", *self._read_picture(path), "raw", "BGRA")

    def _make_view(self, picture: Picture) -> tuple[Image.Image, Image.Image]:
        """The part `clip` of a picture whose `rect` is at 0, 0, and its mask."""
        view = self._source(picture.path).crop(picture.region.edges)
        if picture.flip_x:
            view = view.transpose(Image.Transpose.FLIP_LEFT_RIGHT)
        if picture.flip_y:
            view = view.transpose(Image.Transpose.FLIP_TOP_BOTTOM)
        part = picture.clip
        if view.size == picture.rect[2:]:
            view = view.crop(part.edges)
        else:
            across, down = view.width / picture.rect.width, view.height / picture.rect.height
            mapping = (across, 0, part.x * across, 0, down, part.y * down)
            affine, bilinear = Image.Transform.AFFINE, Image.Resampling.BILINEAR
            view = view.transform(part[2:], affine, mapping, bilinear)
        mask = _faded(view.getchannel("A"), picture.alpha)
        if picture.tint is not None:
            return Image.new("RGB", view.size, _rgb(picture.tint)), mask
        return view.convert("RGB"), mask


def _rgb(colour: int) -> tuple[int, int, int]:
    return colour >> 16 & 255, colour >> 8 & 255, colour & 255


def _faded(mask: Image.Image, alpha: int) -> Image.Image:
    return mask if alpha == 255 else ImageChops.multiply(mask, Image.new("L", mask.size, alpha))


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
