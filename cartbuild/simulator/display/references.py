"""Save screenshots, and compare the screen with one, even if it was saved with other fonts.

A screenshot is a PNG with two extra text chunks. One lists the words that are visible. The other is
an overlay that replaces each character with a block, which is the same in every font. So every
pixel is compared, and only the shapes of glyphs are left out.
"""

import base64
import io
import json
import struct
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import groupby
from typing import Any, NamedTuple

from PIL import Image, ImageChops, PngImagePlugin

from cartbuild.core.report.diagnostics import plural, quote
from cartbuild.simulator.display import old_references
from cartbuild.simulator.display.painting import Painter, blank_screen, levels_apart, over
from cartbuild.simulator.display.shapes import (
    DIFFERENCE_SIZE,
    SCREEN,
    ListedText,
    Rect,
    Shape,
    area_of,
)
from cartbuild.simulator.display.visibility import Visibility, find_visibility

_WORDS_KEY = "cartbuild-words"
_OVERLAY_KEY = "cartbuild-blocks"
_TOLERANCE = 8  # levels of 255, for rounding that differs between versions of Pillow
_MOST_NAMED = 3  # added or lost texts, in one message
_LARGEST_NUMBER = 1 << 40  # far beyond any position or colour that a widget can have
_RED = (255, 0, 0)
# What Pillow, json and base64 raise over a damaged or foreign file.
_UNREADABLE = (
    OSError,
    ValueError,
    LookupError,
    TypeError,
    SyntaxError,
    RecursionError,
    struct.error,
    Image.DecompressionBombError,
)


class NotAScreenshot(ValueError):
    """The picture is not one that cartbuild saved, or an editor has dropped its text chunks."""


class Difference(NamedTuple):
    """How the screen differs from a screenshot."""

    description: str
    picture: bytes  # a PNG: the reference, the screen, and what differs in red


class _Reference(NamedTuple):
    """A screenshot that has been read from its file."""

    picture: Image.Image
    words: list[ListedText]
    overlay: Image.Image | None  # None if it was saved before screenshots had one


def encode_screenshot(painter: Painter, scene: Sequence[Shape]) -> bytes:
    """Paint the scene, and return it as a PNG with our two text chunks."""
    screen = painter.paint(scene)
    visibility = find_visibility(painter, scene)
    overlay = Image.new("RGBA", screen.size)
    overlay.paste(visibility.blocks, mask=over(levels_apart(screen, visibility.blocks), 0))
    chunks = PngImagePlugin.PngInfo()
    chunks.add_text(_WORDS_KEY, json.dumps(list(_words_that_show(visibility))), zip=True)
    # Not zipped: it is a PNG already, and Pillow unzips no more than 1 MiB of a chunk.
    chunks.add_text(_OVERLAY_KEY, base64.b64encode(_png(overlay)).decode())
    return _png(screen, chunks)


def compare(painter: Painter, scene: Sequence[Shape], screenshot: bytes) -> Difference | None:
    """Return how the scene differs from a screenshot, or None if they match."""
    reference = _decode_screenshot(screenshot)
    if reference.overlay:
        visibility = find_visibility(painter, scene)
        found = list(_words_that_show(visibility))
        blocks = reference.picture.copy()
        blocks.paste(reference.overlay, mask=reference.overlay)
        apart = levels_apart(blocks, visibility.blocks)
        # A block halves any difference in what is behind it.
        apart.paste(ImageChops.add(apart, apart), mask=reference.overlay)
    else:
        found = old_references.listed_words(scene)
        apart = old_references.levels_from_any_font(painter, scene, reference.picture)
    mask = over(apart, _TOLERANCE)
    added = [each for each in found if each not in reference.words]
    lost = [each for each in reference.words if each not in found]
    for each in added + lost:  # these are described as words, so their pixels are not counted
        mask.paste(0, each.area.edges)
    facts = []
    if box := mask.getbbox():
        left, top, right, bottom = box
        pixels = plural(mask.histogram()[255], "pixel")
        facts.append(f"other colours in {pixels}, from {left}, {top} to {right}, {bottom}")
    facts += [_describe(each) for each in added[:_MOST_NAMED]]
    facts += [f"no {_describe(each)}" for each in lost[:_MOST_NAMED]]
    if not facts:
        return None
    for each in added + lost:
        mask.paste(128, each.area.edges)
    picture = _difference_picture(reference.picture, painter.paint(scene), mask)
    return Difference("; ".join(facts), picture)


def _words_that_show(visibility: Visibility) -> Iterator[ListedText]:
    """Yield each unbroken piece of text that is at least partly visible."""
    for text, characters in visibility.texts:
        for _, group in groupby(characters, lambda each: each.has_ink and not each.shows):
            part = list(group)
            cells = [each.cell for each in part if each.shows]
            if cells:
                area = reduce(Rect.joined, cells).within(area_of(text))
                words = "".join(each.text for each in part).strip()
                yield ListedText(area, (cells[0].x, cells[0].y), words, text.colour, text.alpha)


def _describe(words: ListedText) -> str:
    x, y = words.start
    description = f"{quote(words.text)} at {x}, {y} in #{words.colour:06X}"
    if words.alpha != 255:
        description += f" with opacity {words.alpha}"
    return description


def _difference_picture(reference: Image.Image, screen: Image.Image, mask: Image.Image) -> bytes:
    """Return a PNG of the reference, the screen, and the differences in red, one below another."""
    marked = Image.blend(screen, blank_screen(), 0.6)
    marked.paste(_RED, mask=mask)
    sheet = Image.new("RGB", DIFFERENCE_SIZE)
    for row, panel in enumerate((reference, screen, marked)):
        sheet.paste(panel, (0, row * (SCREEN.height + 4)))
    return _png(sheet)


def _decode_screenshot(screenshot: bytes) -> _Reference:
    try:
        picture = _open_screen(screenshot, "RGB")
        chunks = picture.info
        overlay = None
        if old_references.WORDS_KEY in chunks:
            listed = json.loads(chunks[old_references.WORDS_KEY])
        else:
            listed = json.loads(chunks[_WORDS_KEY])
            overlay = _open_screen(base64.b64decode(chunks[_OVERLAY_KEY]), "RGBA")
        words = [_decode_words(each) for each in listed]
    except _UNREADABLE as problem:
        raise NotAScreenshot from problem
    return _Reference(picture, words, overlay)


def _decode_words(listed: Any) -> ListedText:
    """Read one item of a screenshot's list of words, and check each of its values."""
    area, (x, y), text, colour, alpha = listed
    for number in (*area, x, y, colour, alpha):
        if not isinstance(number, int) or abs(number) > _LARGEST_NUMBER:
            raise NotAScreenshot
    if not isinstance(text, str) or not _is_on_screen(Rect(*area)):
        raise NotAScreenshot
    return ListedText(Rect(*area), (x, y), text, colour, alpha)


def _is_on_screen(area: Rect) -> bool:
    return min(area) >= 0 and SCREEN.covers(area)


def _open_screen(content: bytes, mode: str) -> Image.Image:
    with Image.open(io.BytesIO(content), formats=["PNG"]) as image:
        if image.size != SCREEN.size:
            raise NotAScreenshot
        return image.convert(mode)


def _png(image: Image.Image, chunks: PngImagePlugin.PngInfo | None = None) -> bytes:
    out = io.BytesIO()
    image.save(out, "PNG", pnginfo=chunks)
    return out.getvalue()
