"""Stamps: what the file system says about files and folders, without reading any content.

A stamp that has changed means that the file may have changed. A stamp that is the same proves that
the file is the same, but only if `is_trustworthy` said so when the stamp was taken.

Stamps are used to avoid hashing a file again, to answer "nothing has changed" without planning,
and to decide when watch mode builds.
"""

import os
from collections.abc import Iterable, Mapping
from typing import NamedTuple

_CLOCK_TICK_NS = 20_000_000  # the longest step of the clock that gives files their times
_COARSE_NS = 10_000_000  # FAT's times are multiples of this

FileStamp = list[int]  # size, mtime, ctime, inode and device
FolderStamp = dict[str, tuple[bool, bool, bool]]  # for each name: is it a file, a folder, a link?


class Watched(NamedTuple):
    """The absolute paths to take stamps of."""

    files: frozenset[str]
    folders: frozenset[str]
    outputs: frozenset[str] = frozenset()


class Stamps(NamedTuple):
    """The stamps of some files and folders, by path. None stands for what cannot be reached."""

    files: Mapping[str, FileStamp | None]
    folders: Mapping[str, FolderStamp | None]
    # Only whether each is there: two watches with different options must not undo each other.
    outputs: Mapping[str, bool] = {}

    @property
    def are_precise(self) -> bool:
        """Whether every edit of a file changes its stamp."""
        return all(is_precise(stamp) for stamp in self.files.values() if stamp)

    def still_hold(self) -> bool:
        """Return whether the files and folders still have these stamps."""
        if any(file_stamp(path) != stamp for path, stamp in self.files.items()):
            return False
        return all(folder_stamp(path) == stamp for path, stamp in self.folders.items())


def take_stamps(watched: Watched) -> Stamps:
    """Take the stamps of all the watched paths."""
    return Stamps(
        {path: file_stamp(path) for path in watched.files},
        {path: folder_stamp(path) for path in watched.folders},
        {path: os.path.exists(path) for path in watched.outputs},
    )


def stat_key(path: str) -> FileStamp:
    """Return a file's stamp, or raise OSError. Links are followed."""
    status = os.stat(path)
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino, status.st_dev]


def file_stamp(path: str) -> FileStamp | None:
    """Return a file's stamp, or None if the file cannot be reached."""
    try:
        return stat_key(path)
    except OSError:
        return None


def file_identity(path: str, stamp: FileStamp | None) -> object:
    """Return a value that is the same for every path to one file or folder."""
    if stamp and stamp[3]:
        return stamp[3], stamp[4]
    return os.path.realpath(path)  # it is not there yet, or the file system has no inodes


def folder_stamp(path: str) -> FolderStamp | None:
    """Return a folder's names and kinds. FAT and some network mounts do not update its time."""
    try:
        with os.scandir(path) as entries:
            return stamp_of_entries(entries)
    except OSError:
        return None


def stamp_of_entries(entries: Iterable[os.DirEntry[str]]) -> FolderStamp:
    """Return the stamp of a folder that has already been listed."""
    stamp = {}
    for entry in entries:
        try:
            stamp[entry.name] = entry.is_file(), entry.is_dir(), entry.is_symlink()
        except OSError:  # a loop of links
            stamp[entry.name] = False, False, True
    return stamp


def is_trustworthy(stamp: FileStamp, taken_at_ns: int) -> bool:
    """Return whether any later edit of the file is certain to change this stamp.

    A file that changed just before the stamp was taken could change again within the same tick of
    the clock, and keep its times. Git calls such a file "racy".
    """
    return is_precise(stamp) and stamp[2] < taken_at_ns - _CLOCK_TICK_NS


def is_precise(stamp: FileStamp) -> bool:
    """Return whether the stamp has an exact ctime. Windows and FAT have none.

    Only the ctime shows an edit that keeps the size and the mtime. NTFS's change time will not do:
    programs can set it or hold it still, and a file's times are only promised to be right once its
    writer has closed it, and not even then if it was mapped into memory.
    """
    return os.name != "nt" and stamp[2] % _COARSE_NS != 0
