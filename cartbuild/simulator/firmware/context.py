"""What the device's modules share during one start of the app."""

from cartbuild.simulator.firmware.board import Board
from cartbuild.simulator.lua.heap import Heap
from cartbuild.simulator.lua.machine import Machine
from cartbuild.simulator.lua.places import Place
from cartbuild.simulator.lua.values import Refusal

_UPTIME_AT_START = 10_000  # the launcher has been running, so an app's clock never starts at 0
# So many reads of the clock in one tick are a loop that waits for it; fewer once one has been seen.
_WAITING_READS, _WAITING_AGAIN_READS = 10_000, 100


class Context:
    def __init__(self, board: Board, machine: Machine) -> None:
        self.board, self.machine = board, machine
        self.heap = Heap(machine, board.launch.profile.lua_heap_bytes)
        self.stage = "load"  # as the error screen names it; "closed" once the app is gone
        self.request: str | None = None  # "exit" or "restart", when this tick is over

    def place(self) -> Place:
        return self.machine.place() or self.board.last_place

    def warn(self, name: str, message: str) -> None:
        self.board.warn(name, self.place(), message)

    def read_clock(self) -> int:
        """It stands still within a tick, unless a loop waits for it, which ends on the device."""
        board = self.board
        board.clock_reads += 1
        if board.clock_reads > (_WAITING_AGAIN_READS if board.waited else _WAITING_READS):
            if not board.waited:
                fact = "while this loop waits for the clock, the screen and EXIT are frozen"
                board.note("clock", self.place(), f"{fact}; use timer.after or coroutine.yield")
            board.waited += 1
        return _UPTIME_AT_START + board.now + board.waited

    def require_owner(self, subject: str) -> None:
        if self.stage in ("load", "closed"):
            advice = "a script's top level runs before the app exists, so move the call into init"
            raise Refusal(f"{subject} requires an active application owner", advice)
