"""Planning the writes that bring a copy of a cart up to date. A patched cart is laid out so:

    header | segments as built | DATA | room for DATA to grow | areas for the segments that moved

Changed files go into the room, and DATA grows over them. A changed segment goes into an area that
it had before, or into a new one at the end. When the room runs out, DATA grows over the areas too,
and their segments move on behind new room.

Nothing that the old header points to is touched, so the cart stays the old one until the header's
last sector, which holds the slots and the header's CRC, is rewritten.
"""

import hashlib
import math
import zlib
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from cartbuild.core.crc import crc_of, join_crcs
from cartbuild.core.files import read_chunks
from cartbuild.core.report.sizes import MIB
from cartbuild.xhgc.format.header import (
    HEADER_SIZE,
    MAX_SEGMENT_SIZE,
    SLOTS_AT,
    Slot,
    SlotId,
    decode_header,
    with_slots,
)
from cartbuild.xhgc.format.index import IndexEntry, encode_index
from cartbuild.xhgc.format.reader import CartImage

_DEAD_SPACE_FLOOR = MIB  # dead space may reach this, or half the built cart if that is more
_TRAILER = "trailer"  # what another tool, such as a signer, has added behind the last segment


class Digests(NamedTuple):
    """What a built cart holds, by SHA-256: its CRCs may be off, and are weak."""

    header: str
    segments: Mapping[str, str]  # by slot name, all but DATA; and _TRAILER, if there is one
    files: list[str]  # in the order of INDEX


class Area(NamedTuple):
    """A place behind DATA that holds a segment, or once did, and then zeros."""

    slot: int
    offset: int
    size: int
    crc32: int


class Layout(NamedTuple):
    """All that a patch needs to know of a copy, so that it need not read it.

    It is stored as JSON, and outlasts upgrades: add fields only at the end, with defaults.
    """

    size: int
    header: str  # in hexadecimal
    content: Digests  # of the built cart that it equals
    places: Sequence[tuple[str, int]]  # each file's digest and offset in DATA, dead ones too
    front_crc: int  # from the header's end to DATA's start
    data_crc: int  # from there to the room; in an exact copy, to the end of the file
    room: int = 0  # a count of zeros
    areas: Sequence[Area] = ()  # from the room to the end of the file

    @staticmethod
    def from_json(fields: Sequence[Any]) -> "Layout":
        plain = Layout(*fields)
        areas = [Area(*area) for area in plain.areas]
        return plain._replace(content=Digests(*plain.content), areas=areas)


class Write(NamedTuple):
    offset: int
    size: int
    chunks: Iterable[bytes]
    crc32: int | None  # None for the room, which nothing uses yet and so is not read back


class Patch(NamedTuple):
    # The header to write first, if any. It is the old one less its CRC of the whole image, which
    # covers unused bytes too and so would be wrong if the patch were cut short.
    interim_header: bytes | None
    writes: Sequence[Write]
    layout: Layout  # of the result, with the header to write last


def digests_of(cart: CartImage) -> Digests:
    segments = {n.name: _digest(cart.segment(n)) for n in cart.segments if n != SlotId.DATA}
    slots = [cart.header.slots[number] for number in cart.segments]
    end = max((slot.offset + slot.size for slot in slots), default=HEADER_SIZE)
    if any(map(any, read_chunks(cart.path, end))):
        segments[_TRAILER] = _digest(read_chunks(cart.path, end))
    files = [_digest(cart.file(entry)) for entry in cart.entries]
    return Digests(_digest([cart.raw_header]), segments, files)


def layout_of(cart: CartImage, content: Digests) -> Layout:
    """The layout of an exact copy."""
    data = cart.header.slots.get(SlotId.DATA)
    data_at = data.offset if data else cart.size
    return Layout(
        size=cart.size,
        header=cart.raw_header.hex(),
        content=content,
        places=list(zip(content.files, (entry.offset for entry in cart.entries), strict=True)),
        front_crc=crc_of(read_chunks(cart.path, HEADER_SIZE, data_at - HEADER_SIZE)),
        data_crc=crc_of(read_chunks(cart.path, data_at)),
    )


