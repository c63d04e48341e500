"""Checking a cart: its CRCs, the agreement of its parts, and what the device would make of it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain

from cartbuild.core.crc import crc_of, format_crc
from cartbuild.core.files import read_chunks
from cartbuild.core.report.diagnostics import (
    CartbuildError,
    Diagnostic,
    error,
    plural,
    quote,
    warning,
)
from cartbuild.xhgc.check.cart import BYTECODE_HEAD_SIZE, check_device
from cartbuild.xhgc.check.cart_facts import Asset, CartFacts
from cartbuild.xhgc.convert.scripts import BYTECODE_MAGIC, MAX_SCRIPT_SIZE, source_text
from cartbuild.xhgc.device.profile import Profile
from cartbuild.xhgc.format import header
from cartbuild.xhgc.format.header import HEADER_SIZE, TEXT_WIDTHS, SlotId
from cartbuild.xhgc.format.index import SCRIPT, path_fault
from cartbuild.xhgc.format.reader import CartImage
from cartbuild.xhgc.inspect.stored import ICON_SIZE, plain_bytes, plain_chunks, read_pixels
from cartbuild.xhgc.lua.loader import has_loader, linked_scripts, needs_loader
from cartbuild.xhgc.lua.scanner import scan_script

_AGAIN = "build or copy the cart again"


def check_crcs(cart: CartImage) -> tuple[int, list[Diagnostic]]:
    """How many CRCs the cart has, and what is wrong with them. Zero means absent."""
    slots = cart.header.slots
    pairs = [("the header", cart.header.crc32, header.header_crc(cart.raw_header))]
    pairs += [(n.name, slots[n].crc32, crc_of(cart.segment(n))) for n in cart.segments]
    pairs += [(quote(e.path), e.crc32, crc_of(cart.file(e))) for e in cart.entries if e.crc32]
    pairs = [pair for pair in pairs if pair[1]]
    found = [
        error(cart.path, f"{_mismatch(*pair)}; {_AGAIN}") for pair in pairs if pair[1] != pair[2]
    ]
    whole = slots.get(SlotId.IMAGE_CRC)
    if whole and (whole.size, whole.crc32) != (cart.size, actual := _image_crc(cart, cart.size)):
        message = _mismatch("the whole image", whole.crc32, actual)
        cause = "every slot's own CRC is right, and xhgc-pack computes this one wrongly"
        vouched_for = all(slots[number].crc32 for number in cart.segments)
        if whole.size < cart.size and _image_crc(cart, whole.size) == whole.crc32:
            extra = plural(cart.size - whole.size, "byte")
            message = f"the image's CRC leaves out its last {extra}, as when a patch is cut short"
            cause = "no slot uses them"
            vouched_for = all(slots[n].offset + slots[n].size <= whole.size for n in cart.segments)
        if vouched_for and not found and whole.size <= cart.size:
            found.append(warning("image-crc", cart.path, f"{message}, but {cause}"))
        else:
            found.append(error(cart.path, f"{message}; {_AGAIN}"))
    return len(pairs) + bool(whole), found


def check_agreement(
    cart: CartImage, assets: Sequence[Asset], profile: Profile
) -> Iterator[Diagnostic]:
    for name in (*TEXT_WIDTHS, "cart_id") if cart.manifest else ():
        one, other = getattr(cart.header.meta, name), getattr(cart.meta, name)
        if one != other:
            values = f"{quote(one)} in the header but {quote(other)} in MANF"
            yield error(cart.path, f"{name} is {values}; {_AGAIN}")
    icon = cart.header.slots.get(SlotId.ICON)
    if icon and icon.size != ICON_SIZE:
        yield error(cart.path, f"ICON is {icon.size:,} bytes, not {ICON_SIZE:,}; {_AGAIN}")
    if icon is None or icon.offset != HEADER_SIZE:
        message = "the launcher reads the icon at 0x1000, and there is none there; build it again"
        yield warning("icon-offset", cart.path, message)
    for asset in assets:
        path = quote(asset.entry.path)
        if fault := path_fault(asset.entry.path, profile.max_path_bytes):
            message = f"the path {path} {fault}, so the device drops the whole index; rename it"
            yield error(cart.path, message)
        try:
            if asset.is_shown and read_pixels(cart, asset) is None:
                size = f"{asset.entry.width} x {asset.entry.height}"
                yield error(cart.path, f"{path} does not hold {size} pixels; {_AGAIN}")
            elif asset.lz4:
                crc_of(plain_chunks(cart, asset))
        except CartbuildError as problem:
            yield from problem.diagnostics


def check_on_device(cart: CartImage, assets: Sequence[Asset], profile: Profile) -> list[Diagnostic]:
    """The same checks as in a build. A script is named as CART/PATH."""
    code, size = running_code(cart)
    scanned = [_scanned(cart, asset) for asset in assets]
    meta, has_crc = cart.header.meta, bool(cart.header.crc32)
    contents = CartFacts(cart.path, meta.entry, code, size, has_crc, scanned, meta.cart_id)
    found = check_device(contents._replace(linked=linked_scripts(code)), profile)
    silenced = {(asset.origin, name) for asset in scanned for name in asset.silenced}
    found = [each for each in found if (each.file, each.name) not in silenced]
    if reason := _why_no_code(cart):  # a build's advice, to change meta.entry, would not help
        found = [d._replace(message=reason) if d.name == "entry-not-lua" else d for d in found]
    if size == len(code) and needs_loader(code) and not has_loader(code):
        message = "the entry uses require, which the device lacks; build it with cartbuild"
        found.append(warning("module-missing", cart.path, message))
    return found


def _why_no_code(cart: CartImage) -> str | None:
    """Supposing that there is no bytecode to start. None if the entry is just not Lua."""
    entry, cannot = cart.header.meta.entry, "so the device cannot start it"
    if SlotId.ENTRY in cart.segments:
        return f"the cart's ENTRY is not Lua bytecode, {cannot}; build it with cartbuild"
    if all(each.path != entry for each in cart.entries):
        lacks = f"no file {quote(entry)}" if entry else "its header names no entry"
        return f"the cart holds no script (no ENTRY, and {lacks}), {cannot}; build the whole cart"
    if entry.lower().endswith(".lua"):
        fact = f"the cart has no ENTRY, and holds {quote(entry)} as source text, not bytecode"
        return f"{fact}, {cannot}; build it with cartbuild"
    return None


def running_code(cart: CartImage) -> tuple[bytes, int]:
    """What the device would load (cut short if absurdly long) and its size."""
    if SlotId.ENTRY in cart.segments:
        offset, size, _ = cart.header.slots[SlotId.ENTRY]
        return b"".join(read_chunks(cart.path, offset, min(size, MAX_SCRIPT_SIZE))), size
    named = next((each for each in cart.entries if each.path == cart.header.meta.entry), None)
    code = b"".join(cart.file(named, MAX_SCRIPT_SIZE)) if named else b""
    return (code, named.size) if named and code.startswith(BYTECODE_MAGIC) else (b"", 0)


def _scanned(cart: CartImage, asset: Asset) -> Asset:
    path = asset.entry.path
    asset = asset._replace(origin=f"{cart.path}/{path}")
    if path.lower().endswith(".lua") and (asset.entry.type == SCRIPT or path == cart.meta.entry):
        with suppress(CartbuildError):  # bad lz4 has been reported already
            raw = plain_bytes(cart, asset, MAX_SCRIPT_SIZE) or b""
            if raw.startswith(BYTECODE_MAGIC):
                is_module = path != cart.meta.entry
                return asset._replace(code=raw[:BYTECODE_HEAD_SIZE]) if is_module else asset
            return asset._replace(references=scan_script(source_text(raw, path)).references)
    return asset


def _image_crc(cart: CartImage, size: int) -> int:
    """It is taken with its own slot zero, under the header CRC that the header then had."""
    raw, at = bytearray(cart.raw_header), header.slot_position(SlotId.IMAGE_CRC)
    header.SLOT_LAYOUT.pack_into(raw, at, 0, 0, 0)
    before = header.with_header_crc(raw) if cart.header.crc32 else bytes(raw)
    return crc_of(chain([before], read_chunks(cart.path, HEADER_SIZE, size - HEADER_SIZE)))


def _mismatch(what: str, stored: int, actual: int) -> str:
    return f"the CRC of {what} is {format_crc(actual)}, not the {format_crc(stored)} stored for it"
