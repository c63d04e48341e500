"""Encodes a style sheet.

The XML has three levels: widget type, style and state. Each state becomes one item, which has the
properties of all three levels. A property's type is guessed from its name and value, as in AWTK.
"""

import re
import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cartbuild.awtk.format.colours import encode_colour, encode_gradient
from cartbuild.awtk.format.constant import short_name
from cartbuild.awtk.format.numbers import leading_integer
from cartbuild.awtk.markup import Element, top_level
from cartbuild.core.report.diagnostics import failure

_HEADER = struct.Struct("<III")  # magic, version, count of items
_MAGIC = 0xFAFBFCFD
_ITEM = struct.Struct("<I32s32s32s")  # offset of its properties, state, style, widget type
_PROPERTY = struct.Struct("<BBH")  # type, size of the name, size of the value
_MAX_NAME_BYTES = 0xFF - 1  # the sizes include a terminator
_MAX_VALUE_BYTES = 0xFFFF - 1

_INT = 6
_UINT = 7
_STRING = 14
_GRADIENT = 21
# An item's properties are stored in these groups, and by name within a group.
_GROUPS = {_INT: 0, _UINT: 1, _STRING: 2, _GRADIENT: 2}

_ALIGNMENTS = {
    "text_align_h": {"center": 1, "left": 2, "right": 3},
    "text_align_v": {"middle": 1, "top": 2, "bottom": 3},
}
_BORDER_SIDES = {"left": 1, "right": 2, "top": 4, "bottom": 8}
_ALL_BORDERS = 0xFFFF
_ICON_POSITIONS = {  # the first of these words that the value contains wins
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


class _Value(NamedTuple):
    type: int
    data: bytes


class _Item(NamedTuple):
    state: str
    style: str
    widget: str
    properties: dict[str, _Value]


def encode_style(file: str, roots: Sequence[Element], draw_types: Sequence[str]) -> bytes:
    """Encode a style sheet. `draw_types` lists AWTK's image draw types in order of number."""
    items = list(_read_items(file, roots, draw_types))
    blocks_start = _HEADER.size + _ITEM.size * len(items)
    table = bytearray()
    blocks = bytearray()
    for item in items:
        table += _ITEM.pack(
            blocks_start + len(blocks),
            short_name(item.state),
            short_name(item.style),
            short_name(item.widget),
        )
        blocks += _encode_properties(item.properties)
    return _HEADER.pack(_MAGIC, 0, len(items)) + table + blocks


def _read_items(file: str, roots: Sequence[Element], draw_types: Sequence[str]) -> Iterator[_Item]:
    for widget in top_level(roots):
        for style in widget.nested():
            inherited = _read_properties(widget, file, draw_types)
            inherited |= _read_properties(style, file, draw_types)
            style_name = dict(style.attributes).get("name", "default")
            for child in style.nested():
                if child.is_closed:
                    state = _innermost_state(child)
                    properties = inherited | _read_properties(state, file, draw_types)
                    yield _Item(state.tag, style_name, widget.tag, properties)


def _innermost_state(state: Element) -> Element:
    """Return the state that AWTK keeps when a missing end tag has nested others inside one."""
    while inner := state.nested():
        state = inner[-1]
    return state


def _encode_properties(properties: dict[str, _Value]) -> bytes:
    out = struct.pack("<I", len(properties))
    for name in sorted(properties, key=lambda name: (_GROUPS[properties[name].type], name)):
        value = properties[name]
        key = name.encode() + b"\0"
        out += _PROPERTY.pack(value.type, len(key), len(value.data)) + key + value.data
    return out


def _read_properties(element: Element, file: str, draw_types: Sequence[str]) -> dict[str, _Value]:
    properties = {}
    for name, text in element.properties(file):
        try:
            if len(name.encode()) > _MAX_NAME_BYTES or len(text.encode()) > _MAX_VALUE_BYTES:
                raise ValueError("its name or value is too long; shorten it")
            if name != "name":
                properties[name] = _read_value(name, text, draw_types)
        except ValueError as problem:
            raise failure(file, f'"{name}" cannot be used: {problem}', element.line) from None
    return properties


def _read_value(name: str, text: str, draw_types: Sequence[str]) -> _Value:
    """Choose a property's type and encode its value. The first rule that matches wins."""
    if "image_draw_type" in name:
        return _integer(_INT, _draw_type(text, draw_types))
    if name in _ALIGNMENTS:
        return _integer(_INT, _ALIGNMENTS[name].get(text, 0))
    if name == "border":
        return _integer(_INT, _border(text))
    if name == "icon_at":
        return _integer(_INT, _icon_position(text))
    if "linear-gradient" in text or "radial-gradient" in text:
        return _Value(_GRADIENT, encode_gradient(text))
    if "color" in name:
        return _Value(_UINT, encode_colour(text))
    if name in ("feedback", "focusable", "clear_bg"):
        is_false = text in ("", "0") or text.startswith(("f", "F"))
        return _integer(_UINT, int(not is_false))
    if not re.search("image|name|icon", name):
        if re.match("[0-9]", text):
            return _integer(_UINT, leading_integer(text))
        if re.match("-[0-9]", text):
            return _integer(_INT, leading_integer(text))
    return _Value(_STRING, text.encode() + b"\0")


def _draw_type(text: str, draw_types: Sequence[str]) -> int:
    if text == "auto":
        text = "scale_auto"
    if text not in draw_types:
        return 0
    return draw_types.index(text)


def _border(text: str) -> int:
    if number := leading_integer(text):
        return number
    if "all" in text:
        return _ALL_BORDERS
    return sum(bit for side, bit in _BORDER_SIDES.items() if side in text)


def _icon_position(text: str) -> int:
    for word, position in _ICON_POSITIONS.items():
        if word in text:
            return position
    return _ICON_POSITIONS["left"]


def _integer(value_type: int, number: int) -> _Value:
    return _Value(value_type, struct.pack("<I", number & 0xFFFFFFFF))
