"""Run all the checks of a cart. Each warning says what would happen on the device, and the fix."""

from collections.abc import Callable, Iterator, Sequence

from cartbuild.core.report.diagnostics import Diagnostic, note, quote, some_of, warning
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

BYTECODE_HEAD_SIZE = HEAD_SIZE  # how much of ready-made bytecode the checks need


def check_device(cart: CartFacts, profile: Profile) -> list[Diagnostic]:
    """Return the warnings and notes about a cart, for a device with the limits of `profile`."""
    return [
        *_check_start(cart, profile),
        *_check_heap(cart, profile),
        *_check_index(cart, profile),
        *_check_picture_memory(cart, profile),
        *_check_encodings(cart),
        *_check_unconverted_pictures(cart),
        *_check_file_sizes(cart, profile),
        *check_scripts(cart, profile),
        *check_names(cart),
        *check_art(cart),
        *_check_storage(cart),
    ]


def _check_start(cart: CartFacts, profile: Profile) -> Iterator[Diagnostic]:
    """Check that the device accepts the header, and can load the bytecode."""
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
    """Check that the code fits into the Lua heap."""
    if cart.code_size * MOST_HEAP_PER_BYTE < profile.lua_heap_bytes:  # it surely fits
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
    """Check that a cart that uses `storage` has an id to store its values under."""
    first_use = next(cart.references("storage"), None)
    if cart.cart_id == 0 and first_use:
        script, reference = first_use
        message = (
            "a cart whose cart_id is 0 has no storage, so every storage call will fail; "
            "give meta.cart_id a number of its own"
        )
        yield warning("cart-id-zero", script.origin, message, reference.line)


def _bytecode_fault(code: bytes, profile: Profile) -> str | None:
    """Return why the device's Lua cannot load this bytecode, or None if it can."""
    wanted = (profile.lua_integer_bytes, profile.lua_number_bytes)
    sizes = tuple(code[len(LUA_54) : BYTECODE_HEAD_SIZE])  # of an integer and a float, in bytes
    if not code.startswith(LUA_54) or len(sizes) < 2:
        found = "is not Lua 5.4 bytecode"
    elif sizes != wanted:
        found = f"is bytecode for {8 * sizes[0]}-bit integers and {8 * sizes[1]}-bit floats"
    else:
        return None
    device = f"Lua 5.4, {8 * wanted[0]}-bit integers, {8 * wanted[1]}-bit floats"
    return f"{found}, which the device ({device}) will not load; build it with a matching compiler"


def _check_index(cart: CartFacts, profile: Profile) -> Iterator[Diagnostic]:
    """Check for what would make the device drop the whole index."""
    count = len(cart.assets)
    paths = [asset.entry.path for asset in cart.assets]
    data_size = sum(asset.entry.size for asset in cart.assets)
    faults = index_faults(paths, data_size, profile)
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
        message = (
            "every file is empty, so the device finds no DATA and drops the index; "
            "add a file that has some content"
        )
        yield warning("empty-data", cart.name, message)


def _check_picture_memory(cart: CartFacts, profile: Profile) -> Iterator[Diagnostic]:
    """Check that all the pictures fit into the device's picture memory together."""
    pixels = sum(map(picture_bytes, cart.assets))
    copies = sum(map(copy_bytes, cart.assets))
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
            yield note(cart.name, message)
        else:
            yield warning("image-memory", cart.name, message)


def _check_encodings(cart: CartFacts) -> Iterator[Diagnostic]:
    """Warn of files that are stored in a form that the device cannot decode."""
    for chunk, paths in _by_chunk(cart.assets, lambda asset: asset.lz4):
        message = (
            f"the device has no decompressor, so it cannot use {some_of(paths)}, stored with lz4; "
            'set "compress": "none"'
        )
        yield warning("lz4", cart.name, message, key=chunk)
    for chunk, paths in _by_chunk(cart.assets, lambda asset: asset.ximg):
        message = (
            f"the device reads the 24-byte XIMG head of {some_of(paths)} as pixels, so it draws "
            'them wrong; remove "image_metadata"'
        )
        yield warning("image-metadata", cart.name, message, key=chunk)


def _check_unconverted_pictures(cart: CartFacts) -> Iterator[Diagnostic]:
    """Warn of pictures that cannot be shown. One that a script names is checked at that line."""
    named = {reference.literal for _, reference in cart.references("image", "data")}

    def is_unconverted(asset: Asset) -> bool:
        path = asset.entry.path
        return path.lower().endswith(PICTURE_SUFFIXES) and not asset.is_shown and path not in named

    in_lua_chunks = {asset.entry.path for asset in cart.assets if asset.entry.type == SCRIPT}
    for chunk, paths in _by_chunk(cart.assets, is_unconverted):
        where = "this chunk" if chunk else "its chunk"
        message = not_converted(paths, where, is_lua_chunk=paths[0] in in_lua_chunks)
        yield warning("image-not-converted", cart.name, message, key=chunk)


def _check_file_sizes(cart: CartFacts, profile: Profile) -> Iterator[Diagnostic]:
    """Warn of files that are too large to load. Data that a script names is checked there."""
    named = {reference.literal for _, reference in cart.references("data")}
    largest = profile.max_resource_bytes
    for asset in cart.assets:
        if asset.entry.type == SCRIPT:
            continue
        path = asset.entry.path
        size = asset.entry.size
        if size > profile.max_data_bytes and not asset.is_shown and path not in named:
            yield warning("data-too-large", asset.origin, too_large_to_read(asset, profile))
        if largest and size > largest:
            fix = "split the file"
            if asset.is_shown:
                fix = "scale it down or cut it up"
            message = (
                f"{quote(path)} is stored as {size:,} bytes, and this firmware loads no file over "
                f"{largest:,}; {fix}"
            )
            yield warning("resource-too-large", asset.origin, message)


def _by_chunk(
    assets: Sequence[Asset], wanted: Callable[[Asset], bool]
) -> Iterator[tuple[str | None, list[str]]]:
    """Yield each chunk's key, with the paths of its wanted files.

    One warning is enough for a whole chunk, because one edit fixes it.
    """
    groups: dict[str | None, list[str]] = {}
    for asset in filter(wanted, assets):
        groups.setdefault(asset.chunk, []).append(asset.entry.path)
    yield from groups.items()
