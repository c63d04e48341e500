"""pack.json as xhgc-pack understands it, rewritten to say the same in the specification's terms.

What xhgc-pack would refuse is left as it is, for the reader to report.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from cartbuild.core.convert.pixels import RESAMPLERS
from cartbuild.core.read.fields import Field
from cartbuild.core.read.jsonfile import read_json
from cartbuild.core.report.diagnostics import quote, suggestion
from cartbuild.xhgc.read.pack import CHUNK_TYPES, IDE_TYPE

FILLER = "-"  # stands in for a blank field while the reader, which would refuse that, has it


def read_as_xhgc_pack(path: str, name: str, keep_lz4: bool = False) -> Field:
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
    for chunk in document["chunks"].items() if isinstance(pack.get("chunks"), list) else ():
        if isinstance(chunk.value, dict):
            _rewrite_chunk(chunk, keep_lz4)
    return document


def blank_fields(document: Field, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The required fields of meta that are blank, as xhgc-pack lets them be."""
    meta = document["meta"]
    values = {key: overrides.get(key, meta[key].value) for key in ("title", "version", "entry")}
    return {key: text for key, text in values.items() if isinstance(text, str) and not text.strip()}


def _object(parent: dict[str, Any], key: str) -> dict[str, Any]:
    """The object to rewrite, or a spare one if something else stands there."""
    if parent.get(key) is None:
        parent[key] = {}
    return parent[key] if isinstance(parent[key], dict) else {}


def _rewrite_meta(meta: dict[str, Any]) -> None:
    meta.setdefault("min_fw", "0.0.0")
    if meta.get("category", "app") is None:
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
    resize["resample"] = resample if resample in RESAMPLERS else "lanczos"
    if resize.get("mode") == "cover":
        resize["background"] = None


def _rewrite_chunk(field: Field, keep_lz4: bool) -> None:
    chunk = field.value
    kind = str(chunk.get("type")).strip()
    if kind not in (*CHUNK_TYPES, IDE_TYPE):
        fix = suggestion(kind, CHUNK_TYPES) or '; make it "LUA" or "RES"'
        fact = f"is {quote(chunk.get('type'))}, so the chunk is skipped, as xhgc-pack skips it"
        field["type"].warn("xhgc-pack", fact + fix)
        chunk.clear()
        chunk["type"] = "MANF"  # with no name, that packs nothing and keeps the others' numbers
        return
    if any(
        chunk.get(key) for key in ("atlas", "font", "data_format", "tile_map")
    ):  # which only we can build
        return
    lz4 = kind in ("LUA", "RES") and str(chunk.get("compress")).strip().lower() == "lz4"
    if lz4 and not keep_lz4:
        message = (
            "is not applied, as xhgc-pack ignores it and the device has no decompressor; "
            'set it to "none", or give --silence lz4 if your firmware has one'
        )
        field["compress"].warn("lz4", message)
    chunk.update(compress="lz4" if lz4 and keep_lz4 else None, order=None, source=None)
    chunk["strip_prefix"] = chunk.get("strip_prefix") or ""
    if not isinstance(chunk.get("name"), str):
        chunk["name"] = None
    if kind == IDE_TYPE:
        names = chunk["res"] if isinstance(chunk.get("res"), list) else []
        chunk["res"] = [name for name in names if isinstance(name, str) and name.strip()]
    chunk["image_metadata"] = bool(chunk.get("image_metadata"))
    resize = _object(chunk, "image_preprocess")
    is_converted = str(chunk.get("image_format")).upper() == "BGRA8888"
    if is_converted and (resize.get("width"), resize.get("height")) != (None, None):
        _rewrite_resize(resize)
    else:
        is_scaled = is_converted and resize.get("scale")
        chunk["image_preprocess"] = resize if is_scaled else None
