"""The device's `ui` module, which creates, changes and deletes widgets."""

import re
from functools import partial
from typing import Any

from cartbuild.simulator.display.shapes import (
    SCALE_LIMIT,
    Rect,
    TextPosition,
    drawn_length,
    scale_of,
)
from cartbuild.simulator.display.text import missing_from_font
from cartbuild.simulator.firmware import properties
from cartbuild.simulator.firmware.assets import Assets
from cartbuild.simulator.firmware.context import Context
from cartbuild.simulator.firmware.frame_rate import FrameRateMeter
from cartbuild.simulator.firmware.images import Images
from cartbuild.simulator.firmware.redraws import Change
from cartbuild.simulator.firmware.scrolling import readjust
from cartbuild.simulator.firmware.widget_memory import WidgetMemory
from cartbuild.simulator.firmware.widgets import PendingLayout, Widget
from cartbuild.simulator.lua.places import Place
from cartbuild.simulator.lua.values import Fields, Refusal, Table, as_bytes, as_text
from cartbuild.xhgc.device import api, figures

_DEFAULT_SIZES = {"label": (100, 32), "button": (100, 50), "container": (100, 100), "image": (0, 0)}
# The bytes of Lua heap that a widget's handle and its registry slot take, until it is deleted.
_HANDLE_BYTES = {"label": 120, "button": 152, "container": 120, "image": 216}
_SPRITE_ID = "cartbuild.sprite"  # as xhgc/lua/art.lua names the widgets of its pool
_REDRAWING_KEYS = frozenset((b"src", b"region", b"opacity"))
_REDRAWING_STYLES = frozenset((b"alpha", b"tint", b"bg", b"bg_alpha", b"radius", b"border"))
_BAD_ID = {"container": "is too long", "image": "is empty or too long"}


class Ui:
    """The functions of `ui`, and the widgets that the app has made with them."""

    def __init__(self, context: Context, assets: Assets, root: Widget) -> None:
        self._context = context
        self._root = root
        self._layout = PendingLayout()
        self.memory = WidgetMemory(context, root)
        self._images = Images(assets, self._layout)
        self.frame_rate = FrameRateMeter(context)
        self._shrunk: set[Widget] = set()  # containers that may now be scrolled too far
        self.unstretched: dict[Widget, Place] = {}  # resized but unscaled, by which patch
        self.reused_sprites: dict[Widget, Place] = {}  # with the call that reused each
        self.container = partial(self._make, "container")
        self.label = partial(self._make, "label")
        self.button = partial(self._make, "button")
        self.image = partial(self._make, "image")

    def root(self) -> Widget:
        """Return the container that fills the screen, which is the default parent."""
        self._context.require_owner("ui.root")
        return self._root

    def patch(self, *arguments: Any) -> bool:
        """Change a widget's properties."""
        if len(arguments) != 2:
            raise Refusal("ui.patch expects exactly handle and properties")
        widget, table = _live(arguments[0]), arguments[1]
        if not isinstance(table, Table):
            raise Refusal("properties must be a table")
        if widget is self._root:
            raise Refusal("unsupported UI object type", "the root cannot be changed")
        fields = table.read()
        old = widget.laid_out
        was_hidden = widget.hidden
        looks = _looks(widget)
        self._apply(widget, fields, creating=False)
        if widget.hidden:
            if not was_hidden:
                self.frame_rate.see_change(Change(widget, old, None))
        elif widget.rect != old or _looks(widget) != looks or _restyles(widget, fields):
            self.frame_rate.see_change(Change(widget, old, widget.rect))
        elif widget.kind == "button":  # every patch centres the caption again
            self.frame_rate.see_change(Change(widget, old, old, is_caption=True))
        if widget.kind == "container":
            self._shrunk.add(widget)
        return True

    def delete(self, *arguments: Any) -> bool:
        """Delete a widget and all the widgets inside it."""
        if len(arguments) != 1:
            raise Refusal("ui.delete expects a handle")
        widget = _live(arguments[0])
        if widget is self._root or not widget.parent:
            raise Refusal("application root cannot be deleted")
        widget.parent.children.remove(widget)
        self._shrunk.add(widget.parent)
        if not widget.hidden:
            self.frame_rate.see_change(Change(widget, widget.laid_out, None))
        for each in widget.descendants():
            each.alive = False
            self.memory.remove(each)
            self._context.heap.release(_HANDLE_BYTES[each.kind])
            self.unstretched.pop(each, None)
        return True

    def lay_out(self) -> None:
        """Apply the new rectangles, and scroll back any container whose content has shrunk."""
        self._layout.update()
        while self._shrunk:
            readjust(self._shrunk.pop())

    def clear(self) -> None:
        """Delete all of the app's widgets, as closing the app does."""
        for widget in self._root.descendants():
            widget.alive = False
        self._root.children.clear()
        self.memory.used = 0

    def _make(self, kind: str, *arguments: Any) -> Widget:
        """Create a widget. `ui.label` and the others are callable tables, which pass themselves."""
        given = arguments[1] if len(arguments) > 1 else None
        if not isinstance(given, Table) or (kind == "container" and len(arguments) > 2):
            raise Refusal(f"ui.{kind} expects a properties table", f"write ui.{kind} {{ ... }}")
        table = given.read()
        parent = self._parent(table)
        widget = Widget(kind, parent, Rect(0, 0, *_DEFAULT_SIZES[kind]))
        widget.laid_out = Rect(0, 0, 0, 0)
        if len(arguments) > 2 and isinstance(arguments[2], Table):
            fact = f"ui.{kind} ignores all but its first argument; call it with a dot and one table"
            self._context.warn("call-refused", fact)
        before = self.memory.used, self.memory.peak
        try:
            self._apply(widget, table, creating=True)
        except Refusal:
            self.memory.used, self.memory.peak = before
            raise
        widget.place = self._context.place()
        parent.children.append(widget)
        self.memory.add(widget)
        self._context.heap.hold(_HANDLE_BYTES[kind])
        if not widget.hidden:
            self.frame_rate.see_change(Change(widget, Rect(0, 0, 0, 0), widget.rect))
        return widget

    def _parent(self, table: Fields) -> Widget:
        given = table.get(b"parent")
        if given is None:
            self._context.require_owner("UI creation")
            return self._root
        parent = _live(given)
        if parent.kind in ("label", "image"):
            raise properties.refused("parent", "must be a root, container, or button handle")
        return parent

    def _apply(self, widget: Widget, table: Fields, creating: bool) -> None:
        """Set a widget's properties in the firmware's order, which decides what a refusal keeps."""
        kind = widget.kind
        properties.check_keys(table, api.WIDGETS[kind], widget, creating)
        text = action = None
        if kind in ("label", "button"):
            text = self._string(table, "text")
        if creating:
            name = self._string(table, "id")
            if kind == "button":
                action = self._string(table, "input")
            widget.id = _sized("id", name, figures.ID_BYTES, _BAD_ID.get(kind))
            widget.input = _sized("input", action, figures.INPUT_BYTES)
        if text is not None:
            self._set_text(widget, text)
        self._layout.changed.append(widget)
        if kind == "image":
            self._apply_image(widget, table)
        else:
            properties.apply_common(widget, table)
        if kind == "button":
            properties.apply_button_style(widget, table)
        self.memory.note_looks(widget)

    def _apply_image(self, image: Widget, table: Fields) -> None:
        was_hidden = image.hidden
        self._images.apply(image, table)
        self._layout.changed.append(image)  # again, as that may have laid it out half changed
        if image.id == _SPRITE_ID:
            image.in_text = _text_position(table)
            if was_hidden and not image.hidden:
                image.show_again()
                self.reused_sprites[image] = self._context.place()
        is_resized = image.view and image.rect[2:] != image.view.region[2:]
        if is_resized and not image.stretches:
            self.unstretched[image] = self._context.place()
        elif self.unstretched:
            self.unstretched.pop(image, None)
        if image.view and is_resized and image.stretches:
            self._check_scale(image.view.region[2:], image.rect[2:])

    def _check_scale(self, natural: tuple[int, ...], wanted: tuple[int, ...]) -> None:
        """Warn if a picture is stretched further than the device can draw it."""
        for side, length in zip(natural, wanted, strict=True):
            if scale_of(side, length) >= SCALE_LIMIT:
                fact = f"the device draws {drawn_length(side, length)} of these {length} pixels"
                cause = "it cannot stretch a picture 256 times or more"
                fix = f"use a picture of at least {length // 256 + 1} pixels in that direction"
                self._context.warn("image-overstretched", f"{fact}, because {cause}; {fix}")

    def _string(self, table: Fields, name: str) -> bytes | None:
        value = table.get(name.encode())
        text = self._context.machine.to_string(value)
        if text is None and value is not None:
            raise properties.refused(name, "expects string")
        return text

    def _set_text(self, widget: Widget, raw: bytes) -> None:
        text = as_text(raw)
        if text == widget.text:
            return
        self.memory.take(len(raw) - len(as_bytes(widget.text)))
        widget.text = text
        if missing := missing_from_font(text):
            listed = ", ".join(f"{each} (U+{ord(each):04X})" for each in missing[:5])
            fact = f"the device's font lacks {listed}, and shows a box for each"
            self._context.warn("glyph-missing", f"{fact}; use other characters, or a picture")
        elif re.search("[\udc80-\udcff]", text):
            fact = "this text is not UTF-8, so some of it is not drawn"
            self._context.warn("glyph-missing", f"{fact}; cut text only at utf8.offset")


