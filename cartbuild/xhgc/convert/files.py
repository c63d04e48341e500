"""The conversions of a cart's icon, MANF, pictures and compressed files."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, BinaryIO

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
# Decodes a picture to RGBA and resizes it. It is signed by its name.
LoadPicture = Callable[[Source, Resize | None, SizeCheck | None], "Image"]


def load_picture(source: Source, to: Resize | None, check_size: SizeCheck | None) -> "Image":
    image = load_upright(source, check_size)
    return resize(image, to) if to else image


def icon_conversion(source: Source, pack: Pack, load: LoadPicture) -> Conversion:
    run, options = _picture_converter(load, None), (pack.icon_pixels, False, load.__name__)
    return Conversion("Making the icon from", source.name, run, (source,), options, ("PIL",))


def manifest_conversion(meta: Meta) -> Conversion:
    return Conversion("Writing", "MANF", _write_manifest, (), meta)


def pixels_for(source: Source, chunk: Chunk) -> Pixels | None:
    """How a file becomes pixels, if it does."""
    return chunk.pixels if source.name.lower().endswith(PICTURE_SUFFIXES) else None


def stored_form(source: Source, chunk: Chunk, load: LoadPicture, check_size: SizeCheck) -> Item:
    """What goes into DATA for a file: the file itself, unless it has to be converted."""
    if pixels := pixels_for(source, chunk):
        run = _picture_converter(load, None if pixels.resize or pixels.scale > 1 else check_size)
        options = pixels, chunk.lz4, load.__name__
        libraries = ("PIL", "lz4") if chunk.lz4 else ("PIL",)
        return Conversion("Converting", source.name, run, (source,), options, libraries)
    if chunk.lz4:
        return Conversion("Compressing", source.name, _compress_file, (source,), None, ("lz4",))
    return source


def _write_manifest(sources: Sequence[Source], meta: Meta, out: BinaryIO) -> Facts:
    out.write(encode_manifest(meta))
    return {}


def _picture_converter(load: LoadPicture, check_size: SizeCheck | None) -> Callable[..., Facts]:
    def convert(sources: Sequence[Source], how: tuple[Pixels, bool, str], out: BinaryIO) -> Facts:
        pixels, lz4, _ = how
        image = scaled(load(sources[0], pixels.resize, check_size), pixels, sources[0].name)
        return write_pixels(image, out, pixels.metadata, lz4)

    return convert


def scaled(image: "Image", pixels: Pixels, name: str) -> "Image":
    if pixels.scale == 1:
        return image
    size = image.width * pixels.scale, image.height * pixels.scale
    refuse_too_large(size, name)
    return resize(image, Resize(*size, "stretch", (0, 0, 0, 0), pixels.scale_resample))


def refuse_too_large(size: tuple[int, int], name: str) -> None:
    if max(size) > MAX_SIDE or size[0] * size[1] > MAX_PIXELS:
        limits = f"the limits are {MAX_SIDE:,} a side and {MAX_PIXELS:,} in all"
        raise failure(
            name, f"would come to {size[0]} x {size[1]} pixels; {limits}, so make it smaller"
        )


def write_pixels(
    image: "Image", out: BinaryIO, with_head: bool = False, lz4: bool = False
) -> Facts:
    width, height = image.size
    head = encode_ximg(width, height) if with_head else b""

    def bands() -> Iterator[bytes]:  # so that a large picture is not in memory twice
        yield head
        rows = max(1, CHUNK_SIZE // (4 * width))
        for top in range(0, height, rows):
            box = 0, top, width, min(height, top + rows)
            yield (image if rows >= height else image.crop(box)).tobytes("raw", "BGRA")

    size = len(head) + 4 * width * height
    out.writelines(_lz4_frame(bands(), size) if lz4 else bands())
    return {"raw_size": size, "width": width, "height": height}


def _compress_file(sources: Sequence[Source], options: None, out: BinaryIO) -> Facts:
    size = os.path.getsize(sources[0].path)
    try:
        out.writelines(_lz4_frame(read_chunks(sources[0].path, size=size), size))
    except RuntimeError:  # lz4 was given fewer bytes than it was promised
        raise changed_meanwhile(sources[0].name) from None
    return {"raw_size": size}


def _lz4_frame(chunks: Iterable[bytes], size: int) -> Iterator[bytes]:
    import lz4.frame

    compressor = lz4.frame.LZ4FrameCompressor()
    yield compressor.begin(source_size=size)
    for chunk in chunks:
        yield compressor.compress(chunk)
    yield compressor.flush()
