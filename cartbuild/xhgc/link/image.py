"""The link step: lay the segments out, check the result, and stream the image and its lock."""

import zlib
from collections.abc import Mapping, Sequence

from cartbuild.core.crc import join_crcs
from cartbuild.core.plan import Job, Linked
from cartbuild.core.report.diagnostics import Diagnostic, failure, quote, some_of
from cartbuild.core.report.sizes import format_size
from cartbuild.core.state.workspace import Piece, Workspace
from cartbuild.xhgc.check.cart import BYTECODE_HEAD_SIZE, check_device
from cartbuild.xhgc.check.cart_facts import Asset, CartFacts
from cartbuild.xhgc.format import index
from cartbuild.xhgc.format.header import HEADER_SIZE, MAX_SEGMENT_SIZE, Slot, SlotId, encode_header
from cartbuild.xhgc.link.entry import link_entry
from cartbuild.xhgc.link.lock import encode_cart_lock
from cartbuild.xhgc.lua.scanner import Reference
from cartbuild.xhgc.plan.cart_plan import CartPlan, PackedFile
from cartbuild.xhgc.plan.size_limit import refuse_oversize
from cartbuild.xhgc.read.pack import Pack


def link_cartridge(workspace: Workspace, cart: CartPlan, job: Job) -> Linked:
    code, linked, diagnostics = link_entry(workspace, cart)
    stripped = [file for file in linked if cart.strip_sources or not file.in_data]
    left_out = {file.path for file in stripped}
    cart = cart._replace(files=[f for f in cart.files if f.in_data and f.path not in left_out])
    if cart.strip_sources:
        diagnostics += _note_sources_left(workspace, cart)
    pack, assets = cart.pack, _place_files(workspace, cart, cart.files)
    refuse_oversize([(asset.entry.size, asset.origin) for asset in assets], cart.name)
    slots, body = _lay_out(workspace, _segments(cart, assets, code), pack.alignment)
    size = HEADER_SIZE + workspace.size_of(body)
    _check_size(cart, assets, size)
    contents = CartFacts(
        name=cart.name,
        entry=cart.entry,
        code=code,
        code_size=len(code),
        has_header_crc=pack.crcs.header_crc32,
        assets=assets,
        cart_id=pack.meta.cart_id,
        stripped=_place_files(workspace, cart, stripped),
    )
    diagnostics += check_device(contents, cart.profile)
    written = workspace.write(job.output, [_header(workspace, pack, slots, body), *body])
    raw_sizes = [
        workspace.blob(file.stored).facts.get("raw_size", asset.entry.size)
        for file, asset in zip(cart.files, assets, strict=True)
    ]
    lock = encode_cart_lock(cart, written, slots, assets, raw_sizes, stripped)
    workspace.write(job.lock or "", [lock])
    return Linked({"size": size, "files": len(assets), "sha256": written.sha256}, diagnostics)


def _note_sources_left(workspace: Workspace, cart: CartPlan) -> list[Diagnostic]:
    names = [
        file.source.name
        for file in cart.files
        if file.compiled and "references" in workspace.blob(file.compiled).facts
    ]
    if not names:
        return []
    message = (
        f"the source of {some_of(names)} is still packed, as only the modules of an entry that "
        "uses require are linked; exclude what the app does not need"
    )
    return [Diagnostic("note", cart.name, message)]


def _place_files(workspace: Workspace, cart: CartPlan, files: Sequence[PackedFile]) -> list[Asset]:
    assets, offset = [], 0
    for file in files:
        blob = workspace.blob(file.stored)
        kind = index.SCRIPT if file.chunk.scripts else index.PLAIN
        entry = index.IndexEntry(file.path, offset, blob.size, blob.crc32, kind)
        is_image = "width" in blob.facts
        if is_image:
            size = blob.facts["width"], blob.facts["height"]
            entry = index.IndexEntry(*entry[:4], index.IMAGE, index.BGRA8888, *size)
        ximg = is_image and bool(file.chunk.pixels and file.chunk.pixels.metadata)
        asset = Asset(entry, file.source.name, file.chunk.key, file.chunk.lz4, ximg)
        assets.append(_with_script_facts(workspace, asset, file, cart.entry))
        offset += blob.size
    return assets


