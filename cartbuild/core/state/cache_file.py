"""State files that only save time. One that is lost, damaged or outdated counts as empty."""

import marshal
import sys
import zlib
from contextlib import suppress
from typing import Any

from cartbuild.core.files import open_regular, replace_file
from cartbuild.core.state.signatures import sign


def save_cache(path: str, key: str, value: Any) -> None:
    """Store plain data under a key: numbers, text, tuples, lists and dicts, but no NamedTuple."""
    content = marshal.dumps(value)
    replace_file(path, [_seal(key, content), content])


def load_cache(path: str, key: str) -> Any:
    """Return what `save_cache` stored, or None unless this Python stored it under this key."""
    with suppress(OSError), open_regular(path) as stream:
        seal = stream.read(len(_seal(key, b"")))
        content = stream.readall()
        if seal == _seal(key, content):
            return marshal.loads(content)
    return None


def _seal(key: str, content: bytes) -> bytes:
    """marshal is five times as fast as JSON, but is only safe with what this very Python wrote."""
    return sign(key, sys.version, zlib.crc32(content)).encode()
