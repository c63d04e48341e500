"""Byte counts as people read and type them."""

import re

from cartbuild.core.report.diagnostics import failure, quote

KIB, MIB, GIB = 1 << 10, 1 << 20, 1 << 30


def format_size(size: int) -> str:
    for unit, scale in (("GiB", GIB), ("MiB", MIB), ("KiB", KIB)):
        if abs(size) >= scale:
            return f"{size / scale:.1f}".removesuffix(".0") + f" {unit}"
    return f"{size} B"


def parse_size(value: int | str, option: str) -> int:
    """Read `8M`, `1.5MiB` or `4096`. K, M and G are powers of 1024."""
    pattern = r"([0-9]{1,15}(?:\.[0-9]+)?) *([kmg]?)(?:i?b)?"
    match = re.fullmatch(pattern, str(value).strip().lower())
    if not match:
        raise failure(option, f"{quote(value)} is not a size; write one like 500K, 8M or 65536")
    return int(float(match[1]) * {"": 1, "k": KIB, "m": MIB, "g": GIB}[match[2]])
