"""Draws and trims TrueType and OpenType fonts.

The metrics come from fontTools, and the pixels from FreeType, through Pillow.
"""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from fontTools.pens.boundsPen import ControlBoundsPen
from fontTools.ttLib import TTFont
from PIL import Image, ImageDraw, ImageFont

from cartbuild.awtk.format.font import Face, Glyph
from cartbuild.awtk.format.numbers import float32
from cartbuild.core.items import Source
from cartbuild.core.report.diagnostics import failure

_NOT_A_CHARACTER = "\uffff"  # no font has it, so it is drawn as the "missing glyph" sign
logging.getLogger("fontTools").setLevel(logging.ERROR)  # it logs every table that it drops


def render_face(source: Source, size: int, characters: str) -> Face:
    """Draw characters as AWTK does: without hinting, and `size` pixels from ascent to descent."""
    with _open_font(source) as font:
        metrics = font["hhea"]
        units_per_em = font["head"].unitsPerEm
        scale = float32(size / (metrics.ascent - metrics.descent or units_per_em))
        # Drawing at a larger size and then shrinking removes the effect of FreeType's hinting.
        zoom = max(2, min(16, 512 // size))
        with open(source.path, "rb") as stream:
            large_font = ImageFont.truetype(
                stream, scale * units_per_em * zoom, layout_engine=ImageFont.Layout.BASIC
            )

        glyph_names = font.getBestCmap() or {}
        glyphs = {}
        for code in map(ord, characters):
            if code in glyph_names:
                name, text = glyph_names[code], chr(code)
            else:
                name, text = font.getGlyphName(0), _NOT_A_CHARACTER
            x, y, width, height = _pixel_box(font, name, scale)
            coverage = None
            if width > 0 and height > 0:
                large = Image.new("L", (width * zoom, height * zoom))
                origin = (-x * zoom, -y * zoom)
                ImageDraw.Draw(large).text(origin, text, fill=255, font=large_font, anchor="ls")
                coverage = large.reduce(zoom)
            advance, _ = font["hmtx"][name]
            glyphs[code] = Glyph(x, y, _to_pixels(advance, scale), coverage)

        ascent = metrics.ascent
        if not metrics.ascent and not metrics.descent:
            ascent = units_per_em
        return Face(
            size=size,
            ascent=_to_pixels(ascent, scale),
            descent=_to_pixels(metrics.descent, scale),
            line_gap=int(float32(metrics.lineGap * scale)),
            glyphs=glyphs,
        )


def write_subset(source: Source, characters: str, out: BinaryIO) -> None:
    """Write a copy of a font that has only the glyphs for these characters."""
    from fontTools import subset

    with _open_font(source) as font:
        subsetter = subset.Subsetter(subset.Options(notdef_outline=True, legacy_kern=True))
        subsetter.populate(text=characters)
        subsetter.subset(font)
        font.save(out)


@contextmanager
def _open_font(source: Source) -> Iterator[Any]:
    """Open a font. fontTools reads it lazily, so damage is reported for the whole `with` block."""
    with open(source.path, "rb") as stream:
        try:
            yield TTFont(stream, fontNumber=0, recalcTimestamp=False)
        except MemoryError:
            raise
        except Exception as problem:  # font parsers raise many types on damaged data
            if isinstance(problem, OSError) and problem.errno:  # the disk failed, not the font
                raise
            message = f"is not a usable font ({problem}); replace it with a TTF or OTF"
            raise failure(source.name, message) from None


def _pixel_box(font: Any, name: str, scale: float) -> tuple[int, int, int, int]:
    """Return the x, y, width and height of the pixels that a glyph touches. y counts downwards."""
    left, bottom, right, top = (float32(edge * scale) for edge in _outline_box(font, name))
    x, y = math.floor(left), math.floor(-top)
    return x, y, math.ceil(right) - x, math.ceil(-bottom) - y


def _outline_box(font: Any, name: str) -> list[int]:
    """Return the left, bottom, right and top edges of a glyph, in the font's units."""
    if "glyf" in font:
        glyph = font["glyf"][name]
        return [getattr(glyph, edge, 0) for edge in ("xMin", "yMin", "xMax", "yMax")]
    pen = ControlBoundsPen(None)
    font.getGlyphSet()[name].draw(pen)
    return [int(edge) for edge in pen.bounds or (0, 0, 0, 0)]


def _to_pixels(units: float, scale: float) -> int:
    """Scale a measure and round it, with halves away from zero as in C."""
    pixels = float32(units * scale)
    return int(float32(pixels + math.copysign(0.5, pixels)))
