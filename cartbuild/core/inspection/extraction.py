"""Writing a cart's files into a folder, and nowhere else."""

import io
import os
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

from cartbuild.core.diagnostics import CartbuildError, error, quote
from cartbuild.core.files import beneath, replace_file
from cartbuild.core.inspection.cart import Member
from cartbuild.core.state.fingerprints import fingerprint, fingerprint_file

if TYPE_CHECKING:
    from PIL.Image import Image


def extract_members(members: Sequence[Member], folder: str, force: bool) -> list[str]:
    """Every name is checked before anything is written."""
    root = os.path.realpath(folder)
    paths = {
        member.name: beneath(root, member.name) for member in members if "\0" not in member.name
    }
    problems = []
    for member in members:
        path = paths.get(member.name, root)
        if not os.path.realpath(path).startswith(os.path.join(root, "")) or path == root:
            message = f"{quote(member.name)} would land outside this folder, by its name or a link"
            problems.append(error(folder, f"{message}; nothing was extracted"))
        elif os.path.lexists(path) and not force and not _holds(path, member):
            problems.append(error(path, "exists and differs; pass --force, or use an empty folder"))
    if problems:
        raise CartbuildError(*problems)
    os.makedirs(root, exist_ok=True)
    for member in members:
        os.makedirs(os.path.dirname(paths[member.name]), exist_ok=True)
        replace_file(paths[member.name], member.chunks())
    return [member.name for member in members]


def free_name(stem: str, suffix: str, taken: Collection[str]) -> str:
    """A name for a file that we add. `taken` holds case-folded names."""
    name, number = stem + suffix, 1
    while name.casefold() in taken:
        number += 1
        name = f"{stem}-{number}{suffix}"
    return name


def encode_png(image: "Image") -> bytes:
    stream = io.BytesIO()
    image.save(stream, "PNG")
    return stream.getvalue()


def _holds(path: str, member: Member) -> bool:
    return os.path.isfile(path) and fingerprint_file(path) == fingerprint(member.chunks())
