"""What is in each file, remembered by a stat key so that an untouched file is not read again.

This is only a cache: losing it costs time, and never changes a result.
"""

import hashlib
import io
import os
import time
import zlib
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from cartbuild.core.files import read_chunks
from cartbuild.core.state.signatures import code_signature
from cartbuild.core.state.trailer import read_trailer, write_trailer

FINGERPRINTS_NAME = "fingerprints"
# A file changed this recently could change again with no new timestamp (git's "racy" rule).
_CLOCK_TICK_NS = 20_000_000
_COARSE_NS = 10_000_000


class Fingerprint(NamedTuple):
    size: int
    crc32: int
    sha256: str


class _Known(NamedTuple):
    key: list[int]
    answer: Any
    trusted: bool  # whether an equal key proves equal content


def fingerprint(chunks: Iterable[bytes]) -> Fingerprint:
    size, crc, digest = 0, 0, hashlib.sha256()
    for chunk in chunks:
        size, crc = size + len(chunk), zlib.crc32(chunk, crc)
        digest.update(chunk)
    return Fingerprint(size, crc, digest.hexdigest())


def fingerprint_file(path: str) -> Fingerprint:
    return fingerprint(read_chunks(path))


class FingerprintingWriter(io.BufferedWriter):
    """A new file, written from start to end, that need not be read back to be hashed."""

    def __init__(self, path: str) -> None:
        super().__init__(io.FileIO(path, "w"))
        self._crc, self._digest = 0, hashlib.sha256()

    def write(self, chunk: Any) -> int:
        self._crc = zlib.crc32(chunk, self._crc)
        self._digest.update(chunk)
        return super().write(chunk)

    def fingerprint(self) -> Fingerprint:
        return Fingerprint(self.tell(), self._crc, self._digest.hexdigest())


class Fingerprints:
    """Safe to share between jobs: each step is one operation on a dict."""

    def __init__(self, state: str) -> None:
        self._path, code = os.path.join(state, FINGERPRINTS_NAME), code_signature()
        stored = read_trailer(self._path) or {}
        self._stored: dict[str, Any] = stored["files"] if stored.get("code") == code else {}
        self._known: dict[str, _Known] = {}
        self._dirty = False

    def of(self, path: str) -> Fingerprint:
        return Fingerprint(*self.answer(path, fingerprint_file))

    def answer(self, path: str, examine: Callable[[str], Any]) -> Any:
        """`examine(path)`, which gives JSON data, as of this build's first look at the file."""
        known = self._known.get(path)
        if known is None:
            now, key = time.time_ns(), stat_key(path)
            stored = self._stored.get(path)
            if stored and stored[0] == key:
                known = _Known(key, stored[1], True)
            else:
                settled = is_precise(key) and key[2] < now - _CLOCK_TICK_NS
                known = _Known(key, examine(path), settled)
                self._dirty = True
            self._known[path] = known
        return known.answer

    def record(self, path: str, answer: Any) -> None:
        """Note what is in a file that we have just written."""
        key = stat_key(path)
        self._known[path] = _Known(key, answer, is_precise(key))
        self._dirty = True

    def adopt(self, other: "Fingerprints", path: str) -> None:
        """Take over what the build that made `path` knows of it."""
        if path in other._known:
            self._known[path] = other._known[path]

    def refresh(self, path: str) -> None:
        """Forget this build's look at a file that has been touched since."""
        known = self._known.get(path)
        if known and known.key != stat_key(path):
            self.forget(path)

    def forget(self, path: str) -> None:
        self._known.pop(path, None)
        self._stored.pop(path, None)

    def still_is(self, path: str, expected: Fingerprint) -> bool:
        """After reading a source: did it stay as it was when we took its fingerprint?"""
        known, key = self._known.get(path), stat_key(path)
        if known and known.trusted and known.key == key:
            return Fingerprint(*known.answer) == expected
        # A new hard link, as each VariantDir makes, moves the ctime alone. The content decides.
        is_unwritten = known is not None and known.key[:2] + known.key[3:] == key[:2] + key[3:]
        return is_unwritten and fingerprint_file(path) == expected

    def save(self) -> None:
        files = {path: known[:2] for path, known in self._known.items() if known.trusted}
        if self._dirty or len(files) != len(self._stored):
            write_trailer(self._path, {"code": code_signature(), "files": files})


def stat_key(path: str) -> list[int]:
    status = os.stat(path)
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino, status.st_dev]


def is_precise(key: list[int]) -> bool:
    """Only a fine ctime betrays an edit that keeps size and mtime. Windows and FAT have none.

    NTFS's change time will not do: programs can set it or hold it still, and a file's times are
    only promised to be right once its writer has closed it, and not even then if it was mapped.
    """
    return os.name != "nt" and key[2] % _COARSE_NS != 0
