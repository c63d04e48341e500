"""Small carts that are written directly, for tests that need no project and no build."""

import zlib

from cartbuild.xhgc.format.header import Slot, SlotId, encode_header
from cartbuild.xhgc.format.index import IndexEntry, encode_index
from cartbuild.xhgc.format.manifest import Meta, encode_manifest

META = Meta(title="Test", cart_id=1)


def cart_bytes(files, entry=b"code", icon=b"icon", meta=META, with_crcs=True):
    """Return a cart whose segments start on multiples of 512. An empty segment is left out."""

    def crc(raw):
        return zlib.crc32(raw) if with_crcs else 0

    entries, data = [], b""
    for path, content in files.items():
        entries.append(IndexEntry(path, len(data), len(content), crc(content)))
        data += content
    segments = {
        SlotId.ICON: icon,
        SlotId.MANF: encode_manifest(meta),
        SlotId.ENTRY: entry,
        SlotId.INDEX: encode_index(entries),
        SlotId.DATA: data,
    }
    slots, body = {}, b""
    for number, raw in segments.items():
        if raw:
            slots[number] = Slot(4096 + len(body), len(raw), crc(raw))
            body += raw + bytes(-len(raw) % 512)
    return encode_header(meta, slots, with_crc=True) + body
