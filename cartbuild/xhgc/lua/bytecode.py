"""Read the functions of compiled Lua 5.4, as its ldump.c writes them."""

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
    """One instruction, with its operands as lopcodes.h names them."""

    op: int
    a: int
    b: int
    c: int
    k: int

    @property
    def bx(self) -> int:
        """The wide operand, which takes the bits of k, b and c."""
        return self.c << 9 | self.b << 1 | self.k

    @property
    def sets_a(self) -> bool:
        """Whether it writes to the register a."""
        return self.op in _SETTING_A


class Prototype(NamedTuple):
    """One compiled function."""

    parent: int | None  # its place in the list
    code: bytes  # four bytes an instruction
    constants: Sequence[bytes | None]  # None for all but strings
    upvalues: Sequence[tuple[bool, int]]  # whether it is a local of the parent, and its number
    children: int  # how many functions it holds
    first_line: int
    line_steps: bytes  # from each instruction's line to the next one's
    line_marks: Sequence[int]  # whole line numbers, for the steps that are marked
    local_count: int
    debug_names: Sequence[bytes]  # of its source, locals and upvalues


def read_functions(chunk: bytes) -> list[Prototype]:
    """Return each function, after the one that holds it; or none, if it is not whole Lua 5.4."""
    if not chunk.startswith(LUA_54):
        return []
    try:
        return _Reader(chunk).functions()
    except IndexError:
        return []


def instructions(function: Prototype) -> list[Instruction]:
    """Decode a function's instructions."""
    return [
        Instruction(word & 0x7F, word >> 7 & 0xFF, word >> 16 & 0xFF, word >> 24, word >> 15 & 1)
        for (word,) in struct.iter_unpack("<I", function.code)
    ]


def lines_of(function: Prototype) -> Iterator[int]:
    """Yield each instruction's line, or nothing if the chunk is stripped."""
    line, marks = function.first_line, iter(function.line_marks)
    for step in function.line_steps:
        if step == _MARKED_LINE:
            line = next(marks, line)
        else:
            line += (step ^ 0x80) - 0x80  # a signed byte
        yield line


def global_operations(chunk: bytes, name: bytes) -> set[int]:
    """Return GETTABUP if the chunk reads this global, and SETTABUP if it sets it.

    A field of the same name does not count.
    """
    if name not in chunk:
        return set()
    environments: list[set[int]] = []  # each function's upvalues that are _ENV
    found = set()
    for function in read_functions(chunk):
        environment = _environment_upvalues(function, environments)
        environments.append(environment)
        for number, constant in enumerate(function.constants):  # Lua may list one several times
            if constant == name:
                found |= _operations_on(function, environment, number)
    return found


def _environment_upvalues(function: Prototype, earlier: Sequence[set[int]]) -> set[int]:
    """Return which upvalues are the chunk's _ENV, given that for each earlier function."""
    if function.parent is None:
        return set(range(len(function.upvalues)))
    return {
        at
        for at, (is_local, number) in enumerate(function.upvalues)
        if not is_local and number in earlier[function.parent]
    }


def _operations_on(function: Prototype, environment: set[int], constant: int) -> set[int]:
    """Return how one function uses the global whose name is this constant."""
    steps, found = instructions(function), set()
    for at, step in enumerate(steps):
        is_read = step.op == Op.GETTABUP and step.b in environment and step.c == constant
        is_set = step.op == Op.SETTABUP and step.a in environment and step.b == constant
        if is_read or is_set:
            found.add(step.op)
        elif step.op == Op.LOADK and step.bx == constant and 0 < at < len(steps) - 1:
            # Past 255 constants, _ENV and the name are first put in registers, and then indexed.
            before, after = steps[at - 1], steps[at + 1]
            if before.op == Op.GETUPVAL and before.b in environment:
                found.add(Op.GETTABUP if after.op == Op.GETTABLE else Op.SETTABUP)
    return found


class _Reader:
    """Reads a chunk from its start to its end. It raises IndexError if that comes too soon."""

    def __init__(self, chunk: bytes) -> None:
        self._chunk = chunk
        self._widths = {_INTEGER: chunk[HEAD_SIZE - 2], _FLOAT: chunk[HEAD_SIZE - 1]}
        self._at = HEAD_SIZE + sum(self._widths.values()) + 1

    def functions(self) -> list[Prototype]:
        """Read every function. This uses no recursion, as SCons's threads have small stacks."""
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
        """Read the part of a function that comes before the functions that it holds."""
        source = self._string()
        first_line, _last_line = self._numbers(2)
        self._take(3)  # how many parameters, whether it takes `...`, and its stack's size
        code = self._take(4 * self._number())
        constants = [self._constant() for _ in range(self._number())]
        upvalues = [self._upvalue() for _ in range(self._number())]
        children = self._number()
        return Prototype(
            parent, code, constants, upvalues, children, first_line, b"", (), 0, [source]
        )

    def _with_debug(self, function: Prototype) -> Prototype:
        """Read the rest of a function: its lines, and the names of its locals and upvalues."""
        steps = self._take(self._number())
        marks = self._numbers(2 * self._number())[1::2]  # each is an instruction and its line
        names = list(function.debug_names)
        count = self._number()
        for _ in range(count):
            names.append(self._string())
            self._numbers(2)  # where the local starts and ends
        names += [self._string() for _ in range(self._number())]
        return function._replace(
            line_steps=steps, line_marks=marks, local_count=count, debug_names=names
        )

    def _upvalue(self) -> tuple[bool, int]:
        is_local, number, _kind = self._take(3)
        return bool(is_local), number

    def _constant(self) -> bytes | None:
        tag = self._take(1)[0]
        if tag in (SHORT_STRING, LONG_STRING):
            return self._string()
        self._take(self._widths.get(tag, 0))
        return None

    def _string(self) -> bytes:
        return self._take(max(0, self._number() - 1))

    def _number(self) -> int:
        """Read a number that is written in groups of 7 bits. The last group has the top bit set."""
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
