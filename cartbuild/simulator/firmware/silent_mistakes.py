"""Find mistakes that no single call shows: callbacks that never run, and faults on the screen."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from cartbuild.core.report.diagnostics import quote
from cartbuild.simulator.display.shapes import Rect
from cartbuild.simulator.display.text import BASELINE, LINE_HEIGHT, wrap
from cartbuild.simulator.firmware.board import Board
from cartbuild.simulator.firmware.context import Context
from cartbuild.simulator.firmware.launcher import EXIT
from cartbuild.simulator.firmware.ui import Ui
from cartbuild.simulator.firmware.widgets import Placed, View, Widget, placed
from cartbuild.simulator.lua.places import Place
from cartbuild.xhgc.device import api

LOOK_EVERY_MS = 200
# A mistake must last this long, because a sprite may pass over EXIT and an animation may lag.
_LASTING_MS = 1000
_EXIT_CAPTION = Rect(EXIT.x + 26, EXIT.y + 12, 44, 18)
_EXIT_AREA = f"{', '.join(map(str, EXIT))} (x, y, width, height)"
_EXIT_HIDDEN = (
    f"this image hides EXIT, which can still be tapped; make the image transparent over "
    f"{_EXIT_AREA} of the screen, or draw your own sign there with a picture (not a button) and "
    "silence this warning"
)
# A callback whose first parameter has one of these names has probably left out `self`.
_NOT_SELF = (b"dt", b"delta", b"step", b"name", b"id", b"input", b"action", b"action_id", b"event")


class _Mistake(NamedTuple):
    """A warning that is given only if its cause stays on the screen."""

    name: str
    place: Place
    message: str


def check_callbacks(context: Context) -> None:
    """Report functions that look like callbacks, but that the device never calls.

    This runs after the top level, and again when the app closes, to find those defined too late.
    """
    machine, board = context.machine, context.board
    for name, place in machine.unused_locals.items():
        fact = f"{name} is local, so the device never calls it"
        board.warn("callback-local", place, f"{fact}; write `{_heading(name)}` without local")
    for name, place in machine.unused_fields.items():
        fact = f"{name} is a field of a table, so the device never calls it"
        board.warn("callback-ignored", place, f"{fact}; write `{_heading(name)}` in the entry")
    for name in api.CALLBACKS:
        _check_callback(context, name)
    for name in api.NEVER_CALLED:
        found = machine.defined("env", name)
        if found is not None:
            board.note("callback", found, f"nothing on the device ever calls {name}")


def _check_callback(context: Context, name: str) -> None:
    """Report a callback that leaves out `self`, or is defined where the device does not look."""
    machine, board = context.machine, context.board
    place = machine.defined("callbacks", name)
    if place is not None:
        first = machine.first_parameter(name)
        if first and first in _NOT_SELF:
            fact = f"the first argument of {name} is self, so {first.decode()} is a table here"
            board.note("self", place, f"{fact}; write `{_heading(name)}`")
        return
    place = machine.defined("env", name)
    if place is not None:
        fact = f"{name} is defined after the top level has run, so the device never calls it"
        board.warn("callback-ignored", place, f"{fact}; define it at the top level")
        return
    place = machine.defined("G", name)
    if place is not None:
        fact = f"{name} is in _G, so the device never calls it"
        board.warn("callback-ignored", place, f"{fact}; write `{_heading(name)}`")


def _heading(callback: str) -> str:
    """Return the first line of a callback's correct definition."""
    parameters = (each.name for each in api.CALLBACKS[callback].parameters)
    return f"function {callback}({', '.join(parameters)})"


