"""Which characters show on the screen, found by painting it without any font.

A glyph never leaves its character's cell, whose place is the same in every font. So each cell is
painted as a block, and a character shows wherever its block changes the finished picture.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from PIL import Image, ImageChops

from cartbuild.simulator.display.painting import (
    Painter,
    blank_screen,
    faded,
    levels_apart,
    over,
    rgb,
)
from cartbuild.simulator.display.shapes import SCREEN, Rect, Shape, Text, area_of
from cartbuild.simulator.display.text import BASELINE, cells_of

_BLOCK_ALPHA = 128  # blocks are half clear, so that what lies behind a text is compared too
FAINTEST = 8  # levels of 255 by which a readable character differs from what is behind it
_BODY_TOP, _BODY_HEIGHT = 4, BASELINE - 3  # the rows of a cell that a capital letter fills


class Character(NamedTuple):
    text: str
    cell: Rect
    has_ink: bool = False  # a space or a line break has none, and so never shows
    shows: bool = False  # any of its cell does
    is_readable: bool = False  # over half of its body shows clearly


class Visibility(NamedTuple):
    blocks: Image.Image  # the screen with a block for each character
    texts: list[tuple[Text, list[Character]]]  # in the order of drawing


def find_visibility(painter: Painter, scene: Sequence[Shape]) -> Visibility:
    # From the bottom up: how much each text differs from what is behind it.
    screen, contrasts = blank_screen(), []
    for shape in scene:
        area, fill, mask = painter.fontless_layer(shape)
        if isinstance(shape, Text):
            ink = Image.new("RGB", area[2:], rgb(shape.colour))
            contrasts.append(ImageChops.multiply(levels_apart(screen.crop(area.edges), ink), mask))
            mask = faded(mask, _BLOCK_ALPHA)
        screen.paste(fill, area.edges, mask)
    # From the top down: how much of that difference the later shapes let through.
    through, texts = Image.new("L", SCREEN[2:], 255), []
    for shape in reversed(scene):
        area = area_of(shape)
        if isinstance(shape, Text):
            strength = ImageChops.multiply(contrasts.pop(), through.crop(area.edges))
            texts.append((shape, list(_characters(shape, strength))))
        elif contrasts:
            through.paste(0, area.edges, painter.fontless_layer(shape).mask)
    return Visibility(screen, texts[::-1])


def readable_texts(painter: Painter, scene: Sequence[Shape]) -> list[str]:
    """Each stretch of a label or caption that can be read, as the script wrote it."""
    found = []
    for _, characters in find_visibility(painter, scene).texts:
        for _, group in groupby(characters, lambda each: each.has_ink and not each.is_readable):
            stretch = list(group)
            if any(each.is_readable for each in stretch):
                found.append("".join(each.text for each in stretch))
    return found


def _characters(text: Text, strength: Image.Image) -> Iterator[Character]:
    """`strength` covers the text's area, and says how much ink would change each pixel."""
    area = area_of(text)
    clear = over(strength, FAINTEST)
    for character, cell, has_ink in cells_of(text):
        if not has_ink or cell.within(area).is_empty:
            yield Character(character, cell, has_ink)
            continue
        place = cell.moved(-area.x, -area.y)
        body = Rect(place.x, place.y + _BODY_TOP, place.width, _BODY_HEIGHT)
        shows = strength.crop(place.edges).getbbox() is not None
        is_readable = 2 * clear.crop(body.edges).tobytes().count(255) > body.width * body.height
        yield Character(character, cell, has_ink, shows, is_readable)
