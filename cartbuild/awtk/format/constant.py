"""An asset as a C array: a header, the payload and four zero bytes."""

import re
import struct
from binascii import hexlify
from collections.abc import Iterable, Iterator
from enum import IntEnum
from itertools import chain
from typing import NamedTuple

NAME_LENGTH = 31
_HEAD = struct.Struct("<HBBII32s")  # type, subtype, flags, size, reference count, name
_IN_ROM, _TAIL = 1, bytes(4)
_SYMBOL_LENGTH = 61
_NOT_IN_C_NAMES = re.compile(rb"\W")
_CELL, _BYTES_PER_LINE = b"0x00,", 20
_LINE_WIDTH = _BYTES_PER_LINE * len(_CELL)


class AssetType(IntEnum):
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
    type: AssetType
    subtype: int
    name: str  # that the app asks for
    theme: str

    @property
    def symbol(self) -> str:
        folder, _, base = self.name.rpartition("/")
        parts = (self.type.name.lower(), base, self.theme, folder)
        return sanitized("_".join(filter(None, parts)))[:_SYMBOL_LENGTH]


def sanitized(name: str) -> str:
    return _NOT_IN_C_NAMES.sub(b"_", name.encode()).decode()


def short_name(name: str) -> bytes:
    """For a char[32] field: cut to fit, with a terminator."""
    return name.encode()[:NAME_LENGTH]


def encode_constant(constant: Constant, payload: Iterable[bytes], size: int) -> Iterator[bytes]:
    name = constant.name.encode()[-NAME_LENGTH:]
    head = _HEAD.pack(constant.type, constant.subtype, _IN_ROM, size, 0, name)
    yield f"TK_CONST_DATA_ALIGN(const unsigned char {constant.symbol}[]) = {{".encode()
    left = b""
    for chunk in chain([head], payload, [_TAIL]):
        left += chunk
        whole = len(left) - len(left) % _BYTES_PER_LINE
        yield _lines(left[:whole])
        left = left[whole:]
    yield _lines(left) + f"}};/*{_HEAD.size + size + len(_TAIL)}*/\n".encode()


def _lines(data: bytes) -> bytes:
    digits, cells = hexlify(data), bytearray(_CELL) * len(data)
    cells[2 :: len(_CELL)], cells[3 :: len(_CELL)] = digits[::2], digits[1::2]
    text = bytes(cells)  # whose slices are cheaper
    rows = [text[at : at + _LINE_WIDTH] for at in range(0, len(text), _LINE_WIDTH)]
    return b"\n".join([b"", *rows])