class ScreenChecks:
    """Checks the screen regularly for a hidden EXIT, hidden sprites and text that is cut off."""

    def __init__(self, board: Board, ui: Ui, root: Widget) -> None:
        self._board = board
        self._ui = ui
        self._root = root
        self._since: dict[_Mistake, int] = {}  # when each current mistake was first seen
        self._opaque: dict[tuple[str, int, int], bool] = {}  # by a picture's path, x and y
        self._wrapped: dict[Widget, object] = {}  # each label's text and size at the last look

    def look(self, is_last: bool = False) -> None:
        """Check the screen, and report the mistakes that have lasted long enough.

        In the last look, as the app closes, a mistake counts if it was there from the start.
        """
        now = self._board.now
        shown = list(placed(self._root))
        self._since = {each: self._since.get(each, now) for each in self._mistakes(shown)}
        for mistake, since in self._since.items():
            counts_at_the_end = since <= LOOK_EVERY_MS or mistake.name == "sprite-hidden"
            if now - since >= _LASTING_MS or (is_last and counts_at_the_end):
                self._board.warn(mistake.name, mistake.place, mistake.message)
        labels = (each.widget for each in shown if each.widget.kind == "label")
        before = self._wrapped
        self._wrapped = {label: (label.text, label.rect[2:]) for label in labels}
        for label, state in self._wrapped.items():
            if before.get(label) != state:
                self._check_fit(label)

    def _mistakes(self, shown: list[Placed]) -> Iterator[_Mistake]:
        """Yield the mistakes that are on the screen now."""
        for each in shown:
            if not each.area.covers(_EXIT_CAPTION):
                continue
            if each.widget.takes_touch:
                fact = f"this {each.widget.kind} covers EXIT, so EXIT cannot be tapped"
                fix = f"keep {_EXIT_AREA} clear"
                yield _Mistake("exit-covered", each.widget.place, f"{fact}; {fix}")
                break
            if self._hides(each, EXIT):
                yield _Mistake("exit-covered", each.widget.place, _EXIT_HIDDEN)
        for image, place in self._ui.unstretched.items():
            if not image.hidden:
                fact = (
                    "this patch leaves the picture unscaled, because the device uses the old size"
                )
                fix = "patch it again in a later frame"
                yield _Mistake("image-not-stretched", place, f"{fact}; {fix}")
        if self._ui.reused_sprites:
            yield from self._hidden_sprites(shown)

    def _hidden_sprites(self, shown: list[Placed]) -> Iterator[_Mistake]:
        """Yield the sprites that are hidden because a reused widget is drawn in its old turn."""
        for at, sprite in enumerate(shown):
            if sprite.widget not in self._ui.reused_sprites or sprite.area.is_empty:
                continue
            area = sprite.area
            for over in shown[at + 1 :]:
                is_meant_below = over.widget.shown_as < sprite.widget.shown_as
                if is_meant_below and over.area.covers(area) and self._hides(over, area):
                    fact = "this sprite reuses the widget of a removed one, and so is hidden under"
                    fix = "make backgrounds before any sprite, or remove them with the sprites"
                    message = f"{fact} a {over.widget.kind} that was made after that widget; {fix}"
                    yield _Mistake("sprite-hidden", self._ui.reused_sprites[sprite.widget], message)
                    break

    def _hides(self, each: Placed, area: Rect) -> bool:
        """Tell whether a widget is opaque over the middle of `area`."""
        widget, view = each.widget, each.widget.view
        if min(each.opacity, widget.image_alpha, widget.fill_alpha) < 255:
            return False
        if not view:
            return widget.takes_touch
        pixel = []
        for axis, is_flipped in enumerate((view.flip_x, view.flip_y)):
            size = view.region[axis + 2]
            offset = area[axis] + area[axis + 2] // 2 - each.rect[axis]
            if widget.stretches:
                offset = offset * size // each.rect[axis + 2]
            if offset >= size:
                return False
            if is_flipped:
                offset = size - 1 - offset
            pixel.append(view.region[axis] + offset)
        return self._is_opaque(view, x=pixel[0], y=pixel[1])

    def _is_opaque(self, view: View, x: int, y: int) -> bool:
        """Tell whether one pixel of a picture is fully opaque. Each is read from the cart once."""
        key = view.picture.path, x, y
        if key not in self._opaque:
            alpha_at = (y * view.picture.width + x) * 4 + 3
            self._opaque[key] = self._board.read(view.picture, alpha_at, 1) == b"\xff"
        return self._opaque[key]

    def _check_fit(self, label: Widget) -> None:
        """Give a note if a label's text has more lines than its height can show."""
        whole = (label.rect.height - BASELINE) // LINE_HEIGHT + 1
        lines = islice(wrap(label.text, label.rect.width), max(whole, 0), None)
        if cut := next(filter(str.strip, lines), None):
            size = f"{label.rect.width} x {label.rect.height}"
            fact = f"this label is too small at {size}, and its text is cut off at {quote(cut)}"
            self._board.note("label", label.place, fact)
