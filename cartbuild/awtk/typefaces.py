"""Reading TrueType and OpenType fonts: metrics from fontTools, coverage from Pillow's FreeType."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from fontTools.pens.boundsPen import ControlBoundsPen
from fontTools.ttLib import TTFont
from PIL import Image, ImageDraw, ImageFont

from cartbuild.awtk.format.colours import single
from cartbuild.awtk.format.font import Face, Glyph
from cartbuild.core.items import Source
from cartbuild.core.report.diagnostics import failure

_NOT_A_CHARACTER = "\uffff"  # no font has it, so it draws as .notdef
logging.getLogger("fontTools").setLevel(logging.ERROR)  # it remarks on every table that it drops


def render_face(source: Source, size: int, characters: str) -> Face:
    """AWTK scales a font so that ascent to descent is `size`, and does no hinting."""
    with _opened(source) as font:
        hhea, em, names = font["hhea"], font["head"].unitsPerEm, font.getBestCmap() or {}
        scale = single(size / (hhea.ascent - hhea.descent or em))
        # Drawing large and averaging down makes FreeType's hinting vanish.
        zoom = max(2, min(16, 512 // size))
        engine = ImageFont.Layout.BASIC
        with open(source.path, "rb") as stream:
            pen = ImageFont.truetype(stream, scale * em * zoom, layout_engine=engine)
        glyphs = {}
        for character in characters:
            name = names.get(ord(character), font.getGlyphName(0))
            advance = _rounded(single(font["hmtx"][name][0] * scale))
            left, bottom, right, top = (single(edge * scale) for edge in _box(font, name))
            x, y = math.floor(left), math.floor(-top)
            box, coverage = (math.ceil(right) - x, math.ceil(-bottom) - y), None
            if min(box) > 0:
                large = Image.new("L", (box[0] * zoom, box[1] * zoom))
                text = character if ord(character) in names else _NOT_A_CHARACTER
                ImageDraw.Draw(large).text((-x * zoom, -y * zoom), text, 255, pen, "ls")
                coverage = large.reduce(zoom)
            glyphs[ord(character)] = Glyph(x, y, advance, coverage)
        ascent = hhea.ascent if hhea.ascent or hhea.descent else em
        extents = (_rounded(single(edge * scale)) for edge in (ascent, hhea.descent))
        return Face(size, next(extents), next(extents), int(single(hhea.lineGap * scale)), glyphs)


def write_subset(source: Source, characters: str, out: BinaryIO) -> None:
    from fontTools import subset

    with _opened(source) as font:
        trimmer = subset.Subsetter(subset.Options(notdef_outline=True, legacy_kern=True))
        trimmer.populate(text=characters)
        trimmer.subset(font)
        font.save(out)


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    with open(source.path, "rb") as stream:
        try:
            yield TTFont(stream, fontNumber=0, recalcTimestamp=False)
        except MemoryError:
            raise
        except Exception as problem:  # font parsers raise many types on damaged data
            if isinstance(problem, OSError) and problem.errno:
                raise
            message = f"is not a usable font ({problem}); replace it with a TTF or OTF"
            raise failure(source.name, message) from None


def _box(font: Any, name: str) -> tuple[float, ...]:
    if "glyf" in font:
        return tuple(
            getattr(font["glyf"][name], edge, 0) for edge in ("xMin", "yMin", "xMax", "yMax")
        )
    pen = ControlBoundsPen(None)
    font.getGlyphSet()[name].draw(pen)
    return tuple(int(edge) for edge in pen.bounds or (0, 0, 0, 0))


def _rounded(value: float) -> int:
    return int(single(value + math.copysign(0.5, value)))
