"""Finding a cart's lock, and holding the cart against it."""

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
    document: Field | None = None  # only if it is the lock of this very image
    problems: tuple[Diagnostic, ...] = ()

    @property
    def files(self) -> Mapping[str, Field]:
        items = self.document["files"].items() if self.document else []
        return {item["path"].text(): item for item in items}

    @property
    def silenced(self) -> dict[str, list[str]]:
        return silenced_in(self.document) if self.document else {}


def silenced_in(lock: Field) -> dict[str, list[str]]:
    """The warnings that chunks silence, by the name of each of their files in the project."""
    listed = lock["silence"].members(required=False)
    return {name: [each.text() for each in field.items()] for name, field in listed.items()}


def find_lock(cart: CartImage, given: str | None) -> FoundLock:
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
    """The hash has matched, so a difference here means that the lock was edited or damaged."""
    yield from lock.problems
    if lock.document is None:
        return
    document, files = lock.document, lock.files
    wrong = [] if document["meta"].value == cart.meta.as_json() else ["meta"]
    slots = {item["name"].text(): item for item in document["slots"].items()}
    for number in cart.segments:
        offset, size, crc = cart.header.slots[number]
        facts = offset, size, format_crc(crc or crc_of(cart.segment(number)))
        if not _says(slots.get(number.name), ("offset", "size", "crc32"), facts):
            wrong.append(number.name)
    for entry in cart.entries:
        crc = entry.crc32 or crc_of(cart.file(entry))
        found = cart.offset_of(entry), entry.offset, entry.size, format_crc(crc)
        if not _says(
            files.get(entry.path), ("image_offset", "data_offset", "size", "crc32"), found
        ):
            wrong.append(entry.path)
    wrong += sorted(set(files) - {entry.path for entry in cart.entries})
    if wrong:
        yield error(document.file, f"disagrees with the image on {some_of(wrong)}; build again")


def _says(record: Field | None, keys: tuple[str, ...], values: tuple[object, ...]) -> bool:
    return record is not None and tuple(record[key].value for key in keys) == values


def _is_image(path: str, size: int, sha256: str) -> bool:
    fits = os.path.isfile(path) and os.path.getsize(path) == size
    return fits and fingerprint_file(path).sha256 == sha256


def _is_a_neighbours(path: str, size: int, sha256: str) -> bool:
    """A plain pack.lock.json says nothing of old.bin when it is the lock of new.bin beside it."""
    folder, name = os.path.split(path)
    others = (os.path.join(folder, other) for other in os.listdir(folder) if other != name)
    return name != "cart.bin" and any(_is_image(other, size, sha256) for other in others)
