"""Count the memory that pictures take. The device frees none of it until the app ends."""

from typing import NamedTuple

from cartbuild.core.report.sizes import format_size
from cartbuild.simulator.firmware.context import Context
from cartbuild.simulator.lua.places import Place
from cartbuild.simulator.lua.values import Refusal
from cartbuild.xhgc.device.rules import aligned

_NEARLY_FULL = 0.8
_SETTLING_MS = 5000  # for this long after its start, an app may still be making its widgets
_FORESIGHT = 4  # the warning needs so much growth that this many times as much would not fit
_COPY_ADVICE = (
    "make the image once and patch it: each one takes a copy if it is flipped or cropped, or if "
    "the picture's width is not a multiple of 8"
)


class _Copy(NamedTuple):
    """A copy of a picture that an image widget has taken."""

    age: int  # of the app when it was made, in milliseconds
    size: int
    place: Place


class PictureMemory:
    """Counts the loaded pictures and the widgets' copies of them.

    Each picture loads once, so the build can check that they fit. Only copies can grow without end.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self._board = context.board
        self.used = 0
        self.limit = context.board.launch.profile.image_memory_bytes
        self._started = context.board.now
        self._copies: list[_Copy] = []  # those made since it was half full, but not by `init`
        self._has_warned = False

    def load(self, size: int) -> None:
        """Take the memory for a picture, or refuse the call."""
        self._take(size, "not enough app arena memory", "use fewer or smaller pictures")

    def copy(self, size: int) -> None:
        """Take the memory for a widget's own copy of a picture, or refuse the call."""
        self._take(size, "not enough app arena memory for image view", _COPY_ADVICE)
        if self.used > self.limit // 2 and self._context.stage != "init" and not self._has_warned:
            self._copies.append(_Copy(self._age(), size, self._context.place()))

    def check(self, is_last: bool = False) -> None:
        """Warn if it is nearly full, and has kept growing in the second half of the app's life."""
        if self._has_warned or self.used <= self.limit * _NEARLY_FULL:
            return
        if self._age() < _SETTLING_MS and not is_last:
            return
        recent = [each for each in self._copies if each.age > self._age() // 2]
        self._copies = recent
        is_repeated = len({each.age for each in recent}) > 1
        if is_repeated and _FORESIGHT * sum(each.size for each in recent) > self.limit - self.used:
            self._has_warned = True
            share = f"{_NEARLY_FULL:.0%} of the device's {format_size(self.limit)} for pictures"
            fact = f"over {share} is used, and this line keeps taking more"
            place = max(recent, key=lambda each: each.size).place
            self._board.warn("pictures-nearly-full", place, f"{fact}; {_COPY_ADVICE}")

    def _take(self, size: int, message: str, advice: str) -> None:
        if aligned(self.used) + size > self.limit:
            self._has_warned = True  # the refusal says more
            fact = f"the device never frees any of its {format_size(self.limit)} for pictures"
            raise Refusal(message, f"{fact}, so {advice}", "image-memory")
        self.used = aligned(self.used) + size

    def _age(self) -> int:
        return self._board.now - self._started
