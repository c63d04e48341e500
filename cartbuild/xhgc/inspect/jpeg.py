"""Pictures stored as JPEG (image formats 5 and 6), for the firmware's later branches."""

import io
import struct
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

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


def as_decoded(asset: Asset) -> Asset:
    """For the device checks: once loaded, it is a picture of four bytes a pixel like any other."""
    entry = asset.entry
    return asset._replace(entry=entry._replace(format=BGRA8888)) if entry.is_jpeg else asset


def read_jpeg(cart: CartImage, asset: Asset) -> bytes:
    """The JPEG file inside, with no alpha."""
    return _read(cart, asset)[0]


def read_picture(cart: CartImage, asset: Asset) -> "Image":
    import PIL.Image

    _, alpha, decoded = _read(cart, asset)
    picture = decoded.convert("RGBA")
    picture.info = {}  # the device heeds no colour profile or rotation
    if alpha:
        picture.putalpha(PIL.Image.frombytes("L", picture.size, alpha))
    return picture


def check_jpegs(cart: CartImage, assets: Sequence[Asset]) -> Iterator[Diagnostic]:
    jpegs = [asset for asset in assets if asset.entry.is_jpeg]
    for asset in jpegs:
        try:
            decoded = _read(cart, asset)[2]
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
    from PIL.JpegImagePlugin import get_sampling

    if decoded.mode != "RGB":
        return "in grey" if decoded.mode == "L" else f"in {decoded.mode}"
    if decoded.info.get("adobe_transform") == 0:
        return "in RGB"
    is_known = get_sampling(decoded) in (_SAMPLING_444, _SAMPLING_420)
    return None if is_known else "with other chroma subsampling"


def _read(cart: CartImage, asset: Asset) -> tuple[bytes, bytes, "JpegImageFile"]:
    """The JPEG, the alpha plane, and the JPEG decoded."""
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
    return jpeg, alpha, decoded
