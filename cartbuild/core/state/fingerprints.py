"""The hashes of files, cached by their stamps so that an untouched file is not read again.

This is only a cache: losing it costs time, and never changes a result.
"""

import hashlib
import io
import os
import time
import zlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from cartbuild.core.files import read_chunks
from cartbuild.core.state.cache_file import load_cache, save_cache
from cartbuild.core.state.signatures import code_signature
from cartbuild.core.state.stamps import FileStamp, file_stamp, is_precise, is_trustworthy, stat_key

FINGERPRINTS_NAME = "fingerprints"
_Entry = tuple[FileStamp, Any]  # a file's stamp, and what was found in the file


class Fingerprint(NamedTuple):
    """The size and the hashes of some bytes."""

    size: int
    crc32: int
    sha256: str


def fingerprint(chunks: Iterable[bytes]) -> Fingerprint:
    """Hash the bytes that `chunks` come to."""
    size, crc, digest = 0, 0, hashlib.sha256()
    for chunk in chunks:
        size, crc = size + len(chunk), zlib.crc32(chunk, crc)
        digest.update(chunk)
    return Fingerprint(size, crc, digest.hexdigest())


def fingerprint_file(path: str) -> Fingerprint:
    """Read and hash a whole file."""
    return fingerprint(read_chunks(path))


class FingerprintingWriter(io.BufferedWriter):
    """A new file, written from start to end, that need not be read back to be hashed."""

    def __init__(self, path: str) -> None:
        super().__init__(io.FileIO(path, "w"))
        self._crc, self._digest = 0, hashlib.sha256()

    def write(self, chunk: Any) -> int:
        """Write a chunk, and add it to the hashes."""
        self._crc = zlib.crc32(chunk, self._crc)
        self._digest.update(chunk)
        return super().write(chunk)

    def fingerprint(self) -> Fingerprint:
        """Return the fingerprint of all that has been written so far."""
        return Fingerprint(self.tell(), self._crc, self._digest.hexdigest())


class Fingerprints:
    """What one build knows of its files. Each answer is as of the build's first look at the file.

    `stamps` are those that planning took, from the time `taken_at_ns` on, so that no file needs a
    second look. Threads may share this object: each step is one operation on a dict or a set.
    """

    def __init__(
        self, state: str, stamps: Mapping[str, FileStamp | None] = {}, taken_at_ns: int = 0
    ) -> None:
        self._path = os.path.join(state, FINGERPRINTS_NAME)
        self._stored: dict[str, _Entry] = load_cache(self._path, code_signature()) or {}
        self._early_stamps = dict(stamps)  # of files whose content nobody has asked for yet
        self._taken_at_ns = taken_at_ns
        self._known: dict[str, _Entry] = {}  # what this build has looked at
        self._untrusted: set[str] = set()  # for these, an equal stamp does not prove equal content
        self._has_news = False
        self.forgotten = 0  # while this count stays the same, so does every answer

    def of(self, path: str) -> Fingerprint:
        """Return a file's fingerprint."""
        return Fingerprint._make(self.answer(path, fingerprint_file))

    def sha256(self, path: str) -> str:
        """Return a file's SHA-256."""
        return str(self.answer(path, fingerprint_file)[2])

    def stamp(self, path: str) -> FileStamp | None:
        """Return a file's stamp, and keep it for the first question about the file's content."""
        if path not in self._early_stamps:
            self._early_stamps[path] = file_stamp(path)
        return self._early_stamps[path]

    def answer(self, path: str, examine: Callable[[str], Any]) -> Any:
        """Return `examine(path)`, which must be plain data, from the cache if possible."""
        entry = self._known.get(path)
        if entry is not None:
            return entry[1]
        stamp, taken_at_ns = self._early_stamps.pop(path, None), self._taken_at_ns
        if stamp is None:
            taken_at_ns = time.time_ns()
            stamp = stat_key(path)
        entry = self._stored.get(path)
        if entry is not None and entry[0] == stamp:
            self._known[path] = entry
            return entry[1]
        return self._note(path, stamp, examine(path), is_trustworthy(stamp, taken_at_ns))

    def record(self, path: str, answer: Any) -> None:
        """Note what is in a file that this process has just written or checked."""
        stamp = stat_key(path)
        self._note(path, stamp, answer, is_precise(stamp))

    def adopt(self, other: "Fingerprints", path: str) -> None:
        """Take over what the build that made `path` knows of it."""
        if path in other._known:
            stamp, answer = other._known[path]
            self._note(path, stamp, answer, is_trusted=path not in other._untrusted)

    def refresh(self, path: str) -> None:
        """Forget this build's look at a file, if the file has been touched since."""
        self._early_stamps.pop(path, None)
        entry = self._known.get(path)
        if entry and entry[0] != stat_key(path):
            self.forget(path)

    def forget(self, path: str) -> None:
        """Make the next question about a file read it again."""
        self._known.pop(path, None)
        self._stored.pop(path, None)
        self.forgotten += 1

    def still_is(self, path: str, expected: Fingerprint) -> bool:
        """After reading a source, return whether it stayed as it was when it was hashed."""
        before, answer = self._known.get(path, ([], ()))
        now = stat_key(path)
        if before == now and path not in self._untrusted:
            return tuple(answer) == expected
        # A new hard link, as each VariantDir makes, moves the ctime alone. The content decides.
        is_unwritten = before[:2] + before[3:] == now[:2] + now[3:]
        return is_unwritten and fingerprint_file(path) == expected

    def trusted_stamps(self, paths: Iterable[str]) -> dict[str, FileStamp] | None:
        """Return the stamps under which these files were checked, or None if one is in doubt."""
        stamps = {}
        for path in paths:
            if path in self._untrusted or path not in self._known:
                return None
            stamps[path] = self._known[path][0]
        return stamps

    def save(self) -> None:
        """Store the answers that can be trusted, if they differ from the stored ones."""
        files = {path: entry for path, entry in self._known.items() if path not in self._untrusted}
        if self._has_news or len(files) != len(self._stored):
            save_cache(self._path, code_signature(), files)

    def _note(self, path: str, stamp: FileStamp, answer: Any, is_trusted: bool) -> Any:
        if is_trusted:
            self._untrusted.discard(path)
        else:
            self._untrusted.add(path)
        if isinstance(answer, tuple):
            answer = tuple(answer)  # the cache file cannot hold a NamedTuple
        self._known[path] = stamp, answer
        self._has_news = True
        return answer
