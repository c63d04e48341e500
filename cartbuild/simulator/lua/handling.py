"""What a script does with the `nil, message` of a refused call, read from its bytecode."""

from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

from cartbuild.xhgc.lua.bytecode import Instruction, Op, instructions, lines_of, read_functions

_LOOKAHEAD = 40  # instructions in which a test still belongs to the call
_TESTING_FUNCTIONS = (b"assert", b"type")
_CALLS = (Op.CALL, Op.TAILCALL)


class Handling(IntEnum):
    IGNORED = 0
    TESTED = 1  # it looks at whether the result is nil
    TAKEN = 2  # it keeps the message, or hands it to a function that does
    RETURNED = 3  # so the next caller decides


class Caller(NamedTuple):
    """A function on the stack, in the middle of a call."""

    code: bytes | None  # None for pcall and xpcall, which put one more result in front
    line: int
    callee: bytes | None
    takes: Callable[[int, int], bool]  # whether the function in a register reads its nth argument


def handling_by(callers: Iterable[Caller]) -> Handling:
    """`callers` is innermost first. Where one line has several such calls, the worst counts."""
    skipped = 0
    for caller in callers:
        if caller.code is None:
            skipped += 1
            continue
        function = read_functions(caller.code)[0]
        code = _Code(instructions(function), function.constants)
        calls = {
            at: code.callee(at)
            for at, line in enumerate(lines_of(function))
            if line == caller.line and code.steps[at].op in _CALLS
        }
        callee = caller.callee if caller.callee in calls.values() else None
        found = (code.handling(at, skipped, caller) for at in calls if calls[at] == callee)
        if (worst := min(found, default=Handling.IGNORED)) != Handling.RETURNED:
            return worst
    return Handling.IGNORED


class _Code(NamedTuple):
    steps: Sequence[Instruction]
    constants: Sequence[bytes | None]

    def callee(self, call: int) -> bytes | None:
        """Its name, if it is a global or a field."""
        for step in reversed(self.steps[:call]):
            if step.a == self.steps[call].a and step.sets_a:
                is_named = step.op in (Op.GETTABUP, Op.GETFIELD) or (step.op == Op.SELF and step.k)
                return self.constants[step.c] if is_named else None
        return None

    def handling(self, at: int, skipped: int, caller: Caller) -> Handling:
        call, after = self.steps[at : at + 2]
        result, wanted = call.a + skipped, call.c - 1
        if call.op == Op.TAILCALL or (wanted < 0 and after.op == Op.RETURN and after.a == call.a):
            return Handling.RETURNED
        if wanted < 0:  # every result goes on, as the last arguments or items of something else
            is_taken = after.op in _CALLS and caller.takes(after.a, result + 1 - after.a)
            return Handling.TAKEN if is_taken else Handling.IGNORED
        if wanted > skipped + 1:
            return Handling.TAKEN
        is_tested = wanted > skipped and self._is_tested(at + 1, result)
        return Handling.TESTED if is_tested else Handling.IGNORED

    def _is_tested(self, start: int, register: int) -> bool:
        """Follow the value through registers, and through the variables that it is stored in."""
        holders: set[object] = {register}
        for at, (op, a, b, c, k) in enumerate(self.steps[start : start + _LOOKAHEAD], start):
            tested = {Op.TEST: a, Op.EQK: a, Op.TESTSET: b, Op.NOT: b}.get(op)
            if op in _CALLS and self.callee(at) in _TESTING_FUNCTIONS:
                tested = a + 1
            if tested in holders:
                return True
            stored = {Op.SETTABUP: ("field", b), Op.SETFIELD: ("field", b), Op.SETTABLE: "item"}
            loaded: dict[int, object] = {Op.GETTABUP: ("field", c), Op.GETFIELD: ("field", c)}
            loaded |= {Op.GETTABLE: "item", Op.GETUPVAL: ("upvalue", b), Op.MOVE: b}
            if op == Op.SETUPVAL and a in holders:
                holders.add(("upvalue", b))
            elif op in stored and not k and c in holders:
                holders.add(stored[op])
            elif loaded.get(op) in holders:
                holders.add(a)
            elif self.steps[at].sets_a:
                holders.discard(a)
        return False
