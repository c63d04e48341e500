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
    """Check each CRC that the cart stores. Return how many there are, and what is wrong.

    A stored CRC of zero means that there is none.
    """
    slots = cart.header.slots
    crcs = []  # what each one covers, its stored value and its real value
    if cart.header.crc32:
        crcs.append(("the header", cart.header.crc32, header.header_crc(cart.raw_header)))
    for number in cart.segments:
        if slots[number].crc32:
            crcs.append((number.name, slots[number].crc32, crc_of(cart.segment(number))))
    for entry in cart.entries:
        if entry.crc32:
            crcs.append((quote(entry.path), entry.crc32, crc_of(cart.file(entry))))
    found = [
        error(cart.path, f"{_mismatch(what, stored, actual)}; {_AGAIN}")
        for what, stored, actual in crcs
        if stored != actual
    ]
    if SlotId.IMAGE_CRC not in slots:
        return len(crcs), found
    if problem := _check_image_crc(cart, others_are_right=not found):
        found.append(problem)
    return len(crcs) + 1, found


def _check_image_crc(cart: CartImage, others_are_right: bool) -> Diagnostic | None:
    """Check the CRC of the whole image. It is only a warning if the slots are known to be whole."""
    whole = cart.header.slots[SlotId.IMAGE_CRC]
    actual = _image_crc(cart, cart.size)
    if (whole.size, whole.crc32) == (cart.size, actual):
        return None
    slots = [cart.header.slots[number] for number in cart.segments]
    if whole.size < cart.size and _image_crc(cart, whole.size) == whole.crc32:
        extra = plural(cart.size - whole.size, "byte")
        message = f"the image's CRC leaves out its last {extra}, as when a patch is cut short"
        excuse = "no slot uses them"
        slots_are_covered = all(slot.offset + slot.size <= whole.size for slot in slots)
    else:
        message = _mismatch("the whole image", whole.crc32, actual)
        excuse = "every slot's own CRC is right, and xhgc-pack computes this one wrongly"
        slots_are_covered = all(slot.crc32 for slot in slots)
    if slots_are_covered and others_are_right and whole.size <= cart.size:
        return warning("image-crc", cart.path, f"{message}, but {excuse}")
    return error(cart.path, f"{message}; {_AGAIN}")


def check_agreement(
    cart: CartImage, assets: Sequence[Asset], profile: Profile
) -> Iterator[Diagnostic]:
    """Check that the header agrees with MANF, and that the icon and each file are as described."""
    for name in (*TEXT_WIDTHS, "cart_id"):
        # With no MANF, `cart.meta` is the header's own.
        in_header, in_manifest = getattr(cart.header.meta, name), getattr(cart.meta, name)
        if in_header != in_manifest:
            values = f"{quote(in_header)} in the header but {quote(in_manifest)} in MANF"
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
                crc_of(plain_chunks(cart, asset))  # only to read it to its end
        except CartbuildError as problem:
            yield from problem.diagnostics


def check_on_device(cart: CartImage, assets: Sequence[Asset], profile: Profile) -> list[Diagnostic]:
    """Check the device's rules, as a build does. A message names a script as CART/PATH."""
    code, size = running_code(cart)
    scanned = [_with_script_facts(cart, asset) for asset in assets]
    facts = CartFacts(
        name=cart.path,
        entry=cart.header.meta.entry,
        code=code,
        code_size=size,
        has_header_crc=bool(cart.header.crc32),
        assets=scanned,
        cart_id=cart.header.meta.cart_id,
        linked=linked_scripts(code),
    )
    silenced = {(asset.origin, name) for asset in scanned for name in asset.silenced}
    found = []
    for each in check_device(facts, profile):
        if (each.file, each.name) in silenced:
            continue
        if each.name == "entry-not-lua":  # a build's advice, to change meta.entry, would not help
            each = each._replace(message=_why_no_code(cart) or each.message)
        found.append(each)
    if size == len(code) and needs_loader(code) and not has_loader(code):
        message = "the entry uses require, which the device lacks; build it with cartbuild"
        found.append(warning("module-missing", cart.path, message))
    return found


def _why_no_code(cart: CartImage) -> str | None:
    """Explain why a cart has no bytecode to start. Return None if its entry is just not Lua."""
    entry, cannot = cart.header.meta.entry, "so the device cannot start it"
    if SlotId.ENTRY in cart.segments:
        return f"the cart's ENTRY is not Lua bytecode, {cannot}; build it with cartbuild"
    if all(each.path != entry for each in cart.entries):
        lacks = "its header names no entry"
        if entry:
            lacks = f"no file {quote(entry)}"
        return f"the cart holds no script (no ENTRY, and {lacks}), {cannot}; build the whole cart"
    if entry.lower().endswith(".lua"):
        fact = f"the cart has no ENTRY, and holds {quote(entry)} as source text, not bytecode"
        return f"{fact}, {cannot}; build it with cartbuild"
    return None


def running_code(cart: CartImage) -> tuple[bytes, int]:
    """Return the code that the device would load, cut short if it is too long, and its size."""
    if SlotId.ENTRY in cart.segments:
        offset, size, _ = cart.header.slots[SlotId.ENTRY]
        return b"".join(read_chunks(cart.path, offset, min(size, MAX_SCRIPT_SIZE))), size
    named = next((each for each in cart.entries if each.path == cart.header.meta.entry), None)
    if named:
        code = b"".join(cart.file(named, MAX_SCRIPT_SIZE))
        if code.startswith(BYTECODE_MAGIC):
            return code, named.size
    return b"", 0


def _with_script_facts(cart: CartImage, asset: Asset) -> Asset:
    """Add what the device checks need from a script: what it refers to, or its bytecode's head."""
    path = asset.entry.path
    asset = asset._replace(origin=f"{cart.path}/{path}")
    if path.lower().endswith(".lua") and (asset.entry.type == SCRIPT or path == cart.meta.entry):
        with suppress(CartbuildError):  # bad lz4 has been reported already
            raw = plain_bytes(cart, asset, MAX_SCRIPT_SIZE) or b""
            if not raw.startswith(BYTECODE_MAGIC):
                return asset._replace(references=scan_script(source_text(raw, path)).references)
            if path != cart.meta.entry:
                return asset._replace(code=raw[:BYTECODE_HEAD_SIZE])
    return asset


def _image_crc(cart: CartImage, size: int) -> int:
    """Compute the CRC of the image's first `size` bytes, as the packer did.

    At that time the image CRC's own slot was zero, and the header's CRC was that of such a header.
    """
    raw, at = bytearray(cart.raw_header), header.slot_position(SlotId.IMAGE_CRC)
    header.SLOT_LAYOUT.pack_into(raw, at, 0, 0, 0)
    before = bytes(raw)
    if cart.header.crc32:
        before = header.with_header_crc(raw)
    return crc_of(chain([before], read_chunks(cart.path, HEADER_SIZE, size - HEADER_SIZE)))


def _mismatch(what: str, stored: int, actual: int) -> str:
    return f"the CRC of {what} is {format_crc(actual)}, not the {format_crc(stored)} stored for it"
