"""Finding a cart's lock, and checking that the two agree."""

import os
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from cartbuild.core.crc import crc_of, format_crc
from cartbuild.core.files import describe
from cartbuild.core.link.lockfile import read_lock
from cartbuild.core.read.fields import Field
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, error, some_of
from cartbuild.core.state.fingerprints import fingerprint_file
from cartbuild.xhgc.format.reader import CartImage
from cartbuild.xhgc.job import default_lock, own_lock


class FoundLock(NamedTuple):
    """The result of looking for a cart's lock. Both fields are empty if there is none."""

    document: Field | None = None  # only if it is the lock of this very image
    problems: tuple[Diagnostic, ...] = ()

    @property
    def files(self) -> Mapping[str, Field]:
        """The lock's record of each file, by its path in the cart."""
        if not self.document:
            return {}
        return {item["path"].text(): item for item in self.document["files"].items()}

    @property
    def silenced(self) -> dict[str, list[str]]:
        """The warnings that chunks silence, by the project's name for each file."""
        if not self.document:
            return {}
        return silenced_in(self.document)


def silenced_in(lock: Field) -> dict[str, list[str]]:
    """Return the warnings that a lock's chunks silence, by the project's name for each file."""
    listed = lock["silence"].members(required=False)
    return {name: [each.text() for each in field.items()] for name, field in listed.items()}


def find_lock(cart: CartImage, given: str | None) -> FoundLock:
    """Read the lock at `given`, or else the one beside the cart, if it describes this very cart."""
    candidates = (own_lock(cart.path), default_lock(cart.path))
    path = given or next(filter(os.path.isfile, candidates), None)
    if path is None:
        return FoundLock()
    try:
        lock = read_lock(path, "xhgc")
        size, sha256 = lock["image"]["size"].integer(0, 1 << 63), lock["image"]["sha256"].text()
        lock.finish()
    except (CartbuildError, OSError) as problem:
        return FoundLock(None, describe(problem, path))
    if _is_image(cart.path, size, sha256):
        return FoundLock(lock)
    if not given and path != own_lock(cart.path) and _is_a_neighbours(cart.path, size, sha256):
        return FoundLock()
    message = "describes another image (the size or SHA-256 differs), so one is damaged or old"
    return FoundLock(None, (error(path, f"{message}; build again"),))


def check_lock(cart: CartImage, lock: FoundLock) -> Iterator[Diagnostic]:
    """Compare a lock's records with the cart.

    The image's hash has matched, so a difference means that the lock was edited or damaged.
    """
    yield from lock.problems
    if lock.document is None:
        return
    document, files = lock.document, lock.files
    wrong = []
    if document["meta"].value != cart.meta.as_json():
        wrong.append("meta")
    slots = {item["name"].text(): item for item in document["slots"].items()}
    for number in cart.segments:
        offset, size, crc = cart.header.slots[number]
        crc32 = format_crc(crc or crc_of(cart.segment(number)))
        if not _has_values(slots.get(number.name), offset=offset, size=size, crc32=crc32):
            wrong.append(number.name)
    for entry in cart.entries:
        if not _has_values(
            files.get(entry.path),
            image_offset=cart.offset_of(entry),
            data_offset=entry.offset,
            size=entry.size,
            crc32=format_crc(entry.crc32 or crc_of(cart.file(entry))),
        ):
            wrong.append(entry.path)
    wrong += sorted(set(files) - {entry.path for entry in cart.entries})
    if wrong:
        yield error(document.file, f"disagrees with the image on {some_of(wrong)}; build again")


def _has_values(record: Field | None, **values: object) -> bool:
    return record is not None and all(record[key].value == values[key] for key in values)


def _is_image(path: str, size: int, sha256: str) -> bool:
    has_size = os.path.isfile(path) and os.path.getsize(path) == size
    return has_size and fingerprint_file(path).sha256 == sha256


def _is_a_neighbours(path: str, size: int, sha256: str) -> bool:
    """Return whether a lock describes another file in the folder of the cart at `path`.

    A plain pack.lock.json says nothing about old.bin when it is the lock of new.bin beside it.
    """
    folder, name = os.path.split(path)
    others = (os.path.join(folder, other) for other in os.listdir(folder) if other != name)
    return name != "cart.bin" and any(_is_image(other, size, sha256) for other in others)
