"""Read a version 2 cart that any tool wrote. Each size and offset is checked before it is used."""

import os
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cartbuild.core.files import read_chunks
from cartbuild.core.report.diagnostics import Diagnostic, error, failure
from cartbuild.core.report.sizes import MIB
from cartbuild.xhgc.format.header import HEADER_SIZE, Header, SlotId, decode_header
from cartbuild.xhgc.format.index import IndexEntry, decode_index
from cartbuild.xhgc.format.manifest import Meta, decode_manifest

_MAX_TABLE_SIZE = 32 * MIB  # of MANF or INDEX, which are read into memory
_MAX_REUSE = 8  # files may share bytes, but not so that a small cart unpacks to a huge one


class CartImage(NamedTuple):
    """A cart on disk. Its segments and files are read only when they are asked for."""

    path: str
    size: int
    raw_header: bytes
    header: Header
    manifest: Meta | None = None
    entries: Sequence[IndexEntry] = ()
    faults: Sequence[Diagnostic] = ()

    @property
    def meta(self) -> Meta:
        """The metadata from the manifest, or from the header if there is no usable manifest."""
        return self.manifest or self.header.meta

    @property
    def segments(self) -> list[SlotId]:
        """The segments that are wholly inside the file, in file order."""
        slots = self.header.slots
        present = [
            number
            for number, slot in slots.items()
            if number != SlotId.IMAGE_CRC and slot.size and slot.offset + slot.size <= self.size
        ]
        return sorted(present, key=lambda number: slots[number])

    def segment(self, number: SlotId) -> Iterator[bytes]:
        """Read a segment, in pieces."""
        slot = self.header.slots[number]
        return read_chunks(self.path, slot.offset, slot.size)

    def offset_of(self, entry: IndexEntry) -> int:
        """Return a file's offset from the start of the cart."""
        data = self.header.slots.get(SlotId.DATA)
        if data is None:
            return entry.offset
        return min(data.offset, self.size) + entry.offset

    def file(self, entry: IndexEntry, limit: int = 1 << 32) -> Iterator[bytes]:
        """Read at most `limit` bytes of a file as it is stored, in pieces."""
        return read_chunks(self.path, self.offset_of(entry), min(entry.size, limit))


def read_header(path: str) -> tuple[bytes, Header]:
    """Return a cart's header, as bytes and as values. A file that is not a cart is an error."""
    raw = b"".join(read_chunks(path, size=HEADER_SIZE))
    try:
        return raw, decode_header(raw)
    except ValueError as problem:
        raise failure(path, str(problem)) from None


def read_cart(path: str) -> CartImage:
    """Read a cart's header, manifest and index.

    Only a bad header is raised as an error. Other damage is listed in the result's `faults`, and
    whatever can still be read is read.
    """
    size = os.path.getsize(path)
    raw_header, header = read_header(path)
    cart = CartImage(path, size, raw_header, header)
    faults = list(_slot_faults(cart))
    try:
        cart = cart._replace(manifest=_read_manifest(cart))
    except ValueError as problem:
        faults.append(f"MANF is damaged: {problem}")
    try:
        cart = cart._replace(entries=_read_entries(cart))
    except ValueError as problem:
        faults.append(f"INDEX is damaged: {problem}")
    errors = [error(path, f"{fault}; build or copy the cart again") for fault in faults]
    return cart._replace(faults=errors)


def _read_manifest(cart: CartImage) -> Meta | None:
    if SlotId.MANF not in cart.segments:
        return None
    return decode_manifest(_read_table(cart, SlotId.MANF))


def _read_entries(cart: CartImage) -> list[IndexEntry]:
    data = cart.header.slots.get(SlotId.DATA)
    data_size = data.size if data else 0
    is_data_cut_short = data_size and SlotId.DATA not in cart.segments
    if is_data_cut_short or SlotId.INDEX not in cart.segments:
        return []
    entries = decode_index(_read_table(cart, SlotId.INDEX), data_size)
    if sum(entry.size for entry in entries) > _MAX_REUSE * max(data_size, MIB):
        raise ValueError("too many of its files share the same bytes")
    return entries


def _read_table(cart: CartImage, number: SlotId) -> bytes:
    size = cart.header.slots[number].size
    if size > _MAX_TABLE_SIZE:
        raise ValueError(f"at {size:,} bytes it is far too large")
    return b"".join(cart.segment(number))


def _slot_faults(cart: CartImage) -> Iterator[str]:
    """Describe each segment that goes past the end of the file, or overlaps another."""
    for number, slot in cart.header.slots.items():
        if slot.size and slot.offset + slot.size > cart.size:
            ends = f"ends at byte {slot.offset + slot.size:,} of a file of {cart.size:,} bytes"
            yield f"{number.name} {ends}, so the cart is cut short or damaged"
    previous = "the header"
    end = HEADER_SIZE
    for number in cart.segments:
        slot = cart.header.slots[number]
        if slot.offset < end:
            yield f"{number.name} overlaps {previous}"
        previous = number.name
        end = max(end, slot.offset + slot.size)
