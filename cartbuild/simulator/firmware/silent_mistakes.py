"""Mistakes that no single call shows: callbacks that never run, and what stays on the screen."""

from collections.abc import Iterator
from itertools import islice

from cartbuild.core.report.diagnostics import quote
from cartbuild.simulator.display.shapes import Rect
from cartbuild.simulator.display.text import BASELINE, LINE_HEIGHT, wrap
from cartbuild.simulator.firmware.board import Board
from cartbuild.simulator.firmware.context import Context
from cartbuild.simulator.firmware.launcher import EXIT
from cartbuild.simulator.firmware.ui import Ui
from cartbuild.simulator.firmware.widgets import Placed, Widget, placed
from cartbuild.simulator.lua.places import Place
from cartbuild.xhgc.device import api

LOOK_EVERY_MS = 200
_LASTING_MS = 1000  # a sprite may pass over EXIT, and an animation may be a frame behind
_EXIT_CAPTION = Rect(EXIT.x + 26, EXIT.y + 12, 44, 18)
_EXIT_AREA = f"{', '.join(map(str, EXIT))} (x, y, width, height)"
_EXIT_HIDDEN = (
    f"this image hides EXIT, which can still be tapped; make {_EXIT_AREA} of the screen "
    "transparent in it, or draw your own sign there with a picture, not a button, and silence this"
)
_NOT_SELF = (b"dt", b"delta", b"step", b"name", b"id", b"input", b"action", b"action_id", b"event")
_Mistake = tuple[str, Place, str]  # a warning's name, place and message


def check_callbacks(context: Context) -> None:
    """After the top level, and again at the end for those that were defined too late."""
    machine, board = context.machine, context.board
    for name, place in machine.unused_locals.items():
        fact = f"{name} is local, so the device never calls it"
        board.warn("callback-local", place, f"{fact}; write `{_heading(name)}` without local")
    for name, place in machine.unused_fields.items():
        fact = f"{name} is a field of a table, so the device never calls it"
        board.warn("callback-ignored", place, f"{fact}; write `{_heading(name)}` in the entry")
    for name in api.CALLBACKS:
        if (found := machine.defined("callbacks", name)) is not None:
            if (first := machine.first_parameter(name)) and first in _NOT_SELF:
                fact = f"{name} gets self first, so {first.decode()} is a table here"
                board.note("self", found, f"{fact}; write `{_heading(name)}`")
        elif (found := machine.defined("env", name)) is not None:
            fact = f"{name} is defined after the top level has run, so the device never calls it"
            board.warn("callback-ignored", found, f"{fact}; define it at the top level")
        elif (found := machine.defined("G", name)) is not None:
            fact = f"{name} is in _G, so the device never calls it"
            board.warn("callback-ignored", found, f"{fact}; write `{_heading(name)}`")
    for name in api.NEVER_CALLED:
        if (found := machine.defined("env", name)) is not None:
            board.note("callback", found, f"nothing on the device ever calls {name}")


def _heading(callback: str) -> str:
    parameters = (each.name for each in api.CALLBACKS[callback].parameters)
    return f"function {callback}({', '.join(parameters)})"


class ScreenChecks:
    def __init__(self, board: Board, ui: Ui, root: Widget) -> None:
        self._board, self._ui, self._root = board, ui, root
        self._since: dict[_Mistake, int] = {}
        self._opaque: dict[tuple[str, int, int], bool] = {}
        self._wrapped: dict[Widget, object] = {}  # each label's text and size at the last look

    def look(self, is_last: bool = False) -> None:
        now, shown = self._board.now, list(placed(self._root))
        self._since = {each: self._since.get(each, now) for each in self._mistakes(shown)}
        for mistake, since in self._since.items():
            is_from_the_start = since <= LOOK_EVERY_MS or mistake[0] == "sprite-hidden"
            if now - since >= _LASTING_MS or (is_last and is_from_the_start):
                self._board.warn(*mistake)
        labels = (each.widget for each in shown if each.widget.kind == "label")
        before, self._wrapped = self._wrapped, {each: (each.text, each.rect[2:]) for each in labels}
        for label, state in self._wrapped.items():
            if before.get(label) != state:
                self._check_fit(label)

    def _mistakes(self, shown: list[Placed]) -> Iterator[_Mistake]:
        for each in (each for each in shown if each.area.covers(_EXIT_CAPTION)):
            if each.widget.takes_touch:
                fact = f"this {each.widget.kind} lies over EXIT, which then cannot be tapped"
                yield "exit-covered", each.widget.place, f"{fact}; keep {_EXIT_AREA} clear"
                break
            if self._hides(each, EXIT):
                yield "exit-covered", each.widget.place, _EXIT_HIDDEN
        for image, place in self._ui.unstretched.items():
            if not image.hidden:
                fact = "this patch leaves the picture unscaled, as it goes by the size before"
                yield "image-not-stretched", place, f"{fact}; patch it again in a later frame"
        yield from self._hidden_sprites(shown) if self._ui.reused_sprites else ()

    def _hidden_sprites(self, shown: list[Placed]) -> Iterator[_Mistake]:
        """A reused sprite keeps its old place in the order of drawing."""
        for at, sprite in enumerate(shown):
            if sprite.widget not in self._ui.reused_sprites or (area := sprite.area).is_empty:
                continue
            for over in shown[at + 1 :]:
                is_meant_below = over.widget.shown_as < sprite.widget.shown_as
                if is_meant_below and over.area.covers(area) and self._hides(over, area):
                    fact = "this sprite reuses the widget of a removed one, and so is hidden under"
                    fix = "make backgrounds before any sprite, or remove them with the sprites"
                    message = f"{fact} a {over.widget.kind} that was made since; {fix}"
                    yield "sprite-hidden", self._ui.reused_sprites[sprite.widget], message
                    break

    def _hides(self, each: Placed, area: Rect) -> bool:
        """Is it opaque over the middle of `area`?"""
        view = each.widget.view
        if min(each.opacity, each.widget.image_alpha, each.widget.fill_alpha) < 255 or not view:
            return each.widget.takes_touch and min(each.opacity, each.widget.fill_alpha) == 255
        spot = []
        for axis, flipped in enumerate((view.flip_x, view.flip_y)):
            size, offset = view.region[axis + 2], area[axis] + area[axis + 2] // 2 - each.rect[axis]
            offset = offset * size // each.rect[axis + 2] if each.widget.stretches else offset
            if offset >= size:
                return False
            spot.append(view.region[axis] + (size - 1 - offset if flipped else offset))
        key = view.picture.path, spot[0], spot[1]
        if key not in self._opaque:
            at = (spot[1] * view.picture.width + spot[0]) * 4 + 3
            self._opaque[key] = self._board.read(view.picture, at, 1) == b"\xff"
        return self._opaque[key]

    def _check_fit(self, label: Widget) -> None:
        whole = (label.rect.height - BASELINE) // LINE_HEIGHT + 1
        lines = islice(wrap(label.text, label.rect.width), max(whole, 0), None)
        if cut := next(filter(str.strip, lines), None):
            size = f"{label.rect.width} x {label.rect.height}"
            fact = f"this label is too small at {size}, and its text is cut off at {quote(cut)}"
            self._board.note("label", label.place, fact)
