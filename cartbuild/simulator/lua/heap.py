"""Estimate how full the device's Lua heap would be, and make Lua here run out at the same point."""

from cartbuild.core.report.sizes import KIB
from cartbuild.simulator.lua.machine import HANDLE_BYTES, Census, Machine
from cartbuild.xhgc.device.figures import BLOCK_HEAD, EMPTY_APP_HEAP

_EMPTY_APP_USED = 35_000  # what the firmware reports, which leaves out the blocks' headers
_WATCHED_SHARE = 8  # a string of an eighth of the free heap must start lupa's collector


class Heap:
    """The device's Lua heap. `now` is how many of its `limit` bytes are in use.

    Objects have other sizes on the device than in lupa, the Lua that runs here. So `now` is lupa's
    count of bytes, corrected by a census of the live objects. Measuring takes a full collection, so
    it is done only when lupa's count has changed enough.
    """

    def __init__(self, machine: Machine, limit: int) -> None:
        self.limit = limit
        self.now = 0
        self._machine = machine
        self._held = 0  # bytes that the firmware keeps for the app
        self._held_blocks = 0
        self._own_census = machine.census()
        self._census = Census(0, 0)  # of the app's objects alone
        machine.collect()
        self._own = machine.used()  # the simulator's share of lupa's count
        self.live = self._own  # lupa's count after the last collection
        self._live_at_census = self._own
        self.measure()

    def hold(self, size: int) -> None:
        """Count a block that the firmware keeps for the app, even if the app cannot reach it."""
        self._held = self._held + size
        self._held_blocks = self._held_blocks + 1

    def release(self, size: int) -> None:
        """Stop counting a block that was passed to `hold`."""
        self._held = self._held - size
        self._held_blocks = self._held_blocks - 1

    def has_moved(self, closely: bool) -> bool:
        """Tell whether lupa's count has changed so much that it is time to measure again.

        With `closely`, a small heap is measured more often, so that its gauge stays accurate.
        """
        grown = self._machine.used() - self.live
        step = (self.limit - self.now) // 4  # objects take less than twice as much on the device
        if closely:
            step = min(step, self.now // 4)
        return abs(grown) > max(step, 16 * KIB)

    def measure(self) -> None:
        """Collect the garbage, and work out `now` and the limit for lupa."""
        machine = self._machine
        # A large string is noticed only by the collection that it starts; see hazards.lua.
        machine.collect_again_after((self.limit - self.now) // _WATCHED_SHARE)
        machine.collect()
        self.live = machine.used()
        if abs(self.live - self._live_at_census) > max(4 * KIB, self.now // 50):
            census, own = machine.census(), self._own_census
            self._census = Census(census.taken - own.taken, census.counted - own.counted)
            self._live_at_census = self.live
            machine.collect()
        unseen = EMPTY_APP_HEAP + self._census.taken + self._held + self._held_blocks * BLOCK_HEAD
        self.now = max(self.live - self._own + unseen, EMPTY_APP_HEAP)
        machine.ceiling = max(self._own + self.limit - unseen, 1)

    @property
    def counted(self) -> int:
        """The live bytes by Lua's own count on the device, which decides when it collects."""
        return self.live - self._own + self._census.counted + _EMPTY_APP_USED + self._held

    def reported_use(self) -> int:
        """Return the firmware's `lua_used`, which includes garbage but not the blocks' headers."""
        objects = self._machine.used() - self._own - self._machine.handle_count() * HANDLE_BYTES
        return max(objects, 0) + _EMPTY_APP_USED + self._held

    def has_room(self, size: int) -> bool:
        """Tell whether `size` more bytes fit. Collect the garbage first if that is needed."""
        if self._machine.used() + size > self._machine.ceiling:
            self.measure()
        return self._machine.used() + size <= self._machine.ceiling

    @property
    def has_many_small_blocks(self) -> bool:
        """Whether the blocks' headers and rounding take over a tenth of the heap."""
        return self._census.taken > self.limit // 10
