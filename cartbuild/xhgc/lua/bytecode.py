"""Reading the functions of compiled Lua 5.4, as its ldump.c writes them."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

LUA_54 = b"\x1bLua\x54\x00\x19\x93\r\n\x1a\n\x04"  # then the sizes of an integer and a float
HEAD_SIZE = len(LUA_54) + 2
SHORT_STRING, LONG_STRING, _INTEGER, _FLOAT = 0x04, 0x14, 0x03, 0x13  # the tags of constants
_LOADK, _GETUPVAL, _GETTABUP, _GETTABLE, _SETTABUP = 3, 9, 11, 12, 15


class Function(NamedTuple):
    parent: int | None  # its place in the list
    code: bytes  # four bytes an instruction
    constants: Sequence[bytes | None]  # None for all but strings
    upvalues: Sequence[tuple[bool, int]]  # whether it is a local of the parent, and its number
    children: int
    line_steps: int
    line_marks: int
    local_count: int
    debug_names: Sequence[bytes]  # of its source, locals and upvalues


def read_functions(chunk: bytes) -> list[Function]:
    """Each function, after the one that holds it. None at all if it is not whole Lua 5.4."""
    try:
        return _Reader(chunk).functions() if chunk.startswith(LUA_54) else []
    except IndexError:
        return []


def needs_global(chunk: bytes, name: bytes) -> bool:
    """Whether it reads this global and never sets it. A field of that name does not count."""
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
        if name in function.constants:
            uses |= _global_operations(function, environments[-1], function.constants.index(name))
    return uses == {_GETTABUP}


def _global_operations(function: Function, environment: set[int], constant: int) -> set[int]:
    """Past 255 constants, _ENV and the name are first put in registers, and then indexed."""
    words = [word for (word,) in struct.iter_unpack("<I", function.code)]
    found = set()
    for before, word, after in zip([0, *words], words, [*words[1:], 0], strict=False):
        operation, a, b, c = word & 0x7F, word >> 7 & 0xFF, word >> 16 & 0xFF, word >> 24
        follows_environment = before & 0x7F == _GETUPVAL and before >> 16 & 0xFF in environment
        if operation == _LOADK and word >> 15 == constant and follows_environment:
            found.add(_GETTABUP if after & 0x7F == _GETTABLE else _SETTABUP)
        elif operation in (_GETTABUP, _SETTABUP):
            table, key = (b, c) if operation == _GETTABUP else (a, b)
            found |= {operation} if table in environment and key == constant else set()
    return found


class _Reader:
    """Raises IndexError where the chunk ends too soon."""

    def __init__(self, chunk: bytes) -> None:
        self._chunk = chunk
        self._widths = {_INTEGER: chunk[HEAD_SIZE - 2], _FLOAT: chunk[HEAD_SIZE - 1]}
        self._at = HEAD_SIZE + sum(self._widths.values()) + 1

    def functions(self) -> list[Function]:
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

    def _opening(self, parent: int | None) -> Function:
        source = self._string()
        self._skip_numbers(2)
        self._take(3)
        code = self._take(4 * self._number())
        constants = [self._constant() for _ in range(self._number())]
        upvalues = [(bool(raw[0]), raw[1]) for _ in range(self._number()) if (raw := self._take(3))]
        return Function(parent, code, constants, upvalues, self._number(), 0, 0, 0, [source])

    def _with_debug(self, function: Function) -> Function:
        steps = len(self._take(self._number()))
        self._skip_numbers(2 * (marks := self._number()))
        names = list(function.debug_names)
        for _ in range(count := self._number()):
            names.append(self._string())
            self._skip_numbers(2)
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

    def _skip_numbers(self, count: int) -> None:
        for _ in range(count):
            self._number()

    def _take(self, size: int) -> bytes:
        self._at += size
        if self._at > len(self._chunk):
            raise IndexError
        return self._chunk[self._at - size : self._at]
