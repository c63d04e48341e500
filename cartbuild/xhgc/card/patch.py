"""Bringing a copy of a cart up to date by adding to its end.

The changed files are appended, and DATA grows over them. ENTRY and INDEX follow. Nothing that the
old slots name is touched, so the cart stays the old one until the header's last sector, which
holds the slots and the header's CRC, is rewritten.
"""

import hashlib
import math
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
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
from cartbuild.xhgc.format.index import encode_index
from cartbuild.xhgc.format.reader import CartImage

SECTOR_AT = HEADER_SIZE - 512
_DEAD_SPACE_FLOOR = MIB  # dead space may reach this, or half the built cart if that is more


class Digests(NamedTuple):
    """What a built cart holds, by SHA-256: its CRCs may be off, and are weak."""

    header: str
    segments: Mapping[str, str]  # by slot name, all but DATA
    files: list[str]  # in the order of INDEX


class Layout(NamedTuple):
    """All that a patch needs to know of a copy, so that it need not read it. Plain JSON data."""

    size: int
    header: str  # in hexadecimal
    content: Digests  # of the built cart that it equals
    places: Sequence[tuple[str, int]]  # each file's digest and offset in DATA, dead ones too
    front_crc: int  # from the header's end to DATA's start
    back_crc: int  # from there to the end of the file

    @staticmethod
    def from_json(fields: Sequence[Any]) -> "Layout":
        return Layout(*fields)._replace(content=Digests(*fields[2]))


class Span(NamedTuple):
    """Bytes of the built cart."""

    offset: int
    size: int


class Patch(NamedTuple):
    pieces: Sequence[bytes | Span]  # to append
    layout: Layout  # of the result

    @property
    def sector(self) -> bytes:
        return bytes.fromhex(self.layout.header)[SECTOR_AT:]


def digests_of(cart: CartImage) -> Digests:
    segments = {n.name: _digest(cart.segment(n)) for n in cart.segments if n != SlotId.DATA}
    files = [_digest(cart.file(entry)) for entry in cart.entries]
    return Digests(_digest([cart.raw_header]), segments, files)


def layout_of(cart: CartImage, content: Digests) -> Layout:
    """The layout of an exact copy."""
    data_at = cart.header.slots[SlotId.DATA].offset
    return Layout(
        size=cart.size,
        header=cart.raw_header.hex(),
        content=content,
        places=list(zip(content.files, (entry.offset for entry in cart.entries), strict=True)),
        front_crc=crc_of(read_chunks(cart.path, HEADER_SIZE, data_at - HEADER_SIZE)),
        back_crc=crc_of(read_chunks(cart.path, data_at)),
    )


def plan_patch(old: Layout, cart: CartImage, content: Digests) -> Patch | str:
    """How to make the copy that `old` describes hold what `cart` holds, or why not to."""
    old_header = bytes.fromhex(old.header)
    if old_header[:SLOTS_AT] != cart.raw_header[:SLOTS_AT]:
        return "the header's text changed"
    if old.content.segments[SlotId.ICON.name] != content.segments[SlotId.ICON.name]:
        return "the icon changed"  # the launcher reads it at a fixed place
    if cart.entries and SlotId.DATA not in cart.segments:
        return "every file is empty"  # the device drops such an index, unless DATA has grown
    old_slots, built = decode_header(old_header).slots, cart.header.slots
    data_at = old_slots[SlotId.DATA].offset
    tail = _Tail(cart, old.size, old.back_crc)
    offsets, added = _place_files(old, cart, content, tail, data_at)
    slots = {SlotId.DATA: Slot(data_at, tail.end - data_at, tail.crc)}
    entries = (entry._replace(offset=at) for entry, at in zip(cart.entries, offsets, strict=True))
    for number in (number for number in cart.segments if number != SlotId.DATA):
        is_same = old.content.segments.get(number.name) == content.segments[number.name]
        # One that lies behind DATA moves on even so, as DATA has grown over it.
        if number != SlotId.INDEX and is_same and old_slots[number].offset < data_at:
            slots[number] = old_slots[number]._replace(crc32=built[number].crc32)
            continue
        piece = encode_index(entries) if number == SlotId.INDEX else Span(*built[number][:2])
        tail.align()
        slots[number] = tail.add(piece)
    tail.align()
    if tail.end - old.size >= cart.size:
        return "nearly all of it changed"
    if tail.end > min(cart.size + max(cart.size // 2, _DEAD_SPACE_FLOOR), MAX_SEGMENT_SIZE):
        return "earlier patches have left too much dead space"
    body = [(old.front_crc, data_at - HEADER_SIZE), (tail.crc, tail.end - data_at)]
    header = _header(cart, slots, body).hex()
    places = [*old.places, *added]
    return Patch(tail.pieces, Layout(tail.end, header, content, places, old.front_crc, tail.crc))


def chunks_of(pieces: Iterable[bytes | Span], cart: CartImage) -> Iterator[bytes]:
    for piece in pieces:
        yield from [piece] if isinstance(piece, bytes) else read_chunks(cart.path, *piece)


class _Tail:
    """What is being appended, where the file then ends, and its CRC from DATA's start to there."""

    def __init__(self, cart: CartImage, end: int, crc: int) -> None:
        self.pieces: list[bytes | Span] = []
        self._cart, self.end, self.crc = cart, end, crc
        # A cart does not state its alignment, but all of these are multiples of it.
        starts = (cart.header.slots[n].offset for n in cart.segments if n != SlotId.ICON)
        self._alignment = math.gcd(cart.size, *starts)

    def add(self, piece: bytes | Span) -> Slot:
        size = len(piece) if isinstance(piece, bytes) else piece.size
        slot = Slot(self.end, size, crc_of(chunks_of([piece], self._cart)))
        self.pieces.append(piece)
        self.end, self.crc = self.end + size, join_crcs([(self.crc, 0), (slot.crc32, size)])
        return slot

    def align(self) -> None:
        if padding := -self.end % self._alignment:
            self.add(bytes(padding))


def _place_files(
    old: Layout, cart: CartImage, content: Digests, tail: _Tail, data_at: int
) -> tuple[list[int], list[tuple[str, int]]]:
    """Each file's offset in DATA, and the places that are new. No two files share one."""
    unused = defaultdict(list)
    for digest, offset in old.places:
        unused[digest].append(offset)
    offsets, added = [], []
    for entry, digest in zip(cart.entries, content.files, strict=True):
        if unused[digest]:
            offsets.append(unused[digest].pop())
        else:
            offsets.append(tail.add(Span(cart.offset_of(entry), entry.size)).offset - data_at)
            added.append((digest, offsets[-1]))
    return offsets, added


def _header(cart: CartImage, slots: Mapping[SlotId, Slot], body: list[tuple[int, int]]) -> bytes:
    """With just the CRCs that the built cart has. `body` is the rest, as CRCs and sizes."""
    built, with_crc = cart.header.slots, bool(cart.header.crc32)
    table = {n: slot if built[n].crc32 else slot._replace(crc32=0) for n, slot in slots.items()}
    if SlotId.IMAGE_CRC in built:
        parts = [(zlib.crc32(with_slots(cart.raw_header, table, with_crc)), HEADER_SIZE), *body]
        table[SlotId.IMAGE_CRC] = Slot(0, sum(size for _, size in parts), join_crcs(parts))
    return with_slots(cart.raw_header, table, with_crc)


def _digest(chunks: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for chunk in chunks:
        digest.update(chunk)
    return digest.hexdigest()
