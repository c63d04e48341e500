"""Write a C header with the offsets, sizes and CRCs of a cart's segments and files."""

import zlib
from collections import Counter
from collections.abc import Iterator, Sequence

from cartbuild.core.crc import crc_of, format_crc
from cartbuild.core.link.c_source import GENERATED_MARK, c_string, macro_name
from cartbuild.core.report.diagnostics import raise_errors
from cartbuild.xhgc.format.header import TEXT_WIDTHS
from cartbuild.xhgc.format.index import IMAGE
from cartbuild.xhgc.format.reader import CartImage, read_cart


def header_text(image: str, prefix: str) -> bytes:
    """Return the C header for the cart in the file `image`. Each macro starts with `prefix`."""
    cart = read_cart(image)
    raise_errors(cart.faults)
    return "".join(f"{line}\n" for line in _lines(cart, prefix)).encode()


def _lines(cart: CartImage, prefix: str) -> Iterator[str]:
    yield GENERATED_MARK
    yield "/* Offsets count from the start of the image. Text is UTF-8. */"
    yield f"#ifndef {prefix}_CARTBUILD_H"
    yield f"#define {prefix}_CARTBUILD_H"
    yield ""
    for field in TEXT_WIDTHS:
        yield f"#define {prefix}_{field.upper()} {c_string(getattr(cart.meta, field))}"
    yield f"#define {prefix}_ID 0x{cart.meta.cart_id:016X}ULL"
    yield f"#define {prefix}_IMAGE_SIZE {cart.size}UL"
    yield f"#define {prefix}_FILE_COUNT {len(cart.entries)}"

    # A cart whose CRCs are switched off stores zeros, but the C header always has the real ones.
    for number in cart.segments:
        slot = cart.header.slots[number]
        crc = slot.crc32 or crc_of(cart.segment(number))
        yield ""
        yield from _place_macros(f"{prefix}_SLOT_{number.name}", slot.offset, slot.size, crc)

    stems = _unique_stems([entry.path for entry in cart.entries])
    names = [f"{prefix}_FILE_{stem}" for stem in stems]
    for name, entry in zip(names, cart.entries, strict=True):
        crc = entry.crc32 or crc_of(cart.file(entry))
        yield ""
        yield f"#define {name}_PATH {c_string(entry.path)}"
        yield from _place_macros(name, cart.offset_of(entry), entry.size, crc)
        if entry.type == IMAGE:
            yield f"#define {name}_WIDTH {entry.width}"
            yield f"#define {name}_HEIGHT {entry.height}"

    rows = [f"    X({name}_PATH, {name}_OFFSET, {name}_SIZE, {name}_CRC32)" for name in names]
    yield ""
    yield "/* X(path, offset, size, crc32) for each file, sorted by path. */"
    yield " \\\n".join([f"#define {prefix}_FILES(X)", *rows])
    yield ""
    yield "#endif"


def _place_macros(name: str, offset: int, size: int, crc: int) -> Iterator[str]:
    yield f"#define {name}_OFFSET 0x{offset:08X}UL"
    yield f"#define {name}_SIZE {size}UL"
    yield f"#define {name}_CRC32 {format_crc(crc)}UL"


def _unique_stems(paths: Sequence[str]) -> Iterator[str]:
    """Yield a different part of a macro's name for each path.

    Paths that would get the same name all get a hash added. If one of them kept the plain name,
    adding a file could silently make that name mean another file.
    """
    uses = Counter(map(macro_name, paths))
    taken = {stem for stem, count in uses.items() if count == 1}
    for path in paths:
        stem = macro_name(path)
        if uses[stem] > 1:
            stem += f"_{zlib.crc32(path.encode(errors='replace')):08X}"
            while stem in taken:
                stem += "X"
            taken.add(stem)
        yield stem
