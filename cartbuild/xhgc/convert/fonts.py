"""Draw the characters of a chunk's `font`, and store them as sheets.py stores frames.

The fact `frames` has None for a character that shows nothing. The fact `metrics` has, for each
character, where it is drawn from the pen, right and down, and how far the pen then moves. The
metrics of "" have the height of a line in that last place.
"""

import re
import unicodedata
from collections.abc import Sequence
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from cartbuild.core.files import read_limited
from cartbuild.core.items import Conversion, Facts, Source
from cartbuild.core.read.fields import Field
from cartbuild.core.report.diagnostics import CartbuildError, failure
from cartbuild.core.report.sizes import MIB
from cartbuild.xhgc.convert.files import write_pixels
from cartbuild.xhgc.convert.sheets import refuse_large_atlas
from cartbuild.xhgc.read.pictures import FontKeys
from cartbuild.xhgc.read.typeface import Typeface, open_typeface

if TYPE_CHECKING:
    from PIL.Image import Image

_LARGEST_FILE = 128 * MIB
_MOST_NAMED = 8
_NUMBER_CHARACTERS = "-.0123456789"  # all that font.lua writes a number with
# Marks that only say how their neighbours are drawn, such as the variation selectors.
_SELECTORS = re.compile("[\u034f\u180b-\u180f\ufe00-\ufe0f\U000e0100-\U000e01ef]")
_BLANK_SYMBOLS = "\u115f\u1160\u2800\u3164\uffa0"  # Hangul's fillers, and Braille with no dots


class _Settings(NamedTuple):
    keys: FontKeys
    extra: str  # characters that are drawn if the font has them
    pack_name: str
    chunk_number: int


class _Glyph(NamedTuple):
    image: "Image | None"  # with straight alpha; None if it shows nothing
    metrics: list[int]


def font_conversion(
    file: Source | None, font: FontKeys, characters: str, pack_name: str, chunk_number: int
) -> Conversion:
    """Plan drawing these characters. With no file, Pillow's own font is drawn."""
    # A score's digits need not appear in any file.
    extra = _NUMBER_CHARACTERS if font.characters_from else ""
    characters = "".join(sorted(set(characters).difference(extra) | set(font.characters)))
    keys = font._replace(characters=characters, characters_from=())
    settings = _Settings(keys, extra, pack_name, chunk_number)
    sources = (file,) if file else ()
    name = f"the font {font.name}"
    return Conversion("Drawing", name, _write_font, sources, settings, ("PIL", "fontTools"))


def _write_font(sources: Sequence[Source], settings: _Settings, out: BinaryIO) -> Facts:
    keys = settings.keys
    field = Field(None, settings.pack_name)["chunks"][str(settings.chunk_number)]["font"]
    name = sources[0].name if sources else "Pillow's own font"
    try:
        typeface = open_typeface(_read_file(sources, keys.size), name, keys, field)
        glyphs = _draw_all(typeface, settings, field)
        ascent, descent = typeface.font.getmetrics()
    except (CartbuildError, MemoryError):
        raise
    except ImportError:  # of Brotli, which fontTools needs for nothing else
        fact = "is a WOFF2 file, which is compressed for the web"
        raise failure(name, f"{fact}; use its .ttf or .otf, or run: pip install brotli") from None
    except Exception as problem:  # both libraries raise many types on damaged data
        fact = f"cannot be read as a font at size {keys.size} ({problem})"
        raise failure(name, f"{fact}; give a .ttf, .otf or .ttc file") from None
    _warn_of_missing(glyphs, keys.characters, name, typeface, field)
    glyphs[""] = _Glyph(None, [0, 0, ascent + descent + 2 * keys.outline])
    return {**_write_glyphs(glyphs, out), "diagnostics": [list(d) for d in field.diagnostics]}


def _read_file(sources: Sequence[Source], size: int) -> bytes:
    from PIL import ImageFont

    if sources:
        return read_limited(sources[0].path, sources[0].name, _LARGEST_FILE)
    return ImageFont.load_default(size).font_bytes  # type: ignore[union-attr]


