"""A cart as the firmware opens it."""

import tempfile
import threading
from contextlib import suppress

from cartbuild.core.files import read_chunks
from cartbuild.core.link.lockfile import read_lock
from cartbuild.core.report.diagnostics import CartbuildError, failure
from cartbuild.core.state.stamps import stat_key
from cartbuild.simulator.records import Launch, Store
from cartbuild.xhgc.device.profile import Profile
from cartbuild.xhgc.device.rules import index_faults
from cartbuild.xhgc.format.header import SlotId, header_crc
from cartbuild.xhgc.format.reader import read_cart
from cartbuild.xhgc.inspect.locks import silenced_in
from cartbuild.xhgc.job import default_lock


class Cartridge:
    """It reads from a private copy, so a build may replace the file while the app runs.

    Several simulators may share one, on any threads. `path` is absolute. `lock` is the path of
    its lock, if that is not the usual one.
    """

    def __init__(self, path: str, profile: Profile, lock: str | None = None) -> None:
        if (profile.lua_integer_bytes, profile.lua_number_bytes) != (8, 8):
            fact = "cannot be run with this profile, as the simulator's Lua has only 8-byte numbers"
            raise failure(path, fact)
        self._profile, self._turn = profile, threading.Lock()
        self._copy = tempfile.TemporaryFile()  # noqa: SIM115  it goes when this object does
        key = None
        while key != (key := stat_key(path)):  # again, if it was replaced meanwhile
            self.image = read_cart(path)
            self._copy.seek(0)
            self._copy.writelines(read_chunks(path))
        self.silenced: dict[str, list[str]] = {}  # warnings, by the name of a script
        with suppress(CartbuildError, OSError):
            self.silenced = silenced_in(read_lock(lock or default_lock(path), "xhgc"))
        self._files = {entry.path: entry for entry in reversed(self.image.entries)}

    def launch(self, seed: int, store: Store) -> Launch:
        image, profile = self.image, self._profile
        code, refusal = b"", None
        if image.header.crc32 != header_crc(image.raw_header):
            refusal = "the header's CRC is wrong or left out, so the device will not open the cart"
        elif (found := self._entry()) is None:
            refusal = "the cart has no ENTRY, and its entry script is not among its files"
        elif found[1] > profile.lua_heap_bytes:
            refusal = "not enough memory"
        else:
            code = self._bytes_at(*found)
        data_size = image.header.slots[SlotId.DATA].size if SlotId.DATA in image.segments else 0
        faults = index_faults([entry.path for entry in image.entries], data_size, profile)
        files = None if faults or SlotId.INDEX not in image.segments else image.entries
        cart_id = image.header.meta.cart_id
        return Launch(image.path, cart_id, code, refusal, files, profile, seed, store)

    def read(self, path: str, offset: int, size: int) -> bytes:
        entry = self._files[path]
        if not 0 <= offset <= offset + size <= entry.size:
            raise ValueError("outside the file")
        return self._bytes_at(self.image.offset_of(entry) + offset, size)

    def pixels(self, path: str) -> tuple[tuple[int, int], bytes]:
        entry = self._files[path]
        size = entry.width * entry.height * 4
        return (entry.width, entry.height), self.read(path, 0, size)

    def _bytes_at(self, offset: int, size: int) -> bytes:
        with self._turn:
            self._copy.seek(offset)
            return self._copy.read(size)

    def _entry(self) -> tuple[int, int] | None:
        """The offset and size of the code to run."""
        image = self.image
        if SlotId.ENTRY in image.segments:
            return image.header.slots[SlotId.ENTRY][:2]
        entry = self._files.get(image.header.meta.entry or image.meta.entry)
        return (image.offset_of(entry), entry.size) if entry else None
