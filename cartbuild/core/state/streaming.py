"""Writing a large output, with a second thread to hash it and to free the old one."""

import hashlib
import os
from collections.abc import Iterable
from contextlib import suppress
from queue import Queue
from threading import Thread
from typing import BinaryIO

from cartbuild.core.files import CHUNK_SIZE, rename_over

_BATCHES_IN_FLIGHT = 4  # this bounds memory, whatever the output's size


def write_and_hash(chunks: Iterable[bytes], out: BinaryIO, size: int) -> str:
    """Write `chunks`, which come to `size` bytes, and return their SHA-256."""
    if size <= CHUNK_SIZE:
        whole = b"".join(chunks)
        out.write(whole)
        return hashlib.sha256(whole).hexdigest()
    digest = hashlib.sha256()
    batches: Queue[list[bytes] | None] = Queue(_BATCHES_IN_FLIGHT)

    def hash_batches() -> None:
        for batch in iter(batches.get, None):
            for chunk in batch:
                digest.update(chunk)  # like the reads and writes, this lets go of the GIL

    hasher = Thread(target=hash_batches, daemon=True)
    hasher.start()
    try:
        batch, batched = [], 0
        for chunk in chunks:
            out.write(chunk)
            batch.append(chunk)
            batched += len(chunk)
            if batched >= CHUNK_SIZE:
                batches.put(batch)
                batch, batched = [], 0
        batches.put(batch)
    finally:
        batches.put(None)
        hasher.join()
    return digest.hexdigest()


def replace_without_waiting(temporary: str, path: str) -> None:
    """Freeing a large file's blocks can take as long as writing them, so do it in the background.

    While the old file is open the rename only unlinks it. Windows cannot replace an open file.
    """
    old = None
    with suppress(OSError):
        if os.name == "posix" and os.path.getsize(path) > CHUNK_SIZE:
            old = os.open(path, os.O_RDONLY)
    try:
        rename_over(temporary, path)
    finally:
        if old is not None:
            Thread(target=os.close, args=[old]).start()
