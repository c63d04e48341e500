"""Check the paths and module names that scripts give as literals against what the cart holds."""

import posixpath
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from cartbuild.core.report.diagnostics import Diagnostic, quote, some_of, suggestion, warning
from cartbuild.xhgc.check.cart_facts import Asset, CartFacts
from cartbuild.xhgc.convert.files import PICTURE_SUFFIXES
from cartbuild.xhgc.device import api
from cartbuild.xhgc.device.profile import Profile
from cartbuild.xhgc.format.index import SCRIPT
from cartbuild.xhgc.lua.loader import LIBRARIES, candidates
from cartbuild.xhgc.lua.references import ANY

_MAX_SUGGESTIONS = 50  # each one compares with every path
_AS_MAP = 'put it in a RES chunk with "tile_map": true'
_AS_TABLE = 'put it in a LUA chunk with "data_format": "table"'
# How a file with each suffix can become a module.
_CONVERSIONS = {
    ".tmx": _AS_MAP,
    ".tmj": _AS_MAP,
    ".csv": _AS_TABLE,
    ".tsv": _AS_TABLE,
    ".json": f"{_AS_TABLE}, or save it as .tmj if it is a Tiled map to draw",
}


class _Finding(NamedTuple):
    name: str  # of the warning
    message: str


def check_scripts(cart: CartFacts, profile: Profile) -> Iterator[Diagnostic]:
    """Warn of each file or module that a script names and the device could not load.

    It is only a note if the script is never loaded, or if it handles the failure.
    """
    assets = {asset.entry.path: asset for asset in cart.assets}
    modules = {each.entry.path for each in cart.sources if each.entry.type == SCRIPT}
    modules |= {cart.entry, *cart.linked, *cart.generated}
    loaded = cart.loaded_scripts()
    # The places where a script expects that a module or a file may be missing.
    tried = {(script.origin, each.literal) for script, each in cart.references("tried")}
    optional = {each.literal for _, each in cart.references("exists")}
    handled = {
        (script.origin, each.literal, each.line) for script, each in cart.references("handled")
    }
    reported = 0
    for script, (kind, literal, line) in cart.references("encoding", "require", "image", "data"):
        suggest = reported < _MAX_SUGGESTIONS
        finding = None
        if kind == "encoding":
            fault = "this string is not UTF-8, so the device will show it garbled"
            finding = _Finding("script-encoding", f"{fault}; save the script as UTF-8")
        elif kind == "require":
            if (script.origin, literal) not in tried:
                finding = _check_module(literal, cart, modules, suggest)
        elif literal in assets:
            finding = _check_use(kind, assets[literal], profile)
        elif literal not in optional:
            finding = _missing_file(literal, assets, suggest)
        if finding is None:
            continue
        reported += 1
        found = warning(finding.name, script.origin, finding.message, line)
        if script.entry.path not in loaded:
            message = f"nothing requires this script, but if it ran: {found.message}"
            yield found._replace(severity="note", message=message)
        elif finding.name == "asset-missing" and (script.origin, literal, line) in handled:
            yield found._replace(severity="note")
        else:
            yield found


def not_converted(paths: Sequence[str], chunk: str, is_lua_chunk: bool) -> str:
    """Return the message that some pictures of one chunk cannot be shown, with the fix."""
    stored = "are stored unconverted"
    if len(paths) == 1:
        stored = f"is stored as a {posixpath.splitext(paths[0])[1][1:].upper()}"
    fix = f'set "image_format": "BGRA8888" on {chunk}'
    if is_lua_chunk:  # "image_format" does nothing there
        fix = f'add pictures to the "exclude" of {chunk}, as a LUA chunk converts none'
        fix += ', and pack those that the app shows in a RES chunk with "image_format": "BGRA8888"'
    return f"{some_of(paths)} {stored}, which the device cannot show; {fix}"


def too_large_to_read(asset: Asset, profile: Profile) -> str:
    """Return the message that a file is too large for assets.data."""
    return (
        f"{quote(asset.entry.path)} is {asset.entry.size:,} bytes, and assets.data fails on more "
        f"than {profile.max_data_bytes:,}; split the file"
    )


