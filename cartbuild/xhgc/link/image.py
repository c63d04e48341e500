"""The link step: lay out the segments, check the result, and write the image and its lock."""

import os
import zlib
from collections.abc import Iterator, Mapping, Sequence

from cartbuild.core.crc import join_crcs
from cartbuild.core.plan import Job, Linked
from cartbuild.core.report.diagnostics import Diagnostic, failure, note, quote, some_of
from cartbuild.core.report.sizes import format_size
from cartbuild.core.state.receipt import definitions_folder
from cartbuild.core.state.workspace import Piece, Workspace
from cartbuild.xhgc.check.cart import check_device
from cartbuild.xhgc.check.cart_facts import Asset, CartFacts
from cartbuild.xhgc.format import index
from cartbuild.xhgc.format.header import HEADER_SIZE, MAX_SEGMENT_SIZE, Slot, SlotId, encode_header
from cartbuild.xhgc.link.atlases import LinkedAtlas, link_atlases
from cartbuild.xhgc.link.entry import link_entry
from cartbuild.xhgc.link.files import place_files, place_pages
from cartbuild.xhgc.link.lock import encode_cart_lock
from cartbuild.xhgc.lua.art_index import linked_art
from cartbuild.xhgc.lua.definitions import art_definitions
from cartbuild.xhgc.lua.loader import linked_scripts
from cartbuild.xhgc.plan.cart_plan import CartPlan, PackedFile
from cartbuild.xhgc.plan.size_limit import refuse_oversize
from cartbuild.xhgc.read.pack import Pack


def link_cartridge(workspace: Workspace, cart: CartPlan, job: Job) -> Linked:
    """Write the cart and its lock from the converted files, and return the warnings about it."""
    pack = cart.pack
    atlases = link_atlases(workspace, cart)
    entry = link_entry(workspace, cart, atlases)
    diagnostics = [*entry.diagnostics, *_diagnostics_of_conversions(workspace, cart)]

    # A stripped script is in ENTRY, as bytecode, and is left out of DATA.
    stripped = [file for file in entry.scripts if cart.strip_sources or not file.in_data]
    stripped_paths = {file.path for file in stripped}
    files = [file for file in cart.files if file.in_data and file.path not in stripped_paths]
    if cart.strip_sources:
        diagnostics += _note_sources_left(workspace, files, cart.name)

    assets = place_files(workspace, cart, files)
    assets += place_pages(workspace, cart, atlases, assets)
    refuse_oversize([(asset.entry.size, asset.origin) for asset in assets], cart.name)
    data: list[Piece] = [file.stored for file in files]
    data += (piece for atlas in atlases for page in atlas.pages for piece in page.pieces)
    slots, body = _lay_out(workspace, _segments(cart, assets, data, entry.code), pack.alignment)
    size = HEADER_SIZE + workspace.size_of(body)

    _check_size(cart, assets, size)
    contents = CartFacts(
        name=cart.name,
        entry=cart.entry,
        code=entry.code,
        code_size=len(entry.code),
        has_header_crc=pack.crcs.header_crc32,
        assets=assets,
        cart_id=pack.meta.cart_id,
        stripped=place_files(workspace, cart, stripped),
        linked=linked_scripts(entry.code),
        generated=[module.path for module in cart.generated.modules],
    )
    diagnostics += check_device(contents, cart.profile)

    written = workspace.write(job.output, [_header(workspace, pack, slots, body), *body])
    modules = [module for module in cart.generated.modules if module.path in contents.linked]
    lock = encode_cart_lock(cart, written, slots, assets, stripped, modules)
    workspace.write(job.lock or "", [lock])
    if atlases:
        _write_definitions(workspace, atlases, entry.code, definitions_folder(job.state))
    summary = {"size": size, "files": len(assets), "sha256": written.sha256}
    return Linked(summary, cart.unsilenced(diagnostics))


