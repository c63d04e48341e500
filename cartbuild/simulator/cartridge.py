"""A cart as the firmware opens it."""

from cartbuild.core.files import read_chunks, shown
from cartbuild.core.report.diagnostics import failure
from cartbuild.simulator.records import Launch, Store
from cartbuild.xhgc.device.profile import Profile
from cartbuild.xhgc.format.header import SlotId, header_crc
from cartbuild.xhgc.format.index import path_fault
from cartbuild.xhgc.format.reader import read_cart


class Cartridge:
    def __init__(self, path: str, profile: Profile) -> None:
        if (profile.lua_integer_bytes, profile.lua_number_bytes) != (8, 8):
            fact = "cannot be run with this profile, as the model's Lua has only 8-byte numbers"
            raise failure(path, fact)
        self._image, self._profile = read_cart(path), profile
        self.faults = self._image.faults
        self._files = {entry.path: entry for entry in reversed(self._image.entries)}

    def launch(self, seed: int, store: Store) -> Launch:
        image, profile = self._image, self._profile
        code, refusal = b"", None
        if image.header.crc32 != header_crc(image.raw_header):
            refusal = "the header's CRC is wrong or left out, so the device will not open the cart"
        elif (found := self._entry()) is None:
            refusal = "the cart has no ENTRY, and its entry script is not among its files"
        elif found[1] > profile.lua_heap_bytes:
            refusal = "not enough memory"
        else:
            code = b"".join(read_chunks(image.path, *found))
        is_dropped = len(image.entries) > profile.max_files or any(
            path_fault(path, profile.max_path_bytes) for path in self._files
        )
        files = None if is_dropped or not image.entries else image.entries
        cart_id = image.header.meta.cart_id
        return Launch(shown(image.path), cart_id, code, refusal, files, profile, seed, store)

    def read(self, path: str, offset: int, size: int) -> bytes:
        """Less if the file has changed since it was opened."""
        entry = self._files[path]
        if not 0 <= offset <= offset + size <= entry.size:
            raise ValueError("outside the file")
        try:
            start = self._image.offset_of(entry) + offset
            return b"".join(read_chunks(self._image.path, start, size))
        except OSError:
            return b""

    def pixels(self, path: str) -> tuple[tuple[int, int], bytes]:
        entry = self._files[path]
        size = entry.width * entry.height * 4
        return (entry.width, entry.height), self.read(path, 0, size).ljust(size, b"\0")

    def _entry(self) -> tuple[int, int] | None:
        """The offset and size of the code to run."""
        image = self._image
        if SlotId.ENTRY in image.segments:
            return image.header.slots[SlotId.ENTRY][:2]
        entry = self._files.get(image.header.meta.entry or image.meta.entry)
        return (image.offset_of(entry), entry.size) if entry else None
