"""A second reading of cart.bin that shares no code with the writer, and a Lua like the device's."""

import zlib
from functools import reduce
from typing import NamedTuple

from lupa import lua54

ICON, MANF, ENTRY, INDEX, DATA, IMAGE_CRC = 0, 2, 3, 4, 5, 14
_SIX_LIBRARIES = b"""
for _, name in ipairs { "debug", "io", "os", "package", "python", "require" } do _G[name] = nil end
"""
_START = b"""function(bytecode)
  local app = setmetatable({}, { __index = _G })
  assert(load(bytecode, "entry", "b", app))()
  return app
end"""


class File(NamedTuple):
    content: bytes
    offset: int
    crc: int
    type: int
    format: int
    width: int
    height: int


def number(raw, at, size=4):
    assert at + size <= len(raw)
    return int.from_bytes(raw[at : at + size], "little")


class Cart:
    def __init__(self, image):
        assert image[:8] == b"XHGC_PAC"
        assert [number(image, at) for at in (8, 12, 16)] == [2, 4096, 0]
        assert number(image, 0xFFC) in (0, zlib.crc32(image[:0xFFC] + bytes(4)))
        self.image = image
        places = range(0xF00, 0xFF0, 16)
        self.slots = [
            (number(image, a, 8), number(image, a + 8), number(image, a + 12)) for a in places
        ]
        for slot in (ICON, MANF, ENTRY, INDEX, DATA):
            assert len(self.segment(slot)) == self.slots[slot][1]
            assert self.slots[slot][2] in (0, zlib.crc32(self.segment(slot)))

    def segment(self, slot):
        offset, size, _ = self.slots[slot]
        return self.image[offset : offset + size]

    def icon_pixel(self, x, y):
        blue, green, red, alpha = self.segment(ICON)[4 * (200 * y + x) :][:4]
        return red, green, blue, alpha

    @property
    def manifest(self):
        raw, fields = self.segment(MANF), {}
        assert (raw[:4], number(raw, 4), number(raw, 8)) == (b"MANF", 1, len(raw))
        for row in range(16, 16 + 8 * number(raw, 12), 8):
            at = number(raw, row + 4)
            fields[number(raw, row)] = raw[at + 2 : at + 2 + number(raw, at, 2)]
        return fields

    @property
    def files(self):
        """In the index's order."""
        raw, data, files = self.segment(INDEX), self.segment(DATA), {}
        assert raw[:12] == b"XHGCIDX2\x01\x00\x20\x00"
        assert (number(raw, 16), number(raw, 28)) == (32, 0)
        for row in range(32, 32 + 32 * number(raw, 12), 32):
            hashed, name_at, offset, size, crc = (number(raw, row + 4 * n) for n in range(5))
            start = number(raw, 20) + name_at
            name = raw[start : raw.index(0, start)]
            assert hashed == reduce(lambda h, b: (h ^ b) * 16777619 % 2**32, name, 2166136261)
            assert raw[row + 26 : row + 32] == bytes(6)
            content = data[offset : offset + size]
            assert len(content) == size and crc in (0, zlib.crc32(content))
            kind = raw[row + 20], raw[row + 21], number(raw, row + 22, 2), number(raw, row + 24, 2)
            files[name.decode()] = File(content, offset, crc, *kind)
        return files

    def boot(self, firmware=b""):
        """Run ENTRY. Gives the app's own globals, and leaves the Lua state in `self.lua`."""
        self.lua = lua54.LuaRuntime(encoding=None, unpack_returned_tuples=True)
        self.lua.execute(_SIX_LIBRARIES + firmware)
        return self.lua.eval(_START)(self.segment(ENTRY))


def compiled(text, name="=test"):
    dump = lua54.LuaRuntime(encoding=None).eval(
        b"function(s, n) return string.dump(load(s, n)) end"
    )
    return dump(text.encode(), name.encode())