def _looks(widget: Widget) -> object:
    """Return those of its properties that redraw a widget only when their value changes."""
    if widget.kind == "button":
        return widget.hidden, widget.enabled, widget.selected
    return widget.hidden, widget.view, widget.stretches


def _restyles(widget: Widget, fields: Fields) -> bool:
    """Tell whether a patch has a property that redraws the widget even if its value is the same."""
    style = fields.get(b"style")
    if isinstance(style, Table) and not _REDRAWING_STYLES.isdisjoint(style.read()):
        return True
    if widget.kind == "label" and b"text" in fields:
        return True
    return not _REDRAWING_KEYS.isdisjoint(fields)


def _text_position(table: Fields) -> TextPosition | None:
    """Read the two keys that xhgc/lua/art.lua adds to the `rect` of a character."""
    rect = properties.table_in(table, "rect") or {}
    order, gap = rect.get(b"order"), rect.get(b"gap")
    if isinstance(order, int) and isinstance(gap, bytes):
        return TextPosition(order, as_text(gap))
    return None


def _live(value: Any) -> Widget:
    """Return the widget that an argument stands for, or refuse the call."""
    if not isinstance(value, Widget):
        advice = ""
        if value is None:
            advice = "it is nil, so check that the widget was created"
        elif isinstance(value, bytes):
            advice = "pass the widget itself, not its id"
        raise Refusal("expected a CartDesk UI handle", advice)
    if not value.alive:
        raise Refusal("attempt to use a deleted UI object")
    return value


def _sized(name: str, value: bytes | None, longest: int, fault: str | None = None) -> str:
    """Return an optional string property as text, or refuse it if it is empty or too long."""
    if value is not None and not 1 <= len(value) <= longest:
        raise properties.refused(name, fault or f"must be 1..{longest} bytes")
    return as_text(value or b"")
