"""A bitmap font: metrics, an index by code point, and each glyph's coverage."""

import struct
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from cartbuild.awtk.format.bitmap import mono_pitch, pack_bits

if TYPE_CHECKING:
    from PIL.Image import Image

_HEAD = struct.Struct("<3H5h")  # version, format, count, size, ascent, descent, line gap, 0
_INDEX = struct.Struct("<HHI")  # code point, bytes of pixels, offset of the glyph
_GLYPH = struct.Struct("<2h3H2B")  # x, y, width, height, advance, format, pitch
_FORMATS = {8: 0, 4: 4, 1: 1}  # by bits per pixel
_MONO_THRESHOLDS = ((96, 195), (72, 175), (49, 160), (25, 118), (0, 95))  # from each size up


class Glyph(NamedTuple):
    x: int
    y: int  # of its top edge, down from the baseline
    advance: int
    coverage: "Image | None"  # None if it has no outline


class Face(NamedTuple):
    size: int
    ascent: int
    descent: int
    line_gap: int
    glyphs: Mapping[int, Glyph]


def encode_font(face: Face, bits: int) -> bytes:
    """struct.error if a glyph is too large for the format."""
    index = bytearray(_HEAD.pack(0, _FORMATS[bits], len(face.glyphs), *face[:4], 0))
    start, records = _HEAD.size + _INDEX.size * len(face.glyphs), bytearray()
    for code, (x, y, advance, coverage) in sorted(face.glyphs.items()):
        if coverage is None and code != ord(" "):
            index += _INDEX.pack(code, 0, 0)
            continue
        pitch, pixels = _pixels(coverage, bits, face.size) if coverage else (0, b"")
        width, height = coverage.size if coverage else (0, 0)
        index += _INDEX.pack(code, len(pixels), start + len(records))
        records += _GLYPH.pack(x, y, width, height, advance, _FORMATS[bits], pitch) + pixels
    return bytes(index + records)


def _pixels(coverage: "Image", bits: int, size: int) -> tuple[int, bytes]:
    if bits == 8:
        return coverage.width, coverage.tobytes()
    if bits == 1:
        threshold = next(value for start, value in _MONO_THRESHOLDS if size >= start)
        lit = coverage.point(lambda value: 255 if value > threshold else 0)
        return mono_pitch(coverage.width), pack_bits(lit)
    pitch = (coverage.width + 1) // 2
    raw = coverage.crop((0, 0, 2 * pitch, coverage.height)).tobytes()
    return pitch, bytes(left >> 4 | right & 0xF0 for left, right in struct.iter_unpack("2B", raw))
