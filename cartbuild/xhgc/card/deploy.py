"""Writing an image to a mounted card, so that a cut at any moment leaves it a whole one."""

import errno
import os
import random
import shutil
import sys
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import zip_longest
from typing import BinaryIO

from cartbuild.core.crc import crc_of
from cartbuild.core.files import (
    errors_naming,
    read_chunks,
    remove_if_present,
    rename_over,
    temporary_beside,
)
from cartbuild.core.report.diagnostics import failure
from cartbuild.core.report.sizes import MIB, format_size
from cartbuild.core.state.fingerprints import stat_key

if sys.platform != "win32":
    import fcntl

# Told how many bytes have reached the card, and how many will.
Progress = Callable[[int, int], None]

_FSTAB = "/etc/fstab"
_PROGRESS_SECONDS = 0.5
_REPLACED = "was replaced while it was being patched; deploy again"
_PAST_DATES = range(347_155_200, 1_009_843_200, 2)  # 1981 to 2001, in FAT's steps


def is_in_fstab(folder: str) -> bool:
    with suppress(OSError), open(_FSTAB, errors="surrogateescape") as table:
        rows = (line.partition("#")[0].split() for line in table)
        places = (row[1].replace("\\040", " ") for row in rows if len(row) > 1)
        return folder in map(os.path.normpath, places)
    return False


@contextmanager
def sole_writer(destination: str) -> Iterator[None]:
    """Two projects that deploy to one card would share its temporary file.

    Windows cannot lock a folder, and need not: it refuses to remove a file that is being written.
    """
    with _opened_folder(destination) as folder:
        if sys.platform != "win32" and folder is not None:
            with suppress(OSError):  # a file system without locks
                fcntl.flock(folder, fcntl.LOCK_EX)
        with suppress(OSError):  # left by a copy that was cut short
            remove_if_present(temporary_beside(destination))
        yield


def holds_copy(destination: str, image: str) -> bool:
    """A file that cannot be read is no copy, and replacing it may mend it."""
    with suppress(OSError):
        pairs = zip_longest(read_chunks(image), read_chunks(destination))
        is_as_long = os.path.getsize(image) == os.path.getsize(destination)
        return is_as_long and all(ours == theirs for ours, theirs in pairs)
    return False


def copy_whole(image: str, destination: str, progress: Progress) -> list[int]:
    """Write beside the old image, sync, then rename. Gives the new file's stat key."""
    size, temporary = os.path.getsize(image), temporary_beside(destination)
    _require_room(destination, size)
    try:
        with errors_naming(destination):
            with open(temporary, "xb") as stream:
                _write(stream, read_chunks(image), size, progress)
            rename_over(temporary, destination)
            key = stat_key(destination)
    finally:
        with suppress(OSError):
            os.remove(temporary)
    with _opened_folder(destination) as folder, suppress(OSError):
        if folder is not None:
            _sync(folder)  # the rename too
    return key


def append_and_switch(
    destination: str,
    key: list[int],
    chunks: Iterable[bytes],
    size: int,
    sector: tuple[int, bytes],
    progress: Progress,
) -> list[int]:
    """Add `chunks` to the file that has this stat key, then write the sector that uses them.

    `sector` is an offset and its bytes. A card writes one sector whole or not at all.
    Gives the new stat key.
    """
    _require_room(destination, size)
    with errors_naming(destination), open(destination, "r+b") as stream:
        if stat_key(destination) != key:
            raise failure(destination, _REPLACED)
        end = stream.seek(0, os.SEEK_END)
        try:
            crc = _write(stream, chunks, size, progress)
            _read_back(stream, end, size, crc)
        except BaseException:
            with suppress(OSError):
                stream.truncate(end)
            raise
        stream.seek(sector[0])
        stream.write(sector[1])
        stream.flush()
        _sync(stream.fileno())
        if not os.path.samestat(os.fstat(stream.fileno()), os.stat(destination)):
            raise failure(destination, _REPLACED)
        return stat_key(destination)


def give_unique_date(path: str) -> list[int] | None:
    """Date a file at random in the past. Gives its stat key, if the file system kept that date.

    FAT has no ctime and no lasting inode, and its clock ticks every two seconds, so today's date
    would not tell this file from another. Any later write replaces this date with its own.
    """
    date = random.SystemRandom().choice(_PAST_DATES)
    with suppress(OSError):
        os.utime(path, (date, date))
        key = stat_key(path)
        with open(path, "r+b") as stream:
            _sync(stream.fileno())
        return key if key[1] == date * 10**9 else None
    return None


def free_space(folder: str) -> int | None:
    with suppress(OSError):
        usage = shutil.disk_usage(folder)
        return usage.free if usage.total else None  # some drivers report nothing
    return None


def _require_room(destination: str, size: int) -> None:
    """Writing until the card is full would only wear it."""
    free = free_space(os.path.dirname(destination))
    if free is not None and free < size:
        needed = f"{format_size(size)} is needed, and {format_size(free)} is free"
        raise OSError(errno.ENOSPC, f"no space on the card: {needed}", destination)


def _write(stream: BinaryIO, chunks: Iterable[bytes], size: int, progress: Progress) -> int:
    """Gives their CRC. Syncs as it goes, or progress would count what is only in a cache."""
    crc, done, synced, step, last = 0, 0, 0, MIB, time.monotonic()
    for chunk in chunks:
        done, crc = done + stream.write(chunk), zlib.crc32(chunk, crc)
        if done - synced >= step or done == size:
            stream.flush()
            _sync(stream.fileno())
            progress(done, size)
            synced, before, last = done, last, time.monotonic()
            step *= 2 if last - before < _PROGRESS_SECONDS else 1
    if done != size:
        raise OSError(errno.EIO, "the image changed while it was being copied; deploy again")
    return crc


def _read_back(stream: BinaryIO, start: int, size: int, crc: int) -> None:
    """A worn card, or a faulty driver, can lose an append and report nothing."""
    if sys.platform == "linux":  # so that the bytes come from the card
        os.posix_fadvise(stream.fileno(), start, 0, os.POSIX_FADV_DONTNEED)
    with suppress(OSError):
        is_as_long = os.path.getsize(stream.name) == start + size
        if is_as_long and crc_of(read_chunks(stream.name, start)) == crc:
            return
    raise OSError(errno.EIO, "the card did not keep the patch; check it, and deploy again")


def _sync(descriptor: int) -> None:
    os.fsync(descriptor)
    if sys.platform == "darwin":  # whose fsync leaves the data in the drive's own cache
        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


@contextmanager
def _opened_folder(path: str) -> Iterator[int | None]:
    """The folder that holds `path`; None where it cannot be opened, as on Windows."""
    folder = None
    with suppress(OSError):
        folder = os.open(os.path.dirname(path), os.O_RDONLY)
    try:
        yield folder
    finally:
        if folder is not None:
            os.close(folder)
