"""A UI description: a tree of widgets, with its includes spliced in."""

import re
import struct
from collections.abc import Sequence
from typing import NamedTuple

from cartbuild.awtk.format.constant import short_name
from cartbuild.awtk.format.includes import Files, check_includes, included_by
from cartbuild.awtk.markup import INCLUDE, STRAY_END, Element, decode_entities, leading_integer
from cartbuild.core.report.diagnostics import Diagnostic, failure, warning

_MAGIC = struct.pack("<I", 0x11221212)
_WIDGET = struct.Struct("<32s4I")  # type, x, y, width, height
_GEOMETRY = ("x", "y", "w", "h")
_WINDOWS = (
    *("window", "overlay", "tool_bar", "dialog", "popup"),
    *("system_bar", "system_bar_bottom", "sprite", "keyboard"),
)
_ESCAPES = dict(zip(b"ntrbfave'\"\\?", b"\n\t\r\b\f\a\v\x1b'\"\\?", strict=True))
_Pairs = list[tuple[str, str]]


class _Inclusion(NamedTuple):
    """An include that is being expanded."""

    overrides: dict[str, str]  # "widget-property" to value; each is used once
    widget: str = ""  # the dotted names of the widgets entered so far


def encode_ui(name: str, files: Files) -> tuple[bytes, list[Diagnostic]]:
    """`files` has the root elements of `name` and of everything that it includes."""
    if all(element.tag == STRAY_END for element in files[name]):
        raise failure(name, "has no widget; add one, such as <window/>", 1)
    check_includes(name, files)
    encoder = _Encoder(name, files)
    encoder.add(files[name], name, [])
    return bytes(encoder.out), list(dict.fromkeys(encoder.warnings))


class _Encoder:
    def __init__(self, root: str, files: Files) -> None:
        self._root, self._files = root, files
        self._plain: dict[str, slice] = {}  # where a file already stands with nothing overridden
        self.out = bytearray(_MAGIC)
        self.warnings: list[Diagnostic] = []

    def add(self, elements: Sequence[Element], file: str, within: list[_Inclusion]) -> None:
        for element in elements:
            if element.tag == INCLUDE:
                self._include(element, included_by(element, file), within)
            elif element.tag == STRAY_END:
                self.out += b"\0"
            elif element.is_closed or element.nested():  # AWTK writes a widget at the next tag
                self._widget(element, file, within)

    def _include(self, element: Element, name: str, within: list[_Inclusion]) -> None:
        inclusion = _Inclusion({key: value for key, value in element.attributes if "-" in key})
        within, start = [each for each in (*within, inclusion) if each.overrides], len(self.out)
        if not within and name in self._plain:
            self.out += self.out[self._plain[name]]
            return
        self.add(self._files[name], name, within)
        if not within:
            self._plain[name] = slice(start, len(self.out))

    def _widget(self, element: Element, file: str, within: list[_Inclusion]) -> None:
        if file != self._root and element.tag in _WINDOWS:
            message = f"<{element.tag}> is a window, which cannot be included; use a <view>"
            raise failure(file, message, element.line)
        pairs = element.properties(file)
        within = [_entered(each, dict(pairs).get("name")) for each in within]
        for inclusion in reversed(within):
            pairs = _overridden(pairs, inclusion)
        values = dict(pairs)
        box = (leading_integer(values.get(key, "")) & 0xFFFFFFFF for key in _GEOMETRY)
        self.out += _WIDGET.pack(short_name(element.tag), *box)
        for key, value in _ordered(element.tag, pairs):
            text, cut, _ = _unescaped(value).partition(b"\0")
            if cut:
                message = f'"{key}" has a backslash that AWTK takes as the end of it; write \\\\'
                self.warnings.append(warning("unknown-escape", file, message, element.line))
            self.out += key.encode() + b"\0" + text + b"\0"
        self.out += b"\0"
        self.add(element.nested(), file, within)
        if element.is_closed:
            self.out += b"\0"


def _entered(inclusion: _Inclusion, name: str | None) -> _Inclusion:
    outer = inclusion.widget
    return inclusion._replace(widget=f"{outer}.{name or ''}" if outer or name is None else name)


def _overridden(pairs: _Pairs, inclusion: _Inclusion) -> _Pairs:
    pairs = list(pairs)
    for key in list(inclusion.overrides):
        widget, _, name = key.partition("-")
        if name and widget == inclusion.widget:
            at = next((at for at, pair in enumerate(pairs) if pair[0] == name), len(pairs))
            pairs[at : at + 1] = [(name, inclusion.overrides.pop(key))]
    return pairs


def _ordered(tag: str, pairs: _Pairs) -> _Pairs:
    """self_layout, then the properties that others depend on, then the rest."""
    keys, values = [key for key, _ in pairs], dict(pairs)
    geometry = [(key, values[key]) for key in _GEOMETRY if values.get(key)]
    layout = []
    if "self_layout" in keys and not set(keys[keys.index("self_layout") :]) & set(_GEOMETRY):
        layout = [("self_layout", values["self_layout"])]
    elif any(re.search("[^0-9]", value) for _, value in geometry):
        layout = [("self_layout", f"default({','.join(f'{k}={v}' for k, v in geometry)})")]
    early = {"options", "visible_nr"} | ({"input_type"} if tag in ("edit", "spin_box") else set())
    rest = (pair for pair in pairs if pair[0] not in (*_GEOMETRY, "self_layout"))
    return layout + sorted(rest, key=lambda pair: pair[0] not in early)


def _unescaped(value: str) -> bytes:
    """An escape that AWTK does not know becomes a NUL, as it does there."""

    def replace(match: re.Match[bytes]) -> bytes:
        return bytes([int(match[1], 16) if match[1] else _ESCAPES.get(match[2][0], 0)])

    return re.sub(rb"(?s)\\(?:x([0-9A-Fa-f]{2})|(.))", replace, decode_entities(value).encode())
