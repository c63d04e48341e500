"""What the device would refuse or fail at, each with its consequence and its fix."""

from collections.abc import Callable, Iterator, Sequence

from cartbuild.core.report.diagnostics import Diagnostic, quote, some_of, warning
from cartbuild.core.report.sizes import format_size
from cartbuild.xhgc.check.art import check_art
from cartbuild.xhgc.check.cart_facts import Asset, CartFacts
from cartbuild.xhgc.check.memory import MOST_HEAP_PER_BYTE, copy_bytes, heap_to_load, picture_bytes
from cartbuild.xhgc.check.names import check_names
from cartbuild.xhgc.check.scripts import check_scripts, not_converted, too_large_to_read
from cartbuild.xhgc.convert.files import PICTURE_SUFFIXES
from cartbuild.xhgc.convert.scripts import BYTECODE_MAGIC
from cartbuild.xhgc.device.profile import Profile
from cartbuild.xhgc.device.rules import index_faults
from cartbuild.xhgc.format.index import SCRIPT
from cartbuild.xhgc.lua.bytecode import HEAD_SIZE, LUA_54

BYTECODE_HEAD_SIZE = HEAD_SIZE


def check_device(cart: CartFacts, profile: Profile) -> list[Diagnostic]:
    return [
        *_check_start(cart, profile),
        *_check_heap(cart, profile),
        *_check_totals(cart, profile),
        *_check_picture_memory(cart, profile),
        *_check_files(cart, profile),
        *check_scripts(cart, profile),
        *check_names(cart),
        *check_art(cart),
        *_check_storage(cart),
    ]


def _check_start(cart: CartFacts, profile: Profile) -> Iterator[Diagnostic]:
    if not cart.has_header_crc:
        message = (
            "the header has no CRC, but the device always checks it and will refuse the cart; "
            'set "header_crc32": true under "hash"'
        )
        yield warning("header-crc-off", cart.name, message)
    if not cart.code.startswith(BYTECODE_MAGIC):
        message = (
            f"the entry {quote(cart.entry)} is not Lua bytecode, so today's firmware cannot start "
            "the cart; make meta.entry a .lua script"
        )
        yield warning("entry-not-lua", cart.name, message)
    elif fault := _bytecode_fault(cart.code, profile):
        yield warning("entry-bytecode", cart.name, f"the entry {quote(cart.entry)} {fault}")
    for asset in cart.sources:
        if asset.code and (fault := _bytecode_fault(asset.code, profile)):
            yield warning("entry-bytecode", asset.origin, f"{quote(asset.entry.path)} {fault}")


def _check_heap(cart: CartFacts, profile: Profile) -> Iterator[Diagnostic]:
    if cart.code_size * MOST_HEAP_PER_BYTE < profile.lua_heap_bytes:
        return
    unused = {each.entry.path for each in cart.sources} - cart.loaded_scripts()
    needed = max(cart.code_size, heap_to_load(cart.code, unused))
    if needed > profile.lua_heap_bytes:
        message = (
            f"ENTRY is {format_size(cart.code_size)}, and loading its code takes at least "
            f"{format_size(needed)} of a Lua heap of {format_size(profile.lua_heap_bytes)}, so the "
            "app runs out of memory; exclude unused scripts, or move data out of the scripts and "
            "read it with assets.data"
        )
        yield warning("entry-too-large", cart.name, message)


def _check_storage(cart: CartFacts) -> Iterator[Diagnostic]:
    if cart.cart_id == 0 and (first := next(cart.references("storage"), None)):
        message = (
            "a cart whose cart_id is 0 has no storage, so every storage call will fail; "
            "give meta.cart_id a number of its own"
        )
        yield warning("cart-id-zero", first[0].origin, message, first[1].line)


def _bytecode_fault(code: bytes, profile: Profile) -> str | None:
    wanted = (profile.lua_integer_bytes, profile.lua_number_bytes)
    sizes = tuple(code[len(LUA_54) : BYTECODE_HEAD_SIZE])
    if not code.startswith(LUA_54) or len(sizes) < 2:
        found = "is not Lua 5.4 bytecode"
    elif sizes != wanted:
        found = f"is bytecode for {8 * sizes[0]}-bit integers and {8 * sizes[1]}-bit floats"
    else:
        return None
    device = f"Lua 5.4, {8 * wanted[0]}-bit integers, {8 * wanted[1]}-bit floats"
    return f"{found}, which the device ({device}) will not load; build it with a matching compiler"


