"""What the device's modules share during one start of the app."""

from cartbuild.xhgc.run.firmware.board import Board
from cartbuild.xhgc.run.lua.heap import Heap
from cartbuild.xhgc.run.lua.machine import Machine
from cartbuild.xhgc.run.lua.places import Place
from cartbuild.xhgc.run.lua.values import Refusal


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

    def require_owner(self, subject: str) -> None:
        if self.stage in ("load", "closed"):
            advice = "a script's top level runs before the app exists, so move the call into init"
            raise Refusal(f"{subject} requires an active application owner", advice)
