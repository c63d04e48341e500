"""Warn when the device's heap may soon have no free gap for the next large string.

Nothing in that heap is moved, so a large block needs one gap of its size. The figures here were
found by running such programs on the firmware's allocator.
"""

from cartbuild.core.report.sizes import format_size
from cartbuild.simulator.firmware.context import Context
from cartbuild.simulator.lua.machine import LARGE_STRING
from cartbuild.simulator.lua.places import Place
from cartbuild.xhgc.device.figures import EMPTY_APP_HEAP

# While `..` makes one string after another, their gaps take up to five times the size of one.
_JOINED_GAPS = 5
_JOINED_FULL = 0.85  # the share of the heap that the gaps and all other data may take
_FEWEST_JOINED = 4  # fewer strings than this are harmless
_FEWEST_GROWING = 3  # so many strings, each larger than all before it, count as growth
# A library function needs room for the last string, a dead one and the new one, besides its buffer.
_BUFFERED_GAPS = 3
_GROWING_BUFFERED_GAPS = 8  # including the buffer, if the strings are growing
_BUFFERED_FULL = 0.9
_FEWEST_BUFFERED = 3


class StringGaps:
    """Follows the large strings that an app makes."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._heap = context.heap
        self.is_due = False  # a large string has been seen since the last check
        self._strings = 0  # how many have been seen
        self._growing = 0  # how many were larger than all before them
        self._total = 0  # of their sizes
        self._heap_before = 0  # the bytes in use before the first one
        # These three describe the largest string.
        self._size = 0
        self._buffer = 0.0
        self._place: Place = ()

    def see_string(self, size: int, buffer: float) -> None:
        """Record a string that the running line has made, in a buffer of `buffer` times its size.

        `buffer` is 0 for a string that `..` has made.
        """
        if not self._strings:
            self._heap_before = self._heap.now
        self._strings += 1
        self._total += size
        self.is_due = True
        if size > self._size:
            self._growing += 1
            self._size = size
            self._buffer = buffer
            self._place = self._context.place()

    def see_file(self, size: int) -> None:
        """Record a file that has been read. Files of different sizes do not count as growth."""
        if size >= LARGE_STRING:
            growing = self._growing
            self.see_string(size, buffer=1)
            self._growing = growing

    def check_joined(self) -> None:
        """Warn if the gaps for `..` are running out. The heap has just been measured."""
        is_growing = self._growing >= _FEWEST_GROWING
        if self._buffer or not (is_growing or self._strings >= _FEWEST_JOINED):
            return
        rest = max(self._heap.now - self._size, EMPTY_APP_HEAP)
        # If each string is larger than the last, no gap fits the next one, and the small blocks
        # that settle between them waste as much as they use.
        if is_growing:
            rest *= 2
        if rest + _JOINED_GAPS * self._size > _JOINED_FULL * self._heap.limit:
            self._warn()

    def check_buffered(self) -> None:
        """Warn if the gaps for buffers are running out. Call it after a callback has returned.

        Only then are the callback's old strings gone.
        """
        self.is_due = False
        dropped = self._total - (self._heap.now - self._heap_before)  # a kept one leaves no gap
        if not self._buffer or self._strings < _FEWEST_BUFFERED or dropped < self._size:
            return
        rest = self._heap.now - self._size
        settled = max(rest - self._heap_before, 0)  # the small blocks between the strings
        if self._growing >= _FEWEST_GROWING:
            gaps = _GROWING_BUFFERED_GAPS * self._size + settled
        else:
            gaps = round((_BUFFERED_GAPS + self._buffer) * self._size) + min(settled, self._size)
        if rest + gaps > _BUFFERED_FULL * self._heap.limit:
            self._warn()

    def _warn(self) -> None:
        fact = f"this makes one large string after another, up to {format_size(self._size)}"
        danger = "each needs one gap in the device's heap, which may soon have none"
        fix = "keep the text in a table of smaller pieces, and do not join them"
        self._context.board.warn("heap-gaps", self._place, f"{fact}; {danger}; {fix}")
