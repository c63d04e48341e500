"""Format and parse sizes in bytes, such as "1.5 MiB"."""

import re

from cartbuild.core.report.diagnostics import failure, quote

KIB = 1 << 10
MIB = 1 << 20
GIB = 1 << 30


def format_size(size: int) -> str:
    """Return a size in the largest unit that fits, with at most one decimal."""
    for unit, scale in (("GiB", GIB), ("MiB", MIB), ("KiB", KIB)):
        if abs(size) >= scale:
            return f"{size / scale:.1f}".removesuffix(".0") + f" {unit}"
    return f"{size} B"


def parse_size(value: int | str, option: str) -> int:
    """Return the bytes in a size such as `8M`, `1.5MiB` or `4096`.

    K, M and G are powers of 1024. An error names `option` as its place.
    """
    pattern = r"([0-9]{1,15}(?:\.[0-9]+)?) *([kmg]?)(?:i?b)?"
    match = re.fullmatch(pattern, str(value).strip().lower())
    if not match:
        raise failure(option, f"{quote(value)} is not a size; write one like 500K, 8M or 65536")
    return int(float(match[1]) * {"": 1, "k": KIB, "m": MIB, "g": GIB}[match[2]])
