"""Refuse a cart whose files come to 4 GiB or more, before gigabytes are hashed or written."""

import os
from collections.abc import Sequence
from contextlib import suppress
from functools import cache

from cartbuild.core.convert.pixels import SizeCheck, read_size
from cartbuild.core.items import Source
from cartbuild.core.report.diagnostics import CartbuildError, failure, quote
from cartbuild.core.report.sizes import format_size
from cartbuild.xhgc.convert.files import pixels_for
from cartbuild.xhgc.format.header import MAX_SEGMENT_SIZE
from cartbuild.xhgc.plan.pack_paths import Selected

_Sizes = list[tuple[int, str]]  # in bytes, with the file's name


def refuse_oversize(sizes: _Sizes, pack_name: str) -> None:
    """Raise an error if files of these sizes do not fit in the DATA segment."""
    total = sum(size for size, _ in sizes)
    if total > MAX_SEGMENT_SIZE:
        fact = f"the files come to {format_size(total)}, but a segment must stay under 4 GiB"
        size, name = max(sizes)
        raise failure(pack_name, f"{fact}; the largest is {quote(name)}, at {format_size(size)}")


def limit_sizes(files: Sequence[Selected], pack_name: str) -> SizeCheck:
    """Check the sizes that are known now, and return a check for the pictures' conversions.

    The size of a picture that is not resized is in its header, and reading every header would slow
    every build. But such pictures can exceed the limit only if one takes more than an equal share
    of the room that is left. So the headers are read only when a conversion finds such a picture.
    """
    known: _Sizes = []
    unmeasured: list[Source] = []
    for file in files:
        pixels = pixels_for(file.source, file.chunk)
        if file.chunk.lz4:  # its compressed size is not known yet
            continue
        if pixels is None:
            with suppress(OSError):  # not generated yet
                known.append((os.path.getsize(file.source.path), file.source.name))
        elif pixels.resize:
            area = pixels.resize.width * pixels.resize.height * pixels.scale**2
            known.append((4 * area, file.source.name))
        else:
            unmeasured.append(file.source)
    refuse_oversize(known, pack_name)
    room = MAX_SEGMENT_SIZE - sum(size for size, _ in known)
    measured = cache(lambda: _measure(unmeasured))

    def check(width: int, height: int) -> None:
        if 4 * width * height * len(unmeasured) > room:
            refuse_oversize(known + measured(), pack_name)

    return check


def _measure(pictures: Sequence[Source]) -> _Sizes:
    """Return the size of each picture's pixels, from its header."""
    sizes = []
    for source in pictures:
        with suppress(CartbuildError, OSError):  # its own conversion will report it
            width, height = read_size(source)
            sizes.append((4 * width * height, source.name))
    return sizes
