"""The 4096-byte header of a cart: its title and other identity, its slots, and a CRC."""

import struct
import zlib
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from cartbuild.xhgc.format.manifest import Meta

MAGIC = b"XHGC_PAC"
VERSION = 2
HEADER_SIZE = 4096
ICON_SIDE = 200
MAX_SEGMENT_SIZE = (1 << 32) - 1
# The header's text fields in order, with the number of bytes that each has.
TEXT_WIDTHS = {
    "title": 64,
    "title_zh": 64,
    "publisher": 64,
    "version": 32,
    "entry": 128,
    "min_fw": 32,
}
SLOTS_AT = 0xF00
CRC_AT = 0xFFC
# Magic, version, header size, flags, cart_id, and then the texts.
_FIELDS = struct.Struct("<8sIIIQ" + "".join(f"{width}s" for width in TEXT_WIDTHS.values()))
SLOT_LAYOUT = struct.Struct("<QII")  # offset, size, CRC
assert _FIELDS.size == 0x19C


class SlotId(IntEnum):
    """The position of each slot in the header. IMAGE_CRC covers the whole file, not a segment."""

    ICON = 0
    THMB = 1
    MANF = 2
    ENTRY = 3
    INDEX = 4
    DATA = 5
    BNR = 6
    COVR = 7
    TITLE_A8 = 8
    RESV9 = 9
    RESV10 = 10
    RESV11 = 11
    RESV12 = 12
    RESV13 = 13
    IMAGE_CRC = 14


class Slot(NamedTuple):
    """The place of a segment in the file, and its CRC, which is 0 if CRCs are switched off."""

    offset: int
    size: int
    crc32: int


class Header(NamedTuple):
    """The values in a header."""

    meta: Meta  # only the fields that the header has
    slots: Mapping[SlotId, Slot]  # those that are not all zero
    flags: int
    crc32: int  # 0 if the CRC is switched off


def encode_header(meta: Meta, slots: Mapping[SlotId, Slot], with_crc: bool) -> bytes:
    """Return the bytes of a header. Without `with_crc`, its CRC field is zero."""
    raw = bytearray(HEADER_SIZE)
    texts = (getattr(meta, name).encode() for name in TEXT_WIDTHS)
    _FIELDS.pack_into(raw, 0, MAGIC, VERSION, HEADER_SIZE, 0, meta.cart_id, *texts)
    return with_slots(raw, slots, with_crc)


def with_slots(header: bytes | bytearray, slots: Mapping[SlotId, Slot], with_crc: bool) -> bytes:
    """Return a copy of a header that has these slots in place of all its own."""
    raw = bytearray(header[:SLOTS_AT]).ljust(HEADER_SIZE, b"\0")
    for number, slot in slots.items():
        SLOT_LAYOUT.pack_into(raw, slot_position(number), slot.offset, slot.size, slot.crc32)
    if with_crc:
        return with_header_crc(raw)
    return bytes(raw)


def decode_header(raw: bytes) -> Header:
    """Read a header. Raise ValueError if it is not the header of a version 2 cart."""
    if not raw.startswith(MAGIC):
        raise ValueError(f"is not an XHGC cart: it does not start with {MAGIC.decode()}")
    if len(raw) < HEADER_SIZE:
        raise ValueError(f"is cut short: it has {len(raw)} bytes of a {HEADER_SIZE}-byte header")
    _, version, size, flags, cart_id, *texts = _FIELDS.unpack_from(raw)
    if (version, size) != (VERSION, HEADER_SIZE):
        raise ValueError(f"has a version {version} header of {size} bytes; only version 2 is known")
    named = {
        name: text.partition(b"\0")[0].decode(errors="replace")
        for name, text in zip(TEXT_WIDTHS, texts, strict=True)
    }
    slots = {each: Slot(*SLOT_LAYOUT.unpack_from(raw, slot_position(each))) for each in SlotId}
    present = {number: slot for number, slot in slots.items() if any(slot)}
    crc = int.from_bytes(raw[CRC_AT:HEADER_SIZE], "little")
    return Header(Meta(cart_id=cart_id, **named), present, flags, crc)


def slot_position(number: SlotId) -> int:
    """Return the offset of a slot in the header."""
    return SLOTS_AT + number * SLOT_LAYOUT.size


def header_crc(raw: bytes | bytearray) -> int:
    """Compute a header's CRC, for which the CRC field itself counts as zero."""
    return zlib.crc32(raw[:CRC_AT] + bytes(4))


def with_header_crc(raw: bytes | bytearray) -> bytes:
    """Return a copy of a header with the right value in its CRC field."""
    return bytes(raw[:CRC_AT]) + header_crc(raw).to_bytes(4, "little")
