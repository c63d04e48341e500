"""Open a built cart in the way that the firmware does."""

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
    """A cart file that is open for simulating. Several simulators and threads may share it.

    It reads from a private copy, so a build may replace the file while the app runs. `path` is
    absolute. `lock` is the path of the cart's lock file, if that is not in the usual place.
    """

    def __init__(self, path: str, profile: Profile, lock: str | None = None) -> None:
        if (profile.lua_integer_bytes, profile.lua_number_bytes) != (8, 8):
            fact = "cannot be run with this profile, as the simulator's Lua has only 8-byte numbers"
            raise failure(path, fact)
        self._profile = profile
        self._copy_lock = threading.Lock()
        self._copy = tempfile.TemporaryFile()  # noqa: SIM115  It is closed with this object.
        while True:
            stamp = stat_key(path)
            self.image = read_cart(path)
            self._copy.seek(0)
            self._copy.writelines(read_chunks(path))
            if stat_key(path) == stamp:  # otherwise a build has just replaced the file
                break
        self.silenced: dict[str, list[str]] = {}  # warnings, by the name of a script
        with suppress(CartbuildError, OSError):
            self.silenced = silenced_in(read_lock(lock or default_lock(path), "xhgc"))
        self._files = {entry.path: entry for entry in reversed(self.image.entries)}

    def launch(self, seed: int, store: Store) -> Launch:
        """Return what a worker needs to start this cart, or to show why the device would not."""
        code, refusal = self._load_entry()
        return Launch(
            name=self.image.path,
            cart_id=self.image.header.meta.cart_id,
            entry=code,
            refusal=refusal,
            files=self.image.entries if self._has_usable_index() else None,
            profile=self._profile,
            seed=seed,
            store=store,
        )

    def read(self, path: str, offset: int, size: int) -> bytes:
        """Return a part of a packed file. Raise ValueError if the part is not inside it."""
        entry = self._files[path]
        if not 0 <= offset <= offset + size <= entry.size:
            raise ValueError("outside the file")
        return self._bytes_at(self.image.offset_of(entry) + offset, size)

    def pixels(self, path: str) -> tuple[tuple[int, int], bytes]:
        """Return a packed picture's width and height, and its BGRA pixels."""
        entry = self._files[path]
        size = entry.width * entry.height * 4
        return (entry.width, entry.height), self.read(path, 0, size)

    def _bytes_at(self, offset: int, size: int) -> bytes:
        with self._copy_lock:
            self._copy.seek(offset)
            return self._copy.read(size)

    def _has_usable_index(self) -> bool:
        """Tell whether the cart has an index that the device accepts."""
        image = self.image
        if SlotId.INDEX not in image.segments:
            return False
        data_size = 0
        if SlotId.DATA in image.segments:
            data_size = image.header.slots[SlotId.DATA].size
        return not index_faults([entry.path for entry in image.entries], data_size, self._profile)

    def _load_entry(self) -> tuple[bytes, str | None]:
        """Return the bytecode to run, or no bytes and the reason why the device would refuse."""
        image = self.image
        if image.header.crc32 != header_crc(image.raw_header):
            return b"", "the header's CRC is wrong or missing, so the device will not open the cart"
        if SlotId.ENTRY in image.segments:
            offset, size = image.header.slots[SlotId.ENTRY][:2]
        elif script := self._files.get(image.header.meta.entry or image.meta.entry):
            offset, size = image.offset_of(script), script.size
        else:
            return b"", "the cart has no ENTRY, and its entry script is not among its files"
        if size > self._profile.lua_heap_bytes:
            return b"", "not enough memory"
        return self._bytes_at(offset, size), None
