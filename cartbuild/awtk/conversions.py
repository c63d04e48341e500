"""The work behind each kind of AWTK resource. Formats are imported only by the job that runs."""

import os
import re
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, BinaryIO

from cartbuild.awtk.format.constant import Constant, encode_constant
from cartbuild.awtk.markup import Element, parse
from cartbuild.core.files import read_chunks
from cartbuild.core.items import Facts, Source
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, error, failure, warning

if TYPE_CHECKING:
    from PIL.Image import Image

# A BMP's offset of the pixels, size of its info header, height, bits a pixel, compression.
_BMP_HEAD = struct.Struct("<10xII4xi2xHI")


def file_constant(sources: Sequence[Source], constant: Constant, out: BinaryIO) -> Facts:
    size = os.path.getsize(sources[0].path)
    out.writelines(encode_constant(constant, read_chunks(sources[0].path, size=size), size))
    return {}


def bitmap_constant(
    sources: Sequence[Source], options: tuple[Constant, str, int | None], out: BinaryIO
) -> Facts:
    from cartbuild.awtk.format.bitmap import encode_bitmap
    from cartbuild.core.convert.pixels import load_image, to_rgba

    constant, pixel_format, degrees = options
    # No EXIF rotation: AWTK's decoder ignores it, and a bitmap must match its file on screen.
    image = load_image(sources[0])
    rgba = _with_bmp_alpha(to_rgba(image), sources[0]) if image.format == "BMP" else to_rgba(image)
    payload = encode_bitmap(rgba, pixel_format, degrees)
    pieces = (payload[at : at + (1 << 18)] for at in range(0, len(payload), 1 << 18))
    out.writelines(encode_constant(constant, pieces, len(payload)))
    return {}


def font_constant(
    sources: Sequence[Source], options: tuple[Constant, int, int, str], out: BinaryIO
) -> Facts:
    from cartbuild.awtk.format.font import encode_font
    from cartbuild.awtk.typefaces import render_face

    constant, size, bits, characters = options
    try:
        payload = encode_font(render_face(sources[0], size, characters), bits)
    except struct.error:
        message = f"at size {size} it has a glyph too large for a bitmap font; use a smaller size"
        raise failure(sources[0].name, message) from None
    out.writelines(encode_constant(constant, [payload], len(payload)))
    return {}


def font_subset(sources: Sequence[Source], characters: str, out: BinaryIO) -> Facts:
    from cartbuild.awtk.typefaces import write_subset

    write_subset(sources[0], characters, out)
    return {}


def ui(sources: Sequence[Source], options: None, out: BinaryIO) -> Facts:
    from cartbuild.awtk.format.ui import encode_ui

    with _parsed(sources) as (files, warnings):
        payload, escapes = encode_ui(sources[0].name, files)
    out.write(payload)
    return _facts(warnings + escapes)


def style(sources: Sequence[Source], draw_types: Sequence[str], out: BinaryIO) -> Facts:
    from cartbuild.awtk.format.style import encode_style

    with _parsed(sources) as (files, warnings):
        out.write(encode_style(sources[0].name, files[sources[0].name], draw_types))
    return _facts(warnings)


def strings(sources: Sequence[Source], language: str, out: BinaryIO) -> Facts:
    from cartbuild.awtk.format.strings import encode_strings

    with _parsed(sources) as (files, warnings):
        out.write(encode_strings(language, files))
    return _facts(warnings)


def svg(sources: Sequence[Source], version: int, out: BinaryIO) -> Facts:
    from cartbuild.awtk.format.bsvg import encode_bsvg
    from cartbuild.awtk.svg.drawing import read_drawing

    with _parsed(sources) as (files, warnings):
        drawing, losses = read_drawing(sources[0].name, files[sources[0].name])
    out.write(encode_bsvg(drawing, version))
    return _facts(warnings + losses)


def svg_by_sdk(sources: Sequence[Source], options: None, out: BinaryIO) -> Facts:
    """By the SDK's bsvggen, which ends with status 0 even when it fails."""
    from cartbuild.awtk.format.bsvg import MAGIC
    from cartbuild.core.convert.tools import INPUT, OUTPUT, run_tool

    picture, tool = sources
    content = b"".join(read_chunks(picture.path))
    done = run_tool(tool, [INPUT, OUTPUT, "bin"], "in.svg", content, os.path.dirname(out.name))
    warnings = [
        warning("malformed-xml", picture.name, f"bsvggen says: {said.strip()}", int(line))
        for line, said in re.findall(r"(?m)^(?:.*parse error:? *)?(\d+):\d+ +(.*)", done.said)
    ]
    if done.status or "gen fail" in done.said or not done.output.startswith(MAGIC):
        said = done.said.splitlines()[-1] if done.said else f"status {done.status}"
        message = f"bsvggen could not convert it ({said}); simplify the SVG"
        raise CartbuildError(*warnings, error(picture.name, message))
    out.write(done.output)
    return _facts(warnings)


def _with_bmp_alpha(image: "Image", source: Source) -> "Image":
    """Unlike Pillow, AWTK takes a plain 32-bit BMP's fourth bytes as alpha, unless all are zero."""
    import PIL.Image

    head = b"".join(read_chunks(source.path, size=_BMP_HEAD.size)).ljust(_BMP_HEAD.size)
    start, head_size, height, bits, compression = _BMP_HEAD.unpack(head)
    if head_size >= 40 and (bits, compression) == (32, 0):
        alpha = b"".join(read_chunks(source.path, start, 4 * image.width * image.height))[3::4]
        if any(alpha):
            direction = -1 if height > 0 else 1
            image.putalpha(PIL.Image.frombytes("L", image.size, alpha, "raw", "L", 0, direction))
    return image


@contextmanager
def _parsed(
    sources: Sequence[Source],
) -> Iterator[tuple[dict[str, list[Element]], list[Diagnostic]]]:
    """Each file's roots, and the warnings. These go along with an error, which one may explain."""
    documents = {source.name: parse(source) for source in sources}
    warnings = [each for document in documents.values() for each in document.warnings]
    try:
        yield {name: document.roots for name, document in documents.items()}, warnings
    except CartbuildError as problem:
        raise CartbuildError(*warnings, *problem.diagnostics) from None


def _facts(warnings: Sequence[Diagnostic]) -> Facts:
    """Kept with the result, so that a build that skips the conversion still warns."""
    return {"warnings": [list(each) for each in warnings]} if warnings else {}
