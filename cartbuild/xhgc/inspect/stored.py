"""Undoing what a build did to a stored file: compression, and conversion to raw pixels."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING

from cartbuild.core.convert.pixels import MAX_PIXELS
from cartbuild.core.files import CHUNK_SIZE
from cartbuild.core.read.fields import Field
from cartbuild.core.report.diagnostics import failure, quote
from cartbuild.xhgc.check.cart_facts import Asset
from cartbuild.xhgc.format.header import ICON_SIDE, SlotId
from cartbuild.xhgc.format.index import IndexEntry
from cartbuild.xhgc.format.reader import CartImage
from cartbuild.xhgc.format.ximg import XIMG_SIZE

if TYPE_CHECKING:
    from PIL.Image import Image

_LZ4_MAGIC = b"\x04\x22\x4d\x18"
ICON_SIZE = 4 * ICON_SIDE * ICON_SIDE


def describe_asset(cart: CartImage, entry: IndexEntry, locked: Mapping[str, Field]) -> Asset:
    """Find out whether a file is compressed, and whether its pixels follow an XIMG head.

    The index says neither. `locked` has the lock's record of each file. Without a record, the
    file's first bytes have to tell.
    """
    asset, record = Asset(entry, cart.path), locked.get(entry.path)
    raw_size = entry.size
    if record is not None:
        lz4, raw_size = record["compress"].value == "lz4", record["raw_size"].value
    elif entry.path.lower().endswith(".lz4") or entry.size == asset.pixel_bytes:
        lz4 = False
    else:
        lz4 = b"".join(cart.file(entry, len(_LZ4_MAGIC))) == _LZ4_MAGIC
    ximg = asset.is_shown and raw_size == asset.pixel_bytes + XIMG_SIZE
    return asset._replace(lz4=lz4, ximg=ximg)


def plain_chunks(cart: CartImage, asset: Asset) -> Iterator[bytes]:
    """Read a file piece by piece, with its compression undone."""
    stored = cart.file(asset.entry)
    if asset.lz4:
        return _decompress(stored, cart.path, asset.entry.path)
    return stored


def plain_bytes(cart: CartImage, asset: Asset, limit: int) -> bytes | None:
    """Read a whole file, with its compression undone. Return None if it is over `limit` bytes."""
    chunks, size = [], 0
    for chunk in plain_chunks(cart, asset):
        chunks.append(chunk)
        size += len(chunk)
        if size > limit:
            return None
    return b"".join(chunks)


def read_pixels(cart: CartImage, asset: Asset) -> bytes | None:
    """Read a picture's BGRA pixels. Return None unless there are as many as the index promises."""
    size = asset.pixel_bytes
    if not 0 < size <= 4 * MAX_PIXELS:
        return None
    raw = plain_bytes(cart, asset, size + XIMG_SIZE) or b""
    if len(raw) == size:
        return raw
    if len(raw) == size + XIMG_SIZE and raw.startswith(b"XIMG"):
        return raw[XIMG_SIZE:]
    return None


def read_picture(cart: CartImage, asset: Asset) -> "Image | None":
    """Decode a file of raw pixels. Return None if it is no such file, or has the wrong size."""
    pixels = read_pixels(cart, asset)
    if pixels is None:
        return None
    return _picture(pixels, asset.entry.width, asset.entry.height)


def read_icon(cart: CartImage) -> "Image | None":
    """Decode the cart's icon. Return None if it is missing, or has the wrong size."""
    if SlotId.ICON not in cart.segments or cart.header.slots[SlotId.ICON].size != ICON_SIZE:
        return None
    return _picture(b"".join(cart.segment(SlotId.ICON)), ICON_SIDE, ICON_SIDE)


def _picture(pixels: bytes, width: int, height: int) -> "Image":
    import PIL.Image

    return PIL.Image.frombytes("RGBA", (width, height), pixels, "raw", "BGRA")


def _decompress(chunks: Iterable[bytes], cart: str, name: str) -> Iterator[bytes]:
    """Decompress piece by piece, so that the size a frame claims never decides an allocation."""
    import lz4.frame

    frame = lz4.frame.LZ4FrameDecompressor()
    try:
        for chunk in chunks:
            if not frame.eof:
                yield frame.decompress(chunk, max_length=CHUNK_SIZE)
            while not (frame.eof or frame.needs_input):
                yield frame.decompress(b"", max_length=CHUNK_SIZE)
    except RuntimeError:  # damaged data; the frame has then not reached its end
        pass
    if not frame.eof:
        raise failure(cart, f"{quote(name)} is not a whole lz4 frame; build or copy the cart again")
