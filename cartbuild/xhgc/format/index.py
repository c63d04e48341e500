"""The INDEX segment: a table of the files in DATA, sorted by path."""

import re
import struct
from collections.abc import Iterable
from typing import NamedTuple

from cartbuild.xhgc.device import rules

# The types of file.
PLAIN = 0
IMAGE = 1
SCRIPT = 2
TYPE_NAMES = {PLAIN: "file", IMAGE: "image", SCRIPT: "script", 3: "font", 4: "sound"}

# The formats of an image.
NO_FORMAT = 0
BGRA8888 = 1
JPEG = 5
JPEG_A8 = 6  # a JPEG and a plane of 8-bit alpha
FORMAT_NAMES = {
    NO_FORMAT: "none",
    BGRA8888: "BGRA8888",
    2: "RGB565",
    3: "A8",
    4: "LVGL",
    JPEG: "JPEG",
    JPEG_A8: "JPEG+A8",
}

_MAGIC = b"XHGCIDX2"
_VERSION = 1
# Magic, version, size of an entry, count, offset of the entries, the paths' offset and size, flags.
_HEAD = struct.Struct("<8sHH5I")
# The path's hash and offset, the file's offset, size and CRC, type, format, width, height, 0, 0.
# From the file's offset to its height, that is the order of the fields of IndexEntry.
_ENTRY = struct.Struct("<5IBB3HI")
_LONGEST_READ_PATH = 1024  # with its closing zero
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff]")
assert _HEAD.size == _ENTRY.size == 32


class IndexEntry(NamedTuple):
    """One file of a cart. Only an image has a format, a width and a height."""

    path: str
    offset: int  # in DATA
    size: int
    crc32: int
    type: int = PLAIN
    format: int = NO_FORMAT
    width: int = 0
    height: int = 0

    @property
    def is_jpeg(self) -> bool:
        """Whether the file is an image that is stored as a JPEG, with or without alpha."""
        return self.type == IMAGE and self.format in (JPEG, JPEG_A8)

    def describe_content(self) -> dict[str, object]:
        """Return the file's type, and an image's format and size, for a lock file or a report."""
        kind: dict[str, object] = {"type": TYPE_NAMES.get(self.type, str(self.type))}
        if self.type != IMAGE:
            return kind
        pixels = FORMAT_NAMES.get(self.format, str(self.format))
        return {**kind, "format": pixels, "width": self.width, "height": self.height}


def path_fault(path: str, max_bytes: int) -> str | None:
    """Return the reason why a cart cannot have a file with this path, or None if it can."""
    if found := _UNPRINTABLE.search(path):  # the device finds no picture under such a path
        if found[0] >= "\ud800":
            return "is not valid UTF-8"
        return "holds a control character"
    if fault := rules.path_fault(path):
        return fault
    size = len(path.encode())
    if size > max_bytes:
        return f"is {size} bytes long, over the limit of {max_bytes}"
    return None


def fnv1a(data: bytes) -> int:
    """Compute the 32-bit FNV-1a hash, which the index stores for each path."""
    value = 0x811C9DC5
    for byte in data:
        value = (value ^ byte) * 0x01000193 & 0xFFFFFFFF
    return value


def encode_index(entries: Iterable[IndexEntry]) -> bytes:
    """Return the bytes of the INDEX segment for these files, which may come in any order."""
    table = bytearray()
    paths = bytearray()
    for entry in sorted(entries):  # code point order is UTF-8 byte order
        path = entry.path.encode()
        table += _ENTRY.pack(fnv1a(path), len(paths), *entry[1:], 0, 0)
        paths += path + b"\0"
    count = len(table) // _ENTRY.size
    paths_at = _HEAD.size + len(table)
    head = _HEAD.pack(_MAGIC, _VERSION, _ENTRY.size, count, _HEAD.size, paths_at, len(paths), 0)
    return head + table + paths


def decode_index(raw: bytes, data_size: int) -> list[IndexEntry]:
    """Read an INDEX segment. Raise ValueError for a fault that would make the device drop it."""
    table, paths = _split_index(raw)
    entries = []
    path_bytes = 0  # entries may share a path, but a small index must not unpack to a huge one
    for number, row in enumerate(_ENTRY.iter_unpack(table)):
        path_hash, path_at, *fields, flags, reserved = row
        path, terminator, _ = paths[path_at : path_at + _LONGEST_READ_PATH].partition(b"\0")
        path_bytes += len(path)
        if not terminator or path_bytes > len(raw) or fnv1a(path) != path_hash:
            raise ValueError(
                f"entry {number} has a path that is cut short or does not match its hash"
            )
        entry = IndexEntry(path.decode(errors="surrogateescape"), *fields)
        if flags or reserved:
            raise ValueError(f'the entry for "{entry.path}" has flags or reserved bits set')
        if entry.offset + entry.size > data_size:
            raise ValueError(f'"{entry.path}" runs past the end of DATA')
        entries.append(entry)
    return entries


def _split_index(raw: bytes) -> tuple[bytes, bytes]:
    """Check the start of an index, and return its table of entries and its block of paths."""
    if len(raw) < _HEAD.size:
        raise ValueError("it is too short to be valid")
    head = _HEAD.unpack_from(raw)
    magic, version, entry_size, count, table_at, paths_at, paths_size, flags = head
    if (magic, version, entry_size, flags) != (_MAGIC, _VERSION, _ENTRY.size, 0):
        raise ValueError("its magic, version, entry size or flags are wrong")
    table_end = table_at + count * entry_size
    paths_end = paths_at + paths_size
    if table_at < _HEAD.size or table_end > paths_at or paths_end > len(raw):
        raise ValueError(f"its {count} entries or their paths lie outside it")
    return raw[table_at:table_end], raw[paths_at:paths_end]
