"""Compute CRC-32 checksums, and combine them without reading the data again.

A CRC is a polynomial with one bit for each coefficient. Appending n bytes to some data multiplies
its CRC by x^(8n), and adds the CRC of those bytes. zlib's `crc32_combine` works in the same way.
"""

import zlib
from collections.abc import Iterable
from functools import lru_cache

_POLYNOMIAL = 0xEDB88320
_ONE = 1 << 31  # polynomials are stored bit-reversed


def crc_of(chunks: Iterable[bytes]) -> int:
    """Return the CRC-32 of the chunks, taken one after another."""
    crc = 0
    for chunk in chunks:
        crc = zlib.crc32(chunk, crc)
    return crc


def join_crcs(parts: Iterable[tuple[int, int]]) -> int:
    """Return the CRC-32 of several parts in a row, given each part's CRC and size."""
    total = 0
    for crc, size in parts:
        total = _multiply(_shift(size), total) ^ crc
    return total


def format_crc(crc: int) -> str:
    """Return a CRC as lock files and messages write it, such as `0x0012ABCD`."""
    return f"0x{crc:08X}"


@lru_cache(maxsize=4096)
def _shift(size: int) -> int:
    """Return x^(8 * size), by which a CRC is multiplied when `size` bytes are appended."""
    if size <= 1:
        return _ONE >> (8 * size)
    half = _shift(size // 2)
    return _multiply(_multiply(half, half), _shift(size % 2))


def _multiply(a: int, b: int) -> int:
    """Multiply two polynomials, modulo that of CRC-32."""
    product = 0
    while a:
        if a & _ONE:
            product ^= b
        a = (a << 1) & 0xFFFFFFFF
        if b & 1:
            b = (b >> 1) ^ _POLYNOMIAL
        else:
            b >>= 1
    return product
