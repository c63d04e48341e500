"""Results of conversions. Each file carries its own signature and checksum, so one that is stale,
damaged or wrongly taken from a cache is known for what it is."""

import os
import re
from typing import Any, NamedTuple

from cartbuild.core.files import (
    LFS_POINTER,
    TEMPORARY_SUFFIX,
    holds_lfs_pointer,
    read_chunks,
    remove_if_present,
    rename_over,
)
from cartbuild.core.items import Conversion, Facts, Source
from cartbuild.core.report.diagnostics import CartbuildError, failure
from cartbuild.core.state.fingerprints import (
    Fingerprint,
    FingerprintingWriter,
    Fingerprints,
    fingerprint,
)
from cartbuild.core.state.signatures import code_signature, library_versions, sign
from cartbuild.core.state.trailer import encode_trailer, read_trailer

_UNSAFE = re.compile(r"[^A-Za-z0-9._-]")


class Blob(NamedTuple):
    """The first `size` bytes of the file at `path`."""

    path: str
    size: int
    crc32: int
    sha256: str
    facts: Facts

    @property
    def content(self) -> Fingerprint:
        """The size and the hashes of those bytes."""
        return Fingerprint._make(self[1:4])


def changed_meanwhile(name: str) -> CartbuildError:
    """Return the error for a file that was saved while the build read it."""
    return failure(name, "changed while the build was reading it; build again")


class Intermediates:
    """The stored results of one job's conversions, in its state folder."""

    def __init__(self, folder: str, fingerprints: Fingerprints) -> None:
        self._folder, self._fingerprints = folder, fingerprints
        self._recipes: dict[Conversion, tuple[str, str]] = {}
        # Results that were found current, each with `fingerprints.forgotten` as it then was.
        self._current: dict[Conversion, tuple[int, Blob]] = {}

    def path_of(self, conversion: Conversion) -> str:
        """Return the file that holds a conversion's result."""
        return self._recipe(conversion)[1]

    def signature(self, conversion: Conversion) -> str:
        """Return a hash of everything that a conversion's result depends on."""
        contents = [self._fingerprints.sha256(source.path) for source in conversion.sources]
        versions = library_versions(conversion.libraries)
        return sign(code_signature(), versions, self._recipe(conversion)[0], *contents)

    def current(self, conversion: Conversion) -> Blob | None:
        """Return the stored result, if it is whole and was made from today's inputs."""
        forgotten = self._fingerprints.forgotten
        known = self._current.get(conversion)
        if known and known[0] == forgotten:
            return known[1]
        path = self.path_of(conversion)
        try:
            trailer = self._fingerprints.answer(path, _examine)
            if trailer and trailer[0] == self.signature(conversion):
                blob = Blob(path, *trailer[1:])
                self._current[conversion] = forgotten, blob
                return blob
        except OSError:  # if a source is at fault, converting will say so
            pass
        return None

    def forget(self, conversion: Conversion) -> None:
        """Look at a conversion's result afresh, since something else has replaced its file."""
        self._fingerprints.forget(self.path_of(conversion))

    def convert(self, conversion: Conversion) -> None:
        """Run a conversion, and store its result."""
        for source in conversion.sources:
            self._fingerprints.refresh(source.path)
        before = [self._fingerprints.of(source.path) for source in conversion.sources]
        signature, path = self.signature(conversion), self.path_of(conversion)
        temporary = path + TEMPORARY_SUFFIX
        try:
            with FingerprintingWriter(temporary) as out:
                facts = conversion.run(conversion.sources, conversion.options, out)
                trailer = [signature, *out.fingerprint(), facts]  # `facts` is plain JSON data
                out.write(encode_trailer(trailer))
            for source, expected in zip(conversion.sources, before, strict=True):
                self.confirm(source, expected)
            rename_over(temporary, path)
        except BaseException as problem:
            remove_if_present(temporary)
            if isinstance(problem, CartbuildError):
                _refuse_lfs_pointers(conversion)
            raise
        self._fingerprints.record(path, trailer)

    def confirm(self, source: Source, expected: Fingerprint) -> None:
        """Raise an error if a source has changed since it was hashed."""
        if not self._fingerprints.still_is(source.path, expected):
            raise changed_meanwhile(source.name)

    def _recipe(self, conversion: Conversion) -> tuple[str, str]:
        """Return a signature of all but the sources' content, and the file named after it."""
        recipe = self._recipes.get(conversion)
        if recipe is None:
            run, names = conversion.run, [source.name for source in conversion.sources]
            digest = sign(run.__module__, run.__qualname__, names, conversion.options)
            hint = _UNSAFE.sub("_", conversion.name.rpartition("/")[2])[-32:]
            path = f"{self._folder}{os.sep}{hint}.{digest[:16]}"
            recipe = self._recipes[conversion] = digest, path
        return recipe


def _refuse_lfs_pointers(conversion: Conversion) -> None:
    """After a failure, name the real cause if a source is only a Git LFS pointer."""
    for source in conversion.sources:
        if holds_lfs_pointer(source.path):
            raise failure(source.name, LFS_POINTER) from None


def _examine(path: str) -> Any:
    """Return an intermediate's trailer, or None if the file is damaged."""
    trailer = read_trailer(path)
    if not isinstance(trailer, list) or len(trailer) != 5:
        return None
    _, size, crc32, sha256, _ = trailer
    if fingerprint(read_chunks(path, size=size)) != (size, crc32, sha256):
        return None
    return trailer
