"""Reading pack.json. Every mistake is recorded on the document, and reading goes on."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any, NamedTuple

from cartbuild.core.diagnostics import quote
from cartbuild.core.fields import Field
from cartbuild.core.globbing import exclusion
from cartbuild.core.pixels import MAX_PIXELS, MAX_SIDE, MODES, RESAMPLERS, Resize
from cartbuild.core.sizes import MIB
from cartbuild.xhgc.format.header import ICON_SIDE
from cartbuild.xhgc.format.manifest import Meta
from cartbuild.xhgc.meta import read_meta

MIN_ALIGNMENT, MAX_ALIGNMENT = 512, 16 * MIB
MAX_CHUNKS = 10_000


class Crcs(NamedTuple):
    header_crc32: bool
    image_crc32: bool
    per_chunk_crc32: bool
    per_file_crc32: bool


class Pixels(NamedTuple):
    """How a chunk's pictures become raw pixels."""

    resize: Resize | None
    metadata: bool = False


class Chunk(NamedTuple):
    number: int  # its place in /chunks
    scripts: bool
    glob: str
    listed: tuple[str, ...] | None  # the files of the IDE's "script" chunk, which has no glob
    exclude: tuple[str, ...]
    strip_prefix: str | None
    name_prefix: str
    lz4: bool
    pixels: Pixels | None

    @property
    def key(self) -> str:
        return f"/chunks/{self.number}"


class Pack(NamedTuple):
    meta: Meta
    icon: str
    icon_resize: Resize
    crcs: Crcs
    alignment: int
    fail_on_conflict: bool
    chunks: tuple[Chunk, ...]  # those that pack files
    chunks_are_usable: bool  # if not, an entry that seems missing may not be
    manifest_names: Mapping[int, str]  # by chunk number
    manifest_first: bool


def read_pack(document: Field, overrides: Mapping[str, Any]) -> Pack:
    document["format"].choice(["XHGC_PACK"])
    document["pack_version"].integer(1, 1)
    meta = read_meta(document["meta"], overrides)
    icon = document["icon"].object()
    icon_path = _read_icon(icon)
    icon_resize = _read_resize(icon["preprocess"], ICON_SIDE, ICON_SIDE, "bilinear")
    switches = document["hash"].object(required=False)
    crcs = Crcs(*(switches[name].boolean(name == "header_crc32") for name in Crcs._fields))
    build = document["build"].object(required=False)
    build["output"].path("")
    build["deterministic"].boolean(True)  # we always are
    alignment = _read_alignment(build["alignment_bytes"])
    fail_on_conflict = build["fail_on_conflict"].boolean(True)

    listing = document["chunks"]
    fields = listing.items()
    if len(fields) > MAX_CHUNKS:
        listing.error(f"has {len(fields):,} chunks, over the limit of {MAX_CHUNKS:,}; use globs")
    chunks, manifests = [], {}
    for number, field in enumerate(() if listing.failed else fields):
        if field.object()["type"].value == "MANF":
            manifests[number] = _read_manifest_chunk(field)
        else:
            chunks.append(_read_chunk(field, number))
    usable = tuple(chunk for chunk in chunks if chunk is not None)
    return Pack(
        meta=meta,
        icon=icon_path,
        icon_resize=icon_resize,
        crcs=crcs,
        alignment=alignment,
        fail_on_conflict=fail_on_conflict,
        chunks=usable,
        chunks_are_usable=not listing.failed and len(usable) == len(chunks),
        manifest_names=manifests,
        manifest_first=min(manifests, default=0) == 0,
    )


def _read_icon(icon: Field) -> str:
    field = icon["path"]
    path = field.relative_path()
    icon["format"].choice(["ARGB8888"])
    icon["width"].integer(ICON_SIDE, ICON_SIDE)
    icon["height"].integer(ICON_SIDE, ICON_SIDE)
    return "" if field.failed else path or "."


def _read_alignment(field: Field) -> int:
    alignment = field.integer(MIN_ALIGNMENT, MAX_ALIGNMENT, 4096)
    if alignment & (alignment - 1):
        lower = 1 << (alignment.bit_length() - 1)
        field.error(f"must be a power of two, not {alignment}; try {lower} or {2 * lower}")
    return alignment


def _read_resize(field: Field, width: int, height: int, resample: str) -> Resize:
    field.object(required=False)
    mode = field["mode"].choice(MODES, "contain")
    background = field["background"]
    colour = background.text("#000000")
    if not re.fullmatch("#(?:[0-9A-Fa-f]{2}){3,4}", colour):
        background.error(f'must be "#RRGGBB" or "#AARRGGBB", not {quote(colour)}')
        colour = "#000000"
    alpha, red, green, blue = bytes.fromhex(colour[1:].rjust(8, "f"))
    resample = field["resample"].choice(RESAMPLERS, resample)
    return Resize(width, height, mode, (red, green, blue, alpha), resample)


def _read_storage(field: Field) -> bool:
    """Check the keys that every chunk has, and say whether it is compressed."""
    field["order"].choice(["lex"], "lex")
    return field["compress"].choice(["none", "lz4"], "none") == "lz4"


def _read_manifest_chunk(field: Field) -> str:
    _read_storage(field)
    field["source"].choice(["inline_meta"], "inline_meta")
    return _nfc(field["name"].path(""))


def _read_chunk(field: Field, number: int) -> Chunk | None:
    """None if there is no telling which files the chunk means."""
    from_ide = field["type"].value == "script"
    kind = "LUA" if from_ide else field["type"].choice(["RES", "LUA", "MANF"])
    lz4 = _read_storage(field)
    pixels = _read_pixels(field) if kind == "RES" else None
    before = len(field.diagnostics)
    strip = field["strip_prefix"]
    chunk = Chunk(
        number=number,
        scripts=kind == "LUA",
        glob=_nfc(field["glob"].relative_path("")),
        listed=tuple(each.relative_path() for each in field["res"].items(False))
        if from_ide
        else None,
        exclude=tuple(_read_exclusion(each) for each in field["exclude"].items(required=False)),
        strip_prefix=_nfc(strip.relative_path("")) if strip.present else None,
        name_prefix=_nfc(field["name_prefix"].path("")),
        lz4=lz4,
        pixels=pixels,
    )
    return None if field.failed or len(field.diagnostics) > before else chunk


def _read_exclusion(field: Field) -> str:
    field.path("")
    # In gitignore a backslash escapes the next mark; before anything else it came from Windows.
    pattern = _nfc(re.sub(r"\\(?![\[\]#! ?])", "/", field.text(""))).removeprefix("./")
    try:
        exclusion([pattern])
    except ValueError:
        field.error(f"{quote(pattern)} is not a valid gitignore pattern")
    return pattern


def _read_pixels(field: Field) -> Pixels | None:
    converted = field["image_format"].choice(["none", "BGRA8888"], "none", any_case=True) != "none"
    preprocess = field["image_preprocess"].object(required=False)
    width, height = (preprocess[side].integer(1, MAX_SIDE, 0) for side in ("width", "height"))
    resize = _read_resize(preprocess, width, height, "lanczos")
    if preprocess["width"].present != preprocess["height"].present:
        preprocess.error('give both "width" and "height", or neither')
    elif width * height > MAX_PIXELS:
        preprocess.error(f"{width} x {height} is over the limit of {MAX_PIXELS:,} pixels")
    metadata = field["image_metadata"].boolean(False)
    return Pixels(resize if width and height else None, metadata) if converted else None


def _nfc(text: str) -> str:
    return unicodedata.normalize("NFC", text)
