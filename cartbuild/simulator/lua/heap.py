"""How full the device's Lua heap would be, and the limit that makes lupa fail at the same point."""

from cartbuild.core.report.sizes import KIB
from cartbuild.simulator.lua.machine import Machine
from cartbuild.xhgc.device.figures import EMPTY_APP_HEAP

_EMPTY_APP_USED = 35_000  # what the firmware reports, which leaves out the heads of blocks


class Heap:
    """Measuring takes a full collection, so it is done only when lupa's count has moved enough."""

    def __init__(self, machine: Machine, limit: int) -> None:
        self.limit, self.now = limit, 0
        self.held = 0  # by the firmware, on the app's behalf
        self._machine = machine
        census = machine.census()
        machine.collect()
        self._own = machine.used()  # the simulator's share of lupa's count
        self._own_extra, self._extra = census, 0
        self._live = self._counted_at = self._own
        self.measure()

    def has_moved(self, closely: bool) -> bool:
        grown = self._machine.used() - self._live
        step = (self.limit - self.now) // 4  # objects take less than twice as much on the device
        step = min(step, self.now // 4) if closely else step
        return abs(grown) > max(step, 16 * KIB)

    def measure(self) -> None:
        machine = self._machine
        machine.collect()
        self._live = machine.used()
        if abs(self._live - self._counted_at) > max(4 * KIB, self.now // 50):
            self._counted_at, self._extra = self._live, machine.census() - self._own_extra
            machine.collect()
        unseen = EMPTY_APP_HEAP + self._extra + self.held
        self.now = max(self._live - self._own + unseen, EMPTY_APP_HEAP)
        machine.ceiling = max(self._own + self.limit - unseen, 1)

    def without_heads(self) -> int:
        """What the firmware calls used, which takes in garbage."""
        return max(self._machine.used() - self._own, 0) + _EMPTY_APP_USED + self.held

    def has_room(self, size: int) -> bool:
        if self._machine.used() + size > self._machine.ceiling:
            self.measure()
        return self._machine.used() + size <= self._machine.ceiling

    @property
    def in_small_blocks(self) -> bool:
        return self._extra > self.limit // 10
