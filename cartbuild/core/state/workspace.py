"""What a link step reads and writes. No output is replaced until all are staged."""

import errno
import os
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import BinaryIO

from cartbuild.core.crc import join_crcs
from cartbuild.core.files import TEMPORARY_SUFFIX, read_chunks, replace_file
from cartbuild.core.items import Conversion, Item, Source
from cartbuild.core.state.fingerprints import (
    Fingerprint,
    Fingerprints,
    fingerprint,
    fingerprint_file,
)
from cartbuild.core.state.intermediates import Blob, Intermediates, changed_meanwhile
from cartbuild.core.state.streaming import replace_without_waiting, write_and_hash

Piece = bytes | Source | Conversion


class Workspace:
    def __init__(
        self,
        state: str,
        fingerprints: Fingerprints,
        intermediates: Intermediates,
        blobs: Mapping[Item, Blob],
        owned: Mapping[str, Collection[str]],
    ) -> None:
        self._state, self._fingerprints, self._intermediates = state, fingerprints, intermediates
        self._blobs, self._owned = blobs, owned
        self.outputs: dict[str, Fingerprint] = {}
        self.staged: dict[str, str] = {}  # output to temporary file, for those that differ

    def blob(self, item: Item) -> Blob:
        return self._blobs[item]

    def read(self, item: Item) -> bytes:
        return b"".join(self.chunks([item]))

    def chunks(self, pieces: Iterable[Piece]) -> Iterator[bytes]:
        for piece in pieces:
            if isinstance(piece, bytes):
                yield piece
                continue
            blob, size = self._blobs[piece], 0
            for chunk in read_chunks(blob.path, size=blob.size):
                size += len(chunk)
                yield chunk
            if isinstance(piece, Source):
                self.confirm(piece)
            elif size != blob.size:
                raise changed_meanwhile(blob.path)

    def confirm(self, source: Source) -> None:
        """After reading a source, fail if it is not the one that was signed."""
        self._intermediates.confirm(source, self._blobs[source].content)

    def size_of(self, pieces: Iterable[Piece]) -> int:
        return sum(len(p) if isinstance(p, bytes) else self._blobs[p].size for p in pieces)

    def crc_of(self, pieces: Iterable[Piece]) -> int:
        return join_crcs(
            (zlib.crc32(p), len(p))
            if isinstance(p, bytes)
            else (self._blobs[p].crc32, self._blobs[p].size)
            for p in pieces
        )

    def write(self, path: str, pieces: Sequence[Piece]) -> Fingerprint:
        """Stage the concatenation of `pieces` as the new content of `path`."""
        if len(pieces) == 1:  # its hash is at hand, so an unchanged file need not be staged
            only = pieces[0]
            known = fingerprint([only]) if isinstance(only, bytes) else self._blobs[only].content
            if self._holds(path, known):
                self.outputs[path] = known
                return known
        size = self.size_of(pieces)
        with self._stage(path) as out:
            digest = write_and_hash(self.chunks(pieces), out, size)
        return self._staged(path, Fingerprint(size, self.crc_of(pieces), digest))

    def write_with(self, path: str, writer: Callable[[BinaryIO], object]) -> Fingerprint:
        """Stage whatever `writer` writes."""
        with self._stage(path) as out:
            writer(out)  # which may seek, so the file is read back
        return self._staged(path, fingerprint_file(self.staged[path]))

    def publish(self) -> None:
        for path, temporary in self.staged.items():
            os.makedirs(os.path.dirname(path), exist_ok=True)
            try:
                replace_without_waiting(temporary, path)
            except OSError as problem:
                if problem.errno != errno.EXDEV:
                    raise
                replace_file(path, read_chunks(temporary))
            self._fingerprints.record(path, self.outputs[path])

    def _stage(self, path: str) -> BinaryIO:
        self.staged[path] = os.path.join(self._state, f"{len(self.outputs)}{TEMPORARY_SUFFIX}")
        return open(self.staged[path], "wb")

    def _staged(self, path: str, content: Fingerprint) -> Fingerprint:
        self.outputs[path] = content
        if self._holds(path, content):
            os.remove(self.staged.pop(path))
        return content

    def _holds(self, path: str, content: Fingerprint) -> bool:
        # Ours by this very name: where case does not count, a renamed file would seem to exist.
        try:
            # If it was not this when we wrote it, there is no need to read it.
            was_same = content.sha256 in self._owned.get(path, ())
            return was_same and self._fingerprints.sha256(path) == content.sha256
        except OSError:
            return False
