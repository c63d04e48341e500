"""What is in each file, remembered by a stat key so that an untouched file is not read again.

This is only a cache: losing it costs time, and never changes a result.
"""

import hashlib
import io
import marshal
import os
import sys
import time
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from cartbuild.core.files import open_regular, read_chunks, replace_file
from cartbuild.core.state.signatures import code_signature, sign

FINGERPRINTS_NAME = "fingerprints"
# A file changed this recently could change again with no new timestamp (git's "racy" rule).
_CLOCK_TICK_NS = 20_000_000
_COARSE_NS = 10_000_000
_Entry = tuple[list[int], Any]  # a file's stat key, and what was found in it


class Fingerprint(NamedTuple):
    size: int
    crc32: int
    sha256: str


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
    """Safe to share between jobs: each step is one operation on a dict or a set."""

    def __init__(self, state: str) -> None:
        self._path = os.path.join(state, FINGERPRINTS_NAME)
        self._stored = _load(self._path)
        self._known: dict[str, _Entry] = {}  # what this build has looked at
        self._untrusted: set[str] = set()  # for these, an equal key does not prove equal content
        self._dirty = False
        self.forgotten = 0  # while this stays the same, so does every answer

    def of(self, path: str) -> Fingerprint:
        return Fingerprint._make(self.answer(path, fingerprint_file))

    def sha256(self, path: str) -> str:
        return self.answer(path, fingerprint_file)[2]  # type: ignore[no-any-return]

    def answer(self, path: str, examine: Callable[[str], Any]) -> Any:
        """`examine(path)`, which gives plain data, as of this build's first look at the file."""
        entry = self._known.get(path)
        if entry is None:
            now, key, entry = time.time_ns(), stat_key(path), self._stored.get(path)
            if entry is None or entry[0] != key:
                entry = self._note(path, key, examine(path), key[2] < now - _CLOCK_TICK_NS)
            else:
                self._known[path] = entry
        return entry[1]

    def record(self, path: str, answer: Any) -> None:
        """Note what is in a file that we have just written."""
        self._note(path, stat_key(path), answer, is_settled=True)

    def adopt(self, other: "Fingerprints", path: str) -> None:
        """Take over what the build that made `path` knows of it."""
        if path in other._known:
            self._note(path, *other._known[path], is_settled=path not in other._untrusted)

    def refresh(self, path: str) -> None:
        """Forget this build's look at a file that has been touched since."""
        entry = self._known.get(path)
        if entry and entry[0] != stat_key(path):
            self.forget(path)

    def forget(self, path: str) -> None:
        self._known.pop(path, None)
        self._stored.pop(path, None)
        self.forgotten += 1

    def still_is(self, path: str, expected: Fingerprint) -> bool:
        """After reading a source: did it stay as it was when we took its fingerprint?"""
        (before, answer), key = self._known.get(path, ([], ())), stat_key(path)
        if before == key and path not in self._untrusted:
            return tuple(answer) == expected
        # A new hard link, as each VariantDir makes, moves the ctime alone. The content decides.
        is_unwritten = before[:2] + before[3:] == key[:2] + key[3:]
        return is_unwritten and fingerprint_file(path) == expected

    def save(self) -> None:
        files = {path: entry for path, entry in self._known.items() if path not in self._untrusted}
        if self._dirty or len(files) != len(self._stored):
            content = marshal.dumps(files)
            replace_file(self._path, [_seal(content), content])

    def _note(self, path: str, key: list[int], answer: Any, is_settled: bool) -> _Entry:
        if is_settled and is_precise(key):
            self._untrusted.discard(path)
        else:
            self._untrusted.add(path)
        plain = tuple(answer) if isinstance(answer, tuple) else answer  # marshal takes no records
        self._known[path] = entry = key, plain
        self._dirty = True
        return entry


def _seal(content: bytes) -> bytes:
    """marshal is five times as fast as JSON, but must get only what this very Python wrote."""
    return sign(code_signature(), sys.version, zlib.crc32(content)).encode()


def _load(path: str) -> dict[str, _Entry]:
    with suppress(OSError), open_regular(path) as stream:
        seal, content = stream.read(len(_seal(b""))), stream.readall()
        if seal == _seal(content):
            return marshal.loads(content)  # type: ignore[no-any-return]
    return {}


def stat_key(path: str) -> list[int]:
    status = os.stat(path)
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino, status.st_dev]


def is_precise(key: list[int]) -> bool:
    """Only a fine ctime betrays an edit that keeps size and mtime. Windows and FAT have none.

    NTFS's change time will not do: programs can set it or hold it still, and a file's times are
    only promised to be right once its writer has closed it, and not even then if it was mapped.
    """
    return os.name != "nt" and key[2] % _COARSE_NS != 0