def _missing_file(path: str, assets: Mapping[str, Asset], suggest: bool) -> _Finding:
    fix = ""
    if suggest:
        # The usual mistake is to give the file's path in the project rather than in the cart.
        moved = [other for other, asset in assets.items() if asset.origin == path]
        fix = f" (did you mean {quote(moved[0])}?)" if moved else suggestion(path, assets)
    if not fix:
        fix = "; add it to a chunk, or correct the path"
    return _Finding("asset-missing", f"{quote(path)} is not packed, so loading it will fail{fix}")


def _check_use(kind: str, asset: Asset, profile: Profile) -> _Finding | None:
    """Check that a packed file can be used as the script asks: as an "image" or as "data"."""
    path = asset.entry.path
    if kind == "data" and asset.entry.size > profile.max_data_bytes:
        return _Finding("data-too-large", too_large_to_read(asset, profile))
    if kind != "image":
        return None
    if not asset.is_shown and path.lower().endswith(PICTURE_SUFFIXES):
        chunk = asset.chunk or "its chunk"
        message = not_converted([path], chunk, is_lua_chunk=asset.entry.type == SCRIPT)
        return _Finding("image-not-converted", message)
    if not asset.is_shown:
        fix = 'use a PNG, JPEG, BMP or WebP in a RES chunk with "image_format": "BGRA8888"'
        fault = "is not a converted image, so the device cannot show it"
        return _Finding("image-not-converted", f"{quote(path)} {fault}; {fix}")
    if asset.pixel_bytes > profile.image_memory_bytes:
        sizes = f"{asset.pixel_bytes:,} bytes of the {profile.image_memory_bytes:,} for all images"
        message = f"{quote(path)} needs {sizes}, so it cannot load; scale it down"
        return _Finding("image-memory", message)
    return None


def _check_module(
    name: str, cart: CartFacts, modules: Collection[str], suggest: bool
) -> _Finding | None:
    """Check that `require` can find a module. `modules` are the paths of all that are packed."""
    tried = candidates(name, cart.entry)
    if name in (ANY, *LIBRARIES) or any(path in modules for path in tried):
        return None
    plain = name.removeprefix("./").removesuffix(".lua")
    fix = f"; pack {quote(tried[0])} with a LUA chunk"
    if name in api.MODULES:
        fix = f"; {name} is a global on the device, so use it without require"
    elif plain != name:
        fix = f"; name it as a module, {quote(plain.replace('/', '.'))}"
    elif suggest:
        known = sorted(_module_names(modules, cart.entry))
        fix = _advise_on_conversion(name, cart.assets) or _suggest_module(name, known) or fix
    message = f"module {quote(name)} is not packed, so require will fail{fix}"
    return _Finding("module-missing", message)


def _advise_on_conversion(name: str, assets: Sequence[Asset]) -> str:
    """Say how to make the module `name` from a map or a table that is packed unconverted."""
    wanted = "/" + name.replace(".", "/")
    for asset in assets:
        stem, suffix = posixpath.splitext(asset.origin)
        advice = _CONVERSIONS.get(suffix.lower())
        if advice and not asset.is_shown and f"/{stem}".endswith(wanted):
            return f"; {quote(asset.origin)} is packed as a plain file, so {advice}"
    return ""


def _suggest_module(name: str, known: Sequence[str]) -> str:
    """Suggest a module with a similar name, or else one of the same name in another folder."""
    if hint := suggestion(name, known):
        return hint
    for other in known:
        if other.split(".")[-1] == name.split(".")[-1]:
            return f" (did you mean {quote(other)}?)"
    return ""


def _module_names(paths: Collection[str], entry: str) -> Iterator[str]:
    """Yield the usual name by which each script but the entry is required."""
    folder = entry[: entry.rfind("/") + 1]
    for path in paths:
        if path.endswith(".lua") and path != entry:
            stem = path.removeprefix(folder).removesuffix(".lua").removesuffix("/init")
            yield stem.replace("/", ".")
