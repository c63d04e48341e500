"""Keeping the heap's gauge up to date, and warning before the device would run out."""

from cartbuild.core.report.sizes import format_size
from cartbuild.simulator.firmware.context import Context
from cartbuild.simulator.lua.places import Place
from cartbuild.xhgc.device.figures import EMPTY_APP_HEAP

_NEARLY_FULL = 0.7  # first fit cannot use all the gaps
# Found by running such programs on the firmware's allocator. While one large string follows
# another, the gaps that they leave take up to five times its size. If each is larger than the last,
# no gap fits the next one, and the small blocks that settle between them waste as much as they use.
_GAPS_PER_STRING, _GAPS_NEARLY_FULL = 5, 0.85
_FEWEST_STRINGS, _FEWEST_GROWING = 4, 3


class HeapWatch:
    """Lua does not say which line took the memory. So a warning's first place is a guess, and the
    simulator then replays the run and calls `after_line` for each line, to find the heaviest."""

    def __init__(self, context: Context) -> None:
        self._context, self._board, self._heap = context, context.board, context.heap
        self.peak = 0
        self.is_due = False  # a large string has been seen since the last measurement
        self._has_warned = False
        self._heaviest: tuple[int, Place] = 0, ()  # the line that took the most bytes
        self._used_before_line = 0
        self._largest: tuple[int, Place] = 0, ()  # the largest string, and where it was made
        self._strings = self._growing = 0  # how many were large, and how many the largest so far

    def before_line(self) -> None:
        self._used_before_line = self._context.machine.used()

    def after_line(self) -> None:
        if self._used_before_line:
            grown = self._context.machine.used() - self._used_before_line
            self._heaviest = max(self._heaviest, (grown, self._board.last_place))
            self._used_before_line = 0

    def see_large_string(self, size: int) -> None:
        self._strings, self.is_due = self._strings + 1, True
        if size > self._largest[0]:
            self._growing, self._largest = self._growing + 1, (size, self._context.place())

    def measure(self) -> None:
        heap = self._heap
        heap.measure()
        self.peak, self.is_due = max(self.peak, min(heap.now, heap.limit)), False
        self._check_gaps()
        is_too_soon = self._board.is_tracing and not self._heaviest[0]
        if heap.now > heap.limit * _NEARLY_FULL and not self._has_warned and not is_too_soon:
            self._has_warned = True
            share = f"{_NEARLY_FULL:.0%} of the device's {format_size(heap.limit)} Lua heap"
            message = (
                f"over {share} is in use; keep less, or pack small tables into arrays or strings"
            )
            place = self._heaviest[1] or self._context.place()
            self._board.warn("heap-nearly-full", place, message, guessed=True)

    def _check_gaps(self) -> None:
        (size, place), is_growing = self._largest, self._growing >= _FEWEST_GROWING
        rest = max(self._heap.now - size, EMPTY_APP_HEAP) * (2 if is_growing else 1)
        is_tight = rest + _GAPS_PER_STRING * size > _GAPS_NEARLY_FULL * self._heap.limit
        if is_tight and (is_growing or self._strings >= _FEWEST_STRINGS):
            fact = f"this makes one large string after another, up to {format_size(size)}"
            danger = "each needs one gap in the device's heap, which may soon have none"
            fix = "keep the text in a table of smaller pieces, and do not join them"
            self._board.warn("heap-gaps", place, f"{fact}; {danger}; {fix}")
