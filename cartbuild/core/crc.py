"""CRC-32 values, and joining them so that a segment needs no second pass over its files."""

import zlib
from collections.abc import Iterable
from functools import lru_cache

_POLYNOMIAL = 0xEDB88320
_ONE = 1 << 31  # polynomials are stored bit-reversed


def crc_of(chunks: Iterable[bytes]) -> int:
    crc = 0
    for chunk in chunks:
        crc = zlib.crc32(chunk, crc)
    return crc


def join_crcs(parts: Iterable[tuple[int, int]]) -> int:
    """The CRC of the concatenation of `parts`, each given as (CRC, size)."""
    total = 0
    for crc, size in parts:
        total = _multiply(_shift(size), total) ^ crc
    return total


def format_crc(crc: int) -> str:
    return f"0x{crc:08X}"


@lru_cache(maxsize=4096)
def _shift(size: int) -> int:
    """x^(8 * size): appending `size` bytes multiplies a CRC by it."""
    if size <= 1:
        return _ONE >> (8 * size)
    half = _shift(size // 2)
    return _multiply(_multiply(half, half), _shift(size % 2))


def _multiply(a: int, b: int) -> int:
    product = 0
    while a:
        if a & _ONE:
            product ^= b
        a = (a << 1) & 0xFFFFFFFF
        b = (b >> 1) ^ _POLYNOMIAL if b & 1 else b >> 1
    return product
