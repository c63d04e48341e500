"""A style sheet: one item for each widget type, style and state, with its typed properties."""

import re
import struct
from collections.abc import Sequence
from functools import partial

from cartbuild.awtk.format.colours import encode_colour, encode_gradient
from cartbuild.awtk.format.constant import short_name
from cartbuild.awtk.markup import Element, leading_integer, outermost
from cartbuild.core.report.diagnostics import failure

_HEAD = struct.Struct("<III")  # magic, version, count of items
_MAGIC = 0xFAFBFCFD
_ITEM = struct.Struct("<I32s32s32s")  # offset of its properties, state, style, widget type
_PROPERTY = struct.Struct("<BBH")  # type, size of the name, size of the value
_INT, _UINT, _STRING, _GRADIENT = 6, 7, 14, 21
_ALIGNMENTS = {
    "text_align_h": {"center": 1, "left": 2, "right": 3},
    "text_align_v": {"middle": 1, "top": 2, "bottom": 3},
}
_BORDERS = {"left": 1, "right": 2, "top": 4, "bottom": 8}
_ICON_PLACES = {  # the first that the value contains
    "cent": 5,
    "left_top": 6,
    "left_bottom": 8,
    "right_top": 7,
    "right_bottom": 9,
    "left": 1,
    "right": 2,
    "top": 3,
    "bottom": 4,
    "auto": 0,
}
_Value = tuple[int, bytes]  # a type and its encoding


def encode_style(name: str, roots: Sequence[Element], draw_types: Sequence[str]) -> bytes:
    """`draw_types` has the names of the image draw types, in the order that numbers them."""
    values, items = partial(_values, file=name, draw_types=draw_types), []
    for widget in outermost(roots):
        for style in widget.nested():
            shared = values(widget) | values(style)
            style_name = style.get("name")
            for state in (_last_opened(each) for each in style.nested() if each.is_closed):
                labels = (state.tag, "default" if style_name is None else style_name, widget.tag)
                items.append((labels, _block(shared | values(state))))
    table, offset = b"", _HEAD.size + _ITEM.size * len(items)
    for labels, block in items:
        table += _ITEM.pack(offset, *map(short_name, labels))
        offset += len(block)
    return _HEAD.pack(_MAGIC, 0, len(items)) + table + b"".join(block for _, block in items)


def _last_opened(state: Element) -> Element:
    """A state whose end tag is missing holds others, and AWTK keeps only the last of them."""
    while inner := state.nested():
        state = inner[-1]
    return state


def _block(values: dict[str, _Value]) -> bytes:
    out = struct.pack("<I", len(values))
    for name in sorted(values, key=lambda name: (min(values[name][0], _STRING), name)):
        kind, value = values[name]
        key = name.encode() + b"\0"
        out += _PROPERTY.pack(kind, len(key), len(value)) + key + value
    return out


def _values(element: Element, file: str, draw_types: Sequence[str]) -> dict[str, _Value]:
    values = {}
    for name, text in element.properties(file):
        try:
            if len(name.encode()) > 254 or len(text.encode()) > 0xFFFE:
                raise ValueError("its name or value is too long; shorten it")
            if name != "name":
                values[name] = _typed(name, text, draw_types)
        except ValueError as problem:
            raise failure(file, f'"{name}" cannot be used: {problem}', element.line) from None
    return values


def _typed(name: str, text: str, draw_types: Sequence[str]) -> _Value:
    if (number := _keyword(name, text, draw_types)) is not None:
        return _INT, _word(number)
    if "linear-gradient" in text or "radial-gradient" in text:
        return _GRADIENT, encode_gradient(text)
    if "color" in name:
        return _UINT, encode_colour(text)
    if name in ("feedback", "focusable", "clear_bg"):
        return _UINT, _word(text not in ("", "0") and text[0] not in "fF")
    if re.match("-?[0-9]", text) and not re.search("image|name|icon", name):
        return _INT if text[0] == "-" else _UINT, _word(leading_integer(text))
    return _STRING, text.encode() + b"\0"


def _keyword(name: str, text: str, draw_types: Sequence[str]) -> int | None:
    if "image_draw_type" in name:
        text = "scale_auto" if text == "auto" else text
        return draw_types.index(text) if text in draw_types else 0
    if name in _ALIGNMENTS:
        return _ALIGNMENTS[name].get(text, 0)
    if name == "border":
        sides = 0xFFFF if "all" in text else sum(b for side, b in _BORDERS.items() if side in text)
        return leading_integer(text) or sides
    if name == "icon_at":
        return next((place for word, place in _ICON_PLACES.items() if word in text), 1)
    return None


def _word(number: int) -> bytes:
    return struct.pack("<I", number & 0xFFFFFFFF)
