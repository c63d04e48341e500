import struct

import pytest

from cartbuild.xhgc.format.index import IMAGE, JPEG, JPEG_A8, IndexEntry
from cartbuild.xhgc.format.ximg import encode_ximg, split_jpeg

PICTURE, ALPHA = b"\xff\xd8abc\xff\xd9", b"123456"
WITH_ALPHA = {"kind": JPEG_A8, "alpha": (56, 6, 3), "rest": b"\0" + ALPHA}


def split(kind=JPEG, jpeg=PICTURE, alpha=(0, 0, 0), rest=b"", width=3, **changes):
    """Split a picture that is two pixels high, after making these changes to its head."""
    head = {"magic": b"XIMG", "version": 2, "size": 48, "wide": width, "high": 2, "kind": kind}
    head |= {"flags": b"", "jpeg_at": 48, "jpeg_size": len(jpeg)}
    reserved = changes.pop("reserved", b"")
    raw = struct.pack("<4s4HB3s5I12s", *(head | changes).values(), *alpha, reserved)
    return split_jpeg(raw + jpeg + rest, IndexEntry("a", 0, 0, 0, IMAGE, kind, width, 2))


def test_the_head_of_raw_pixels():
    assert encode_ximg(3, 2).hex(" ", 4) == "58494d47 01001800 03000200 01040000 0c000000 18000000"


def test_a_jpeg_with_and_without_alpha():
    assert split() == (PICTURE, b"")
    assert split(**WITH_ALPHA) == (PICTURE, ALPHA)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"magic": b"XIMF"}, "no XIMG head"),
        ({"version": 1}, "version 2"),
        ({"jpeg_at": 49}, "version 2"),
        ({"flags": b"\1"}, "version 2"),
        ({"reserved": b"\1"}, "version 2"),
        ({"high": 3}, "says 3 x 3 and format 5"),
        ({"width": 0}, "says 0 x 2"),
        ({"rest": b"\0"}, "its parts"),
        ({"alpha": (0, 0, 3)}, "its parts"),
        (WITH_ALPHA | {"alpha": (56, 6, 4)}, "its parts"),
        (WITH_ALPHA | {"alpha": (55, 6, 3), "rest": ALPHA}, "its parts"),
        (WITH_ALPHA | {"rest": b"\1" + ALPHA}, "its parts"),
        (WITH_ALPHA | {"jpeg_size": 9}, "its parts"),
        ({"jpeg": b""}, "marker"),
        ({"jpeg": PICTURE[1:]}, "marker"),
        ({"jpeg": PICTURE[:-1]}, "marker"),
    ],
)
def test_what_the_device_would_refuse(changes, words):
    with pytest.raises(ValueError, match=words):
        split(**changes)
