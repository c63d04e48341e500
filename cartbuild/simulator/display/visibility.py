"""Find which characters are visible on the screen, in a way that does not depend on the font.

A glyph never leaves its character's cell, and the cell is in the same place in every font. So each
cell is painted as a block. A character is visible if its block changes the finished picture.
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

_BLOCK_ALPHA = 128  # blocks are half transparent, so that what lies behind a text is compared too
FAINTEST = 8  # levels of 255 by which a readable character differs from what is behind it
# A character's body is the rows of its cell that a capital letter fills.
_BODY_TOP = 4
_BODY_HEIGHT = BASELINE - 3


class Character(NamedTuple):
    """One character of a text on the screen, and how much of it can be seen."""

    text: str
    cell: Rect
    has_ink: bool = False  # False for a space or a line break, which never shows
    shows: bool = False  # some of its cell can be seen
    is_readable: bool = False  # over half of its body shows clearly


class Visibility(NamedTuple):
    """What can be seen of all the texts in a scene."""

    blocks: Image.Image  # the screen with a block for each character
    texts: list[tuple[Text, list[Character]]]  # in the order of drawing


def find_visibility(painter: Painter, scene: Sequence[Shape]) -> Visibility:
    """Work out how much can be seen of each character in the scene."""
    # From back to front: find how much each text differs from what is behind it.
    screen = blank_screen()
    contrasts = []
    for shape in scene:
        area, fill, mask = painter.fontless_layer(shape)
        if isinstance(shape, Text):
            ink = Image.new("RGB", area.size, rgb(shape.colour))
            contrasts.append(ImageChops.multiply(levels_apart(screen.crop(area.edges), ink), mask))
            mask = faded(mask, _BLOCK_ALPHA)
        screen.paste(fill, area.edges, mask)
    # From front to back: find how much of that difference the shapes in front let through.
    uncovered = Image.new("L", SCREEN.size, 255)
    texts = []
    for shape in reversed(scene):
        area = area_of(shape)
        if isinstance(shape, Text):
            strength = ImageChops.multiply(contrasts.pop(), uncovered.crop(area.edges))
            texts.append((shape, list(_characters(shape, strength))))
        elif contrasts:
            uncovered.paste(0, area.edges, painter.fontless_layer(shape).mask)
    texts.reverse()
    return Visibility(screen, texts)


def readable_texts(painter: Painter, scene: Sequence[Shape]) -> list[str]:
    """Return the parts of labels and captions that can be read, as the script wrote them."""
    found = []
    for _, characters in find_visibility(painter, scene).texts:
        for _, group in groupby(characters, lambda each: each.has_ink and not each.is_readable):
            part = list(group)
            if any(each.is_readable for each in part):
                found.append("".join(each.text for each in part))
    return found


def _characters(text: Text, strength: Image.Image) -> Iterator[Character]:
    """Yield each character of a text, with how much of it can be seen.

    `strength` covers the text's area. It says how much the text's ink would change each pixel of
    the finished screen.
    """
    area = area_of(text)
    legible = over(strength, FAINTEST)
    for character, cell, has_ink in cells_of(text):
        if not has_ink or cell.within(area).is_empty:
            yield Character(character, cell, has_ink)
            continue
        place = cell.moved(-area.x, -area.y)
        body = Rect(place.x, place.y + _BODY_TOP, place.width, _BODY_HEIGHT)
        shows = strength.crop(place.edges).getbbox() is not None
        legible_pixels = legible.crop(body.edges).tobytes().count(255)
        is_readable = 2 * legible_pixels > body.pixels
        yield Character(character, cell, has_ink, shows, is_readable)
