import zlib

import pytest

from cartbuild.xhgc.format import header
from cartbuild.xhgc.format.header import Slot, SlotId
from cartbuild.xhgc.format.manifest import Meta

META = Meta("t" * 64, "标题", "us", "1.0", 0x0102030405060708, "app/main.lua", "0.2")
SLOTS = {SlotId.ICON: Slot(4096, 16, 0), SlotId.IMAGE_CRC: Slot(0, 8192, 0xAABBCCDD)}


def test_each_field_is_at_its_offset():
    raw = header.encode_header(META, SLOTS, with_crc=True)
    assert (
        raw[:0x1C].hex(" ", 4) == "58484743 5f504143 02000000 00100000 00000000 08070605 04030201"
    )
    assert raw[0x1C:0x63] == ("t" * 64 + "标题\0").encode()
    assert [raw[at : at + 3] for at in (0x9C, 0xDC, 0xFC, 0x17C)] == [
        b"us\0",
        b"1.0",
        b"app",
        b"0.2",
    ]
    assert raw[0xF00:0xF10].hex(" ", 4) == "00100000 00000000 10000000 00000000"
    assert raw[0xFE0:0xFF0].hex(" ", 4) == "00000000 00000000 00200000 ddccbbaa"
    crc = zlib.crc32(raw[:0xFFC] + bytes(4))
    assert raw[0xFFC:] == crc.to_bytes(4, "little")
    assert header.decode_header(raw) == (META, SLOTS, 0, crc)


def test_new_slots_replace_all_the_old_ones_and_the_crc():
    old = header.encode_header(META, SLOTS, with_crc=True)
    slots = {SlotId.DATA: Slot(1, 2, 3)}
    assert header.decode_header(header.with_slots(old, slots, with_crc=False)) == (
        META,
        slots,
        0,
        0,
    )


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda raw: b"x" + raw[1:], "does not start with XHGC_PAC"),
        (lambda raw: raw[:-1], "4095 bytes of a 4096-byte header"),
        (lambda raw: raw[:8] + b"\3" + raw[9:], "version 3 header of 4096 bytes"),
        (lambda raw: raw[:13] + b"\1" + raw[14:], "version 2 header of 256 bytes"),
    ],
)
def test_what_is_not_a_version_2_header_is_refused(damage, words):
    with pytest.raises(ValueError, match=words):
        header.decode_header(damage(header.encode_header(META, {}, with_crc=True)))


def test_the_largest_segment_just_fits_its_slot():
    raw = header.encode_header(META, {SlotId.ICON: Slot(0, header.MAX_SEGMENT_SIZE, 0)}, False)
    assert raw[0xF08:0xF0C] == b"\xff" * 4
