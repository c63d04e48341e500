"""Reading and replacing files without hanging on a FIFO or leaving half of one."""

import errno
import os
import stat
import sys
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from io import FileIO

from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, error, failure
from cartbuild.core.report.sizes import KIB, format_size

CHUNK_SIZE = 256 * KIB  # larger buffers leave the cache, and come as fresh pages each time
TEMPORARY_SUFFIX = ".cartbuild-tmp"
LFS_POINTER = "is a Git LFS pointer, not the file itself; install Git LFS and run `git lfs pull`"
LFS_POINTER_SIZES = range(100, 160)  # bytes
_LFS_START = b"version https://git-lfs.github.com/spec/"
_NAMES_ARE_TEXT = os.name == "nt" or sys.getfilesystemencoding() == "utf-8"
_LONGEST_TEMPORARY_STEM = 48  # characters, each of which may take four of the 255 bytes allowed
_RENAME_TRIES, _RENAME_PAUSE_SECONDS = 10, 0.05
_ADVICE = {
    errno.ENOSPC: "; free some space and try again",
    errno.EACCES: "; check the permissions of the file and its folder",
    errno.EBUSY: "; close it there and try again",
    errno.EROFS: "; choose a writable place for the output",
}


def name_to_text(name: str) -> str:
    """Read a file name as UTF-8 whatever the locale, which must not change a cart's bytes."""
    if _NAMES_ARE_TEXT:
        return name
    return os.fsencode(name).decode("utf-8", "surrogateescape")


def text_to_name(text: str) -> str:
    """Undo `name_to_text`."""
    if _NAMES_ARE_TEXT:
        return text
    return os.fsdecode(text.encode("utf-8", "surrogateescape"))


def beneath(folder: str, name: str) -> str:
    """Return the path of `name`, which is text with forward slashes, relative to `folder`."""
    return os.path.normpath(os.path.join(folder, text_to_name(name)))


def inside(folder: str, name: str) -> str:
    """Like `beneath`, for a name with no "." or ".." parts. For a whole tree, it is much faster."""
    return f"{folder.rstrip(os.sep)}{os.sep}{text_to_name(name).replace('/', os.sep)}"


def relative_to(path: str, folder: str) -> str:
    """Return `path` from `folder`. It stays absolute if Windows has no way between the two."""
    if path.startswith(folder + os.sep):
        return path[len(folder) + 1 :]
    try:
        return os.path.relpath(path, folder)
    except ValueError:
        return path


def shown(path: str) -> str:
    """Return a path as messages give it: short if it is under the current folder."""
    short = relative_to(path, os.getcwd())
    return name_to_text(path if short.startswith(f"..{os.sep}..") else short)


def shortened(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Return the diagnostics with each absolute path as messages give it."""
    return [
        each._replace(file=shown(each.file)) if os.path.isabs(each.file) else each
        for each in diagnostics
    ]


def nearest_folder(path: str) -> str:
    """Return `path` if it is a folder, or else the nearest folder above it that exists."""
    while not os.path.isdir(path) and path != os.path.dirname(path):
        path = os.path.dirname(path)
    return path


def describe(problem: CartbuildError | OSError, path: str) -> tuple[Diagnostic, ...]:
    """Return the diagnostics for a failure. `path` stands in where the system names no file."""
    if isinstance(problem, CartbuildError):
        return problem.diagnostics
    place = problem.filename2 or problem.filename
    reason = f"{problem.strerror or problem}{_ADVICE.get(problem.errno or 0, '')}"
    return (error(os.path.abspath(place if isinstance(place, str) else path), reason),)


def open_regular(path: str) -> FileIO:
    """Open for reading, unbuffered. A FIFO or a device is refused, not waited for."""
    no_wait = getattr(os, "O_NONBLOCK", 0)
    stream = FileIO(path, opener=lambda name, flags: os.open(name, flags | no_wait))
    if not stat.S_ISREG(os.fstat(stream.fileno()).st_mode):
        stream.close()
        raise OSError(errno.EINVAL, "is not a regular file", path)
    return stream


def read_chunks(path: str, offset: int = 0, size: int = sys.maxsize) -> Iterator[bytes]:
    """Yield at most `size` bytes of a file from `offset`, in pieces that are cheap to hold."""
    with open_regular(path) as stream:
        size = min(size, os.fstat(stream.fileno()).st_size - offset)
        stream.seek(offset)
        while size > 0 and (chunk := stream.read(min(size, CHUNK_SIZE))):
            size -= len(chunk)
            yield chunk


def starts_with(path: str, start: bytes) -> bool:
    """Return whether `path` is a regular file that begins with these bytes."""
    return os.path.isfile(path) and b"".join(read_chunks(path, size=len(start))) == start


def is_lfs_pointer(content: bytes) -> bool:
    """Return whether this is the text that a checkout without Git LFS has for a large file."""
    return content.startswith(_LFS_START)


def holds_lfs_pointer(path: str) -> bool:
    """Like `is_lfs_pointer`, for a file that has not been read."""
    return starts_with(path, _LFS_START)


def read_limited(path: str, name: str, limit: int) -> bytes:
    """Return a whole file, or raise an error about `name` if it has more than `limit` bytes."""
    with open_regular(path) as stream:
        size = os.fstat(stream.fileno()).st_size
        if size > limit:
            sizes = f"{format_size(size)}, over the limit of {format_size(limit)}"
            raise failure(name, f"is {sizes} for this kind of file; split it or make it smaller")
        return stream.readall()


def remove_if_present(path: str) -> None:
    """Remove a file. It is no error if there is none."""
    with suppress(FileNotFoundError, NotADirectoryError):
        os.remove(path)


def temporary_beside(path: str) -> str:
    """Return the path under which new content for `path` is written, in the same folder."""
    folder, name = os.path.split(path)
    if len(name) > _LONGEST_TEMPORARY_STEM:
        name = f"{name[:_LONGEST_TEMPORARY_STEM]}{zlib.crc32(os.fsencode(name)):08x}"
    return os.path.join(folder, f".{name}{TEMPORARY_SUFFIX}")


def rename_over(temporary: str, path: str) -> None:
    """Rename a file over another. On Windows, wait a moment for a virus scanner to close it."""
    for _ in range(_RENAME_TRIES):
        try:
            return os.replace(temporary, path)
        except PermissionError:
            if os.name != "nt" or not (os.path.isfile(path) and os.access(path, os.W_OK)):
                raise
        time.sleep(_RENAME_PAUSE_SECONDS)
    raise OSError(errno.EBUSY, "is open in another program", path)


@contextmanager
def errors_naming(path: str) -> Iterator[None]:
    """Name `path` in an error that names no file, or the temporary one beside it."""
    try:
        yield
    except OSError as problem:
        if (problem.filename2 or problem.filename) in (None, temporary_beside(path)):
            raise OSError(problem.errno, problem.strerror, path) from problem
        raise


def write_new_file(path: str, chunks: Iterable[bytes]) -> None:
    """Write a temporary file. A link that was left at its path is removed, not followed."""
    remove_if_present(path)
    with open(path, "xb") as stream:
        stream.writelines(chunks)


def replace_file(path: str, chunks: Iterable[bytes]) -> None:
    """Write beside `path`, then rename: a reader sees the old file or the new one."""
    temporary = temporary_beside(path)
    try:
        with errors_naming(path):
            write_new_file(temporary, chunks)
            rename_over(temporary, path)
    finally:
        remove_if_present(temporary)
