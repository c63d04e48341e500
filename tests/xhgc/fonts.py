"""Small fonts of each kind that OpenType has."""

import io
import struct

from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from fontTools.ttLib.tables.DefaultTable import DefaultTable
from fontTools.ttLib.tables.TupleVariation import TupleVariation


def bars(widths, family="Bars", style="Regular", weight=400):
    """A font whose characters are bars of these widths, 600 high, with an advance of 700 in 1000."""
    glyphs = {".notdef": _bar(0)} | {f"g{ord(each)}": _bar(widths[each]) for each in widths}
    font = FontBuilder(1000)
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap({ord(each): f"g{ord(each)}" for each in widths})
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (700, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": family, "styleName": style})
    font.setupOS2(usWeightClass=weight)
    font.setupPost()
    font.font["head"].macStyle = 2 if style == "Italic" else 0
    return font


def _bar(width):
    pen = TTGlyphPen(None)
    if width:
        pen.moveTo((0, 0))
        for point in ((0, 600), (width, 600), (width, 0)):
            pen.lineTo(point)
        pen.closePath()
    return pen.glyph()


def saved(font):
    font.save(out := io.BytesIO())
    return out.getvalue()


def variable_font(lightest, heaviest, regular=None):
    """Its "1" widens from 40 to 840, and is lightest by default. Another axis comes first."""
    font = bars({"1": 40})
    axes = [("wdth", 50, 100, 200, "Width"), ("wght", lightest, lightest, heaviest, "Weight")]
    weights = {"Thin": lightest, "Regular": regular}
    styles = [
        {"stylename": name, "location": {"wdth": 100, "wght": weight}}
        for name, weight in weights.items()
        if weight
    ]
    font.setupFvar(axes, styles)
    wider = [(0, 0), (0, 0), (800, 0), (800, 0)] + [(0, 0)] * 4
    font.setupGvar({"g49": [TupleVariation({tag: (0, 1, 1)}, wider) for tag in ("wdth", "wght")]})
    return saved(font)


def bitmap_font(size):
    """It has no outlines, and its "1" is a square of 8 pixels at this one size."""
    font = bars({"1": 0}).font
    font.recalcBBoxes = False
    del font["glyf"], font["loca"]
    picture = bytes([8, 8, 0, 8, 9]) + b"\xff" * 8  # its metrics, and a byte for each row
    index = struct.pack(">HHI", 1, 1, 8) + struct.pack(">HHIII", 1, 1, 4, 0, len(picture))
    lines = struct.pack(">bbB9x", 12, -4, 8)
    strike = struct.pack(">4I", 56, len(index), 1, 0) + 2 * lines
    strike += struct.pack(">HH4B", 1, 1, size, size, 1, 1)
    tables = {"EBDT": b"\0\2\0\0" + picture, "EBLC": b"\0\2\0\0\0\0\0\1" + strike + index}
    for tag, data in tables.items():
        font[tag] = DefaultTable(tag)
        font[tag].data = data
    return saved(font)
