"""What a link step reads and writes. No output is replaced until all are staged."""

import os
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import BinaryIO

from cartbuild.core.crc import join_crcs
from cartbuild.core.files import (
    LFS_POINTER,
    LFS_POINTER_SIZES,
    TEMPORARY_SUFFIX,
    holds_lfs_pointer,
    read_chunks,
)
from cartbuild.core.items import Conversion, Item, Source
from cartbuild.core.report.diagnostics import Diagnostic, warning
from cartbuild.core.state.fingerprints import (
    Fingerprint,
    Fingerprints,
    fingerprint,
    fingerprint_file,
)
from cartbuild.core.state.intermediates import Blob, Intermediates, changed_meanwhile
from cartbuild.core.state.streaming import write_and_hash

Piece = bytes | Source | Conversion


class Workspace:
    """What a link function is given: the items to read, and a place to stage its outputs.

    `owned` has the hashes of the outputs that the last link wrote, by path.
    """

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
        """Return where an item's bytes are, with their size, hashes and facts."""
        return self._blobs[item]

    def read(self, item: Item) -> bytes:
        """Return all the bytes of an item."""
        return b"".join(self.chunks([item]))

    def chunks(self, pieces: Iterable[Piece]) -> Iterator[bytes]:
        """Yield the bytes of the pieces in order, and fail if a file changes meanwhile."""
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
        """Return how many bytes the pieces come to."""
        return sum(len(p) if isinstance(p, bytes) else self._blobs[p].size for p in pieces)

    def crc_of(self, pieces: Iterable[Piece]) -> int:
        """Return the CRC-32 of the pieces together, without reading any file."""
        parts = []
        for piece in pieces:
            if isinstance(piece, bytes):
                parts.append((zlib.crc32(piece), len(piece)))
            else:
                parts.append((self._blobs[piece].crc32, self._blobs[piece].size))
        return join_crcs(parts)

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
        content = Fingerprint(size, self.crc_of(pieces), digest)
        return self._staged(path, content)

    def write_with(self, path: str, writer: Callable[[BinaryIO], object]) -> Fingerprint:
        """Stage whatever `writer` writes."""
        with self._stage(path) as out:
            writer(out)  # which may seek, so the file is read back
        return self._staged(path, fingerprint_file(self.staged[path]))

    def lfs_warnings(self) -> Iterator[Diagnostic]:
        """Yield a warning for each stored file that is only a Git LFS pointer."""
        for item, blob in self._blobs.items():
            is_suspect = isinstance(item, Source) and blob.size in LFS_POINTER_SIZES
            if is_suspect and holds_lfs_pointer(blob.path):
                yield warning("lfs-pointer", item.name, LFS_POINTER)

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
