import struct

import pytest

from cartbuild.xhgc.format.manifest import Meta, decode_manifest, encode_manifest


def manifest(*fields):
    """Lay out (id, value) pairs as the specification says."""
    table, values = b"", b""
    for number, value in fields:
        table += struct.pack("<II", number, 16 + 8 * len(fields) + len(values))
        values += struct.pack("<H", len(value)) + value
    size = 16 + len(table + values)
    return b"MANF" + struct.pack("<III", 1, size, len(fields)) + table + values


RAW = manifest((1, "图".encode()), (5, b"\2\1" + bytes(6)), (14, b"me"))


def test_empty_fields_are_left_out_but_a_cart_id_of_zero_is_not():
    meta = Meta(title="图", cart_id=0x102, author_contact="me")
    assert encode_manifest(meta) == RAW
    assert decode_manifest(RAW) == meta
    assert encode_manifest(Meta()) == manifest((5, bytes(8)))


def test_unknown_fields_are_skipped():
    assert decode_manifest(manifest()) == Meta()
    assert decode_manifest(manifest((0, b"x"), (15, b"y"), (2, b"\xff"))) == Meta(title_zh="\ufffd")
    assert decode_manifest(manifest(*[(99, b"")] * 255)) == Meta()


@pytest.mark.parametrize(
    ("raw", "words"),
    [
        (RAW[:15], "too short to be valid"),
        (b"x" + RAW[1:], "magic or version"),
        (RAW + b"\0", "claims 59 bytes and 3 fields in a slot of 60"),
        (RAW[:12] + b"\6" + RAW[13:], "and 6 fields"),
        (manifest(*[(99, b"")] * 256), "and 256 fields"),
        (RAW[:20] + b"\x26" + RAW[21:], "field 1 lies outside"),
        (RAW[:-4] + b"\3\0me", "field 14 lies outside"),
        (manifest((5, bytes(7))), "cart_id is not 8 bytes"),
    ],
    ids=range(8),
)
def test_a_damaged_manifest_is_refused(raw, words):
    with pytest.raises(ValueError, match=words):
        decode_manifest(raw)


def test_the_json_has_the_shape_of_pack_json():
    assert Meta().as_json() == {"cart_id": "0x0000000000000000"}
    meta = Meta(
        title="T", cart_id=171, id="x.y", description_zh="图", tags="a\nb", author_name="me"
    )
    assert list(meta.as_json().items()) == [
        ("title", "T"),
        ("cart_id", "0x00000000000000AB"),
        ("id", "x.y"),
        ("description", {"zh-CN": "图"}),
        ("tags", ["a", "b"]),
        ("author", {"name": "me"}),
    ]
