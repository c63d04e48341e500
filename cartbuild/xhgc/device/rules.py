"""The device's rules: which paths, indexes and stored values it refuses, and what memory costs."""

import math
from collections.abc import Collection, Mapping

from cartbuild.core.report.sizes import KIB
from cartbuild.xhgc.device import figures
from cartbuild.xhgc.device.profile import Profile

INT32 = range(-(1 << 31), 1 << 31)
# The bytes that an entry of the store takes: an overhead, its key, and its value.
_ENTRY_OVERHEAD = 4
_VALUE_BYTES = {bool: 1, int: 4, float: 8}


def path_fault(path: str) -> str | None:
    """Return why the device refuses a path in an index or a script. Its length is not checked."""
    parts = path.split("/")
    for character in "\\:":
        if character in path:
            return f'holds "{character}"'
    if "" in parts:
        return 'is empty, or has a leading, trailing or doubled "/"'
    if ".." in parts:
        return 'has a ".." part'
    return None


def index_faults(paths: Collection[str], data_size: int, profile: Profile) -> list[str]:
    """Return the reasons why the device would drop a cart's whole index, and so every asset."""
    faults = []
    if len(paths) > profile.max_files:
        faults.append("too-many-files")
    if data_size == 0:
        faults.append("empty-data")
    if any(_size(path) > profile.max_path_bytes or path_fault(path) for path in paths):
        faults.append("bad-path")
    return faults


def aligned(size: int) -> int:
    """Round a size up to the device's alignment."""
    return size + -size % figures.ALIGNMENT


def heap_block_bytes(size: int) -> int:
    """Return how much of the Lua heap an allocation of this size takes."""
    return figures.BLOCK_HEAD + aligned(size)


def copy_bytes(width: int, height: int, is_altered: bool = False) -> int:
    """Return the picture memory that a widget takes for its own copy of the pixels that it shows.

    It needs a copy only if it flips or crops the picture, or if the width is not a multiple of 8.
    """
    row = 4 * width
    if is_altered or row % figures.ALIGNMENT:
        return aligned(row) * height
    return 0


def store_fault(store: Mapping[str, object]) -> str | None:
    """Return the device's error message if `storage` could not keep these values, or None."""
    used = 0
    for key, value in store.items():
        if not 1 <= _size(key) <= figures.KEY_BYTES:
            return f"storage key must be 1..{figures.KEY_BYTES} bytes"
        if not isinstance(value, int | float | str):
            return "storage value must be boolean, integer, number, or string"
        if type(value) is int and value not in INT32:
            return "integer value is outside int32 range"
        if isinstance(value, float) and not math.isfinite(value):
            return "storage number must be finite"
        size = _size(value) if isinstance(value, str) else _VALUE_BYTES[type(value)]
        if size > figures.STORED_STRING_BYTES:
            return f"storage string exceeds {figures.STORED_STRING_BYTES // KIB} KiB"
        used += _ENTRY_OVERHEAD + _size(key) + size
    if used > figures.STORE_BYTES:
        return "storage quota exceeded"
    if len(store) > figures.STORE_KEYS:
        return "storage key limit reached"
    return None


def _size(text: str) -> int:
    return len(text.encode(errors="surrogateescape"))
