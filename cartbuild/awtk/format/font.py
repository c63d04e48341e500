"""Encodes a bitmap font: its metrics, an index by code point, and the pixels of each glyph."""

import struct
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from cartbuild.awtk.format.bitmap import mono_pitch, pack_bits

if TYPE_CHECKING:
    from PIL.Image import Image

_HEADER = struct.Struct("<3H5h")  # version, format, count, size, ascent, descent, line gap, 0
_INDEX_ENTRY = struct.Struct("<HHI")  # code point, bytes of pixels, offset of the glyph
_GLYPH = struct.Struct("<2h3H2B")  # x, y, width, height, advance, format, bytes in a row
_FORMATS = {8: 0, 4: 4, 1: 1}  # by bits per pixel
# The coverage above which a 1-bit pixel is lit, by the smallest font size that it applies to.
_MONO_THRESHOLDS = {0: 95, 25: 118, 49: 160, 72: 175, 96: 195}


class Glyph(NamedTuple):
    """The picture of one character, and its position. All measures are in pixels."""

    x: int
    y: int  # of its top edge, down from the baseline
    advance: int
    coverage: "Image | None"  # how much of each pixel is covered; None if it has no outline


class Face(NamedTuple):
    """A font that has been drawn at one size. All measures are in pixels."""

    size: int
    ascent: int
    descent: int
    line_gap: int
    glyphs: Mapping[int, Glyph]  # by code point


def encode_font(face: Face, bits: int) -> bytes:
    """Encode a face with 1, 4 or 8 bits per pixel. Raise struct.error if a glyph is too large."""
    glyph_format = _FORMATS[bits]
    count = len(face.glyphs)
    header = _HEADER.pack(
        0, glyph_format, count, face.size, face.ascent, face.descent, face.line_gap, 0
    )
    records_start = _HEADER.size + _INDEX_ENTRY.size * count
    index = bytearray()
    records = bytearray()
    for code, glyph in sorted(face.glyphs.items()):
        if glyph.coverage is not None:
            width, height = glyph.coverage.size
            pitch, pixels = _encode_pixels(glyph.coverage, bits, face.size)
        elif code == ord(" "):  # the only blank glyph that AWTK gives a record
            width = height = pitch = 0
            pixels = b""
        else:
            index += _INDEX_ENTRY.pack(code, 0, 0)
            continue
        index += _INDEX_ENTRY.pack(code, len(pixels), records_start + len(records))
        records += _GLYPH.pack(glyph.x, glyph.y, width, height, glyph.advance, glyph_format, pitch)
        records += pixels
    return header + index + records


def _encode_pixels(coverage: "Image", bits: int, font_size: int) -> tuple[int, bytes]:
    """Return the number of bytes in each row of a glyph, and all its rows."""
    if bits == 8:
        return coverage.width, coverage.tobytes()
    if bits == 1:
        threshold = _MONO_THRESHOLDS[max(size for size in _MONO_THRESHOLDS if size <= font_size)]
        lit = coverage.point(lambda value: 255 if value > threshold else 0)
        return mono_pitch(coverage.width), pack_bits(lit)
    pitch = (coverage.width + 1) // 2
    padded = coverage.crop((0, 0, 2 * pitch, coverage.height))
    pairs = struct.iter_unpack("2B", padded.tobytes())
    return pitch, bytes((left >> 4) | (right & 0xF0) for left, right in pairs)
