"""How full the device's Lua heap would be, and the limit that makes lupa fail at the same point."""

from cartbuild.core.report.sizes import KIB
from cartbuild.simulator.lua.machine import HANDLE_BYTES, Census, Machine
from cartbuild.xhgc.device.figures import BLOCK_HEAD, EMPTY_APP_HEAP

_EMPTY_APP_USED = 35_000  # what the firmware reports, which leaves out the heads of blocks
_WATCHED_SHARE = 8  # a string of an eighth of the free heap must start lupa's collector


class Heap:
    """The device's Lua heap, worked out from lupa's count of bytes and a census of the objects.

    Measuring takes a full collection, so it is done only when lupa's count has moved enough.
    """

    def __init__(self, machine: Machine, limit: int) -> None:
        self.limit, self.now = limit, 0
        self._machine = machine
        self._held = self._held_blocks = 0  # by the firmware, on the app's behalf
        self._own_census = machine.census()
        self._census = Census(0, 0)  # of the app's objects alone
        machine.collect()
        self._own = machine.used()  # the simulator's share of lupa's count
        self.live = self._counted_at = self._own  # lupa's count, after the last collection
        self.measure()

    def hold(self, size: int) -> None:
        """Count a block that the firmware keeps for the app, even if the app cannot reach it."""
        self._held, self._held_blocks = self._held + size, self._held_blocks + 1

    def release(self, size: int) -> None:
        """Undo `hold`."""
        self._held, self._held_blocks = self._held - size, self._held_blocks - 1

    def has_moved(self, closely: bool) -> bool:
        """Tell whether it is time to measure again."""
        grown = self._machine.used() - self.live
        step = (self.limit - self.now) // 4  # objects take less than twice as much on the device
        step = min(step, self.now // 4) if closely else step
        return abs(grown) > max(step, 16 * KIB)

    def measure(self) -> None:
        """Collect the garbage, and work out `now` and the limit for lupa."""
        machine = self._machine
        # A large string is noticed only by the collection that it starts; see hazards.lua.
        machine.collect_again_after((self.limit - self.now) // _WATCHED_SHARE)
        machine.collect()
        self.live = machine.used()
        if abs(self.live - self._counted_at) > max(4 * KIB, self.now // 50):
            census, own = machine.census(), self._own_census
            self._census = Census(census.taken - own.taken, census.counted - own.counted)
            self._counted_at = self.live
            machine.collect()
        unseen = EMPTY_APP_HEAP + self._census.taken + self._held + self._held_blocks * BLOCK_HEAD
        self.now = max(self.live - self._own + unseen, EMPTY_APP_HEAP)
        machine.ceiling = max(self._own + self.limit - unseen, 1)

    @property
    def counted(self) -> int:
        """The live bytes by Lua's own count on the device, which decides when it collects."""
        return self.live - self._own + self._census.counted + _EMPTY_APP_USED + self._held

    def without_heads(self) -> int:
        """Return what the firmware calls used, which takes in garbage."""
        objects = self._machine.used() - self._own - self._machine.handle_count() * HANDLE_BYTES
        return max(objects, 0) + _EMPTY_APP_USED + self._held

    def has_room(self, size: int) -> bool:
        """Tell whether that many more bytes fit, after a collection if need be."""
        if self._machine.used() + size > self._machine.ceiling:
            self.measure()
        return self._machine.used() + size <= self._machine.ceiling

    @property
    def in_small_blocks(self) -> bool:
        """Whether heads and rounding take over a tenth of the heap."""
        return self._census.taken > self.limit // 10
