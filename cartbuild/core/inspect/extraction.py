"""Writing a cart's files into a folder, and nowhere else."""

import io
import os
import posixpath
import tempfile
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from cartbuild.core.files import TEMPORARY_SUFFIX, beneath, relative_to
from cartbuild.core.inspect.cart import Member
from cartbuild.core.report.diagnostics import Diagnostic, error, quote, raise_errors
from cartbuild.core.state.fingerprints import fingerprint, fingerprint_file
from cartbuild.core.writing import write_files

if TYPE_CHECKING:
    from PIL.Image import Image


def extract_members(
    members: Sequence[Member], folder: str, force: bool
) -> tuple[list[str], list[Diagnostic]]:
    """Write files into a folder. Every name is checked before any file is written.

    Return the names that were written, and a note on each name that had to change.
    """
    root = os.path.realpath(folder)
    given = [member.name for member in members]
    _refuse_outside(given, root, folder)
    os.makedirs(root, exist_ok=True)
    renamed = _rename_clashes(given, root)
    _refuse_outside(renamed.values(), root, folder)
    names = [renamed.get(name, name) for name in given]
    placed = [(beneath(root, name), member) for name, member in zip(names, members, strict=True)]
    raise_errors(
        [
            error(path, "exists and differs; pass --force, or use an empty folder")
            for path, member in placed
            if os.path.lexists(path) and not force and not _has_same_bytes(path, member)
        ]
    )
    # What is there now holds the same bytes, or the user has said --force.
    write_files({path: _lazily(member) for path, member in placed}, is_ours=lambda _: True)
    reason = "this disk takes its name for another of the cart's"
    return names, [
        Diagnostic("note", folder, f"{quote(old)} is written as {quote(new)}, because {reason}")
        for old, new in renamed.items()
    ]


def _lazily(member: Member) -> Iterator[bytes]:
    """Read a file only when it is written, so that one decoded picture is in memory at a time."""
    yield from member.chunks()


def _refuse_outside(names: Iterable[str], root: str, folder: str) -> None:
    """Refuse names that lead out of `root`, the real path of the folder that the user named."""

    def is_inside(name: str) -> bool:
        paths = (beneath(root, name), os.path.realpath(beneath(root, name)))
        return all(path != root and path.startswith(os.path.join(root, "")) for path in paths)

    fault = "would land outside this folder, by its name or a link; nothing was extracted"
    outside = (name for name in names if "\0" in name or not is_inside(name))
    raise_errors([error(folder, f"{quote(name)} {fault}") for name in outside])


def _rename_clashes(names: Sequence[str], root: str) -> dict[str, str]:
    """Choose a new name for each file that would land on another. Return them by the old names.

    Disks differ in which names they treat as the same, so the names are tried with empty files.
    """
    renamed: dict[str, str] = {}
    taken = {name.casefold() for name in names}
    with tempfile.TemporaryDirectory(TEMPORARY_SUFFIX, ".", root) as trial:

        def claim(name: str) -> bool:
            """Make an empty file with this name. Return False if the name is in use."""
            path = os.path.join(trial, relative_to(beneath(root, name), root))
            if os.path.lexists(path):
                return False
            with suppress(OSError):  # writing the file itself will report it
                os.makedirs(os.path.dirname(path), exist_ok=True)
                open(path, "xb").close()
            return True

        # Deepest first, so that a file gives way to a folder.
        for name in sorted(names, key=lambda name: -name.count("/")):
            while not claim(renamed.get(name, name)):
                renamed[name] = free_name(*posixpath.splitext(name), taken)
                taken.add(renamed[name].casefold())
    return renamed


def free_name(stem: str, suffix: str, taken: Collection[str]) -> str:
    """Return the name, with a number added if it is in `taken`, which has case-folded names."""
    name, number = stem + suffix, 1
    while name.casefold() in taken:
        number += 1
        name = f"{stem}-{number}{suffix}"
    return name


def encode_png(image: "Image") -> bytes:
    """Return a picture as the bytes of a PNG file."""
    stream = io.BytesIO()
    image.save(stream, "PNG")
    return stream.getvalue()


def _has_same_bytes(path: str, member: Member) -> bool:
    return os.path.isfile(path) and fingerprint_file(path) == fingerprint(member.chunks())