def plan_patch(old: Layout, cart: CartImage, content: Digests) -> Patch | str:
    """How to make the copy that `old` describes hold what `cart` holds, or why not to."""
    if reason := _why_unpatchable(old, cart, content):
        return reason
    copy, built = _Copy(old, cart), cart.header.slots
    segments: list[SlotId] = [number for number in cart.segments if number != SlotId.DATA]
    changed = {n for n in segments if old.content.segments.get(n.name) != content.segments[n.name]}
    changed.add(SlotId.INDEX)  # as the files' offsets differ from the built cart's

    # 1. The files. ENTRY is large, and the room is there so that it need not move for a sprite.
    # A patch that writes ENTRY anyway is the cheapest time to replace room that is nearly full.
    offsets = _find_files(old, content)
    added = sum(entry.size for entry, at in zip(cart.entries, offsets, strict=True) if at is None)
    room = min(2 * built[SlotId.ENTRY].size, cart.size // 8) if SlotId.ENTRY in built else 0
    is_full = added + (room // 4 if SlotId.ENTRY in changed else 0) >= old.room
    if is_full:
        copy.grow_data_over_areas()
    entries = [
        entry._replace(offset=copy.add_file(entry, sha256) if at is None else at)
        for entry, sha256, at in zip(cart.entries, content.files, offsets, strict=True)
    ]
    moving = [n for n in segments if n in changed or copy.is_under_data(n)]
    if is_full:
        copy.add_room(room if SlotId.ENTRY in moving and added <= room else 0)

    # 2. The other segments.
    slots = {
        n: copy.old_slots[n]._replace(crc32=built[n].crc32) for n in segments if n not in moving
    }
    slots[SlotId.DATA] = copy.data
    for number in moving:
        raw = encode_index(entries) if number == SlotId.INDEX else b"".join(cart.segment(number))
        slots[number] = copy.add_segment(number, raw)

    if sum(write.size for write in copy.writes if write.crc32 is not None) >= cart.size:
        return "nearly all of it changed"
    if copy.size > min(cart.size + max(cart.size // 2, _DEAD_SPACE_FLOOR), MAX_SEGMENT_SIZE):
        return "earlier patches have left too much dead space"
    body = [(old.front_crc, copy.data.offset - HEADER_SIZE), *copy.crcs_from_data_on()]
    header = _header(cart, slots, body).hex()
    state = copy.places, old.front_crc, copy.data.crc32, copy.room, copy.areas
    return Patch(_interim_header(old), copy.writes, Layout(copy.size, header, content, *state))


def _why_unpatchable(old: Layout, cart: CartImage, content: Digests) -> str | None:
    old_header, icon = bytes.fromhex(old.header), SlotId.ICON.name
    if old_header[:SLOTS_AT] != cart.raw_header[:SLOTS_AT]:
        return "the header's text changed"
    if old.content.segments.get(icon) != content.segments.get(icon):
        return "the icon changed"  # the launcher reads it at a fixed place
    if _TRAILER in content.segments:
        return "something, such as a signature, follows the cart's last segment"
    if SlotId.DATA not in decode_header(old_header).slots or SlotId.INDEX not in cart.segments:
        return "the old cart or the new one has no files"
    if SlotId.DATA not in cart.segments:
        return "every file is empty"  # the device drops such an index, unless DATA has grown
    return None


def _find_files(old: Layout, content: Digests) -> list[int | None]:
    """Each file's offset in the copy's DATA, or None if it is not there. No two files share one."""
    unused = defaultdict(list)
    for sha256, offset in old.places:
        unused[sha256].append(offset)
    return [unused[sha256].pop() if unused[sha256] else None for sha256 in content.files]


class _Copy:
    """The copy from DATA's start to its end, as it will be after the writes planned so far."""

    def __init__(self, old: Layout, cart: CartImage) -> None:
        self.old_slots = decode_header(bytes.fromhex(old.header)).slots
        self.places, self.room, self.areas = list(old.places), old.room, list(old.areas)
        start = self.old_slots[SlotId.DATA].offset
        end = old.size - sum(area.size for area in old.areas) - old.room
        self.data = Slot(start, end - start, old.data_crc)
        self.writes: list[Write] = []
        self._cart = cart
        # A cart does not state its alignment, but all of these are multiples of it.
        starts = (cart.header.slots[n].offset for n in cart.segments if n != SlotId.ICON)
        self._alignment = math.gcd(cart.size, *starts)

    @property
    def size(self) -> int:
        return self._data_end + self.room + sum(area.size for area in self.areas)

    @property
    def _data_end(self) -> int:
        return self.data.offset + self.data.size

    def crcs_from_data_on(self) -> list[tuple[int, int]]:
        """Each part's CRC and size."""
        room, areas = (zlib.crc32(bytes(self.room)), self.room), self.areas
        return [(self.data.crc32, self.data.size), room, *((a.crc32, a.size) for a in areas)]

    def is_under_data(self, number: SlotId) -> bool:
        return self.data.offset <= self.old_slots[number].offset < self._data_end

    def grow_data_over_areas(self) -> None:
        start, crc = self.data.offset, join_crcs(self.crcs_from_data_on())
        self.data, self.room, self.areas = Slot(start, self.size - start, crc), 0, []

    def add_file(self, entry: IndexEntry, sha256: str) -> int:
        """Into the room, or onto the end of a copy that has none. Gives its offset in DATA."""
        offset, crc = self.data.size, crc_of(self._cart.file(entry))
        self.writes.append(Write(self._data_end, entry.size, self._cart.file(entry), crc))
        joined = join_crcs([(self.data.crc32, offset), (crc, entry.size)])
        self.data = Slot(self.data.offset, offset + entry.size, joined)
        self.room = max(0, self.room - entry.size)
        self.places.append((sha256, offset))
        return offset

    def add_room(self, size: int) -> None:
        self.room = self._aligned(self._data_end + size) - self._data_end
        self.writes.append(Write(self._data_end, self.room, [bytes(self.room)], None))

    def add_segment(self, number: SlotId, raw: bytes) -> Slot:
        """An area is written whole, as the CRC of what a shorter write left would be unknown."""
        in_use = self.old_slots[number].offset if number in self.old_slots else None
        for area in reversed(self.areas):
            if area.slot == number and area.offset != in_use and area.size >= len(raw):
                break
        else:  # a little larger than it need be, as scripts grow from edit to edit
            area = Area(number, self.size, self._aligned(len(raw) + len(raw) // 64), 0)
            self.areas.append(area)
        padded = raw.ljust(area.size, b"\0")
        crc = zlib.crc32(padded)
        self.areas[self.areas.index(area)] = area._replace(crc32=crc)
        self.writes.append(Write(area.offset, area.size, [padded], crc))
        return Slot(area.offset, len(raw), zlib.crc32(raw))

    def _aligned(self, size: int) -> int:
        return size + -size % self._alignment


def _interim_header(old: Layout) -> bytes | None:
    raw = bytes.fromhex(old.header)
    header = decode_header(raw)
    slots = dict(header.slots)
    return with_slots(raw, slots, bool(header.crc32)) if slots.pop(SlotId.IMAGE_CRC, None) else None


def _header(cart: CartImage, slots: Mapping[SlotId, Slot], body: list[tuple[int, int]]) -> bytes:
    """With just the CRCs that the built cart has. `body` is the rest, as CRCs and sizes."""
    built, with_crc = cart.header.slots, bool(cart.header.crc32)
    table = {n: slot if built[n].crc32 else slot._replace(crc32=0) for n, slot in slots.items()}
    if SlotId.IMAGE_CRC in built:
        parts = [(zlib.crc32(with_slots(cart.raw_header, table, with_crc)), HEADER_SIZE), *body]
        table[SlotId.IMAGE_CRC] = Slot(0, sum(size for _, size in parts), join_crcs(parts))
    return with_slots(cart.raw_header, table, with_crc)


def _digest(chunks: Iterable[bytes]) -> str:
    sha256 = hashlib.sha256()
    for chunk in chunks:
        sha256.update(chunk)
    return sha256.hexdigest()
