"""XIMG: the optional head before an image's pixels (`image_metadata`)."""

import struct

_HEAD = struct.Struct("<4s4HBBHII")
XIMG_SIZE = _HEAD.size
assert XIMG_SIZE == 24


def encode_ximg(width: int, height: int) -> bytes:
    stride = width * 4
    return _HEAD.pack(b"XIMG", 1, XIMG_SIZE, width, height, 1, 4, 0, stride, stride * height)
