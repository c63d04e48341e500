"""Write a C or assembly source that puts a cart into a program, as an aligned array."""

import codecs
import os
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from cartbuild.core.files import name_to_text, read_chunks
from cartbuild.core.link.c_source import GENERATED_MARK, c_string
from cartbuild.core.report.sizes import MIB

# A string compiles some 40 times faster than a list of numbers, but C lets a compiler limit its
# length. So other compilers get a list too, up to a size where even skipping it is slow.
_LARGEST_LIST = 4 * MIB
_NUMBERS_PER_LINE = 32
_CHARACTERS_PER_LINE = 1000
_DECIMALS = {byte: f"{byte}," for byte in range(256)}
# The bytes that need no escape in a string. A "?" could begin a trigraph, and an octal digit would
# become part of an escape before it.
_PLAIN = set(range(0x20, 0x7F)).difference(b'"\\?01234567')
_CHARACTERS = {byte: f"\\{byte:o}" for byte in range(256)} | {byte: chr(byte) for byte in _PLAIN}


class Placement(NamedTuple):
    """Where the image goes in the program."""

    symbol: str
    section: str | None
    align: int


def c_source(image: str, placement: Placement) -> Iterator[bytes]:
    """Yield a C source that holds the bytes of the file `image`."""
    symbol, section, align = placement
    size = os.path.getsize(image)
    # In C++ the array must have room for the string's closing zero. The image nearly always ends
    # in a zero, which can serve as that.
    length = size
    if b"".join(read_chunks(image, size - 1)) != b"\0":
        length += 1
    attributes = f"used, aligned({align})"
    if section:
        attributes += f', section("{section}")'
    yield f"""{GENERATED_MARK}
#include <stdint.h>

#ifdef __cplusplus
extern "C" {{
#endif
extern const unsigned char {symbol}[{length}];
extern const uint32_t {symbol}_size;
#ifdef __cplusplus
}}
#endif

const uint32_t {symbol}_size = {size}UL;

#ifdef __GNUC__
#pragma GCC diagnostic ignored "-Woverlength-strings"
#endif
#ifdef _MSC_VER
__declspec(align({align}))
#else
__attribute__(({attributes}))
#endif
const unsigned char {symbol}[{length}] = {{
""".encode()
    string = _lines(read_chunks(image, 0, length - 1), _CHARACTERS_PER_LINE, _CHARACTERS, '"{}"')
    if size > _LARGEST_LIST:
        yield from string
    else:
        yield b"#ifdef __GNUC__\n"
        yield from string
        yield b"#else\n"
        yield from _lines(read_chunks(image), _NUMBERS_PER_LINE, _DECIMALS, "{}")
        yield b"#endif\n"
    yield b"};\n"


def _lines(chunks: Iterable[bytes], width: int, spelling: Any, line: str) -> Iterator[bytes]:
    """Yield the bytes as C, `width` of them on each line.

    `spelling` maps each byte to its text, and `line` is the format of a line.
    """
    for chunk in chunks:
        rows = (chunk[at : at + width] for at in range(0, len(chunk), width))
        texts = (codecs.charmap_decode(row, "strict", spelling)[0] for row in rows)
        yield "".join(f"{line.format(text)}\n" for text in texts).encode()


def assembly_source(image: str, size: int, sha256: str, placement: Placement) -> Iterator[bytes]:
    """Yield an assembly source that includes the file `image`, which has this size and hash.

    It has no `#if`, since on Windows SCons assembles a `.S` file without the preprocessor.

    `.ifc __ELF__, 1` compares two texts, which are equal if the preprocessor defines that macro.
    """
    symbol, section, align = placement
    macos_section = "__TEXT,__const"
    if section and "," in section:  # macOS needs a segment's name before the comma
        macos_section = section
    yield f"""{GENERATED_MARK}
/* The hash makes this file change whenever the image does. It is not in a comment, since
   compiler caches compare the preprocessed text. */
.if 0
    .ascii "{sha256}"
.endif

.ifc __APPLE__, 1
    .section {macos_section}
.else
    .section {c_string(section or ".rodata")}, "a"
.endif
    .balign {align}
{_global_label(symbol)}
    .incbin {c_string(name_to_text(image))}

.ifnc __APPLE__, 1
    .section ".rodata", "a"
.endif
    .balign 4
{_global_label(f"{symbol}_size")}
    .long {size}

.ifc __ELF__, 1
    .type {symbol}, %object
    .size {symbol}, {size}
    .type {symbol}_size, %object
    .size {symbol}_size, 4
.ifc __linux__, 1
    .section .note.GNU-stack, "", %progbits
.endif
.endif
""".encode()


def _global_label(name: str) -> str:
    """Return assembly that defines a name for C. macOS and 32-bit Windows add an underscore."""
    underscored = f"    .globl _{name}\n_{name}:"
    return f""".ifc __APPLE__, 1
{underscored}
.endif
.ifc _WIN32 __i386__, 1 1
{underscored}
.endif
    .globl {name}
{name}:"""
