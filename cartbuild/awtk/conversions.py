"""The functions that convert each kind of AWTK resource. Each is the `run` of a `Conversion`.

Each function imports its own format, so that a build loads only the formats that it converts.
"""

import os
import re
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from cartbuild.awtk.format.constant import Constant, encode_constant
from cartbuild.awtk.markup import Element, parse
from cartbuild.core.files import read_chunks
from cartbuild.core.items import Facts, Source
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, error, failure, warning

if TYPE_CHECKING:
    from PIL.Image import Image

# A BMP's offset of the pixels, size of the info header, height, bits per pixel and compression.
_BMP_HEADER = struct.Struct("<10xII4xi2xHI")
_BMP_INFO_SIZE = 40  # an older, shorter info header has its fields in other places
_CHUNK_SIZE = 256 * 1024  # C source is five times the size of its data, so it is made in pieces


class BitmapOptions(NamedTuple):
    """The options for converting a picture to a bitmap."""

    constant: Constant
    pixel_format: str
    degrees: int | None  # the rotation; None if the app's AWTK does not support one


class BitmapFontOptions(NamedTuple):
    """The options for drawing a font at one size."""

    constant: Constant
    size: int
    bits: int  # per pixel
    characters: str


def embed_file(sources: Sequence[Source], constant: Constant, out: BinaryIO) -> Facts:
    """Write a constant that holds a file's bytes unchanged."""
    size = os.path.getsize(sources[0].path)
    out.writelines(encode_constant(constant, read_chunks(sources[0].path, size=size), size))
    return {}


def convert_bitmap(sources: Sequence[Source], options: BitmapOptions, out: BinaryIO) -> Facts:
    """Write a constant that holds a picture's decoded pixels."""
    from cartbuild.awtk.format.bitmap import encode_bitmap
    from cartbuild.core.convert.pixels import load_image, to_rgba

    # EXIF rotation is not applied. AWTK's decoder ignores it, and a bitmap must look the same on
    # the screen as the file that it was made from.
    image = load_image(sources[0])
    rgba = to_rgba(image)
    if image.format == "BMP":
        _restore_bmp_alpha(rgba, sources[0])
    payload = encode_bitmap(rgba, options.pixel_format, options.degrees)
    chunks = (payload[start : start + _CHUNK_SIZE] for start in range(0, len(payload), _CHUNK_SIZE))
    out.writelines(encode_constant(options.constant, chunks, len(payload)))
    return {}


def draw_bitmap_font(sources: Sequence[Source], options: BitmapFontOptions, out: BinaryIO) -> Facts:
    """Write a constant that holds some of a font's characters, drawn at one size."""
    from cartbuild.awtk.format.font import encode_font
    from cartbuild.awtk.typefaces import render_face

    face = render_face(sources[0], options.size, options.characters)
    try:
        payload = encode_font(face, options.bits)
    except struct.error:
        problem = f"at size {options.size} it has a glyph that is too large for a bitmap font"
        raise failure(sources[0].name, f"{problem}; use a smaller size") from None
    out.writelines(encode_constant(options.constant, [payload], len(payload)))
    return {}


def subset_font(sources: Sequence[Source], characters: str, out: BinaryIO) -> Facts:
    """Write a copy of a font that has only these characters."""
    from cartbuild.awtk.typefaces import write_subset

    write_subset(sources[0], characters, out)
    return {}


def compile_ui(sources: Sequence[Source], options: None, out: BinaryIO) -> Facts:
    """Compile the first source, a UI file. The other sources are the files that it includes."""
    from cartbuild.awtk.format.ui import encode_ui

    with _parsed(sources) as (files, xml_warnings):
        payload, ui_warnings = encode_ui(sources[0].name, files)
    out.write(payload)
    return _warning_facts(xml_warnings + ui_warnings)


def compile_style(sources: Sequence[Source], draw_types: Sequence[str], out: BinaryIO) -> Facts:
    """Compile a style sheet, for an AWTK that has these image draw types."""
    from cartbuild.awtk.format.style import encode_style

    with _parsed(sources) as (files, warnings):
        out.write(encode_style(sources[0].name, files[sources[0].name], draw_types))
    return _warning_facts(warnings)


