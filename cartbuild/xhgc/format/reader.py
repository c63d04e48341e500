"""Reading any version 2 cart. No size or offset in it is believed until it has been checked."""

import os
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from cartbuild.core.files import read_chunks
from cartbuild.core.report.diagnostics import Diagnostic, error, failure
from cartbuild.core.report.sizes import MIB
from cartbuild.xhgc.format.header import HEADER_SIZE, Header, SlotId, decode_header
from cartbuild.xhgc.format.index import IndexEntry, decode_index
from cartbuild.xhgc.format.manifest import Meta, decode_manifest

_MAX_TABLE_SIZE = 32 * MIB
_MAX_REUSE = 8  # files may share bytes, but not so that a small cart unpacks to a huge one
_T = TypeVar("_T")


class CartImage(NamedTuple):
    path: str
    size: int
    raw_header: bytes
    header: Header
    manifest: Meta | None = None
    entries: Sequence[IndexEntry] = ()
    faults: Sequence[Diagnostic] = ()

    @property
    def meta(self) -> Meta:
        return self.manifest or self.header.meta

    @property
    def segments(self) -> list[SlotId]:
        """The slots whose bytes are really there, in file order."""
        slots = self.header.slots
        whole = (n for n, slot in slots.items() if 0 < slot.size <= self.size - slot.offset)
        return sorted((n for n in whole if n != SlotId.IMAGE_CRC), key=lambda n: slots[n])

    def segment(self, number: SlotId) -> Iterator[bytes]:
        slot = self.header.slots[number]
        return read_chunks(self.path, slot.offset, slot.size)

    def offset_of(self, entry: IndexEntry) -> int:
        data = self.header.slots.get(SlotId.DATA)
        return (min(data.offset, self.size) if data else 0) + entry.offset

    def file(self, entry: IndexEntry, limit: int = 1 << 32) -> Iterator[bytes]:
        return read_chunks(self.path, self.offset_of(entry), min(entry.size, limit))


def read_header(path: str) -> tuple[bytes, Header]:
    raw = b"".join(read_chunks(path, size=HEADER_SIZE))
    try:
        return raw, decode_header(raw)
    except ValueError as problem:
        raise failure(path, str(problem)) from None


def read_cart(path: str) -> CartImage:
    """Damage beyond the header goes into `faults`, and what can still be read is read."""
    cart = CartImage(path, os.path.getsize(path), *read_header(path))
    faults = list(_slot_faults(cart))
    slots, present = cart.header.slots, cart.segments

    def decoded(number: SlotId, decode: Callable[[bytes], _T]) -> _T | None:
        try:
            if number in present and slots[number].size > _MAX_TABLE_SIZE:
                raise ValueError(f"at {slots[number].size:,} bytes it is far too large")
            return decode(b"".join(cart.segment(number))) if number in present else None
        except ValueError as problem:
            faults.append(f"{number.name} is damaged: {problem}")
            return None

    manifest = decoded(SlotId.MANF, decode_manifest)
    data_size = slots[SlotId.DATA].size if SlotId.DATA in slots else 0
    entries: list[IndexEntry] = []
    if SlotId.DATA in present or not data_size:
        entries = decoded(SlotId.INDEX, lambda raw: decode_index(raw, data_size)) or []
    if sum(entry.size for entry in entries) > _MAX_REUSE * max(data_size, MIB):
        faults.append("INDEX is damaged: its files overlap many times over")
        entries = []
    found = [error(path, f"{fault}; build or copy the cart again") for fault in faults]
    return cart._replace(manifest=manifest, entries=entries, faults=found)


def _slot_faults(cart: CartImage) -> Iterator[str]:
    for number, slot in cart.header.slots.items():
        if slot.size and slot.offset + slot.size > cart.size:
            ends = f"ends at byte {slot.offset + slot.size:,} of a file of {cart.size:,} bytes"
            yield f"{number.name} {ends}, so the cart is cut short or damaged"
    before, end = "the header", HEADER_SIZE
    for number in cart.segments:
        slot = cart.header.slots[number]
        if slot.offset < end:
            yield f"{number.name} overlaps {before}"
        before, end = number.name, max(end, slot.offset + slot.size)
