"""Read the Lua tables that describe widgets, and refuse bad values with the firmware's messages.

A property's `name` may be dotted, as in "style.bg". Messages use the whole name, and its last part
is the key in the table.
"""

from functools import cache
from typing import Any

from cartbuild.core.report.diagnostics import suggestion
from cartbuild.simulator.display.shapes import Rect
from cartbuild.simulator.firmware.widgets import Widget
from cartbuild.simulator.lua.values import Fields, Refusal, Table, as_text, c_string, is_integer
from cartbuild.xhgc.device import api, figures
from cartbuild.xhgc.device.rules import INT32

BYTE = range(256)
_FLOAT = "is a float, which / always gives; divide with // or use math.floor"


def refused(name: str, fault: str, advice: str = "") -> Refusal:
    """Return the firmware's refusal of one property."""
    return Refusal(f"property '{name}' {fault}", advice)


def check_keys(table: Fields, kind: str, widget: Widget, creating: bool = True) -> None:
    """Refuse a table that has a key which `api.TABLES[kind]` does not allow."""
    allowed = _keys(kind, creating)
    if allowed.issuperset(table):
        return
    if not all(isinstance(key, bytes) for key in table):
        raise Refusal("property names must be strings", 'name each value, as in { text = "Hi" }')
    unknown = {c_string(key) for key in table} - allowed
    if unknown:
        key = min(unknown)
        subject = f"object='{widget.id or '(unnamed)'}', type='{widget.kind}'"
        message = f"ui.patch failed: {subject}, property='{as_text(key)}' is unsupported"
        raise Refusal(message[: figures.MESSAGE_BYTES], _advice_for_key(key[:40], kind, creating))


def table_in(table: Fields, name: str) -> Fields | None:
    """Return a property that must be a table, or None if it is absent."""
    value = table.get(_key(name))
    if value is None:
        return None
    if isinstance(value, Table):
        return value.read()
    raise refused(name, "expects a table")


def boolean_in(table: Fields, name: str, default: bool) -> bool:
    """Return a property that must be a boolean, or `default` if it is absent."""
    value = table.get(_key(name))
    if value is None:
        return default
    if isinstance(value, bool):
        return value
    raise refused(name, "expects boolean")


def integer_in(table: Fields, name: str, *ranges: range) -> int | None:
    """Return a property that must be an integer within all the ranges, or None if it is absent."""
    value = table.get(_key(name))
    if value is None:
        return None
    if not is_integer(value):
        raise refused(name, "expects integer", _not_integer(value))
    for allowed in ranges:
        if value not in allowed:
            raise refused(name, "expects 0..255" if allowed is BYTE else "is out of range")
    return int(value)


def rect_in(table: Fields, name: str) -> Rect | None:
    """Return a property that must be `{ x, y, width, height }`, or None if it is absent."""
    listed = table_in(table, name)
    if listed is None:
        return None
    numbers: list[Any] = [listed.get(1), listed.get(2), listed.get(3), listed.get(4)]
    for number in numbers:
        if type(number) is not int:
            advice = _not_integer(number) or "write it as { x, y, width, height }"
            raise refused(name, "expects four integers", advice)
        if number not in INT32:
            raise refused(name, "integer is out of range")
    return Rect(*numbers)


def apply_common(widget: Widget, table: Fields) -> None:
    """Set the properties that every kind of widget has."""
    if rect := rect_in(table, "rect"):
        if rect.is_empty:
            raise refused("rect", "width and height must be positive")
        widget.rect = rect
    widget.hidden = boolean_in(table, "hidden", widget.hidden)
    widget.enabled = boolean_in(table, "enabled", widget.enabled)
    widget.selected = boolean_in(table, "selected", widget.selected)
    opacity = integer_in(table, "opacity", BYTE)
    if opacity is not None:
        widget.opacity = opacity


def apply_button_style(button: Widget, table: Fields) -> None:
    """Set a button's colours, radius and border from the table's `style`."""

    def take(source: Fields, key: str, attribute: str, *ranges: range) -> None:
        value = integer_in(source, f"style.{key}", range(1 << 31), *ranges)
        if value is not None:
            setattr(button, attribute, value)

    style = table_in(table, "style")
    if style is None:
        return
    check_keys(style, "ButtonStyle", button)
    take(style, "bg", "fill")
    take(style, "bg_alpha", "fill_alpha", BYTE)
    take(style, "text", "text_colour")
    take(style, "radius", "radius")
    border = table_in(style, "style.border")
    if border is not None:
        check_keys(border, "ButtonBorder", button)
        take(border, "color", "border_colour")
        take(border, "width", "border_width")


@cache
def _key(name: str) -> bytes:
    return name.rpartition(".")[2].encode()


@cache
def _keys(kind: str, creating: bool) -> frozenset[bytes]:
    return frozenset(e.name.encode() for e in api.TABLES[kind] if creating or e.patchable)


def _advice_for_key(key: bytes, kind: str, creating: bool) -> str:
    if key in _keys(kind, True):
        return "it can be given only when the widget is made"
    names = sorted(each.decode() for each in _keys(kind, creating))
    return f"the keys are {', '.join(names)}{suggestion(as_text(key), names)}"


def _not_integer(value: Any) -> str:
    """Return the advice for a value that should have been an integer, or "" if there is none."""
    if isinstance(value, float):
        return f"{value} {_FLOAT}"
    return ""
