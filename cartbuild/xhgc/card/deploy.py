"""Writing an image to a mounted card, so that a cut at any moment leaves it a whole one."""

import errno
import os
import random
import shutil
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import zip_longest
from typing import BinaryIO

from cartbuild.core.crc import crc_of
from cartbuild.core.files import (
    CHUNK_SIZE,
    errors_naming,
    open_regular,
    read_chunks,
    remove_if_present,
    rename_over,
    temporary_beside,
)
from cartbuild.core.report.diagnostics import failure
from cartbuild.core.report.sizes import MIB, format_size
from cartbuild.core.state.stamps import stat_key
from cartbuild.xhgc.card.patch import Patch, Write
from cartbuild.xhgc.format.header import HEADER_SIZE

if sys.platform != "win32":
    import fcntl

# Told how many bytes have reached the card, and how many will.
Progress = Callable[[int, int], None]

_FSTAB = "/etc/fstab"
_PROGRESS_SECONDS = 0.5
_LAST_SECTOR_AT = HEADER_SIZE - 512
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
    """Lock the card's folder, or two projects that deploy to it would share one temporary file.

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
    """Compare every byte. A file that cannot be read is no copy: replacing it may mend it."""
    with suppress(OSError):
        pairs = zip_longest(read_chunks(image), read_chunks(destination))
        is_as_long = os.path.getsize(image) == os.path.getsize(destination)
        return is_as_long and all(ours == theirs for ours, theirs in pairs)
    return False


def copy_whole(image: str, destination: str, progress: Progress) -> list[int]:
    """Write beside the old image, sync, then rename. Gives the new file's stat key."""
    size, temporary = os.path.getsize(image), temporary_beside(destination)
    require_room(destination, size)
    try:
        with errors_naming(destination):
            with open(temporary, "xb") as stream:
                _write(stream, [Write(0, size, read_chunks(image), None)], progress)
            rename_over(temporary, destination)
            key = stat_key(destination)
    finally:
        with suppress(OSError):
            os.remove(temporary)
    with _opened_folder(destination) as folder, suppress(OSError):
        if folder is not None:
            _sync(folder)  # the rename too
    return key


def apply_patch(
    destination: str, key: list[int], patch: Patch, progress: Progress
) -> tuple[list[int], int]:
    """Patch the file that has this stat key. Gives its new key, and how many bytes were written."""
    with errors_naming(destination), open(destination, "r+b") as stream:
        if stat_key(destination) != key:
            raise failure(destination, _REPLACED)
        written = _switch_header(stream, patch.interim_header) if patch.interim_header else 0
        try:
            written += _write(stream, patch.writes, progress)
            _read_back(destination, patch)
        except BaseException:
            with suppress(OSError):
                stream.truncate(key[0])  # its old size
            raise
        written += _switch_header(stream, bytes.fromhex(patch.layout.header))
        if not os.path.samestat(os.fstat(stream.fileno()), os.stat(destination)):
            raise failure(destination, _REPLACED)
        return stat_key(destination), written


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


def require_room(destination: str, size: int) -> None:
    """Writing until the card is full would only wear it."""
    free = free_space(os.path.dirname(destination))
    if free is not None and free < size:
        needed = f"{format_size(size)} is needed, and {format_size(free)} is free"
        raise OSError(errno.ENOSPC, f"no space on the card: {needed}", destination)


def _write(stream: BinaryIO, writes: Sequence[Write], progress: Progress) -> int:
    """Gives their size. Syncs as it goes, or progress would count what is only in a cache."""
    size = sum(write.size for write in writes)
    done, synced, step, last = 0, 0, MIB, time.monotonic()
    for write in writes:
        stream.seek(write.offset)
        for chunk in write.chunks:
            done += stream.write(chunk)
            if done - synced >= step or done == size:
                stream.flush()
                _sync(stream.fileno())
                progress(done, size)
                synced, before, last = done, last, time.monotonic()
                step *= 2 if last - before < _PROGRESS_SECONDS else 1
    if done != size:
        raise OSError(errno.EIO, "the image changed while it was being copied; deploy again")
    return size


def _switch_header(stream: BinaryIO, header: bytes) -> int:
    """Write the sector that holds the slots. A card writes one sector whole or not at all."""
    stream.seek(_LAST_SECTOR_AT)
    size = stream.write(header[_LAST_SECTOR_AT:])
    stream.flush()
    _sync(stream.fileno())
    return size


def _read_back(path: str, patch: Patch) -> None:
    """A worn card, or a faulty driver, can lose a write and report nothing.

    Only Linux is made to read the card itself. Other systems may answer from their cache.
    """
    with suppress(OSError), open_regular(path) as stream:
        if sys.platform == "linux":  # drop the cached copy, and read no more than is asked for
            for advice in (os.POSIX_FADV_DONTNEED, os.POSIX_FADV_RANDOM):
                os.posix_fadvise(stream.fileno(), 0, 0, advice)

        def is_kept(write: Write) -> bool:
            stream.seek(write.offset)
            sizes = (min(left, CHUNK_SIZE) for left in range(write.size, 0, -CHUNK_SIZE))
            return write.crc32 is None or crc_of(map(stream.read, sizes)) == write.crc32

        if os.path.getsize(path) == patch.layout.size and all(map(is_kept, patch.writes)):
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
