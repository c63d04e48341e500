"""Encodes a UI file: a tree of widgets, with its includes expanded.

Each widget is written as a fixed header, its properties, a zero byte, its children, and another
zero byte.
"""

import re
import struct
from collections.abc import Sequence
from typing import NamedTuple

from cartbuild.awtk.format.constant import short_name
from cartbuild.awtk.format.includes import Files, check_includes, included_name
from cartbuild.awtk.format.numbers import leading_integer
from cartbuild.awtk.markup import INCLUDE, STRAY_END, Element, decode_entities
from cartbuild.core.report.diagnostics import Diagnostic, failure, warning

_MAGIC = struct.pack("<I", 0x11221212)
_WIDGET = struct.Struct("<32s4I")  # type, x, y, width, height
_GEOMETRY = ("x", "y", "w", "h")
_WINDOW_TAGS = (
    "window",
    "overlay",
    "tool_bar",
    "dialog",
    "popup",
    "system_bar",
    "system_bar_bottom",
    "sprite",
    "keyboard",
)
# The byte that each character after a backslash stands for.
_ESCAPES = dict(zip(b"ntrbfave'\"\\?", b"\n\t\r\b\f\a\v\x1b'\"\\?", strict=True))
_Properties = list[tuple[str, str]]  # names and values, in order; a name may be repeated


class _Inclusion(NamedTuple):
    """An include that is being expanded, and the properties that it overrides.

    In `<?include filename="a.xml" box.title-text="Hi"?>`, the override sets `text` on the widget
    named `title` inside the widget named `box`.
    """

    overrides: dict[str, str]  # values by "widget-property"; each is removed once it is used
    widget_path: str = ""  # the names of the widgets entered so far, joined by dots

    def enter(self, widget_name: str | None) -> "_Inclusion":
        """Return the same inclusion, one widget further in."""
        if not self.widget_path and widget_name is not None:
            return self._replace(widget_path=widget_name)
        return self._replace(widget_path=f"{self.widget_path}.{widget_name or ''}")


def encode_ui(name: str, files: Files) -> tuple[bytes, list[Diagnostic]]:
    """Return the bytes of the UI file `name`, and warnings about it.

    `files` has the root elements of that file and of every file that it includes.
    """
    if all(element.tag == STRAY_END for element in files[name]):
        raise failure(name, "has no widget; add one, such as <window/>", 1)
    check_includes(name, files)
    encoder = _Encoder(name, files)
    encoder.add(files[name], name, [])
    return bytes(encoder.out), list(dict.fromkeys(encoder.warnings))


class _Encoder:
    """Appends widgets to `out`, and collects `warnings`."""

    def __init__(self, root: str, files: Files) -> None:
        self._root = root
        self._files = files
        # Where `out` already holds a file with nothing overridden, so that it can be copied.
        self._encoded: dict[str, slice] = {}
        self.out = bytearray(_MAGIC)
        self.warnings: list[Diagnostic] = []

    def add(self, elements: Sequence[Element], file: str, inclusions: list[_Inclusion]) -> None:
        """Append elements of `file`. `inclusions` are the includes around them, outermost first."""
        for element in elements:
            if element.tag == INCLUDE:
                self._add_include(element, file, inclusions)
            elif element.tag == STRAY_END:
                self.out += b"\0"
            elif element.is_closed or element.nested():  # AWTK writes a widget at the next tag
                self._add_widget(element, file, inclusions)

    def _add_include(self, element: Element, file: str, inclusions: list[_Inclusion]) -> None:
        name = included_name(file, element.require("filename", file))
        own = _Inclusion({key: value for key, value in element.attributes if "-" in key})
        overriding = [inclusion for inclusion in (*inclusions, own) if inclusion.overrides]
        if overriding:
            self.add(self._files[name], name, overriding)
        elif name in self._encoded:
            self.out += self.out[self._encoded[name]]
        else:
            start = len(self.out)
            self.add(self._files[name], name, [])
            self._encoded[name] = slice(start, len(self.out))

    def _add_widget(self, element: Element, file: str, inclusions: list[_Inclusion]) -> None:
        if file != self._root and element.tag in _WINDOW_TAGS:
            message = f"<{element.tag}> is a window, which cannot be included; use a <view>"
            raise failure(file, message, element.line)
        properties = element.properties(file)
        inclusions = [inclusion.enter(dict(properties).get("name")) for inclusion in inclusions]
        for inclusion in reversed(inclusions):  # so that the outermost include wins
            _apply_overrides(properties, inclusion)

        values = dict(properties)
        x, y, w, h = (leading_integer(values.get(key, "")) & 0xFFFFFFFF for key in _GEOMETRY)
        self.out += _WIDGET.pack(short_name(element.tag), x, y, w, h)
        for key, value in _self_layout(properties) + _other_properties(element.tag, properties):
            text, terminator, _ = _unescape(value).partition(b"\0")
            if terminator:
                message = (
                    f'"{key}" has an unknown backslash escape, where AWTK cuts the value off; '
                    "write a backslash as \\\\"
                )
                self.warnings.append(warning("unknown-escape", file, message, element.line))
            self.out += key.encode() + b"\0" + text + b"\0"
        self.out += b"\0"
        self.add(element.nested(), file, inclusions)
        if element.is_closed:
            self.out += b"\0"


def _apply_overrides(properties: _Properties, inclusion: _Inclusion) -> None:
    """Move the overrides that are meant for the current widget into its `properties`."""
    for key in list(inclusion.overrides):
        widget_path, _, name = key.partition("-")
        if not name or widget_path != inclusion.widget_path:
            continue
        override = (name, inclusion.overrides.pop(key))
        names = [existing for existing, _ in properties]
        if name in names:
            properties[names.index(name)] = override
        else:
            properties.append(override)


def _self_layout(properties: _Properties) -> _Properties:
    """Return the widget's `self_layout` property, if it needs one. It is stored first.

    The widget's own is used unless x, y, w or h comes after it. Otherwise one is made from those
    four, if any of them is more than plain digits.
    """
    names = [name for name, _ in properties]
    values = dict(properties)
    if "self_layout" in names:
        later_names = names[names.index("self_layout") :]
        if not any(name in _GEOMETRY for name in later_names):
            return [("self_layout", values["self_layout"])]
    geometry = {name: values[name] for name in _GEOMETRY if values.get(name)}
    if any(re.search("[^0-9]", value) for value in geometry.values()):
        arguments = ",".join(f"{name}={value}" for name, value in geometry.items())
        return [("self_layout", f"default({arguments})")]
    return []


def _other_properties(tag: str, properties: _Properties) -> _Properties:
    """Return the properties that are not about layout. Those that others depend on come first."""
    first = {"options", "visible_nr"}
    if tag in ("edit", "spin_box"):
        first.add("input_type")
    others = [pair for pair in properties if pair[0] not in (*_GEOMETRY, "self_layout")]
    return sorted(others, key=lambda pair: pair[0] not in first)


def _unescape(value: str) -> bytes:
    """Decode entities and backslash escapes. An unknown escape becomes a NUL, as in AWTK."""

    def replace(match: re.Match[bytes]) -> bytes:
        hex_digits, character = match.groups()
        if hex_digits:
            return bytes([int(hex_digits, 16)])
        return bytes([_ESCAPES.get(character[0], 0)])

    return re.sub(rb"(?s)\\(?:x([0-9A-Fa-f]{2})|(.))", replace, decode_entities(value).encode())
