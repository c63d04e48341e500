"""Pictures stored as JPEG (image formats 5 and 6), for the firmware's later branches."""

import io
import struct
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from cartbuild.core.convert.pixels import MAX_PIXELS
from cartbuild.core.report.diagnostics import (
    CartbuildError,
    Diagnostic,
    failure,
    quote,
    some_of,
    warning,
)
from cartbuild.core.report.sizes import MIB
from cartbuild.xhgc.check.cart_facts import Asset
from cartbuild.xhgc.format.index import BGRA8888
from cartbuild.xhgc.format.reader import CartImage
from cartbuild.xhgc.format.ximg import split_jpeg
from cartbuild.xhgc.inspect.stored import plain_bytes

if TYPE_CHECKING:
    from PIL.Image import Image
    from PIL.JpegImagePlugin import JpegImageFile

_METADATA_ALLOWANCE = 16 * MIB
_SAMPLING_444, _SAMPLING_420 = 0, 2  # as Pillow numbers them


class _StoredJpeg(NamedTuple):
    file: bytes  # the JPEG file inside the cart's file
    alpha: bytes  # a byte for each pixel, or empty
    decoded: "JpegImageFile"


def as_decoded(asset: Asset) -> Asset:
    """Describe a JPEG as the device holds it once it is loaded: four bytes for each pixel."""
    if not asset.entry.is_jpeg:
        return asset
    return asset._replace(entry=asset.entry._replace(format=BGRA8888))


def read_jpeg(cart: CartImage, asset: Asset) -> bytes:
    """Return the JPEG file inside a stored picture, without its alpha plane."""
    return _read(cart, asset).file


def read_picture(cart: CartImage, asset: Asset) -> "Image":
    """Decode a stored JPEG, with its alpha plane if it has one."""
    import PIL.Image

    stored = _read(cart, asset)
    picture = stored.decoded.convert("RGBA")
    picture.info = {}  # the device ignores any colour profile or rotation
    if stored.alpha:
        picture.putalpha(PIL.Image.frombytes("L", picture.size, stored.alpha))
    return picture


def check_jpegs(cart: CartImage, assets: Sequence[Asset]) -> Iterator[Diagnostic]:
    """Decode each stored JPEG, and report those that are damaged or that no device can show."""
    jpegs = [asset for asset in assets if asset.entry.is_jpeg]
    for asset in jpegs:
        try:
            decoded = _read(cart, asset).decoded
        except CartbuildError as problem:
            yield from problem.diagnostics
            continue
        path, fix = quote(asset.entry.path), "encode it as baseline YCbCr, 4:4:4 or 4:2:0"
        if fault := _decoder_fault(decoded):
            message = f"{path} is a JPEG {fault}, which no firmware decodes; {fix}"
            yield warning("jpeg-unsupported", cart.path, message)
        elif decoded.info.get("progressive"):
            message = f"{path} is a progressive JPEG, which the device is unlikely to decode; {fix}"
            yield Diagnostic("note", cart.path, message)
    if jpegs:
        paths = some_of([asset.entry.path for asset in jpegs])
        message = f"only the firmware's later branches show a picture stored as JPEG: {paths}"
        yield Diagnostic("note", cart.path, message)


def _decoder_fault(decoded: "JpegImageFile") -> str | None:
    """Say what keeps the device from decoding a JPEG, or return None if nothing does."""
    from PIL.JpegImagePlugin import get_sampling

    if decoded.mode == "L":
        return "in grey"
    if decoded.mode != "RGB":
        return f"in {decoded.mode}"
    if decoded.info.get("adobe_transform") == 0:
        return "in RGB"
    if get_sampling(decoded) not in (_SAMPLING_444, _SAMPLING_420):
        return "with other chroma subsampling"
    return None


def _read(cart: CartImage, asset: Asset) -> _StoredJpeg:
    from PIL.JpegImagePlugin import JpegImageFile

    entry = asset.entry
    pixels = entry.width * entry.height
    blob = plain_bytes(cart, asset, 4 * min(pixels, MAX_PIXELS) + _METADATA_ALLOWANCE)
    try:
        if blob is None or pixels > MAX_PIXELS:
            raise ValueError("it is far too large")
        jpeg, alpha = split_jpeg(blob, entry)
        decoded = JpegImageFile(io.BytesIO(jpeg))
        if decoded.size != (entry.width, entry.height):
            raise ValueError(f"its JPEG is {decoded.width} x {decoded.height}")
        decoded.load()
    except (OSError, SyntaxError, ValueError, struct.error) as problem:
        fault = f"{quote(entry.path)} is not a sound {entry.width} x {entry.height} JPEG picture"
        raise failure(cart.path, f"{fault}: {problem}; build or copy the cart again") from None
    return _StoredJpeg(jpeg, alpha, decoded)
