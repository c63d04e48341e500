"""Reading the text that an app shows in a font of its cart, where each character is a picture."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from PIL import ImageChops

from cartbuild.simulator.display.painting import Painter, levels_apart, over
from cartbuild.simulator.display.shapes import Picture, Rect, Shape
from cartbuild.simulator.display.visibility import FAINTEST
from cartbuild.xhgc.lua.art_index import ArtIndex

_LEAST_INK_SHOWN = 1 / 3  # not half, as an outline may have the colour of what is behind it
_MOST_SPACES = 4  # a wider gap parts two texts


class _Glyph(NamedTuple):
    character: str
    x: int  # of its picture, from the pen
    y: int
    advance: int


def baked_texts(painter: Painter, scene: Sequence[Shape], font: ArtIndex) -> Iterator[str]:
    """Each stretch of a line that can be read."""
    glyphs, space = {}, 1
    for character, fields in font.frames.items():
        page, *numbers = map(int, fields.split("\t"))
        glyphs[font.pages[page - 1], Rect(*numbers[:4])] = _Glyph(character, *numbers[4:])
        space = max(numbers[-1], 1) if character == " " else space
    shown = [s for s in scene if isinstance(s, Picture) and (s.path, s.region) in glyphs]
    if not shown:
        return
    without = painter.paint([shape for shape in scene if shape not in shown])
    changed, lines = over(levels_apart(painter.paint(scene), without), FAINTEST), defaultdict(list)
    for picture in shown:
        glyph = glyphs[picture.path, picture.region]
        ink = over(painter.whole_mask(picture), 127)
        seen = ImageChops.darker(ink, changed.crop(picture.rect.edges))
        if seen.histogram()[255] > _LEAST_INK_SHOWN * ink.histogram()[255]:
            lines[picture.rect.y - glyph.y].append((picture.rect.x - glyph.x, glyph))
    for _, line in sorted(lines.items()):
        text, pen = "", min(line)[0]
        for x, glyph in sorted(line):
            spaces, rest = divmod(x - pen, space)
            if rest or not 0 <= spaces <= _MOST_SPACES:
                yield text
                text, spaces = "", 0
            text, pen = text + " " * spaces + glyph.character, x + glyph.advance
        yield text
