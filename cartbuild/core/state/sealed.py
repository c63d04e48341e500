"""State files that prove themselves whole: a payload, a JSON seal, and the seal's size and CRC."""

import json
import os
import struct
import zlib
from typing import Any

from cartbuild.core.files import open_regular, replace_file

_FOOT = struct.Struct("<II")


def encode_seal(value: object) -> bytes:
    text = json.dumps(value, separators=(",", ":")).encode()
    return text + _FOOT.pack(len(text), zlib.crc32(text))


def write_seal(path: str, value: object) -> None:
    replace_file(path, [encode_seal(value)])


def read_seal(path: str) -> Any:
    """What was sealed at the end of the file; None if that is missing or damaged."""
    try:
        with open_regular(path) as stream:
            end = stream.seek(-_FOOT.size, os.SEEK_END)
            size, crc = _FOOT.unpack(stream.read(_FOOT.size))
            stream.seek(end - size)
            text = stream.read(size)
        return json.loads(text) if zlib.crc32(text) == crc else None
    except (OSError, ValueError, struct.error):
        return None
