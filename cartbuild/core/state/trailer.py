"""State files that prove themselves whole: a payload, then a trailer of JSON, its size and CRC."""

import json
import os
import struct
import zlib
from typing import Any

from cartbuild.core.files import open_regular, replace_file

_FOOT = struct.Struct("<II")  # the JSON's size and CRC


def encode_trailer(value: object) -> bytes:
    """Return the bytes that store plain JSON data at the end of a file."""
    text = json.dumps(value, separators=(",", ":")).encode()
    return text + _FOOT.pack(len(text), zlib.crc32(text))


def write_trailer(path: str, value: object) -> None:
    """Write a state file that holds nothing but a trailer."""
    replace_file(path, [encode_trailer(value)])


def read_trailer(path: str) -> Any:
    """Return the value in a file's trailer, or None if that is missing or damaged."""
    try:
        with open_regular(path) as stream:
            end = stream.seek(-_FOOT.size, os.SEEK_END)
            size, crc = _FOOT.unpack(stream.read(_FOOT.size))
            stream.seek(end - size)
            text = stream.read(size)
        if zlib.crc32(text) == crc:
            return json.loads(text)
        return None
    except (OSError, ValueError, struct.error):
        return None
