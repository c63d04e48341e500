"""Read the text that an app shows in a font of its cart, where each character is a picture."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from PIL import ImageChops

from cartbuild.simulator.display.painting import Painter, levels_apart, over
from cartbuild.simulator.display.shapes import Picture, Rect, Shape, TextPosition
from cartbuild.simulator.display.visibility import FAINTEST
from cartbuild.xhgc.lua.art_index import ArtIndex

_LEAST_INK_SHOWN = 1 / 3  # not half, as an outline may have the colour of what is behind it
_MOST_SPACES = 4  # a wider gap separates two texts
# Older carts do not report positions. All their letters get this one, so none follows another.
_UNKNOWN = TextPosition(0, "")


class _Glyph(NamedTuple):
    """One character of the cart's font. The pen is the point at which a character is written."""

    character: str
    x: int  # of its picture, from the pen
    y: int
    advance: int


class _Letter(NamedTuple):
    """A character that can be read on the screen."""

    y: int  # of the pen
    x: int
    glyph: _Glyph
    position: TextPosition


def baked_texts(painter: Painter, scene: Sequence[Shape], font: ArtIndex) -> list[str]:
    """Return the texts on the screen that can be read in this font.

    A text is found in two ways: as the script wrote it, and as a line on the screen, where two
    texts side by side read as one. The lines of a wrapped text do not count on their own.
    """
    glyphs = {}
    space = 1
    for character, fields in font.frames.items():
        page, left, top, width, height, x, y, advance = map(int, fields.split("\t"))
        region = Rect(left, top, width, height)
        glyphs[font.pages[page - 1], region] = _Glyph(character, x, y, advance)
        if character == " ":
            space = max(advance, 1)
    written, unwrapped = [], []
    for group in _group_by_text(list(_readable_letters(painter, scene, glyphs))):
        if len(group) > 1:
            rest = (each.position.gap + each.glyph.character for each in group[1:])
            written.append(group[0].glyph.character + "".join(rest))
        if not _is_wrapped(group):
            unwrapped += group
    lines = list(_lines(unwrapped, space))
    return lines + [text for text in written if text not in lines]


def _readable_letters(
    painter: Painter, scene: Sequence[Shape], glyphs: dict[tuple[str, Rect], _Glyph]
) -> Iterator[_Letter]:
    """Paint the scene with and without the font's pictures, to find those whose ink shows."""
    pictures, others = [], []
    for shape in scene:
        if isinstance(shape, Picture) and (shape.path, shape.region) in glyphs:
            pictures.append(shape)
        else:
            others.append(shape)
    if not pictures:
        return
    changed = over(levels_apart(painter.paint(scene), painter.paint(others)), FAINTEST)
    for picture in pictures:
        ink = over(painter.whole_mask(picture), 127)
        seen = ImageChops.darker(ink, changed.crop(picture.rect.edges))
        if seen.histogram()[255] > _LEAST_INK_SHOWN * ink.histogram()[255]:
            glyph = glyphs[picture.path, picture.region]
            x, y = picture.rect.x - glyph.x, picture.rect.y - glyph.y
            yield _Letter(y, x, glyph, picture.in_text or _UNKNOWN)


def _group_by_text(letters: Sequence[_Letter]) -> list[list[_Letter]]:
    """Group the letters that follow each other in one text."""
    groups: list[list[_Letter]] = []
    for letter in sorted(letters, key=lambda each: each.position.order):
        if groups and groups[-1][-1].position.order + 1 == letter.position.order:
            groups[-1].append(letter)
        else:
            groups.append([letter])
    return groups


def _is_wrapped(group: Sequence[_Letter]) -> bool:
    """Tell whether the letters go on to a new line where the script wrote no line break."""
    return any(a.y != b.y and "\n" not in b.position.gap for a, b in pairwise(group))


def _lines(letters: Sequence[_Letter], space: int) -> Iterator[str]:
    """Read the letters by their places on the screen alone. `space` is the width of a space."""
    rows = defaultdict(list)
    for letter in sorted(letters):
        rows[letter.y].append(letter)
    for row in rows.values():
        text = ""
        pen = row[0].x
        for letter in row:
            spaces, rest = divmod(letter.x - pen, space)
            if rest or not 0 <= spaces <= _MOST_SPACES:
                yield text
                text, spaces = "", 0
            text += " " * spaces + letter.glyph.character
            pen = letter.x + letter.glyph.advance
        yield text
