import struct

import pytest

from cartbuild.xhgc.format import index
from cartbuild.xhgc.format.index import IndexEntry

ENTRIES = [
    IndexEntry("a", 8, 2, 7),
    IndexEntry("foobar", 0, 8, 9, index.IMAGE, index.BGRA8888, 2, 1),
]
RAW = index.encode_index(reversed(ENTRIES))


def changed(offset, number, raw=RAW):
    return raw[:offset] + struct.pack("<I", number) + raw[offset + 4 :]


def test_entries_are_sorted_and_hashed():
    """The two hashes are published test values of FNV-1a."""
    head = b"XHGCIDX2" + struct.pack("<HH5I", 1, 32, 2, 32, 96, 9, 0)
    first = struct.pack("<5I12x", 0xE40C292C, 0, 8, 2, 7)
    second = struct.pack("<5IBBHH6x", 0xBF9CF968, 2, 0, 8, 9, 1, 1, 2, 1)
    assert head + first + second + b"a\0foobar\0" == RAW
    assert index.decode_index(RAW, data_size=10) == ENTRIES


def test_an_index_may_be_empty():
    assert index.decode_index(index.encode_index([]), data_size=1) == []


@pytest.mark.parametrize(
    ("raw", "words"),
    [
        (RAW[:31], "too short to be valid"),
        (changed(0, 0), "magic, version, entry size or flags"),
        (changed(28, 1), "magic, version, entry size or flags"),
        (changed(12, 3), "its 3 entries or their paths lie outside"),
        (changed(16, 31), "lie outside"),
        (changed(24, 10), "lie outside"),
        (changed(24, 8), "entry 1 has a path that is cut short"),
        (changed(32, 0), "entry 0 has a path"),
        (changed(60, 1), '"a" has flags or reserved bits set'),
        (changed(44, 3), '"a" runs past the end of DATA'),
    ],
    ids=range(10),
)
def test_a_damaged_index_is_refused(raw, words):
    with pytest.raises(ValueError, match=words):
        index.decode_index(raw, data_size=10)


def test_a_path_of_1024_bytes_is_not_read():
    longest = [IndexEntry("a" * 1023, 0, 0, 0)]
    assert index.decode_index(index.encode_index(longest), 0) == longest
    with pytest.raises(ValueError, match="cut short"):
        index.decode_index(index.encode_index([IndexEntry("a" * 1024, 0, 0, 0)]), 0)


def test_entries_cannot_share_more_text_than_the_index_holds():
    def two_entries_with_one_path(length):
        raw = index.encode_index([IndexEntry("a" * length, 0, 0, 0)] * 2)
        return changed(68, 0, changed(24, length + 1, raw))[: -length - 1]

    assert len(index.decode_index(two_entries_with_one_path(97), 0)) == 2
    with pytest.raises(ValueError, match="entry 1"):
        index.decode_index(two_entries_with_one_path(98), 0)


@pytest.mark.parametrize(
    ("path", "fault"),
    [
        ("图/a", None),
        ("图/ab", "is 6 bytes long, over the limit of 5"),
        ("a\x7f", "holds a control character"),
        ("\ud800", "is not valid UTF-8"),
        ("a:b", 'holds ":"'),
    ],
    ids=range(5),
)
def test_path_faults(path, fault):
    assert index.path_fault(path, max_bytes=5) == fault


def test_only_an_image_has_a_format_and_a_size():
    plain, image = ENTRIES
    assert plain.describe_content() == {"type": "file"}
    assert image.describe_content() == {
        "type": "image",
        "format": "BGRA8888",
        "width": 2,
        "height": 1,
    }
    assert plain._replace(type=9).describe_content() == {"type": "9"}
    jpegs = [each._replace(format=index.JPEG) for each in ENTRIES]
    assert [each.is_jpeg for each in (image, *jpegs)] == [False, False, True]