def _write_definitions(
    workspace: Workspace, atlases: Sequence[LinkedAtlas], code: bytes, folder: str
) -> None:
    """For each atlas that is linked into `code`, write the file that gives editors its names."""
    art_by_path = linked_art(code)
    for linked in atlases:
        atlas = linked.atlas
        if atlas.module.path in art_by_path:
            text = art_definitions(atlas.name, art_by_path[atlas.module.path])
            workspace.write(os.path.join(folder, f"{atlas.name}.lua"), [text.encode()])


def _diagnostics_of_conversions(workspace: Workspace, cart: CartPlan) -> Iterator[Diagnostic]:
    """Yield the warnings and notes that the conversions have stored with their results."""
    conversions = [file.compiled for file in cart.files if file.compiled]
    conversions += [module.compiled for module in cart.generated.modules]
    conversions += cart.generated.maps.values()
    conversions += [sheet.conversion for atlas in cart.generated.atlases for sheet in atlas.sheets]
    for conversion in conversions:
        for stored in workspace.blob(conversion).facts.get("diagnostics", ()):
            yield Diagnostic(*stored)


def _note_sources_left(
    workspace: Workspace, files: Sequence[PackedFile], pack_name: str
) -> list[Diagnostic]:
    """Return a note if the source of any script is in DATA although `strip_sources` is on."""
    names = [
        file.source.name
        for file in files
        if file.compiled and not workspace.blob(file.compiled).facts.get("is_ready_made")
    ]
    if not names:
        return []
    message = (
        f"the source of {some_of(names)} is still packed, as only the modules of an entry that "
        "uses require are linked; exclude what the app does not need"
    )
    return [note(pack_name, message)]


def _segments(
    cart: CartPlan, assets: Sequence[Asset], data: list[Piece], code: bytes
) -> dict[SlotId, list[Piece]]:
    """Return the content of each segment, in the order that they have in the image."""
    entries = [asset.entry for asset in assets]
    if not cart.pack.crcs.per_file_crc32:
        entries = [entry._replace(crc32=0) for entry in entries]
    segments: dict[SlotId, list[Piece]] = {
        SlotId.ICON: [cart.icon],
        SlotId.MANF: [cart.manifest],
        SlotId.ENTRY: [code],
        SlotId.INDEX: [index.encode_index(entries)],
        # The device drops an index that has no DATA, even one with no files in it.
        SlotId.DATA: data or [bytes(1)],
    }
    if not code:
        del segments[SlotId.ENTRY]
    if not cart.pack.manifest_first:
        segments[SlotId.MANF] = segments.pop(SlotId.MANF)  # which moves it to the end
    return segments


def _lay_out(
    workspace: Workspace, segments: Mapping[SlotId, Sequence[Piece]], alignment: int
) -> tuple[dict[SlotId, Slot], list[Piece]]:
    """Return each segment's slot in the header, and all that follows the header, with padding.

    ICON comes straight after the header at any alignment, as the launcher reads it there.
    """
    slots = {}
    offset = HEADER_SIZE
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
    """Return the image's header, with the CRCs that pack.json switches on."""
    table = dict(slots)
    if not pack.crcs.per_chunk_crc32:
        table = {number: slot._replace(crc32=0) for number, slot in slots.items()}
        table[SlotId.INDEX] = slots[SlotId.INDEX]  # later firmware drops all assets without it
    header = encode_header(pack.meta, table, pack.crcs.header_crc32)
    if not pack.crcs.image_crc32:
        return header
    # The image's CRC is that of the image as it would be without this slot.
    size = workspace.size_of(body)
    crc = join_crcs([(zlib.crc32(header), HEADER_SIZE), (workspace.crc_of(body), size)])
    table[SlotId.IMAGE_CRC] = Slot(0, HEADER_SIZE + size, crc)
    return encode_header(pack.meta, table, pack.crcs.header_crc32)


def _check_size(cart: CartPlan, assets: Sequence[Asset], size: int) -> None:
    """Raise an error if the image is too large for its CRC, or for the user's `--max-size`."""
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