def _check_totals(cart: CartFacts, profile: Profile) -> Iterator[Diagnostic]:
    count = len(cart.assets)
    paths, data_size = (a.entry.path for a in cart.assets), sum(a.entry.size for a in cart.assets)
    faults = index_faults(list(paths), data_size, profile)
    if "too-many-files" in faults:
        excess = count - profile.max_files
        fix = f"merge or exclude {excess:,} of them"
        in_entry = {cart.entry, *cart.linked}
        if sum(each.entry.path in in_entry for each in cart.assets) >= excess:
            fix += ', or set "strip_sources": true under "build", as scripts need not be files'
        elif sum(each.is_shown for each in cart.assets) > excess:
            fix += ', or give a chunk of pictures an "atlas"'
        message = (
            f"the cart has {count:,} files; above {profile.max_files:,} the device drops the whole "
            f"index and every asset fails; {fix}"
        )
        yield warning("too-many-files", cart.name, message)
    if count and "empty-data" in faults:
        message = "every file is empty, so the device finds no DATA and drops the index; fill one"
        yield warning("empty-data", cart.name, message)


def _check_picture_memory(cart: CartFacts, profile: Profile) -> Iterator[Diagnostic]:
    pixels, copies = (sum(map(cost, cart.assets)) for cost in (picture_bytes, copy_bytes))
    limit = profile.image_memory_bytes
    short = f"but the device has {limit:,} for them and frees none until the app ends"
    if pixels > limit:
        fault = f"the images take {pixels:,} bytes, {short}, so loading them all will fail"
        yield warning("image-memory", cart.name, f"{fault}; use fewer or smaller images")
    elif pixels + copies > limit:
        copied = sorted(filter(copy_bytes, cart.assets), key=copy_bytes, reverse=True)
        message = (
            f"the images take {pixels + copies:,} bytes when shown, {short}, so showing them all "
            "whole will fail; a picture whose width is not a multiple of 8 is stored twice, so "
            f"change the width of {some_of([asset.entry.path for asset in copied])}"
        )
        # Only the region that a widget shows is copied, and that may well fit.
        if any(cart.references("region")):
            yield Diagnostic("note", cart.name, message)
        else:
            yield warning("image-memory", cart.name, message)


def _check_files(cart: CartFacts, profile: Profile) -> Iterator[Diagnostic]:
    for chunk, paths in _by_chunk(cart.assets, lambda asset: asset.lz4):
        message = (
            f"the device has no decompressor, so it cannot use {some_of(paths)}, stored with lz4; "
            'set "compress": "none"'
        )
        yield warning("lz4", cart.name, message, key=chunk)
    for chunk, paths in _by_chunk(cart.assets, lambda asset: asset.ximg):
        message = (
            f"the device takes the 24-byte XIMG head of {some_of(paths)} for pixels, so it draws "
            'them wrong; remove "image_metadata"'
        )
        yield warning("image-metadata", cart.name, message, key=chunk)

    # Where a script names a file, the warning goes to that line instead.
    named = {(kind, path) for _, (kind, path, _) in cart.references("image", "data")}

    def is_stray_picture(asset: Asset) -> bool:
        path = asset.entry.path
        is_picture = path.lower().endswith(PICTURE_SUFFIXES) and not asset.is_shown
        return is_picture and ("image", path) not in named and ("data", path) not in named

    in_lua_chunks = {asset.entry.path for asset in cart.assets if asset.entry.type == SCRIPT}
    for chunk, paths in _by_chunk(cart.assets, is_stray_picture):
        where = "this chunk" if chunk else "its chunk"
        message = not_converted(paths, where, paths[0] in in_lua_chunks)
        yield warning("image-not-converted", cart.name, message, key=chunk)
    for asset in cart.assets:
        is_data = asset.entry.type != SCRIPT and not asset.is_shown
        too_large = asset.entry.size > profile.max_data_bytes
        if is_data and too_large and ("data", asset.entry.path) not in named:
            yield warning("data-too-large", asset.origin, too_large_to_read(asset, profile))
        largest = profile.max_resource_bytes
        if largest and asset.entry.type != SCRIPT and asset.entry.size > largest:
            message = (
                f"{quote(asset.entry.path)} is stored as {asset.entry.size:,} bytes, and this "
                f"firmware loads none over {largest:,}; "
                + ("scale it down or cut it up" if asset.is_shown else "split the file")
            )
            yield warning("resource-too-large", asset.origin, message)


def _by_chunk(
    assets: Sequence[Asset], wanted: Callable[[Asset], bool]
) -> Iterator[tuple[str | None, list[str]]]:
    """One warning serves a whole chunk, as one edit mends it."""
    groups: dict[str | None, list[str]] = {}
    for asset in filter(wanted, assets):
        groups.setdefault(asset.chunk, []).append(asset.entry.path)
    yield from groups.items()
