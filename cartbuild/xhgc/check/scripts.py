"""Checking the literal paths and module names in scripts against what the cart holds."""

import posixpath
from collections.abc import Collection, Iterator, Mapping, Sequence

from cartbuild.core.report.diagnostics import Diagnostic, quote, some_of, suggestion, warning
from cartbuild.xhgc.check.cart_facts import Asset, CartFacts
from cartbuild.xhgc.convert.files import PICTURE_SUFFIXES
from cartbuild.xhgc.device import api
from cartbuild.xhgc.device.profile import Profile
from cartbuild.xhgc.format.index import SCRIPT
from cartbuild.xhgc.lua.loader import LIBRARIES, candidates
from cartbuild.xhgc.lua.references import ANY

_MAX_SUGGESTIONS = 50  # each one compares with every path
_Finding = tuple[str, str] | None  # a warning's name and message


def check_scripts(cart: CartFacts, profile: Profile) -> Iterator[Diagnostic]:
    assets = {asset.entry.path: asset for asset in cart.assets}
    modules = {each.entry.path for each in cart.sources if each.entry.type == SCRIPT}
    modules |= {cart.entry, *cart.linked, *cart.generated}
    loaded = cart.loaded_scripts()
    tried = {(script.origin, each.literal) for script, each in cart.references("tried")}
    optional = {path for _, (_, path, _) in cart.references("exists")}
    handled = {(script.origin, *each[1:]) for script, each in cart.references("handled")}
    reported = 0
    for script, (kind, literal, line) in cart.references("encoding", "require", "image", "data"):
        suggest = reported < _MAX_SUGGESTIONS
        if kind == "encoding":
            fault = "this string is not UTF-8, so the device will show it garbled"
            finding: _Finding = "script-encoding", f"{fault}; save the script as UTF-8"
        elif kind == "require":
            is_optional = (script.origin, literal) in tried
            finding = None if is_optional else _check_module(literal, cart.entry, modules, suggest)
        elif literal not in assets:
            finding = None if literal in optional else _missing(literal, assets, suggest)
        else:
            finding = _check_use(kind, assets[literal], profile)
        if finding:
            reported += 1
            found = warning(finding[0], script.origin, finding[1], line)
            is_meant = found.name == "asset-missing" and (script.origin, literal, line) in handled
            if script.entry.path not in loaded:
                fact = "nothing requires this script, but if it ran"
                yield found._replace(severity="note", message=f"{fact}: {found.message}")
            else:
                yield found._replace(severity="note") if is_meant else found


def not_converted(paths: Sequence[str], chunk: str, is_lua_chunk: bool) -> str:
    """Say that pictures of one chunk cannot be shown, and how to convert them."""
    kind = posixpath.splitext(paths[0])[1][1:].upper()
    stored = f"is stored as a {kind}" if len(paths) == 1 else "are stored unconverted"
    fix = f'set "image_format": "BGRA8888" on {chunk}'
    if is_lua_chunk:  # "image_format" does nothing there
        fix = f'add pictures to the "exclude" of {chunk}, as a LUA chunk converts none'
        fix += ', and pack those that the app shows in a RES chunk with "image_format": "BGRA8888"'
    return f"{some_of(paths)} {stored}, which the device cannot show; {fix}"


def too_large_to_read(asset: Asset, profile: Profile) -> str:
    return (
        f"{quote(asset.entry.path)} is {asset.entry.size:,} bytes, and assets.data fails on more "
        f"than {profile.max_data_bytes:,}; split the file"
    )


def _missing(path: str, assets: Mapping[str, Asset], suggest: bool) -> _Finding:
    # The usual slip is to give the file's place in the project rather than in the pack.
    moved = [other for other, asset in assets.items() if suggest and asset.origin == path]
    hint = (
        f" (did you mean {quote(moved[0])}?)"
        if moved
        else suggestion(path, assets if suggest else ())
    )
    fix = hint or "; add it to a chunk, or correct the path"
    return "asset-missing", f"{quote(path)} is not packed, so loading it will fail{fix}"


def _check_use(kind: str, asset: Asset, profile: Profile) -> _Finding:
    path = asset.entry.path
    if kind == "data" and asset.entry.size > profile.max_data_bytes:
        return "data-too-large", too_large_to_read(asset, profile)
    if kind != "image":
        return None
    if not asset.is_shown and path.lower().endswith(PICTURE_SUFFIXES):
        is_lua_chunk = asset.entry.type == SCRIPT
        return "image-not-converted", not_converted([path], asset.its_chunk, is_lua_chunk)
    if not asset.is_shown:
        fix = 'use a PNG, JPEG, BMP or WebP in a RES chunk with "image_format": "BGRA8888"'
        fault = "is not a converted image, so the device cannot show it"
        return "image-not-converted", f"{quote(path)} {fault}; {fix}"
    if asset.pixel_bytes > profile.image_memory_bytes:
        sizes = f"{asset.pixel_bytes:,} bytes of the {profile.image_memory_bytes:,} for all images"
        return "image-memory", f"{quote(path)} needs {sizes}, so it cannot load; scale it down"
    return None


def _check_module(name: str, entry: str, modules: Collection[str], suggest: bool) -> _Finding:
    tried = candidates(name, entry)
    if name in (ANY, *LIBRARIES) or any(path in modules for path in tried):
        return None
    folder = entry[: entry.rfind("/") + 1]
    known = (
        path.removeprefix(folder).removesuffix(".lua").removesuffix("/init").replace("/", ".")
        for path in modules
        if suggest and path.endswith(".lua") and path != entry
    )
    if name in api.MODULES:
        fix = f"; {name} is a global on the device, so use it without require"
    elif (plain := name.removeprefix("./").removesuffix(".lua")) != name:
        fix = f"; name it as a module, {quote(plain.replace('/', '.'))}"
    else:
        fix = suggestion(name, known) or f"; pack {quote(tried[0])} with a LUA chunk"
    return "module-missing", f"module {quote(name)} is not packed, so require will fail{fix}"
