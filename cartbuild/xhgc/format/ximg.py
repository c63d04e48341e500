"""The XIMG head: a few bytes before a stored picture, which give its size and format.

Version 1 is optional, and comes before raw pixels. Version 2 comes before every JPEG.
"""

import struct
from typing import NamedTuple

from cartbuild.xhgc.format.index import BGRA8888, JPEG_A8, IndexEntry

_MAGIC = b"XIMG"
# Magic, version, head size, width, height, format, bytes a pixel, 0, stride, size of the pixels.
_HEAD = struct.Struct("<4s4HBBHII")
_JPEG_HEAD = struct.Struct("<4s4HB3s5I12s")  # see _JpegHead
XIMG_SIZE = _HEAD.size
assert (XIMG_SIZE, _JPEG_HEAD.size) == (24, 48)


class _JpegHead(NamedTuple):
    magic: bytes
    version: int
    size: int
    width: int
    height: int
    format: int
    flags: bytes
    jpeg_at: int
    jpeg_size: int
    alpha_at: int
    alpha_size: int
    alpha_stride: int
    reserved: bytes


def encode_ximg(width: int, height: int) -> bytes:
    """Return the version 1 head for BGRA8888 pixels of this size."""
    stride = width * 4
    return _HEAD.pack(_MAGIC, 1, XIMG_SIZE, width, height, BGRA8888, 4, 0, stride, stride * height)


def split_jpeg(blob: bytes, entry: IndexEntry) -> tuple[bytes, bytes]:
    """Return the JPEG in a stored picture, and its alpha plane, which may be empty.

    Raise ValueError if the device would refuse the picture.
    """
    head = _read_jpeg_head(blob, entry)
    jpeg_end = head.jpeg_at + head.jpeg_size
    alpha = head.alpha_at, head.alpha_size, head.alpha_stride
    if head.format == JPEG_A8:
        pixel_count = head.width * head.height
        alpha_at = len(blob) - pixel_count
        fits = alpha == (alpha_at, pixel_count, head.width) and alpha_at % 4 == 0
    else:
        alpha_at = len(blob)
        fits = not any(alpha) and jpeg_end == alpha_at
    if not fits or jpeg_end > alpha_at or any(blob[jpeg_end:alpha_at]):
        raise ValueError("its parts do not lie where its XIMG head says")
    jpeg = blob[head.jpeg_at : jpeg_end]
    if not (jpeg.startswith(b"\xff\xd8") and jpeg.endswith(b"\xff\xd9")):
        raise ValueError("its JPEG lacks the start or the end marker")
    return jpeg, blob[alpha_at:]


def _read_jpeg_head(blob: bytes, entry: IndexEntry) -> _JpegHead:
    """Read a version 2 head, and check that it agrees with the picture's entry in the index."""
    if len(blob) < _JPEG_HEAD.size or not blob.startswith(_MAGIC):
        raise ValueError("it has no XIMG head")
    head = _JpegHead._make(_JPEG_HEAD.unpack_from(blob))
    is_version_2 = head.version == 2 and head.size == head.jpeg_at == _JPEG_HEAD.size
    if not is_version_2 or any(head.flags + head.reserved):
        raise ValueError("its XIMG head is not that of version 2")
    agrees = (head.width, head.height, head.format) == (entry.width, entry.height, entry.format)
    if not agrees or 0 in (head.width, head.height):
        size = f"{head.width} x {head.height}"
        raise ValueError(f"its XIMG head says {size} and format {head.format}")
    return head
