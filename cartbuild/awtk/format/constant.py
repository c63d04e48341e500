"""Encodes an asset as a constant: a C array that is compiled into the app.

The array holds a header, the asset's bytes (its payload), and four zero bytes.
"""

import re
import struct
from binascii import hexlify
from collections.abc import Iterable, Iterator
from enum import IntEnum
from itertools import chain
from typing import NamedTuple

_HEADER = struct.Struct("<HBBII32s")  # type, subtype, flags, size, reference count, name
_IN_ROM_FLAG = 1
_TRAILER = bytes(4)
_MAX_NAME_BYTES = 31  # a char[32] with its terminator
_MAX_SYMBOL_LENGTH = 61
_NOT_IN_C_NAMES = re.compile(rb"\W")
_CELL = b"0x00,"  # the text of one byte
_BYTES_PER_LINE = 20
_LINE_WIDTH = _BYTES_PER_LINE * len(_CELL)


class AssetType(IntEnum):
    """AWTK's number for each type of asset."""

    FONT = 1
    IMAGE = 2
    STYLE = 3
    UI = 4
    XML = 5
    STRINGS = 6
    SCRIPT = 7
    FLOW = 8
    DATA = 9


class Constant(NamedTuple):
    """The type and the name of an asset that is compiled into the app."""

    type: AssetType
    subtype: int
    name: str  # the name by which the app asks for it
    theme: str

    @property
    def symbol(self) -> str:
        """The name of the C array, such as `image_dot_default_icons` for `icons/dot`."""
        folder, _, base = self.name.rpartition("/")
        parts = (self.type.name.lower(), base, self.theme, folder)
        return c_name("_".join(part for part in parts if part))[:_MAX_SYMBOL_LENGTH]


def c_name(name: str) -> str:
    """Replace each byte that a C name cannot contain with an underscore."""
    return _NOT_IN_C_NAMES.sub(b"_", name.encode()).decode()


def short_name(name: str) -> bytes:
    """Cut a name so that it fits in a char[32] field with its terminator."""
    return name.encode()[:_MAX_NAME_BYTES]


def encode_constant(constant: Constant, payload: Iterable[bytes], size: int) -> Iterator[bytes]:
    """Yield the C source of a constant, piece by piece. `size` is the payload's total size."""
    name = constant.name.encode()[-_MAX_NAME_BYTES:]  # here AWTK keeps the end of a long name
    header = _HEADER.pack(constant.type, constant.subtype, _IN_ROM_FLAG, size, 0, name)
    yield f"TK_CONST_DATA_ALIGN(const unsigned char {constant.symbol}[]) = {{".encode()
    pending = b""
    for chunk in chain([header], payload, [_TRAILER]):
        pending += chunk
        in_full_lines = len(pending) - len(pending) % _BYTES_PER_LINE
        yield _hex_lines(pending[:in_full_lines])
        pending = pending[in_full_lines:]
    yield _hex_lines(pending) + f"}};/*{_HEADER.size + size + len(_TRAILER)}*/\n".encode()


def _hex_lines(data: bytes) -> bytes:
    """Return bytes as lines of `0x12,0x34,...`, each with a line break before it."""
    # Filling in the digits with two slice assignments is far quicker than formatting each byte.
    digits = hexlify(data)
    cells = bytearray(_CELL) * len(data)
    cells[2 :: len(_CELL)] = digits[::2]
    cells[3 :: len(_CELL)] = digits[1::2]
    text = bytes(cells)  # slices of bytes are cheaper than slices of a bytearray
    lines = [text[start : start + _LINE_WIDTH] for start in range(0, len(text), _LINE_WIDTH)]
    return b"\n".join([b"", *lines])
