"""Writing values as Lua source, so that they arrive exactly and no text can become code."""

import re

from cartbuild.core.read.jsonfile import MAX_NESTING

_MIN_INTEGER = -(1 << 63)
_NEEDS_ESCAPE = re.compile(r'["\\\x00-\x1f\x7f]')
_REGISTERS = 250  # of the 255 that a Lua function may use
_BATCH = 50  # a list's items wait in registers, and are stored this many at a time


def lua_literal(value: object) -> bytes:
    """Return Lua for bytes or a JSON value. Integers must fit in 64 bits, and floats be finite."""
    return _literal(value, 0, 0).encode()


def _literal(value: object, depth: int, registers: int) -> str:
    """`registers` is how many the tables around the value are using while it is made."""
    if isinstance(value, str):
        return '"' + _NEEDS_ESCAPE.sub(lambda found: f"\\{ord(found[0]):03}", value) + '"'
    if isinstance(value, bytes):
        return '"' + "".join(f"\\{byte}" for byte in value) + '"'
    if value is None or isinstance(value, bool):
        return "nil" if value is None else str(value).lower()
    if isinstance(value, int | float):
        # In decimal, Lua would negate a number that is too large, and get a float.
        is_least = isinstance(value, int) and value == _MIN_INTEGER
        return "0x8000000000000000" if is_least else repr(value)
    assert isinstance(value, dict | list | tuple), value
    if not isinstance(value, dict) and _has_room_for_a_batch(value, depth, registers):
        items = [
            _literal(item, depth + 1, registers + 1 + at % _BATCH) for at, item in enumerate(value)
        ]
    else:  # an item with a key is stored at once: it takes one register, and its table another
        pairs = value.items() if isinstance(value, dict) else enumerate(value, 1)
        items = [
            f"[{_literal(key, 0, 0)}]={_literal(item, depth + 1, registers + 2)}"
            for key, item in pairs
            if item is not None
        ]
    return "{" + ",".join(items) + "}"


def _has_room_for_a_batch(
    items: list[object] | tuple[object, ...], depth: int, registers: int
) -> bool:
    """Room must be left for the deepest nesting there can be, written with keys."""
    is_flat = not any(isinstance(item, dict | list | tuple) for item in items)
    kept = 0 if is_flat else 2 * (MAX_NESTING - depth)
    return registers + 1 + min(len(items), _BATCH) + kept <= _REGISTERS
