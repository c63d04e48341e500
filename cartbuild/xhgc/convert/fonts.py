"""`"font": {...}`: characters are drawn into a sheet, as the frames of sheets.py are.

Each character's region is followed by where it is drawn from the pen, right and down, and by how
far the pen then moves. The region of "" has the height of a line in that last place.
"""

import io
import logging
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, BinaryIO

from cartbuild.core.files import read_limited
from cartbuild.core.items import Conversion, Facts, Source
from cartbuild.core.report.diagnostics import CartbuildError, failure, warning
from cartbuild.core.report.sizes import MIB
from cartbuild.xhgc.convert.files import refuse_too_large
from cartbuild.xhgc.convert.sheets import write_frames
from cartbuild.xhgc.read.pictures import FontKeys

if TYPE_CHECKING:
    from PIL.Image import Image
    from PIL.ImageFont import FreeTypeFont

_LARGEST_FILE = 128 * MIB
_MOST_NAMED = 8


def font_conversion(file: Source | None, font: FontKeys, pack_name: str, key: str) -> Conversion:
    """`font.characters` has them all by now. With no file, Pillow's own font is drawn."""
    sources, options = (file,) if file else (), (font, pack_name, f"{key}/font")
    return Conversion(
        "Drawing", f"the font {font.name}", _write_font, sources, options, ("PIL", "fontTools")
    )


def _write_font(sources: Sequence[Source], how: tuple[FontKeys, str, str], out: BinaryIO) -> Facts:
    keys, pack_name, key = how
    name = sources[0].name if sources else "Pillow's own font"
    try:
        face, known = _open(sources, keys.size)
        wanted = [each for each in keys.characters if ord(each) in known or each == " "]
        side = keys.size * math.isqrt(len(wanted)) // 2  # less than it will take
        refuse_too_large((side, side), pack_name)
        glyphs = {each: _draw(face, each, keys, ord(each) in known) for each in wanted}
        ascent, descent = face.getmetrics()
    except (CartbuildError, MemoryError):
        raise
    except Exception as problem:  # both libraries raise many types on damaged data
        fact = f"cannot be read as a font at size {keys.size} ({problem})"
        raise failure(name, f"{fact}; give a .ttf, .otf or .ttc file") from None
    facts = write_frames({each: image for each, (image, _) in glyphs.items()}, pack_name, out)
    for character, (image, metrics) in glyphs.items():
        region = facts["regions"][character] if image.getbbox() else [0, 0, 0, 0]
        facts["regions"][character] = [*region, *metrics]
    facts["regions"][""] = [0, 0, 0, 0, 0, 0, ascent + descent + 2 * keys.outline]
    if lacking := [each for each in keys.characters if each not in glyphs]:
        listed = ", ".join(f"{each} (U+{ord(each):04X})" for each in lacking[:_MOST_NAMED])
        more = f" and {len(lacking) - _MOST_NAMED:,} more" if len(lacking) > _MOST_NAMED else ""
        message = f"{name} lacks {listed}{more}; use another font, or leave those out"
        facts["diagnostics"] = [list(warning("glyph-missing", pack_name, message, key=key))]
    return facts


def _open(sources: Sequence[Source], size: int) -> tuple["FreeTypeFont", set[int]]:
    """Also the code points that it has, which Pillow does not tell."""
    from fontTools.ttLib import TTFont
    from PIL import ImageFont

    logging.getLogger("fontTools").setLevel(logging.ERROR)
    if sources:
        content = read_limited(sources[0].path, sources[0].name, _LARGEST_FILE)
    else:
        content = ImageFont.load_default(size).font_bytes  # type: ignore[union-attr]
    face = ImageFont.truetype(io.BytesIO(content), size, layout_engine=ImageFont.Layout.BASIC)
    return face, set(TTFont(io.BytesIO(content), fontNumber=0, lazy=True).getBestCmap() or ())


def _draw(
    face: "FreeTypeFont", character: str, keys: FontKeys, is_known: bool
) -> tuple["Image", list[int]]:
    """Its picture, with straight alpha, and its metrics. A font need not have a space."""
    from PIL import Image, ImageChops, ImageDraw

    left, top, right, bottom = map(int, face.getbbox(character, stroke_width=keys.outline))
    size = max(right - left, 1), max(bottom - top, 1)
    glyph = Image.new("RGBA", size)
    layers = [(keys.outline, keys.outline_colour)] * bool(keys.outline) + [(0, keys.colour)]
    for stroke, colour in layers if is_known and not character.isspace() else ():
        coverage, layer = Image.new("L", size), Image.new("RGBA", size, colour)
        ImageDraw.Draw(coverage).text((-left, -top), character, 255, face, stroke_width=stroke)
        layer.putalpha(ImageChops.multiply(coverage, layer.getchannel("A")))
        glyph.alpha_composite(layer)
    advance = round(face.getlength(character)) if is_known else keys.size // 3
    # An outline widens each character, or it would be drawn over the one before.
    return glyph, [left + keys.outline, top + keys.outline, advance + keys.outline]
