"""The conversions of a cart's icon, MANF, pictures and compressed files."""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from cartbuild.core.convert.pixels import (
    MAX_PIXELS,
    MAX_SIDE,
    Resize,
    SizeCheck,
    load_upright,
    resize,
)
from cartbuild.core.files import CHUNK_SIZE, read_chunks
from cartbuild.core.items import Conversion, Facts, Item, Source
from cartbuild.core.report.diagnostics import failure
from cartbuild.core.state.intermediates import changed_meanwhile
from cartbuild.xhgc.format.manifest import Meta, encode_manifest
from cartbuild.xhgc.format.ximg import encode_ximg
from cartbuild.xhgc.read.pack import Chunk, Pack
from cartbuild.xhgc.read.pictures import Pixels

if TYPE_CHECKING:
    from PIL.Image import Image

PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".webp")
# A function that decodes a picture to RGBA and resizes it. `cartbuild-pack` has one of its own.
LoadPicture = Callable[[Source, Resize | None, SizeCheck | None], "Image"]


class _PictureOptions(NamedTuple):
    """All that decides a converted picture's bytes, besides its file."""

    pixels: Pixels
    lz4: bool
    loader: str  # the name of the LoadPicture function


def load_picture(source: Source, to: Resize | None, check_size: SizeCheck | None) -> "Image":
    """Decode a picture to RGBA, the right way up, and resize it if `to` is given."""
    image = load_upright(source, check_size)
    if to is None:
        return image
    return resize(image, to)


def icon_conversion(source: Source, pack: Pack, load: LoadPicture) -> Conversion:
    """Return the conversion that makes the ICON segment from a picture."""
    run = _picture_converter(load, None)
    options = _PictureOptions(pack.icon_pixels, lz4=False, loader=load.__name__)
    return Conversion("Making the icon from", source.name, run, (source,), options, ("PIL",))


def manifest_conversion(meta: Meta) -> Conversion:
    """Return the conversion that makes the MANF segment from pack.json's `meta`."""
    return Conversion("Writing", "MANF", _write_manifest, (), meta)


def pixels_for(source: Source, chunk: Chunk) -> Pixels | None:
    """Return how a file becomes pixels, or None if it does not."""
    if source.name.lower().endswith(PICTURE_SUFFIXES):
        return chunk.pixels
    return None


def stored_form(source: Source, chunk: Chunk, load: LoadPicture, check_size: SizeCheck) -> Item:
    """Return what goes into DATA for a file: a conversion if it needs one, or else the file."""
    if pixels := pixels_for(source, chunk):
        keeps_its_size = pixels.resize is None and pixels.scale == 1
        run = _picture_converter(load, check_size if keeps_its_size else None)
        options = _PictureOptions(pixels, chunk.lz4, load.__name__)
        libraries: tuple[str, ...] = ("PIL",)
        if chunk.lz4:
            libraries += ("lz4",)
        return Conversion("Converting", source.name, run, (source,), options, libraries)
    if chunk.lz4:
        return Conversion("Compressing", source.name, _compress_file, (source,), None, ("lz4",))
    return source


def _write_manifest(sources: Sequence[Source], meta: Meta, out: BinaryIO) -> Facts:
    out.write(encode_manifest(meta))
    return {}


def _picture_converter(load: LoadPicture, check_size: SizeCheck | None) -> Callable[..., Facts]:
    """Return the function that a picture's conversion runs."""

    def convert(sources: Sequence[Source], options: _PictureOptions, out: BinaryIO) -> Facts:
        pixels = options.pixels
        image = load(sources[0], pixels.resize, check_size)
        image = scaled(image, pixels, sources[0].name)
        return write_pixels(image, out, pixels.metadata, options.lz4)

    return convert


def scaled(image: "Image", pixels: Pixels, name: str) -> "Image":
    """Return a picture enlarged by the chunk's `scale`. An error calls it `name`."""
    if pixels.scale == 1:
        return image
    width = image.width * pixels.scale
    height = image.height * pixels.scale
    refuse_too_large((width, height), name)
    return resize(image, Resize(width, height, "stretch", (0, 0, 0, 0), pixels.scale_resample))


def refuse_too_large(size: tuple[int, int], name: str) -> None:
    """Raise an error about the file `name` if a picture of this size is too large to make."""
    width, height = size
    if max(width, height) > MAX_SIDE or width * height > MAX_PIXELS:
        fact = f"would come to {width} x {height} pixels"
        limits = f"the limits are {MAX_SIDE:,} a side and {MAX_PIXELS:,} in all"
        raise failure(name, f"{fact}; {limits}, so make it smaller")


def write_pixels(
    image: "Image", out: BinaryIO, with_head: bool = False, lz4: bool = False
) -> Facts:
    """Write a picture as BGRA pixels, after an XIMG head if one is wanted. Return its sizes."""
    width, height = image.size
    head = b""
    if with_head:
        head = encode_ximg(width, height)
    size = len(head) + 4 * width * height
    pieces: Iterable[bytes] = itertools.chain([head], _bands(image))
    if lz4:
        pieces = _lz4_frame(pieces, size)
    out.writelines(pieces)
    return {"raw_size": size, "width": width, "height": height}


def _bands(image: "Image") -> Iterator[bytes]:
    """Yield BGRA pixels some rows at a time, so that a large picture is not in memory twice."""
    width, height = image.size
    rows = max(1, CHUNK_SIZE // (4 * width))
    if rows >= height:  # cropping would only copy it
        yield image.tobytes("raw", "BGRA")
        return
    for top in range(0, height, rows):
        yield image.crop((0, top, width, min(height, top + rows))).tobytes("raw", "BGRA")


def _compress_file(sources: Sequence[Source], options: None, out: BinaryIO) -> Facts:
    size = os.path.getsize(sources[0].path)
    try:
        out.writelines(_lz4_frame(read_chunks(sources[0].path, size=size), size))
    except RuntimeError:  # lz4 was given fewer bytes than it was promised
        raise changed_meanwhile(sources[0].name) from None
    return {"raw_size": size}


def _lz4_frame(chunks: Iterable[bytes], size: int) -> Iterator[bytes]:
    """Compress `size` bytes into one LZ4 frame, whose header records that size."""
    import lz4.frame

    compressor = lz4.frame.LZ4FrameCompressor()
    yield compressor.begin(source_size=size)
    for chunk in chunks:
        yield compressor.compress(chunk)
    yield compressor.flush()