def _draw_all(typeface: Typeface, settings: _Settings, field: Field) -> dict[str, _Glyph]:
    """Draw each wanted character that the font has. It need not have those that take no ink."""
    keys = settings.keys
    glyphs = {}
    boxes = {}
    for character in sorted({*keys.characters, *settings.extra}):
        if _has_no_width(character):
            glyphs[character] = _Glyph(None, [0, 0, 0])
        elif ord(character) in typeface.code_points:
            boxes[character] = typeface.font.getbbox(character, stroke_width=keys.outline)
        elif character == " ":
            glyphs[character] = _Glyph(None, [0, 0, keys.size // 3 + keys.outline])
    area = sum((right - left) * (bottom - top) for left, top, right, bottom in boxes.values())
    refuse_large_atlas(int(4 * area), f"the font {keys.name}", field.file, field.key)
    for character, box in boxes.items():
        left, top, right, bottom = map(int, box)
        image = _draw(typeface, character, keys, (left, top, right, bottom))
        advance = round(typeface.font.getlength(character))
        # An outline widens each character, or it would be drawn over the one before.
        glyphs[character] = _Glyph(image, [each + keys.outline for each in (left, top, advance)])
    return dict(sorted(glyphs.items()))


def _has_no_width(character: str) -> bool:
    return unicodedata.category(character) in ("Cc", "Cf") or bool(_SELECTORS.match(character))


def _draw(
    typeface: Typeface, character: str, keys: FontKeys, box: tuple[int, int, int, int]
) -> "Image | None":
    """Return the part `box` of a character, or None if it has no ink."""
    from PIL import Image, ImageChops, ImageDraw

    if character.isspace():
        return None
    left, top, right, bottom = box
    size = right - left, bottom - top
    layers = [(0, keys.colour)]
    if keys.outline:
        layers.insert(0, (keys.outline, keys.outline_colour))
    glyph = Image.new("RGBA", size)
    for stroke, colour in layers:
        coverage = Image.new("L", size)
        layer = Image.new("RGBA", size, colour)
        pen = ImageDraw.Draw(coverage)
        pen.text((-left, -top), character, 255, typeface.font, stroke_width=stroke)
        if not coverage.getbbox():
            return None
        layer.putalpha(ImageChops.multiply(coverage, layer.getchannel("A")))
        glyph.alpha_composite(layer)
    return glyph


def _warn_of_missing(
    glyphs: dict[str, _Glyph], wanted: str, name: str, typeface: Typeface, field: Field
) -> None:
    """Report the characters that the font lacks, and those that it would draw blank."""
    fix = "use another font, or leave those out"
    if lacking := [each for each in wanted if each not in glyphs]:
        field.warn("glyph-missing", f"{name} lacks {_list_characters(lacking)}; {fix}")
    visible = [each for each in wanted if each in glyphs and _needs_ink(each)]
    if blank := [each for each in visible if glyphs[each].image is None]:
        fact = f"{name} has no outline for {_list_characters(blank)}, so nothing is drawn"
        if typeface.has_colour:
            fact += " (its colour glyphs are not read)"
        field.warn("glyph-missing", f"{fact}; {fix}")


def _needs_ink(character: str) -> bool:
    return not (character.isspace() or character in _BLANK_SYMBOLS or _has_no_width(character))


def _list_characters(characters: Sequence[str]) -> str:
    listed = ", ".join(f"{each} (U+{ord(each):04X})" for each in characters[:_MOST_NAMED])
    if len(characters) > _MOST_NAMED:
        return f"{listed} and {len(characters) - _MOST_NAMED:,} more"
    return listed


def _write_glyphs(glyphs: dict[str, _Glyph], out: BinaryIO) -> Facts:
    sizes: list[list[int]] = []
    frames: dict[str, int | None] = dict.fromkeys(glyphs)
    for character, (image, _) in glyphs.items():
        if image:
            frames[character] = len(sizes)
            sizes.append(list(image.size))
            write_pixels(image, out)
    if not sizes:  # the index needs a page, even if it is one clear pixel
        sizes.append([1, 1])
        out.write(bytes(4))
    metrics = {character: glyph.metrics for character, glyph in glyphs.items()}
    return {"sizes": sizes, "frames": frames, "metrics": metrics}