def compile_strings(sources: Sequence[Source], language: str, out: BinaryIO) -> Facts:
    """Compile one language's string table from a theme's string files."""
    from cartbuild.awtk.format.strings import encode_strings

    with _parsed(sources) as (files, warnings):
        out.write(encode_strings(language, files))
    return _warning_facts(warnings)


def convert_svg(sources: Sequence[Source], bsvg_version: int, out: BinaryIO) -> Facts:
    """Convert an SVG file to BSVG with cartbuild's own converter."""
    from cartbuild.awtk.format.bsvg import encode_bsvg
    from cartbuild.awtk.svg.drawing import read_drawing

    with _parsed(sources) as (files, xml_warnings):
        drawing, svg_warnings = read_drawing(sources[0].name, files[sources[0].name])
    out.write(encode_bsvg(drawing, bsvg_version))
    return _warning_facts(xml_warnings + svg_warnings)


def run_bsvggen(sources: Sequence[Source], options: None, out: BinaryIO) -> Facts:
    """Convert an SVG file to BSVG with the SDK's bsvggen, which is the second source."""
    from cartbuild.awtk.format.bsvg import MAGIC
    from cartbuild.core.convert.tools import INPUT, OUTPUT, run_tool

    svg, bsvggen = sources
    content = b"".join(read_chunks(svg.path))
    done = run_tool(bsvggen, [INPUT, OUTPUT, "bin"], "in.svg", content, os.path.dirname(out.name))
    # It reports a mistake in the XML as "LINE:COLUMN message".
    warnings = [
        warning("malformed-xml", svg.name, f"bsvggen says: {message.strip()}", int(line))
        for line, message in re.findall(r"(?m)^(?:.*parse error:? *)?(\d+):\d+ +(.*)", done.said)
    ]
    # It exits with status 0 even when it fails, so its messages and its output are checked too.
    if done.status or "gen fail" in done.said or not done.output.startswith(MAGIC):
        reason = f"status {done.status}"
        if done.said:
            reason = done.said.splitlines()[-1]
        message = f"bsvggen could not convert it ({reason}); simplify the SVG"
        raise CartbuildError(*warnings, error(svg.name, message))
    out.write(done.output)
    return _warning_facts(warnings)


def _restore_bmp_alpha(image: "Image", source: Source) -> None:
    """Give `image` the alpha channel of an uncompressed 32-bit BMP.

    Pillow ignores the fourth byte of each pixel. AWTK uses it as alpha, unless all are zero.
    """
    import PIL.Image

    header = b"".join(read_chunks(source.path, size=_BMP_HEADER.size)).ljust(_BMP_HEADER.size)
    start, info_size, height, bits, compression = _BMP_HEADER.unpack(header)
    if info_size < _BMP_INFO_SIZE or bits != 32 or compression != 0:
        return
    pixels = b"".join(read_chunks(source.path, start, 4 * image.width * image.height))
    alpha = pixels[3::4]
    if any(alpha):
        row_order = -1 if height > 0 else 1  # a positive height means that the last row is first
        image.putalpha(PIL.Image.frombytes("L", image.size, alpha, "raw", "L", 0, row_order))


@contextmanager
def _parsed(
    sources: Sequence[Source],
) -> Iterator[tuple[dict[str, list[Element]], list[Diagnostic]]]:
    """Parse XML files, and give the `with` block their root elements by name, and the warnings.

    If the block raises an error, the warnings are added to it, since one of them may explain it.
    """
    documents = {source.name: parse(source) for source in sources}
    warnings = [each for document in documents.values() for each in document.warnings]
    try:
        yield {name: document.roots for name, document in documents.items()}, warnings
    except CartbuildError as problem:
        raise CartbuildError(*warnings, *problem.diagnostics) from None


def _warning_facts(warnings: Sequence[Diagnostic]) -> Facts:
    """Store warnings with a result, so that a build that skips the conversion still shows them."""
    if not warnings:
        return {}
    return {"warnings": [list(each) for each in warnings]}
