"""The state that the device's API modules share during one start of the app."""

from cartbuild.simulator.firmware.board import Board
from cartbuild.simulator.lua.heap import Heap
from cartbuild.simulator.lua.machine import Machine
from cartbuild.simulator.lua.places import Place
from cartbuild.simulator.lua.values import Refusal

_UPTIME_AT_START = 10_000  # the launcher has been running, so an app's clock never starts at 0
_WAITING_READS = 10_000  # more reads of the clock in one tick mean that a loop is waiting for it
_WAITING_AGAIN_READS = 100  # the same limit, once such a loop has been seen


class Context:
    """One start of the app: its Lua state, its heap, and the stage that it has reached."""

    def __init__(self, board: Board, machine: Machine) -> None:
        self.board = board
        self.machine = machine
        self.heap = Heap(machine, board.launch.profile.lua_heap_bytes)
        self.stage = "load"  # as the error screen names it; "closed" once the app is gone
        self.request: str | None = None  # "exit" or "restart", when this tick is over

    def place(self) -> Place:
        """Return the app's line that is running, or else the last one that is known."""
        return self.machine.place() or self.board.last_place

    def warn(self, name: str, message: str) -> None:
        """Report a warning at the line that is running."""
        self.board.warn(name, self.place(), message)

    def read_clock(self) -> int:
        """Return the app's clock in milliseconds.

        It is frozen during a tick, but advances when it is polled, so that a busy-wait ends as it
        does on the device.
        """
        board = self.board
        board.clock_reads += 1
        most_reads = _WAITING_AGAIN_READS if board.waited else _WAITING_READS
        if board.clock_reads > most_reads:
            if not board.waited:
                fact = "while this loop waits for the clock, the screen and EXIT are frozen"
                board.note("clock", self.place(), f"{fact}; use timer.after or coroutine.yield")
            board.waited += 1
        return _UPTIME_AT_START + board.now + board.waited

    def require_owner(self, subject: str) -> None:
        """Refuse the running call if the app does not exist yet, or has been closed."""
        if self.stage in ("load", "closed"):
            advice = "a script's top level runs before the app exists, so move the call into init"
            raise Refusal(f"{subject} requires an active application owner", advice)
