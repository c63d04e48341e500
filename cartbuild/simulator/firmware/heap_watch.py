"""Keep the Lua heap's gauge up to date, and warn when the heap is nearly full."""

from cartbuild.core.report.diagnostics import quote
from cartbuild.core.report.sizes import format_size
from cartbuild.simulator.firmware.context import Context
from cartbuild.simulator.firmware.string_gaps import StringGaps
from cartbuild.simulator.lua.machine import Holders
from cartbuild.simulator.lua.places import Place

# The fractions are shares of the heap.
_NEARLY_FULL = 0.7  # the device's first-fit allocator cannot use all the gaps
_FULL = 0.9  # above this, any line may be the one that finds no room
_FIRST_SURVEY = 0.3
# Surveys are slow, so the next one waits until the heap has grown a part of the way to the warning.
_STEPS_TO_WARNING = 4
_SHORTEST_STEP = 0.01


class HeapWatch:
    """Measures the heap, and finds what keeps its memory.

    As the heap grows, surveys (see lua/holders.lua) find the table that is growing, and Lua reports
    the next line that adds to it. If no such line is seen, the warning's place is a guess. The
    simulator then replays the run and calls `after_line` for each line, to find the one that takes
    the most.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self._board = context.board
        self._heap = context.heap
        self.peak = 0
        self.gaps = StringGaps(context)
        self._has_warned = False
        self._next_survey = self._heap.limit * _FIRST_SURVEY
        self._holders = Holders(None, None)
        self._additions: dict[str | None, Place] = {}  # by the name of the table that was added to
        self._heaviest: tuple[int, Place] = 0, ()  # the line that took the most bytes
        self._used_before_line = 0

    def before_line(self) -> None:
        """Note the count of bytes before a line of a replay."""
        self._used_before_line = self._context.machine.used()

    def after_line(self) -> None:
        """Remember the line of a replay that has just run, if it took the most bytes so far."""
        if self._used_before_line:
            grown = self._context.machine.used() - self._used_before_line
            self._heaviest = max(self._heaviest, (grown, self._board.last_place))
            self._used_before_line = 0

    def see_addition(self) -> None:
        """Note that the running line adds to the table that is growing."""
        self._additions[self._holders.growing] = self._context.place()

    def leak(self) -> Place:
        """Return the line that has filled the heap by adding to a table, if there is one."""
        if self._heap.now < self._heap.limit * _FULL:
            return ()
        return self._additions.get(self._holders.growing, ())

    def measure(self, has_returned: bool = False) -> None:
        """Measure the heap, in a callback or after it has returned, and give any warning."""
        heap = self._heap
        heap.measure()
        self.peak = max(self.peak, min(heap.now, heap.limit))
        self.gaps.check_joined()
        if has_returned:
            self.gaps.check_buffered()
        if self._has_warned:
            return
        room = heap.limit * _NEARLY_FULL - heap.now
        # Most apps load their data at the start and then stop growing, so one survey is enough.
        is_loading = self._context.stage in ("load", "init") and not has_returned and room >= 0
        is_replay = self._board.launch.trace_from is not None  # it only has to find the line
        if heap.now >= self._next_survey and not is_loading and not is_replay:
            self._holders = self._context.machine.survey()
            step = max(room / _STEPS_TO_WARNING, heap.limit * _SHORTEST_STEP)
            self._next_survey = heap.now + step
        is_waiting_for_a_line = self._board.is_tracing and not self._heaviest[0]
        if room < 0 and not is_waiting_for_a_line:
            self._warn()

    def _warn(self) -> None:
        self._has_warned = True
        largest, growing = self._holders
        size = format_size(self._heap.limit)
        message = f"over {_NEARLY_FULL:.0%} of the device's {size} Lua heap is in use"
        if largest:
            message += f"; {quote(largest)} keeps the most"
        if growing and growing != largest:
            message += f"; {quote(growing)} is growing"
        message += "; keep less data, or pack small tables into arrays or strings"
        known = self._additions.get(growing)
        place = known or self._heaviest[1] or self._context.place()
        self._board.warn("heap-nearly-full", place, message, guessed=not known)
