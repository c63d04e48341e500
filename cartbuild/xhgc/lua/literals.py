"""Write values as Lua source, so that they arrive exactly and no text can become code."""

import re
from collections.abc import Iterable, Sequence

from cartbuild.core.read.jsonfile import MAX_NESTING

_MIN_INTEGER = -(1 << 63)
_NEEDS_ESCAPE = re.compile(r'["\\\x00-\x1f\x7f]')
_REGISTERS = 250  # of the 255 that a Lua function may use
_BATCH = 50  # a list's items wait in registers, and are stored this many at a time


def lua_literal(value: object) -> bytes:
    """Return Lua for bytes or a JSON value. Integers must fit in 64 bits, and floats be finite."""
    return _literal(value, 0, 0).encode()


def _literal(value: object, depth: int, registers: int) -> str:
    """Return Lua for a value. `registers` is how many the tables around it are using."""
    if isinstance(value, str):
        return '"' + _NEEDS_ESCAPE.sub(lambda found: f"\\{ord(found[0]):03}", value) + '"'
    if isinstance(value, bytes):
        return '"' + "".join(f"\\{byte}" for byte in value) + '"'
    if value is None:
        return "nil"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) and value == _MIN_INTEGER:
        # In decimal, Lua would negate a number that is too large, and get a float.
        return "0x8000000000000000"
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, dict):
        return _table_with_keys(value.items(), depth, registers)
    assert isinstance(value, list | tuple), value
    if not _has_room_for_a_batch(value, depth, registers):
        return _table_with_keys(enumerate(value, 1), depth, registers)
    items = [
        _literal(item, depth + 1, registers + 1 + at % _BATCH) for at, item in enumerate(value)
    ]
    return "{" + ",".join(items) + "}"


def _table_with_keys(pairs: Iterable[tuple[object, object]], depth: int, registers: int) -> str:
    """Write `{[key]=item, ...}`, which takes two registers: the table's, and one for a key."""
    items = [
        f"[{_literal(key, 0, 0)}]={_literal(item, depth + 1, registers + 2)}"
        for key, item in pairs
        if item is not None
    ]
    return "{" + ",".join(items) + "}"


def _has_room_for_a_batch(items: Sequence[object], depth: int, registers: int) -> bool:
    """Return whether enough registers are left to write a list without keys."""
    needed = 1 + min(len(items), _BATCH)
    if any(isinstance(item, dict | list | tuple) for item in items):
        needed += 2 * (MAX_NESTING - depth)  # for the deepest nesting, written with keys
    return registers + needed <= _REGISTERS
