"""The one rule for changing the disk, and the one way to do it.

1. An input of the project is never an output.
2. A file that exists is replaced or deleted only if it is ours: we recorded writing it, or it
   carries our mark. A mark is the bytes that such a file begins with, or an ending of its name
   that only outputs have.
3. Every output is staged before any is renamed into place.

`ownership.py` applies this rule to a build's outputs.
"""

import errno
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress

from cartbuild.core.files import (
    TEMPORARY_SUFFIX,
    errors_naming,
    nearest_folder,
    read_chunks,
    remove_if_present,
    rename_over,
    temporary_beside,
    write_new_file,
)
from cartbuild.core.report.diagnostics import failure
from cartbuild.core.state.receipt import STATE_FOLDER
from cartbuild.core.state.stamps import FileStamp, file_identity, file_stamp
from cartbuild.core.state.streaming import remove_without_waiting

# Whoever gives an output such a name means the file there to be replaced, whatever made it.
OUTPUT_ENDINGS = (".bin", ".pmc", "lock.json", ".d")

IsOurs = Callable[[str], bool]  # is given the path of a regular file


def marked(start: bytes, *endings: str) -> IsOurs:
    """Return a test for files that begin with `start`, or whose names have one of the endings.

    A file that was cut short within its mark is ours too, and so is an empty one.
    """

    def is_ours(path: str) -> bool:
        if path.endswith(endings):
            return True
        return start.startswith(b"".join(read_chunks(path, size=len(start))))

    return is_ours


def write_files(
    files: Mapping[str, Iterable[bytes]],
    is_ours: IsOurs | None = None,
    inputs: Mapping[str, str] = {},
) -> None:
    """Write each path's chunks. If one path is refused or cannot be written, none is.

    `inputs` has the name of each of the project's files, by its path.
    """
    refuse_inputs(files, inputs)
    for path in files:
        refuse_to_replace(path, is_ours)
    with Staging() as staging:
        for path, chunks in files.items():
            staging.write(path, chunks)
        staging.commit()


def remove_file(path: str, is_ours: IsOurs) -> bool:
    """Remove a file if it is there and is ours. Return whether it was removed."""
    is_removable = os.path.isfile(path) and is_ours(path)
    if is_removable:
        os.remove(path)
    return is_removable


def refuse_inputs(
    outputs: Iterable[str],
    inputs: Mapping[str, str],
    stamp_of: Callable[[str], FileStamp | None] = file_stamp,
) -> None:
    """Raise an error if an output is one of the inputs, which are names by their paths.

    Files are compared rather than names, so that no link or change of case hides a clash.
    """
    existing: dict[object, list[str]] = {}
    for path in outputs:
        if stamp := stamp_of(path):
            existing.setdefault(file_identity(path, stamp), []).append(path)
    if not existing:
        return
    for path, name in inputs.items():
        for output in existing.get(file_identity(path, stamp_of(path)), ()):
            if _place_of(output) == _place_of(path):  # a rename does no harm to another hard link
                message = f'this output is also an input ("{name}"); choose another output path'
                raise failure(output, message)


def refuse_to_replace(path: str, is_ours: IsOurs | None = None) -> None:
    """Raise an error if something is at `path` that is not ours. Our state folders' files are."""
    refuse_unfit([path])
    if not os.path.exists(path) or os.path.basename(os.path.dirname(path)) == STATE_FOLDER:
        return
    if is_ours is None or not is_ours(path):
        fact = "exists, and cartbuild did not write it, or it has been changed since"
        raise failure(path, f"{fact}; choose another path, or delete it first")


def refuse_unfit(outputs: Iterable[str]) -> None:
    """Raise an error if an output would replace a folder, a device or a FIFO."""
    for path in outputs:
        if os.path.exists(path) and not os.path.isfile(path):
            what = "a folder" if os.path.isdir(path) else "not a regular file"
            raise failure(path, f"is {what}; give the name of a file to write")


def _place_of(path: str) -> tuple[object, str]:
    """Return the folder and the name under which a file is really stored."""
    folder, name = os.path.split(os.path.realpath(path))
    return file_identity(folder, file_stamp(folder)), name.casefold()


class Staging:
    """New content for several files. None of them is replaced until `commit`.

    Leaving the `with` block removes whatever was not committed. If `scratch` names a folder, the
    old files are linked into it during the commit, so that a failed commit can put them back.
    """

    def __init__(self, scratch: str | None = None) -> None:
        self._scratch = scratch
        self._staged: dict[str, str] = {}  # the temporary file for each path

    def __enter__(self) -> "Staging":
        return self

    def __exit__(self, *exception: object) -> None:
        for temporary in self._staged.values():
            with suppress(OSError):
                os.remove(temporary)

    def write(self, path: str, chunks: Iterable[bytes]) -> None:
        """Stage content beside `path`, which proves that its folder can be written."""
        os.makedirs(os.path.dirname(path), exist_ok=True)
        self._staged[path] = temporary_beside(path)
        with errors_naming(path):
            write_new_file(self._staged[path], chunks)

    def move_beside(self, path: str, temporary: str) -> None:
        """Like `write`, for content that is already in a temporary file."""
        os.makedirs(os.path.dirname(path), exist_ok=True)
        self._staged[path] = temporary_beside(path)
        with errors_naming(path):
            _move(temporary, self._staged[path])

    def add(self, path: str, temporary: str) -> None:
        """Stage a temporary file where it is. This suits a tree, whose folders may not exist."""
        if not os.access(nearest_folder(os.path.dirname(path)), os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES), path)
        self._staged[path] = temporary

    def content_of(self, path: str) -> str:
        """Return the file that now holds what `path` will hold after the commit."""
        return self._staged.get(path, path)

    def commit(self) -> None:
        """Rename every staged file into place. If one fails, undo the renames before it."""
        refuse_unfit(self._staged)
        created: list[str] = []
        old_files: dict[str, str] = {}
        try:
            for path in list(self._staged):
                is_new = not os.path.lexists(path)
                if not is_new and (old := self._keep_old(path, len(old_files))):
                    old_files[path] = old
                self._put_in_place(path)
                if is_new:
                    created.append(path)
        except OSError:
            _undo(created, old_files)
            raise
        finally:
            for old in old_files.values():
                with suppress(OSError):
                    remove_without_waiting(old)

    def _keep_old(self, path: str, number: int) -> str | None:
        if self._scratch is None:
            return None
        old = os.path.join(self._scratch, f"old-{number}{TEMPORARY_SUFFIX}")
        try:
            remove_if_present(old)
            os.link(path, old)
        except OSError:  # FAT has no hard links, and none leads to another disk
            return None
        return old

    def _put_in_place(self, path: str) -> None:
        os.makedirs(os.path.dirname(path), exist_ok=True)
        try:
            rename_over(self._staged[path], path)
        except OSError as problem:
            if problem.errno != errno.EXDEV:
                raise
            self.move_beside(path, self._staged[path])  # a tree's folder is on another disk
            rename_over(self._staged[path], path)
        del self._staged[path]


def _move(temporary: str, destination: str) -> None:
    try:
        os.replace(temporary, destination)
    except OSError as problem:
        if problem.errno != errno.EXDEV:
            raise
        write_new_file(destination, read_chunks(temporary))


def _undo(created: Iterable[str], old_files: Mapping[str, str]) -> None:
    for path in created:
        with suppress(OSError):
            os.remove(path)
    for path, old in old_files.items():
        with suppress(OSError):
            os.replace(old, path)
