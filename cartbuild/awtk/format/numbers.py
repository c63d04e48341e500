"""Reads and rounds numbers as AWTK's C tools do, so that the output has the same bytes."""

import re
import struct

_FLOAT32 = struct.Struct("<f")
_INTEGER_FORMS = (
    (re.compile(r"(?:0[xX]|#)\s*([+-]?[0-9A-Fa-f]{1,30})"), 16),
    (re.compile(r"0[bB]\s*([+-]?[01]{1,30})"), 2),
    (re.compile(r"\s*([+-]?[0-9]{1,30})"), 10),
)


def float32(value: float) -> float:
    """Round a number to a C float. Raise OverflowError if it is too large for one."""
    return float(_FLOAT32.unpack(_FLOAT32.pack(value))[0])


def leading_integer(text: str) -> int:
    """Return the integer at the start of a text, or 0 if there is none.

    For example, `50%` is 50 and `c` is 0. The prefixes 0x, # and 0b set the base.
    """
    for pattern, base in _INTEGER_FORMS:
        if match := pattern.match(text):
            return int(match[1], base)
    return 0
