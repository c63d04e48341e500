"""XIMG: the head before a picture. Version 1 may precede pixels, and version 2 precedes a JPEG."""

import struct

from cartbuild.xhgc.format.index import JPEG_A8, IndexEntry

_MAGIC = b"XIMG"
# Magic, version, head size, width, height, format, bytes a pixel, 0, stride, size of the pixels.
_HEAD = struct.Struct("<4s4HBBHII")
# Magic, version, head size, width, height, format, flags, the JPEG's offset and size,
# the alpha plane's offset, size and stride, reserved.
_JPEG_HEAD = struct.Struct("<4s4HB3s5I12s")
XIMG_SIZE = _HEAD.size
assert (XIMG_SIZE, _JPEG_HEAD.size) == (24, 48)


def encode_ximg(width: int, height: int) -> bytes:
    stride = width * 4
    return _HEAD.pack(_MAGIC, 1, XIMG_SIZE, width, height, 1, 4, 0, stride, stride * height)


def split_jpeg(blob: bytes, entry: IndexEntry) -> tuple[bytes, bytes]:
    """The JPEG, and the alpha plane if there is one. ValueError if the device would refuse it."""
    if len(blob) < _JPEG_HEAD.size or not blob.startswith(_MAGIC):
        raise ValueError("it has no XIMG head")
    fields = _JPEG_HEAD.unpack_from(blob)
    _, version, head_size, width, height, kind, flags, jpeg_at, jpeg_size, *alpha, reserved = fields
    if (version, head_size, jpeg_at) != (2, _JPEG_HEAD.size, head_size) or any(flags + reserved):
        raise ValueError("its XIMG head is not that of version 2")
    if (width, height, kind) != (entry.width, entry.height, entry.format) or not width * height:
        raise ValueError(f"its XIMG head says {width} x {height} and format {kind}")
    jpeg_end = jpeg_at + jpeg_size
    if kind == JPEG_A8:
        alpha_at = len(blob) - width * height
        fits = alpha == [alpha_at, width * height, width] and alpha_at % 4 == 0
    else:
        alpha_at = len(blob)
        fits = not any(alpha) and jpeg_end == alpha_at
    if not fits or jpeg_end > alpha_at or any(blob[jpeg_end:alpha_at]):
        raise ValueError("its parts do not lie where its XIMG head says")
    jpeg = blob[jpeg_at:jpeg_end]
    if not (jpeg.startswith(b"\xff\xd8") and jpeg.endswith(b"\xff\xd9")):
        raise ValueError("its JPEG lacks the start or the end marker")
    return jpeg, blob[alpha_at:]
