"""Comparing the screen with a screenshot of the first kind, which has no overlay of blocks.

Such a screenshot lists its texts, hidden behind a picture or not, and has them drawn in an unknown
font. It also has pictures as they were painted then: stretched evenly, and never washed.
"""

from collections.abc import Sequence

from PIL import Image, ImageChops

from cartbuild.simulator.display.painting import Painter, blank_screen, levels_apart
from cartbuild.simulator.display.shapes import (
    NO_WASH,
    SCREEN,
    Box,
    ListedText,
    Picture,
    Rect,
    Shape,
    Text,
    area_of,
)
from cartbuild.simulator.display.visibility import find_visibility

WORDS_KEY = "cartbuild-text"


def listed_words(scene: Sequence[Shape]) -> list[ListedText]:
    """As such a screenshot lists them: each text that no single opaque box covers."""
    found: list[ListedText] = []
    for shape in scene:
        area = area_of(shape)
        if isinstance(shape, Text):
            text = "\n".join(line for line, _ in shape.lines)
            found.append(ListedText(area, shape.rect[:2], text, shape.colour, shape.alpha))
        elif isinstance(shape, Box) and shape.alpha == 255 and not shape.hole:
            found = [each for each in found if not area.covers(each.area)]
    return found


def levels_amiss(painter: Painter, scene: Sequence[Shape], reference: Image.Image) -> Image.Image:
    """How far each pixel of `reference` is from anything that some font would make of `scene`."""
    painter = Painter(painter.read_picture, None, _stretch_evenly)
    scene = [each._replace(wash=NO_WASH) if isinstance(each, Picture) else each for each in scene]
    darkest, lightest, bare = blank_screen(), blank_screen(), blank_screen()
    for shape in scene:
        area, fill, mask = painter.fontless_layer(shape)
        for bound, pick in ((darkest, ImageChops.darker), (lightest, ImageChops.lighter)):
            before = bound.crop(area.edges)
            bound.paste(fill, area.edges, mask)
            if isinstance(shape, Text):  # each pixel of a cell may have ink or not
                bound.paste(pick(before, bound.crop(area.edges)), area.edges)
        if not isinstance(shape, Text):
            bare.paste(fill, area.edges, mask)
    nearest = ImageChops.darker(ImageChops.lighter(reference, darkest), lightest)
    amiss = levels_apart(reference, nearest)
    # A text that can be read now must have left some ink then.
    ink = levels_apart(reference, bare)
    for _, characters in find_visibility(painter, scene).texts:
        cells = [each.cell.within(SCREEN).edges for each in characters if each.is_readable]
        if not any(ink.crop(cell).getbbox() for cell in cells):
            for cell in cells:
                amiss.paste(255, cell)
    return amiss


def _stretch_evenly(source: Image.Image, size: tuple[int, int], part: Rect) -> Image.Image:
    across, down = source.width / size[0], source.height / size[1]
    mapping = (across, 0, part.x * across, 0, down, part.y * down)
    return source.transform(part[2:], Image.Transform.AFFINE, mapping, Image.Resampling.BILINEAR)
