"""Write a cart to a mounted card, so that an interruption leaves the old cart or the new one."""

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
from cartbuild.core.state.stamps import FileStamp, stat_key
from cartbuild.xhgc.card.patch import Patch, Write
from cartbuild.xhgc.format.header import HEADER_SIZE

if sys.platform != "win32":
    import fcntl

# Called with the number of bytes that have reached the card, and the total.
Progress = Callable[[int, int], None]

_FSTAB = "/etc/fstab"
_PROGRESS_SECONDS = 0.5
_LAST_SECTOR_AT = HEADER_SIZE - 512  # this sector has the header's slots and its CRC
_REPLACED = "was replaced while it was being patched; deploy again"
_PAST_DATES = range(347_155_200, 1_009_843_200, 2)  # 1981 to 2001, in FAT's steps of two seconds


def is_in_fstab(folder: str) -> bool:
    """Return whether /etc/fstab lists this folder as a mount point."""
    with suppress(OSError), open(_FSTAB, errors="surrogateescape") as table:
        for line in table:
            columns = line.partition("#")[0].split()
            if len(columns) > 1 and os.path.normpath(columns[1].replace("\\040", " ")) == folder:
                return True
    return False


@contextmanager
def sole_writer(destination: str) -> Iterator[None]:
    """Lock the card's folder, so that two deploys do not write the same temporary file.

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
    """Return whether the card's file has exactly the bytes of `image`.

    A file that cannot be read counts as different, because replacing it may fix it.
    """
    with suppress(OSError):
        if os.path.getsize(image) == os.path.getsize(destination):
            pairs = zip_longest(read_chunks(image), read_chunks(destination))
            return all(ours == theirs for ours, theirs in pairs)
    return False


def copy_whole(image: str, destination: str, progress: Progress) -> FileStamp:
    """Copy the cart beside the old one, sync it, and rename it. Return the new file's stamp."""
    size = os.path.getsize(image)
    temporary = temporary_beside(destination)
    require_room(destination, size)
    try:
        with errors_naming(destination):
            with open(temporary, "xb") as stream:
                _write(stream, [Write(0, size, read_chunks(image), None)], progress)
            rename_over(temporary, destination)
            stamp = stat_key(destination)
    finally:
        with suppress(OSError):
            os.remove(temporary)
    with _opened_folder(destination) as folder, suppress(OSError):
        if folder is not None:
            _sync(folder)  # so that the rename reaches the card too
    return stamp


def apply_patch(
    destination: str, stamp: FileStamp, patch: Patch, progress: Progress
) -> tuple[FileStamp, int]:
    """Patch the card's file, which must still have this stamp.

    Return its new stamp, and the number of bytes that were written.
    """
    with errors_naming(destination), open(destination, "r+b") as stream:
        if stat_key(destination) != stamp:
            raise failure(destination, _REPLACED)
        old_size = stamp[0]
        written = 0
        if patch.interim_header:
            written += _switch_header(stream, patch.interim_header)
        try:
            written += _write(stream, patch.writes, progress)
            _read_back(destination, patch)
        except BaseException:
            with suppress(OSError):
                stream.truncate(old_size)
            raise
        written += _switch_header(stream, bytes.fromhex(patch.layout.header))
        if not os.path.samestat(os.fstat(stream.fileno()), os.stat(destination)):
            raise failure(destination, _REPLACED)
        return stat_key(destination), written


def give_unique_date(path: str) -> FileStamp | None:
    """Give a file a random date in the past. Return its stamp, or None if the date was not kept.

    FAT has no ctime and no lasting inode, and its clock ticks every two seconds, so today's date
    would not tell this file from another. Any later write replaces this date with its own.
    """
    date = random.SystemRandom().choice(_PAST_DATES)
    with suppress(OSError):
        os.utime(path, (date, date))
        stamp = stat_key(path)
        with open(path, "r+b") as stream:
            _sync(stream.fileno())
        if stamp[1] == date * 10**9:  # its mtime, in nanoseconds
            return stamp
    return None


def free_space(folder: str) -> int | None:
    """Return the number of free bytes on a folder's disk, or None if it is not known."""
    with suppress(OSError):
        usage = shutil.disk_usage(folder)
        if usage.total:  # some drivers report only zeros
            return usage.free
    return None


def require_room(destination: str, size: int) -> None:
    """Raise OSError if the card lacks this much space. To write until it is full would wear it."""
    free = free_space(os.path.dirname(destination))
    if free is not None and free < size:
        needed = f"{format_size(size)} is needed, and {format_size(free)} is free"
        raise OSError(errno.ENOSPC, f"no space on the card: {needed}", destination)


def _write(stream: BinaryIO, writes: Sequence[Write], progress: Progress) -> int:
    """Do the writes, and return their total size.

    It syncs from time to time, so that progress does not count bytes that are only in a cache.
    """
    size = sum(write.size for write in writes)
    done = 0
    synced = 0
    synced_at = time.monotonic()
    step = MIB
    for write in writes:
        stream.seek(write.offset)
        for chunk in write.chunks:
            done += stream.write(chunk)
            if done - synced >= step or done == size:
                stream.flush()
                _sync(stream.fileno())
                progress(done, size)
                now = time.monotonic()
                if now - synced_at < _PROGRESS_SECONDS:  # a fast card needs fewer syncs
                    step *= 2
                synced = done
                synced_at = now
    if done != size:
        raise OSError(errno.EIO, "the image changed while it was being copied; deploy again")
    return size


def _switch_header(stream: BinaryIO, header: bytes) -> int:
    """Write the header's last sector, and return its size.

    A card writes one sector whole or not at all, so this switches to the new slots in one step.
    """
    stream.seek(_LAST_SECTOR_AT)
    size = stream.write(header[_LAST_SECTOR_AT:])
    stream.flush()
    _sync(stream.fileno())
    return size


def _read_back(path: str, patch: Patch) -> None:
    """Check that the card has what the patch wrote. A worn card or a bad driver can lose a write.

    Only Linux is made to read the card itself. Other systems may answer from their cache.
    """
    with suppress(OSError), open_regular(path) as stream:
        if sys.platform == "linux":  # drop the cached copy, and read no more than is asked for
            for advice in (os.POSIX_FADV_DONTNEED, os.POSIX_FADV_RANDOM):
                os.posix_fadvise(stream.fileno(), 0, 0, advice)
        has_right_size = os.path.getsize(path) == patch.layout.size
        if has_right_size and all(_was_kept(stream, write) for write in patch.writes):
            return
    raise OSError(errno.EIO, "the card did not keep the patch; check it, and deploy again")


def _was_kept(stream: BinaryIO, write: Write) -> bool:
    if write.crc32 is None:
        return True
    stream.seek(write.offset)
    sizes = (min(left, CHUNK_SIZE) for left in range(write.size, 0, -CHUNK_SIZE))
    return crc_of(map(stream.read, sizes)) == write.crc32


def _sync(descriptor: int) -> None:
    os.fsync(descriptor)
    if sys.platform == "darwin":  # there, fsync leaves the data in the drive's own cache
        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


@contextmanager
def _opened_folder(path: str) -> Iterator[int | None]:
    """Open the folder that holds `path`. Yield None where that cannot be done, as on Windows."""
    folder = None
    with suppress(OSError):
        folder = os.open(os.path.dirname(path), os.O_RDONLY)
    try:
        yield folder
    finally:
        if folder is not None:
            os.close(folder)
