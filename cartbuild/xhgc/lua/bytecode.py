"""Reading the functions of compiled Lua 5.4, as its ldump.c writes them."""

import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

LUA_54 = b"\x1bLua\x54\x00\x19\x93\r\n\x1a\n\x04"  # then the sizes of an integer and a float
HEAD_SIZE = len(LUA_54) + 2
SHORT_STRING, LONG_STRING, _INTEGER, _FLOAT = 0x04, 0x14, 0x03, 0x13  # the tags of constants
_MARKED_LINE = 0x80  # in place of a step that is too large for a byte


class Op:
    """The operations that we look for, as lopcodes.h names them."""

    MOVE, LOADK, GETUPVAL, SETUPVAL, GETTABUP, GETTABLE, GETFIELD = 0, 3, 9, 10, 11, 12, 14
    SETTABUP, SETTABLE, SETFIELD, SELF, NOT, EQK, TEST, TESTSET = 15, 16, 18, 20, 51, 60, 66, 67
    CALL, TAILCALL, RETURN, CLOSURE, VARARG = 68, 69, 70, 79, 80


_SETTING_A = {*range(10), *range(11, 15), *range(19, 46), *range(49, 54)}  # loads and arithmetic
_SETTING_A |= {Op.TESTSET, Op.CALL, Op.CLOSURE, Op.VARARG}


class Instruction(NamedTuple):
    op: int
    a: int
    b: int
    c: int
    k: int

    @property
    def bx(self) -> int:
        return self.c << 9 | self.b << 1 | self.k

    @property
    def sets_a(self) -> bool:
        return self.op in _SETTING_A


class Prototype(NamedTuple):
    parent: int | None  # its place in the list
    code: bytes  # four bytes an instruction
    constants: Sequence[bytes | None]  # None for all but strings
    upvalues: Sequence[tuple[bool, int]]  # whether it is a local of the parent, and its number
    children: int
    first_line: int
    line_steps: bytes  # from each instruction's line to the next one's
    line_marks: Sequence[int]  # whole line numbers, for the steps that are marked
    local_count: int
    debug_names: Sequence[bytes]  # of its source, locals and upvalues


def read_functions(chunk: bytes) -> list[Prototype]:
    """Each function, after the one that holds it. None at all if it is not whole Lua 5.4."""
    try:
        return _Reader(chunk).functions() if chunk.startswith(LUA_54) else []
    except IndexError:
        return []


def instructions(function: Prototype) -> list[Instruction]:
    return [
        Instruction(word & 0x7F, word >> 7 & 0xFF, word >> 16 & 0xFF, word >> 24, word >> 15 & 1)
        for (word,) in struct.iter_unpack("<I", function.code)
    ]


def lines_of(function: Prototype) -> Iterator[int]:
    """Each instruction's line; none if the chunk is stripped."""
    line, marks = function.first_line, iter(function.line_marks)
    for step in function.line_steps:
        line = next(marks, line) if step == _MARKED_LINE else line + (step ^ 0x80) - 0x80
        yield line


def global_operations(chunk: bytes, name: bytes) -> set[int]:
    """GETTABUP if it reads this global, and SETTABUP if it sets it. A field does not count."""
    functions = read_functions(chunk) if name in chunk else []
    environments: list[set[int]] = []  # each function's upvalues that are _ENV
    uses = set()
    for function in functions:
        outer = None if function.parent is None else environments[function.parent]
        inherited = (
            at
            for at, (is_local, number) in enumerate(function.upvalues)
            if outer is None or (not is_local and number in outer)
        )
        environments.append(set(inherited))
        for number, constant in enumerate(function.constants):  # Lua may list one several times
            if constant == name:
                uses |= _operations_on(function, environments[-1], number)
    return uses


def _operations_on(function: Prototype, environment: set[int], constant: int) -> set[int]:
    """Past 255 constants, _ENV and the name are first put in registers, and then indexed."""
    steps, found = instructions(function), set()
    for at, step in enumerate(steps):
        if step.op == Op.LOADK and step.bx == constant and 0 < at < len(steps) - 1:
            if steps[at - 1].op == Op.GETUPVAL and steps[at - 1].b in environment:
                found.add(Op.GETTABUP if steps[at + 1].op == Op.GETTABLE else Op.SETTABUP)
        elif step.op in (Op.GETTABUP, Op.SETTABUP):
            table, key = (step.b, step.c) if step.op == Op.GETTABUP else (step.a, step.b)
            found |= {step.op} if table in environment and key == constant else set()
    return found


class _Reader:
    """Raises IndexError where the chunk ends too soon."""

    def __init__(self, chunk: bytes) -> None:
        self._chunk = chunk
        self._widths = {_INTEGER: chunk[HEAD_SIZE - 2], _FLOAT: chunk[HEAD_SIZE - 1]}
        self._at = HEAD_SIZE + sum(self._widths.values()) + 1

    def functions(self) -> list[Prototype]:
        """Without recursion, as SCons's threads have small stacks."""
        found = [self._opening(None)]
        unfinished = [(0, found[0].children)]
        while unfinished:
            place, children_left = unfinished.pop()
            if children_left:
                found.append(self._opening(place))
                unfinished += [(place, children_left - 1), (len(found) - 1, found[-1].children)]
            else:
                found[place] = self._with_debug(found[place])
        return found

    def _opening(self, parent: int | None) -> Prototype:
        source = self._string()
        first_line, _ = self._numbers(2)
        self._take(3)
        code = self._take(4 * self._number())
        constants = [self._constant() for _ in range(self._number())]
        upvalues = [(bool(raw[0]), raw[1]) for _ in range(self._number()) if (raw := self._take(3))]
        children = self._number()
        return Prototype(
            parent, code, constants, upvalues, children, first_line, b"", (), 0, [source]
        )

    def _with_debug(self, function: Prototype) -> Prototype:
        steps = self._take(self._number())
        marks = self._numbers(2 * self._number())[1::2]
        names = list(function.debug_names)
        for _ in range(count := self._number()):
            names.append(self._string())
            self._numbers(2)
        names += [self._string() for _ in range(self._number())]
        return function._replace(
            line_steps=steps, line_marks=marks, local_count=count, debug_names=names
        )

    def _constant(self) -> bytes | None:
        tag = self._take(1)[0]
        if tag in (SHORT_STRING, LONG_STRING):
            return self._string()
        self._take(self._widths.get(tag, 0))
        return None

    def _string(self) -> bytes:
        return self._take(max(0, self._number() - 1))

    def _number(self) -> int:
        """Groups of 7 bits, the last one marked."""
        value = 0
        while value < 1 << 32:
            byte = self._chunk[self._at]
            self._at += 1
            value = value << 7 | byte & 0x7F
            if byte & 0x80:
                return value
        raise IndexError

    def _numbers(self, count: int) -> list[int]:
        return [self._number() for _ in range(count)]

    def _take(self, size: int) -> bytes:
        self._at += size
        if self._at > len(self._chunk):
            raise IndexError
        return self._chunk[self._at - size : self._at]