def _with_script_facts(workspace: Workspace, asset: Asset, file: PackedFile, entry: str) -> Asset:
    if file.compiled is None:
        return asset
    references = workspace.blob(file.compiled).facts.get("references")
    if references is not None:
        return asset._replace(references=[Reference(*each) for each in references])
    if file.path == entry:  # checked as ENTRY
        return asset
    return asset._replace(code=workspace.read(file.compiled)[:BYTECODE_HEAD_SIZE])


def _segments(cart: CartPlan, assets: Sequence[Asset], code: bytes) -> dict[SlotId, list[Piece]]:
    """In file order."""
    keep_crcs = cart.pack.crcs.per_file_crc32
    entries = (asset.entry if keep_crcs else asset.entry._replace(crc32=0) for asset in assets)
    segments: dict[SlotId, list[Piece]] = {
        SlotId.ICON: [cart.icon],
        SlotId.MANF: [cart.manifest],
        SlotId.ENTRY: [code],
        SlotId.INDEX: [index.encode_index(entries)],
        # The device drops an index that has no DATA, even one with no files in it.
        SlotId.DATA: [file.stored for file in cart.files] or [bytes(1)],
    }
    if not code:
        del segments[SlotId.ENTRY]
    if not cart.pack.manifest_first:
        segments[SlotId.MANF] = segments.pop(SlotId.MANF)
    return segments


def _lay_out(
    workspace: Workspace, segments: Mapping[SlotId, Sequence[Piece]], alignment: int
) -> tuple[dict[SlotId, Slot], list[Piece]]:
    """The slots, and all that follows the header.

    ICON comes straight after the header at any alignment, as the launcher reads it there.
    """
    slots, offset = {}, HEADER_SIZE
    body: list[Piece] = []
    for number, pieces in segments.items():
        size = workspace.size_of(pieces)
        slots[number] = Slot(offset, size, workspace.crc_of(pieces))
        padding = -(offset + size) % alignment
        body += [*pieces, bytes(padding)]
        offset += size + padding
    return slots, body


def _header(
    workspace: Workspace, pack: Pack, slots: Mapping[SlotId, Slot], body: Sequence[Piece]
) -> bytes:
    keep_crcs = pack.crcs.per_chunk_crc32
    table = {n: slot if keep_crcs else slot._replace(crc32=0) for n, slot in slots.items()}
    table[SlotId.INDEX] = slots[SlotId.INDEX]  # later firmware drops every asset without its CRC
    header = encode_header(pack.meta, table, pack.crcs.header_crc32)
    if not pack.crcs.image_crc32:
        return header
    size = workspace.size_of(body)
    crc = join_crcs([(zlib.crc32(header), HEADER_SIZE), (workspace.crc_of(body), size)])
    table[SlotId.IMAGE_CRC] = Slot(0, HEADER_SIZE + size, crc)
    return encode_header(pack.meta, table, pack.crcs.header_crc32)


def _check_size(cart: CartPlan, assets: Sequence[Asset], size: int) -> None:
    if cart.pack.crcs.image_crc32 and size > MAX_SEGMENT_SIZE:
        fact = f"the image is {format_size(size)}, but this CRC can only cover less than 4 GiB"
        raise failure(cart.name, f"{fact}; switch it off", key="/hash/image_crc32")
    if cart.max_size is not None and size > cart.max_size:
        excess = size - cart.max_size
        fact = (
            f"the image is {format_size(size)} ({size:,} bytes), {format_size(excess)} "
            f"({excess:,} bytes) over its budget of {format_size(cart.max_size)}"
        )
        raise failure(cart.name, f"{fact}; {_largest(assets)}")


def _largest(assets: Sequence[Asset]) -> str:
    entries = sorted((asset.entry for asset in assets), key=lambda entry: -entry.size)[:5]
    listed = ", ".join(f"{quote(entry.path)} ({format_size(entry.size)})" for entry in entries)
    return f"the largest files are {listed}"
