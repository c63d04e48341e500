"""Plan a patch: the few writes that give the copy on a card the content of a newly built cart.

A patched copy has this layout:

    header | segments as first copied | DATA | room | areas

- The room is free space. Changed files are written there, and DATA grows over them.
- An area holds a segment that changed, such as ENTRY or INDEX. A segment goes into an area that it
  had before, or into a new one at the end.
- When the room runs out, DATA grows over the areas too. Their segments move to new areas, after
  new room.

Nothing that the old header points to is overwritten. So the copy remains the old cart until the
last write, which replaces the header's last sector, with the slots and the header's CRC.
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

# Patches may make the copy larger than the built cart by half its size, or by this if it is more.
_UNUSED_SPACE_ALLOWED = MIB
_TRAILER = "trailer"  # what another tool, such as a signer, has added behind the last segment


class Digests(NamedTuple):
    """The SHA-256 of each part of a built cart. Its own CRCs are weak, and may be switched off."""

    header: str
    segments: Mapping[str, str]  # by slot name, all but DATA; and _TRAILER, if there is one
    files: list[str]  # in the order of INDEX


class Area(NamedTuple):
    """A place after DATA that holds a segment, or once did, padded with zeros."""

    slot: int
    offset: int
    size: int
    crc32: int


class Layout(NamedTuple):
    """A description of the copy on a card, with which a patch is planned without reading the card.

    It is stored as a JSON list that later releases read. Add fields only at the end, with defaults.
    """

    size: int
    header: str  # in hexadecimal
    content: Digests  # of the built cart that has the same content
    places: Sequence[tuple[str, int]]  # each file's digest and offset in DATA, even if replaced
    front_crc: int  # from the header's end to DATA's start
    data_crc: int  # from there to the room; in an exact copy, to the end of the file
    room: int = 0  # its size; it is filled with zeros
    areas: Sequence[Area] = ()  # from the room to the end of the file

    @staticmethod
    def from_json(fields: Sequence[Any]) -> "Layout":
        """Rebuild a layout from the nested lists that JSON stores for it."""
        plain = Layout(*fields)
        areas = [Area(*area) for area in plain.areas]
        return plain._replace(content=Digests(*plain.content), areas=areas)


class Write(NamedTuple):
    """Bytes to write at an offset in the card's file."""

    offset: int
    size: int
    chunks: Iterable[bytes]
    crc32: int | None  # None for the room, which nothing uses yet and so is not read back


class Patch(NamedTuple):
    """The writes that update a copy, and the layout that it then has."""

    # The header to write first, if any: the old one without its CRC of the whole image. That CRC
    # covers unused bytes too, so it would be wrong if the patch were interrupted.
    interim_header: bytes | None
    writes: Sequence[Write]
    layout: Layout  # of the result, with the header to write last


def digests_of(cart: CartImage) -> Digests:
    """Hash the header, the segments and the files of a cart."""
    segments = {
        number.name: _digest(cart.segment(number))
        for number in cart.segments
        if number != SlotId.DATA
    }
    slots = [cart.header.slots[number] for number in cart.segments]
    end = max((slot.offset + slot.size for slot in slots), default=HEADER_SIZE)
    if any(any(chunk) for chunk in read_chunks(cart.path, end)):  # padding is all zeros
        segments[_TRAILER] = _digest(read_chunks(cart.path, end))
    files = [_digest(cart.file(entry)) for entry in cart.entries]
    return Digests(_digest([cart.raw_header]), segments, files)


