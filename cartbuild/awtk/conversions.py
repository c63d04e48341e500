"""The work behind each kind of AWTK resource. Formats are imported only by the job that runs."""

import os
import re
import struct
from collections.abc import Sequence
from typing import TYPE_CHECKING, BinaryIO

from cartbuild.awtk.format.constant import Constant, encode_constant
from cartbuild.awtk.markup import Element, parse, repeated_attributes
from cartbuild.core.diagnostics import Diagnostic, failure
from cartbuild.core.files import read_chunks
from cartbuild.core.plan import Facts, Source

if TYPE_CHECKING:
    from PIL.Image import Image

_BMP_HEAD = struct.Struct("<10xII4xi2xHI")
_BSVG_MAGIC = struct.pack("<I", 0x20181115)


def file_constant(sources: Sequence[Source], constant: Constant, out: BinaryIO) -> Facts:
    size = os.path.getsize(sources[0].path)
    out.writelines(encode_constant(constant, read_chunks(sources[0].path, size=size), size))
    return {}


def bitmap_constant(
    sources: Sequence[Source], options: tuple[Constant, str, int], out: BinaryIO
) -> Facts:
    from cartbuild.awtk.format.bitmap import encode_bitmap
    from cartbuild.core.pixels import load_image, to_rgba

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

    files, warnings = _parse_all(sources)
    payload, escapes = encode_ui(sources[0].name, files)
    out.write(payload)
    return _facts(warnings + escapes)


def style(sources: Sequence[Source], options: None, out: BinaryIO) -> Facts:
    from cartbuild.awtk.format.style import encode_style

    files, warnings = _parse_all(sources)
    out.write(encode_style(sources[0].name, files[sources[0].name]))
    return _facts(warnings)


def strings(sources: Sequence[Source], language: str, out: BinaryIO) -> Facts:
    from cartbuild.awtk.format.strings import encode_strings

    files, warnings = _parse_all(sources)
    out.write(encode_strings(language, files))
    return _facts(warnings)


def svg(sources: Sequence[Source], options: None, out: BinaryIO) -> Facts:
    """By the SDK's bsvggen, which ends with status 0 even when it fails."""
    from cartbuild.core.tools import INPUT, OUTPUT, run_tool

    picture, tool = sources
    content = b"".join(read_chunks(picture.path))
    done = run_tool(tool, [INPUT, OUTPUT, "bin"], "in.svg", content, os.path.dirname(out.name))
    if place := re.search(r"(?m)^(?:.*parse error:? *)?(\d+):\d+ +(.*)", done.said):
        raise failure(picture.name, f"malformed XML: {place[2].strip()}", int(place[1]))
    if (
        done.status
        or re.search("gen fail|parse error", done.said)
        or not done.output.startswith(_BSVG_MAGIC)
    ):
        said = done.said.splitlines()[-1] if done.said else f"status {done.status}"
        raise failure(picture.name, f"bsvggen could not convert it ({said}); simplify the SVG")
    out.write(done.output)
    return {}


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


def _parse_all(sources: Sequence[Source]) -> tuple[dict[str, list[Element]], list[Diagnostic]]:
    files = {source.name: parse(source) for source in sources}
    return files, [each for name in files for each in repeated_attributes(files[name], name)]


def _facts(warnings: Sequence[Diagnostic]) -> Facts:
    """Kept with the result, so that a build that skips the conversion still warns."""
    return {"warnings": [list(each) for each in warnings]} if warnings else {}
