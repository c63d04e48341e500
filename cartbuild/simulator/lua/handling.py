"""Read a script's bytecode to find out whether it handles the `nil, message` of a refused call."""

from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

from cartbuild.xhgc.lua.bytecode import Instruction, Op, instructions, lines_of, read_functions

_LOOKAHEAD = 40  # how many instructions after a call are searched for a test of its result
_TESTING_FUNCTIONS = (b"assert", b"type")
_CALLS = (Op.CALL, Op.TAILCALL)


class Handling(IntEnum):
    """What a script does with the results of a call. A lower value is worse."""

    IGNORED = 0
    TESTED = 1  # it checks whether the first result is nil
    TAKEN = 2  # it keeps the message, or passes it to a function that does
    RETURNED = 3  # it returns the results, so its own caller decides


class Caller(NamedTuple):
    """A function on the stack, in the middle of a call."""

    code: bytes | None  # None for pcall and xpcall, which put one more result in front
    line: int
    callee: bytes | None
    takes: Callable[[int, int], bool]  # whether the function in a register reads its nth argument


def handling_by(callers: Iterable[Caller]) -> Handling:
    """Return what the functions on the stack, innermost first, do with the running call's results.

    If a line has several calls that could be the running one, the worst of them counts.
    """
    skipped = 0  # how many results pcall and xpcall have put in front of ours
    for caller in callers:
        if caller.code is None:
            skipped += 1
            continue
        function = read_functions(caller.code)[0]
        code = _Code(instructions(function), function.constants)
        callees = {
            at: code.callee(at)
            for at, line in enumerate(lines_of(function))
            if line == caller.line and code.steps[at].op in _CALLS
        }
        calls = [at for at, name in callees.items() if name == caller.callee]
        if not calls:  # the function was in a variable, whose name the instructions do not have
            calls = [at for at, name in callees.items() if name is None]
        worst = min((code.handling(at, skipped, caller) for at in calls), default=Handling.IGNORED)
        if worst != Handling.RETURNED:
            return worst
    return Handling.IGNORED


class _Code(NamedTuple):
    """The instructions and constants of one Lua function."""

    steps: Sequence[Instruction]
    constants: Sequence[bytes | None]

    def callee(self, call: int) -> bytes | None:
        """Return the name of the function that an instruction calls, if it is a global or field."""
        for step in reversed(self.steps[:call]):
            if step.a == self.steps[call].a and step.sets_a:
                if step.op in (Op.GETTABUP, Op.GETFIELD) or (step.op == Op.SELF and step.k):
                    return self.constants[step.c]
                return None
        return None

    def handling(self, at: int, skipped: int, caller: Caller) -> Handling:
        """Return what is done with the results of the call at `at`, after the first `skipped`."""
        call, after = self.steps[at : at + 2]
        register = call.a + skipped  # receives the nil; the next register receives the message
        wanted = call.c - 1  # how many results are kept; -1 for all of them
        if call.op == Op.TAILCALL or (wanted < 0 and after.op == Op.RETURN and after.a == call.a):
            return Handling.RETURNED
        if wanted < 0:  # the results become the last arguments of a call, or items of a table
            if after.op in _CALLS and caller.takes(after.a, register + 1 - after.a):
                return Handling.TAKEN
            return Handling.IGNORED
        if wanted > skipped + 1:
            return Handling.TAKEN
        if wanted > skipped and self._is_tested(at + 1, register):
            return Handling.TESTED
        return Handling.IGNORED

    def _is_tested(self, start: int, register: int) -> bool:
        """Tell whether a register's value is tested soon, there or in a place it is copied to."""
        copies: set[object] = {register}  # registers, and variables as `_source_of` names them
        for at, step in enumerate(self.steps[start : start + _LOOKAHEAD], start):
            if self._tested_register(at) in copies:
                return True
            if variable := _variable_stored_to(step, copies):
                copies.add(variable)
            elif _source_of(step) in copies:
                copies.add(step.a)
            elif step.sets_a:
                copies.discard(step.a)
        return False

    def _tested_register(self, at: int) -> int | None:
        """Return the register whose value an instruction tests, if there is one."""
        step = self.steps[at]
        if step.op in (Op.TEST, Op.EQK):
            return step.a
        if step.op in (Op.TESTSET, Op.NOT):
            return step.b
        if step.op in _CALLS and self.callee(at) in _TESTING_FUNCTIONS:
            return step.a + 1
        return None


def _source_of(step: Instruction) -> object:
    """Return the register or variable that an instruction copies a value from, or None.

    Fields are told apart only by their names. All items with a computed key count as one variable.
    """
    if step.op == Op.MOVE:
        return step.b
    if step.op == Op.GETUPVAL:
        return "upvalue", step.b
    if step.op in (Op.GETTABUP, Op.GETFIELD):
        return "field", step.c
    if step.op == Op.GETTABLE:
        return "item"
    return None


def _variable_stored_to(step: Instruction, registers: set[object]) -> object:
    """Return the variable in which an instruction stores one of the registers, or None."""
    if step.op == Op.SETUPVAL and step.a in registers:
        return "upvalue", step.b
    if step.k or step.c not in registers:  # with `k`, the stored value is a constant
        return None
    if step.op in (Op.SETTABUP, Op.SETFIELD):
        return "field", step.b
    if step.op == Op.SETTABLE:
        return "item"
    return None
