"""What the device refuses, and how much memory it takes for things."""

import math
from collections.abc import Collection, Mapping

from cartbuild.xhgc.device import figures
from cartbuild.xhgc.device.profile import Profile

INT32 = range(-(1 << 31), 1 << 31)
_STORED_HEAD, _STORED_SIZES = 4, {bool: 1, int: 4, float: 8}  # bytes of an entry of the store


def path_fault(path: str) -> str | None:
    """Why the device refuses this pack path, in an index or from a script. Length aside."""
    parts = path.split("/")
    if forbidden := next((each for each in "\\:" if each in path), None):
        return f'holds "{forbidden}"'
    if "" in parts:
        return 'is empty, or has a leading, trailing or doubled "/"'
    return 'has a ".." part' if ".." in parts else None


def index_faults(paths: Collection[str], data_size: int, profile: Profile) -> list[str]:
    """The reasons for which the device drops a cart's whole index, so that every asset fails."""
    faults = {
        "too-many-files": len(paths) > profile.max_files,
        "empty-data": data_size == 0,
        "bad-path": any(_size(each) > profile.max_path_bytes or path_fault(each) for each in paths),
    }
    return [name for name, is_met in faults.items() if is_met]


def aligned(size: int) -> int:
    return size + -size % figures.ALIGNMENT


def heap_block_bytes(size: int) -> int:
    return figures.BLOCK_HEAD + aligned(size)


def copy_bytes(width: int, height: int, is_altered: bool = False) -> int:
    """The picture memory that a widget takes for its own copy of the pixels that it shows.

    It needs one only if it flips or crops the picture, or if the width is no multiple of 8.
    """
    row = 4 * width
    return aligned(row) * height if is_altered or row % figures.ALIGNMENT else 0


def store_fault(store: Mapping[str, object]) -> str | None:
    """The device's message, if it could not keep these values."""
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
        size = _size(value) if isinstance(value, str) else _STORED_SIZES[type(value)]
        if size > figures.STORED_STRING_BYTES:
            return f"storage string exceeds {figures.STORED_STRING_BYTES >> 10} KiB"
        used += _STORED_HEAD + _size(key) + size
    if used > figures.STORE_BYTES:
        return "storage quota exceeded"
    return "storage key limit reached" if len(store) > figures.STORE_KEYS else None


def _size(text: str) -> int:
    return len(text.encode(errors="surrogateescape"))