def layout_of(cart: CartImage, content: Digests) -> Layout:
    """Return the layout of an exact copy of a cart."""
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
    """Return the patch that gives the copy, which `old` describes, the content of `cart`.

    If the cart must be copied whole instead, return the reason as text.
    """
    if reason := _why_unpatchable(old, cart, content):
        return reason
    copy = _Copy(old, cart)
    segments: list[SlotId] = [number for number in cart.segments if number != SlotId.DATA]
    changed = {SlotId.INDEX}  # always, as the files' offsets differ from the built cart's
    for number in segments:
        if old.content.segments.get(number.name) != content.segments[number.name]:
            changed.add(number)

    # 1. Write the files that the copy lacks, and make new room if it has run out.
    offsets = _find_files(old, content)
    added = sum(entry.size for entry, at in zip(cart.entries, offsets, strict=True) if at is None)
    new_room = _room_to_make(cart)
    wanted = added
    if SlotId.ENTRY in changed:  # it is written anyway, so now is the cheapest time to make room
        wanted += new_room // 4
    is_full = wanted >= old.room
    if is_full:
        copy.grow_data_over_areas()
    entries = []
    for entry, sha256, offset in zip(cart.entries, content.files, offsets, strict=True):
        if offset is None:
            offset = copy.add_file(entry, sha256)
        entries.append(entry._replace(offset=offset))
    moving = [number for number in segments if number in changed or copy.is_under_data(number)]
    if is_full:
        # Room helps only if ENTRY comes after it, and if changes like this one would fit.
        is_useful = SlotId.ENTRY in moving and added <= new_room
        copy.add_room(new_room if is_useful else 0)

    # 2. Write the segments that changed, and those that DATA has grown over.
    slots = {SlotId.DATA: copy.data}
    for number in segments:
        if number == SlotId.INDEX:
            slots[number] = copy.add_segment(number, encode_index(entries))
        elif number in moving:
            slots[number] = copy.add_segment(number, b"".join(cart.segment(number)))
        else:
            slots[number] = copy.old_slots[number]._replace(crc32=cart.header.slots[number].crc32)

    if reason := _why_wasteful(copy, cart):
        return reason
    body = [(old.front_crc, copy.data.offset - HEADER_SIZE), *copy.crcs_from_data_on()]
    layout = Layout(
        size=copy.size,
        header=_new_header(cart, slots, body).hex(),
        content=content,
        places=copy.places,
        front_crc=old.front_crc,
        data_crc=copy.data.crc32,
        room=copy.room,
        areas=copy.areas,
    )
    return Patch(_interim_header(old), copy.writes, layout)


