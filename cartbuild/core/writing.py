"""The one rule for changing the disk: cartbuild replaces or deletes only what it shows to be ours.

A file is ours if it lies in a `.cartbuild` folder, or if the caller's `is_ours` says so: by a mark
in its content, by a recorded hash, or because the user named that very file as an output.
`ownership.py` applies the rule to a build's outputs, which are staged before they are replaced.
"""

import os
from collections.abc import Callable, Iterable, Mapping

from cartbuild.core.files import read_chunks, replace_file
from cartbuild.core.report.diagnostics import failure
from cartbuild.core.state.receipt import STATE_FOLDER

IsOurs = Callable[[str], bool]  # given the path of a regular file


def marked(start: bytes, *endings: str) -> IsOurs:
    """Ours are the files that begin with `start`, even if they were cut short within it.

    `endings` is for a path that the user typed: such a name says that any file there may go.
    """
    return lambda path: (
        path.endswith(endings) or start.startswith(b"".join(read_chunks(path, size=len(start))))
    )


def write_files(files: Mapping[str, Iterable[bytes]], is_ours: IsOurs | None = None) -> None:
    """Write each path's chunks, whole or not at all. If one path is refused, none is written."""
    for path in files:
        refuse_to_replace(path, is_ours)
    for path, chunks in files.items():
        os.makedirs(os.path.dirname(path), exist_ok=True)
        replace_file(path, chunks)


def remove_file(path: str, is_ours: IsOurs) -> bool:
    """Whether the file was there and ours, and so was removed."""
    is_removable = os.path.isfile(path) and is_ours(path)
    if is_removable:
        os.remove(path)
    return is_removable


def refuse_to_replace(path: str, is_ours: IsOurs | None = None) -> None:
    """The check that `write_files` makes, for a caller that must know before it does the work."""
    refuse_unfit([path])
    is_state = os.path.basename(os.path.dirname(path)) == STATE_FOLDER
    if os.path.exists(path) and not is_state and not (is_ours and is_ours(path)):
        message = "exists, and cartbuild did not write it; choose another path, or delete it first"
        raise failure(path, message)


def refuse_unfit(outputs: Iterable[str]) -> None:
    """An output replaces a regular file or nothing: never a folder, a device or a FIFO."""
    for path in outputs:
        if os.path.exists(path) and not os.path.isfile(path):
            what = "a folder" if os.path.isdir(path) else "not a regular file"
            raise failure(path, f"is {what}; give the name of a file to write")
