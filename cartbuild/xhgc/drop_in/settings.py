"""Read pack.json as xhgc-pack does.

xhgc-pack has other defaults than the specification, ignores some keys, and accepts loose values.
The document is rewritten so that our ordinary reader gets the same meaning from it. A value that
xhgc-pack would refuse is left as it is, and that reader reports it.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from cartbuild.core.convert.pixels import RESAMPLERS
from cartbuild.core.read.fields import Field
from cartbuild.core.read.jsonfile import read_json
from cartbuild.core.report.diagnostics import quote, suggestion
from cartbuild.xhgc.read.pack import CHUNK_TYPES, IDE_TYPE

# xhgc-pack allows a blank title, version or entry. Our reader does not, so it is given this text,
# and the blank is put back afterwards.
PLACEHOLDER = "-"
_MODULE_KEYS = ("atlas", "font", "data_format", "tile_map")  # xhgc-pack does not have these


def read_as_xhgc_pack(path: str, name: str, keep_lz4: bool = False) -> Field:
    """Read and rewrite the pack.json at `path`. Messages call the file `name`."""
    document = Field(read_json(path, name, last_key_wins=True), name).object()
    if document.failed:
        return document
    pack = document.value
    if pack.get("pack_version") is True:
        pack["pack_version"] = 1
    _rewrite_meta(_object(pack, "meta"))
    _rewrite_resize(_object(_object(pack, "icon"), "preprocess"))
    switches = _object(pack, "hash")
    switches["header_crc32"] = bool(switches.get("header_crc32", True))
    switches["image_crc32"] = bool(switches.get("image_crc32"))
    switches.update(per_chunk_crc32=True, per_file_crc32=True)
    _object(pack, "build").update(output=None, deterministic=None, fail_on_conflict=False)
    if isinstance(pack.get("chunks"), list):
        for chunk in document["chunks"].items():
            if isinstance(chunk.value, dict):
                _rewrite_chunk(chunk, keep_lz4)
    return document


def blank_fields(document: Field, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return the required fields of meta that are blank, after `overrides` are applied."""
    meta = document["meta"]
    values = {key: overrides.get(key, meta[key].value) for key in ("title", "version", "entry")}
    return {key: text for key, text in values.items() if isinstance(text, str) and not text.strip()}


def _object(parent: dict[str, Any], key: str) -> dict[str, Any]:
    """Return the object at a key, and create it if it is absent.

    If the key holds something else, return a throwaway object, so that the mistake stays.
    """
    if parent.get(key) is None:
        parent[key] = {}
    value = parent[key]
    if isinstance(value, dict):
        return value
    return {}


def _rewrite_meta(meta: dict[str, Any]) -> None:
    meta.setdefault("min_fw", "0.0.0")
    if "category" in meta and meta["category"] is None:  # unlike a missing one, it has no default
        meta["category"] = ""
    for key in ("description", "tags", "author"):
        meta[key] = meta.get(key) or None
    with suppress(KeyError, TypeError, ValueError):
        meta["cart_id"] = f"0x{int(meta['cart_id'], 16):016X}"
    if isinstance(meta["tags"], list):
        with suppress(TypeError):
            meta["tags"] = "\n".join(meta["tags"])


def _rewrite_resize(resize: dict[str, Any]) -> None:
    resample = str(resize.get("resample")).lower()
    if resample not in RESAMPLERS:
        resample = "lanczos"
    resize["resample"] = resample
    if resize.get("mode") == "cover":
        resize["background"] = None


def _rewrite_chunk(field: Field, keep_lz4: bool) -> None:
    chunk = field.value
    kind = str(chunk.get("type")).strip()
    if kind not in (*CHUNK_TYPES, IDE_TYPE):
        _skip_chunk(field, kind)
        return
    if any(chunk.get(key) for key in _MODULE_KEYS):
        return
    chunk["compress"] = _compression(field, kind, keep_lz4)
    chunk.update(order=None, source=None)
    chunk["strip_prefix"] = chunk.get("strip_prefix") or ""
    if not isinstance(chunk.get("name"), str):
        chunk["name"] = None
    if kind == IDE_TYPE:
        chunk["res"] = _listed_names(chunk.get("res"))
    chunk["image_metadata"] = bool(chunk.get("image_metadata"))
    chunk["image_preprocess"] = _picture_resize(chunk)


def _skip_chunk(field: Field, kind: str) -> None:
    """Warn of a chunk whose type is unknown, and replace it with one that packs nothing."""
    chunk = field.value
    fix = suggestion(kind, CHUNK_TYPES) or '; make it "LUA" or "RES"'
    fact = f"is {quote(chunk.get('type'))}, so the chunk is skipped, as xhgc-pack skips it"
    field["type"].warn("xhgc-pack", fact + fix)
    # To remove it would change the numbers of the later chunks in messages.
    chunk.clear()
    chunk["type"] = "MANF"


def _compression(field: Field, kind: str, keep_lz4: bool) -> str | None:
    """Return the chunk's "compress" value, and warn if lz4 is asked for but not applied."""
    asked_for = str(field.value.get("compress")).strip().lower()
    if kind not in ("LUA", "RES") or asked_for != "lz4":
        return None
    if keep_lz4:
        return "lz4"
    message = (
        "is not applied, as xhgc-pack ignores it and the device has no decompressor; "
        'set it to "none", or give --silence lz4 if your firmware has one'
    )
    field["compress"].warn("lz4", message)
    return None


def _listed_names(value: object) -> list[str]:
    """Return the file names in the IDE's list of scripts, without anything else that is there."""
    if not isinstance(value, list):
        return []
    return [name for name in value if isinstance(name, str) and name.strip()]


def _picture_resize(chunk: dict[str, Any]) -> dict[str, Any] | None:
    """Return the chunk's "image_preprocess" value, or None where it has no effect."""
    if str(chunk.get("image_format")).upper() != "BGRA8888":
        return None
    resize = _object(chunk, "image_preprocess")
    if resize.get("width") is not None or resize.get("height") is not None:
        _rewrite_resize(resize)
        return resize
    if resize.get("scale"):
        return resize
    return None