def _room_to_make(cart: CartImage) -> int:
    """Return the size of new room. It saves moving ENTRY, which is large, for a small file."""
    entry = cart.header.slots.get(SlotId.ENTRY)
    if entry is None:
        return 0
    return min(2 * entry.size, cart.size // 8)


def _why_wasteful(copy: "_Copy", cart: CartImage) -> str | None:
    """Return the reason why a whole copy is better than the planned patch, if it is."""
    if sum(write.size for write in copy.writes if write.crc32 is not None) >= cart.size:
        return "nearly all of the cart changed"
    largest = cart.size + max(cart.size // 2, _UNUSED_SPACE_ALLOWED)
    if copy.size > min(largest, MAX_SEGMENT_SIZE):
        return "earlier patches have left too much unused space"
    return None


def _why_unpatchable(old: Layout, cart: CartImage, content: Digests) -> str | None:
    """Return the reason why no patch can turn the copy into this cart, if there is one."""
    old_header = bytes.fromhex(old.header)
    icon = SlotId.ICON.name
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
    """Return each file's offset in the copy's DATA, or None if its content is not there.

    No two files get the same place, even if they are equal.
    """
    unused = defaultdict(list)
    for sha256, offset in old.places:
        unused[sha256].append(offset)
    return [unused[sha256].pop() if unused[sha256] else None for sha256 in content.files]


class _Copy:
    """The copy from DATA's start to its end, as it will be after the writes planned so far."""

    def __init__(self, old: Layout, cart: CartImage) -> None:
        self.old_slots = decode_header(bytes.fromhex(old.header)).slots
        self.places = list(old.places)
        self.room = old.room
        self.areas = list(old.areas)
        start = self.old_slots[SlotId.DATA].offset
        end = old.size - sum(area.size for area in old.areas) - old.room
        self.data = Slot(start, end - start, old.data_crc)
        self.writes: list[Write] = []
        self._cart = cart
        # A cart does not state its alignment, but all of these are multiples of it.
        starts = [cart.header.slots[each].offset for each in cart.segments if each != SlotId.ICON]
        self._alignment = math.gcd(cart.size, *starts)

    @property
    def size(self) -> int:
        return self._data_end + self.room + sum(area.size for area in self.areas)

    @property
    def _data_end(self) -> int:
        return self.data.offset + self.data.size

    def crcs_from_data_on(self) -> list[tuple[int, int]]:
        """Return the CRC and the size of DATA, of the room, and of each area."""
        parts = [(self.data.crc32, self.data.size), (zlib.crc32(bytes(self.room)), self.room)]
        return parts + [(area.crc32, area.size) for area in self.areas]

    def is_under_data(self, number: SlotId) -> bool:
        """Return whether DATA has grown over the place where a segment was."""
        return self.data.offset <= self.old_slots[number].offset < self._data_end

    def grow_data_over_areas(self) -> None:
        """Extend DATA to the end of the file. This needs no write."""
        start = self.data.offset
        self.data = Slot(start, self.size - start, join_crcs(self.crcs_from_data_on()))
        self.room = 0
        self.areas = []

    def add_file(self, entry: IndexEntry, sha256: str) -> int:
        """Write a file after DATA's end, and extend DATA over it. Return its offset in DATA."""
        offset = self.data.size
        crc = crc_of(self._cart.file(entry))
        self.writes.append(Write(self._data_end, entry.size, self._cart.file(entry), crc))
        joined = join_crcs([(self.data.crc32, offset), (crc, entry.size)])
        self.data = Slot(self.data.offset, offset + entry.size, joined)
        self.room = max(0, self.room - entry.size)
        self.places.append((sha256, offset))
        return offset

    def add_room(self, size: int) -> None:
        """Write at least this many zeros after DATA, up to a multiple of the alignment."""
        self.room = self._aligned(self._data_end + size) - self._data_end
        self.writes.append(Write(self._data_end, self.room, [bytes(self.room)], None))

    def add_segment(self, number: SlotId, raw: bytes) -> Slot:
        """Write a segment into an area, and return its slot.

        The whole area is written. Otherwise the CRC of the bytes that are left would not be known.
        """
        area = self._free_area(number, len(raw))
        if area is None:  # a little larger than needed, as scripts grow from edit to edit
            area = Area(number, self.size, self._aligned(len(raw) + len(raw) // 64), 0)
            self.areas.append(area)
        padded = raw.ljust(area.size, b"\0")
        crc = zlib.crc32(padded)
        self.areas[self.areas.index(area)] = area._replace(crc32=crc)
        self.writes.append(Write(area.offset, area.size, [padded], crc))
        return Slot(area.offset, len(raw), zlib.crc32(raw))

    def _free_area(self, number: SlotId, size: int) -> Area | None:
        """Return an area of at least this size that the segment had before, but has not now."""
        current = self.old_slots.get(number)
        for area in reversed(self.areas):
            is_in_use = current is not None and area.offset == current.offset
            if area.slot == number and not is_in_use and area.size >= size:
                return area
        return None

    def _aligned(self, size: int) -> int:
        return size + -size % self._alignment


def _interim_header(old: Layout) -> bytes | None:
    """Return the old header without its CRC of the whole image, or None if it has no such CRC."""
    raw = bytes.fromhex(old.header)
    header = decode_header(raw)
    if SlotId.IMAGE_CRC not in header.slots:
        return None
    slots = dict(header.slots)
    del slots[SlotId.IMAGE_CRC]
    return with_slots(raw, slots, with_crc=bool(header.crc32))


def _new_header(
    cart: CartImage, slots: Mapping[SlotId, Slot], body: list[tuple[int, int]]
) -> bytes:
    """Return the patched copy's header, with only those CRCs that the built cart has.

    `body` has the CRC and the size of each part of the copy after the header.
    """
    built = cart.header.slots
    with_crc = bool(cart.header.crc32)
    table = dict(slots)
    for number, slot in slots.items():
        if not built[number].crc32:
            table[number] = slot._replace(crc32=0)
    if SlotId.IMAGE_CRC in built:
        parts = [(zlib.crc32(with_slots(cart.raw_header, table, with_crc)), HEADER_SIZE), *body]
        table[SlotId.IMAGE_CRC] = Slot(0, sum(size for _, size in parts), join_crcs(parts))
    return with_slots(cart.raw_header, table, with_crc)


def _digest(chunks: Iterable[bytes]) -> str:
    sha256 = hashlib.sha256()
    for chunk in chunks:
        sha256.update(chunk)
    return sha256.hexdigest()
