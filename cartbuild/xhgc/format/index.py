"""INDEX: a table of the files in DATA, sorted by path."""

import re
import struct
from collections.abc import Iterable
from typing import NamedTuple

from cartbuild.xhgc.device import rules

PLAIN, IMAGE, SCRIPT = 0, 1, 2
NO_FORMAT, BGRA8888, JPEG, JPEG_A8 = 0, 1, 5, 6
TYPE_NAMES = {PLAIN: "file", IMAGE: "image", SCRIPT: "script", 3: "font", 4: "sound"}
FORMAT_NAMES = {NO_FORMAT: "none", BGRA8888: "BGRA8888", 2: "RGB565", 3: "A8", 4: "LVGL"}
FORMAT_NAMES |= {JPEG: "JPEG", JPEG_A8: "JPEG+A8"}
_MAGIC, _VERSION = b"XHGCIDX2", 1
# Magic, version, size of an entry, count, offset of the entries, the paths' offset and size, flags.
_HEAD = struct.Struct("<8sHH5I")
# The path's hash and offset, the file's offset, size and CRC, type, format, width, height, 0, 0.
_ENTRY = struct.Struct("<5IBB3HI")
_LONGEST_READ_PATH = 1024
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff]")
assert _HEAD.size == _ENTRY.size == 32


class IndexEntry(NamedTuple):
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
        return self.type == IMAGE and self.format in (JPEG, JPEG_A8)

    def describe_content(self) -> dict[str, object]:
        """The type, and an image's format and size, as locks and reports give them."""
        kind: dict[str, object] = {"type": TYPE_NAMES.get(self.type, str(self.type))}
        if self.type != IMAGE:
            return kind
        pixels = FORMAT_NAMES.get(self.format, str(self.format))
        return {**kind, "format": pixels, "width": self.width, "height": self.height}


def path_fault(path: str, max_bytes: int) -> str | None:
    """Why a cart may not hold this path. The device finds no picture under an unprintable one."""
    if found := _UNPRINTABLE.search(path):
        return "is not valid UTF-8" if found[0] >= "\ud800" else "holds a control character"
    if fault := rules.path_fault(path):
        return fault
    size = len(path.encode())
    return f"is {size} bytes long, over the limit of {max_bytes}" if size > max_bytes else None


def fnv1a(data: bytes) -> int:
    value = 0x811C9DC5
    for byte in data:
        value = (value ^ byte) * 0x01000193 & 0xFFFFFFFF
    return value


def encode_index(entries: Iterable[IndexEntry]) -> bytes:
    table, strings = bytearray(), bytearray()
    for entry in sorted(entries):  # code point order is UTF-8 byte order
        path = entry.path.encode()
        table += _ENTRY.pack(fnv1a(path), len(strings), *entry[1:], 0, 0)
        strings += path + b"\0"
    count, strings_at = len(table) // _ENTRY.size, _HEAD.size + len(table)
    head = _HEAD.pack(_MAGIC, _VERSION, _ENTRY.size, count, _HEAD.size, strings_at, len(strings), 0)
    return head + table + strings


def decode_index(raw: bytes, data_size: int) -> list[IndexEntry]:
    """ValueError for any fault in the layout that would make the device drop the index."""
    if len(raw) < _HEAD.size:
        raise ValueError("it is shorter than its own head")
    magic, version, stride, count, table_at, strings_at, strings_size, flags = _HEAD.unpack_from(
        raw
    )
    if (magic, version, stride, flags) != (_MAGIC, _VERSION, _ENTRY.size, 0):
        raise ValueError("its magic, version, entry size or flags are wrong")
    table_end, strings_end = table_at + count * stride, strings_at + strings_size
    if not (_HEAD.size <= table_at and table_end <= strings_at and strings_end <= len(raw)):
        raise ValueError(f"its {count} entries or their paths lie outside it")
    entries, path_bytes = [], 0
    for number, fields in enumerate(_ENTRY.iter_unpack(raw[table_at:table_end])):
        at = strings_at + fields[1]
        end = raw.find(b"\0", at, min(strings_end, at + _LONGEST_READ_PATH))
        path_bytes += end - at
        if end < 0 or path_bytes > len(raw) or fnv1a(raw[at:end]) != fields[0]:
            raise ValueError(f"entry {number} has a path that is cut short or fails its hash")
        entry = IndexEntry(raw[at:end].decode(errors="surrogateescape"), *fields[2:9])
        if any(fields[9:]):
            raise ValueError(f'the entry for "{entry.path}" has flags or reserved bits set')
        if entry.offset + entry.size > data_size:
            raise ValueError(f'"{entry.path}" runs past the end of DATA')
        entries.append(entry)
    return entries
