"""A C header with the offsets, sizes and CRCs of a cart's slots and files."""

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
    def define(name: str, **values: object) -> Iterator[str]:
        return (f"#define {prefix}_{name}{key} {value}" for key, value in values.items())

    def place(name: str, offset: int, size: int, crc: int) -> Iterator[str]:
        return define(
            name, OFFSET=f"0x{offset:08X}UL", SIZE=f"{size}UL", CRC32=f"{format_crc(crc)}UL"
        )

    yield GENERATED_MARK
    yield "/* Offsets count from the start of the image. Text is UTF-8. */"
    yield from (f"#ifndef {prefix}_CARTBUILD_H", f"#define {prefix}_CARTBUILD_H", "")
    yield from define(
        "", **{name.upper(): c_string(getattr(cart.meta, name)) for name in TEXT_WIDTHS}
    )
    yield from define("", ID=f"0x{cart.meta.cart_id:016X}ULL", IMAGE_SIZE=f"{cart.size}UL")
    yield from define("", FILE_COUNT=len(cart.entries))
    for number in cart.segments:
        offset, size, crc = cart.header.slots[number]
        yield ""
        yield from place(f"SLOT_{number.name}_", offset, size, crc or crc_of(cart.segment(number)))
    names = [f"FILE_{stem}_" for stem in _unique_stems([entry.path for entry in cart.entries])]
    for name, entry in zip(names, cart.entries, strict=True):
        yield ""
        yield from define(name, PATH=c_string(entry.path))
        yield from place(
            name, cart.offset_of(entry), entry.size, entry.crc32 or crc_of(cart.file(entry))
        )
        if entry.type == IMAGE:
            yield from define(name, WIDTH=entry.width, HEIGHT=entry.height)
    yield "\n/* X(path, offset, size, crc32) for each file, sorted by path. */"
    rows = (
        ", ".join(f"{prefix}_{name}{key}" for key in ("PATH", "OFFSET", "SIZE", "CRC32"))
        for name in names
    )
    yield f"#define {prefix}_FILES(X)" + "".join(f" \\\n    X({row})" for row in rows)
    yield "\n#endif"


def _unique_stems(paths: Sequence[str]) -> Iterator[str]:
    """Paths that would share a name each get a hash, so no name ever passes to another file."""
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
