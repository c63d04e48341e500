"""Compare the screen with a screenshot in the older format, which projects may still have.

Such a screenshot has no overlay of blocks (see references.py), and its texts are drawn in an
unknown font. It lists a text even if a picture hides it. Its pictures are stretched with a bilinear
filter, and a pressed or disabled button does not change their colours.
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
    """List the texts as the older format does: each one that no single opaque box covers."""
    found: list[ListedText] = []
    for shape in scene:
        area = area_of(shape)
        if isinstance(shape, Text):
            text = "\n".join(line for line, _ in shape.lines)
            start = shape.rect.x, shape.rect.y
            found.append(ListedText(area, start, text, shape.colour, shape.alpha))
        elif isinstance(shape, Box) and shape.alpha == 255 and not shape.hole:
            found = [each for each in found if not area.covers(each.area)]
    return found


def levels_from_any_font(
    painter: Painter, scene: Sequence[Shape], reference: Image.Image
) -> Image.Image:
    """Return how far each pixel of `reference` is from anything that a font could make of it.

    The scene is painted twice, as dark and as light as any font could make it. A pixel between the
    two matches.
    """
    painter = Painter(painter.read_picture, None, _stretch_bilinear)
    scene = [_without_wash(shape) for shape in scene]
    darkest, lightest, without_text = blank_screen(), blank_screen(), blank_screen()
    for shape in scene:
        area, fill, mask = painter.fontless_layer(shape)
        for bound, pick in ((darkest, ImageChops.darker), (lightest, ImageChops.lighter)):
            before = bound.crop(area.edges)
            bound.paste(fill, area.edges, mask)
            if isinstance(shape, Text):  # each pixel of a cell may have ink or not
                bound.paste(pick(before, bound.crop(area.edges)), area.edges)
        if not isinstance(shape, Text):
            without_text.paste(fill, area.edges, mask)
    nearest = ImageChops.darker(ImageChops.lighter(reference, darkest), lightest)
    distance = levels_apart(reference, nearest)
    # A text that can be read on the screen must have left some ink in the reference.
    ink = levels_apart(reference, without_text)
    for _, characters in find_visibility(painter, scene).texts:
        cells = [each.cell.within(SCREEN).edges for each in characters if each.is_readable]
        if not any(ink.crop(cell).getbbox() for cell in cells):
            for cell in cells:
                distance.paste(255, cell)
    return distance


def _without_wash(shape: Shape) -> Shape:
    if isinstance(shape, Picture):
        return shape._replace(wash=NO_WASH)
    return shape


def _stretch_bilinear(source: Image.Image, size: tuple[int, int], part: Rect) -> Image.Image:
    across, down = source.width / size[0], source.height / size[1]
    mapping = (across, 0, part.x * across, 0, down, part.y * down)
    return source.transform(part.size, Image.Transform.AFFINE, mapping, Image.Resampling.BILINEAR)
