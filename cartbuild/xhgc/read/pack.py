"""Reading pack.json. Every mistake is recorded on the document, and reading goes on."""

import os
import posixpath
import re
import unicodedata
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from cartbuild.core.convert.pixels import MAX_PIXELS, MAX_SIDE, MODES, RESAMPLERS, Resize
from cartbuild.core.files import beneath, name_to_text, relative_to
from cartbuild.core.read.fields import Field
from cartbuild.core.report.diagnostics import quote
from cartbuild.core.report.sizes import MIB
from cartbuild.xhgc.format.header import ICON_SIDE
from cartbuild.xhgc.format.manifest import Meta
from cartbuild.xhgc.read.gitignore import exclusion
from cartbuild.xhgc.read.meta import read_meta

MIN_ALIGNMENT, MAX_ALIGNMENT = 512, 16 * MIB
MAX_CHUNKS = 10_000
CHUNK_TYPES = ("RES", "LUA", "MANF")
IDE_TYPE = "script"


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
    strip_prefix: str | None  # as typed, but for its slashes
    name_prefix: str
    lz4: bool
    pixels: Pixels | None

    @property
    def key(self) -> str:
        return f"/chunks/{self.number}"


class Pack(NamedTuple):
    meta: Meta
    icon: str
    icon_pixels: Pixels
    crcs: Crcs
    alignment: int
    fail_on_conflict: bool
    chunks: tuple[Chunk, ...]  # those that pack files
    chunks_are_usable: bool  # if not, an entry that seems missing may not be
    manifest_names: Mapping[int, str]  # by chunk number
    manifest_first: bool


def read_pack(document: Field, root: str, overrides: Mapping[str, Any]) -> Pack:
    document["format"].choice(["XHGC_PACK"])
    document["pack_version"].integer(1, 1)
    meta = read_meta(document["meta"], overrides)
    icon = document["icon"].object()
    icon_path = _read_icon(icon, root)
    document["icons"]  # of version 1.0: ignored, but not a misspelling
    icon_resize = _read_resize(icon["preprocess"], ICON_SIDE, ICON_SIDE, "bilinear")
    switches = document["hash"].object(required=False)
    crcs = Crcs(*(_read_switch(switches[name], name == "header_crc32") for name in Crcs._fields))
    build = document["build"].object(required=False)
    build["output"].path("")
    _read_switch(build["deterministic"], True)  # we always are
    alignment = _read_alignment(build["alignment_bytes"])
    fail_on_conflict = _read_switch(build["fail_on_conflict"], True)

    listing = document["chunks"]
    fields = listing.items()
    if len(fields) > MAX_CHUNKS:
        listing.error(f"has {len(fields):,} chunks, over the limit of {MAX_CHUNKS:,}; use globs")
    chunks, manifests = [], {}
    for number, field in enumerate(() if listing.failed else fields):
        kind = _trimmed(field.object()["type"])
        if kind.value == "MANF":
            manifests[number] = _read_manifest_chunk(field)
        else:
            chunks.append(_read_chunk(field, kind, number, root))
    document.note_misspelt_keys()
    usable = tuple(chunk for chunk in chunks if chunk is not None)
    return Pack(
        meta=meta,
        icon=icon_path,
        icon_pixels=Pixels(icon_resize),
        crcs=crcs,
        alignment=alignment,
        fail_on_conflict=fail_on_conflict,
        chunks=usable,
        chunks_are_usable=not listing.failed and len(usable) == len(chunks),
        manifest_names=manifests,
        manifest_first=min(manifests, default=0) == 0,
    )


def _read_icon(icon: Field, root: str) -> str:
    field = icon["path"]
    path = field.path()
    icon["format"].choice(["ARGB8888"], "ARGB8888")
    icon["width"].integer(ICON_SIDE, ICON_SIDE, ICON_SIDE)
    icon["height"].integer(ICON_SIDE, ICON_SIDE, ICON_SIDE)
    return "" if field.failed else _from_root(path, root)


def _from_root(path: str, root: str) -> str:
    """A tidy path from the project's folder, so that nothing signed depends on where that is."""
    if os.path.isabs(path):
        path = name_to_text(relative_to(beneath(root, path), root)).replace(os.sep, "/")
    return posixpath.normpath(path)


def _trimmed(field: Field) -> Field:
    if isinstance(field.value, str):
        field.value = field.value.strip()
    return field


def _read_word(field: Field, options: Collection[str], default: str) -> str:
    return _trimmed(field).choice(options, default, any_case=True)


def _read_switch(field: Field, default: bool) -> bool:
    return bool(field.value) if field.value in (0, 1) else field.boolean(default)


def _read_alignment(field: Field) -> int:
    alignment = field.integer(MIN_ALIGNMENT, MAX_ALIGNMENT, 4096)
    if alignment & (alignment - 1):
        lower = 1 << (alignment.bit_length() - 1)
        field.error(f"must be a power of two, not {alignment}; try {lower} or {2 * lower}")
    return alignment


def _read_resize(field: Field, width: int, height: int, resample: str) -> Resize:
    field.object(required=False)
    mode = _read_word(field["mode"], MODES, "contain")
    background = _read_colour(field["background"])
    resample = _read_word(field["resample"], RESAMPLERS, resample)
    return Resize(width, height, mode, background, resample)


def _read_colour(field: Field) -> tuple[int, int, int, int]:
    colour = field.text("#000000")
    digits = colour.strip().lstrip("#")
    if len(digits) == 3:
        digits = "".join(2 * digit for digit in digits)
    if not re.fullmatch("(?:[0-9A-Fa-f]{2}){3,4}", digits):
        field.error(f'must be "#RGB", "#RRGGBB" or "#AARRGGBB", not {quote(colour)}')
        digits = "000000"
    alpha, red, green, blue = bytes.fromhex(digits.rjust(8, "f"))
    return red, green, blue, alpha


def _read_storage(field: Field) -> bool:
    """Check the keys that every chunk has, and say whether it is compressed."""
    _read_word(field["order"], ["lex"], "lex")
    return _read_word(field["compress"], ["none", "lz4"], "none") == "lz4"


def _read_manifest_chunk(field: Field) -> str:
    _read_storage(field)
    _read_word(field["source"], ["inline_meta"], "inline_meta")
    return _nfc(field["name"].path(""))


def _read_chunk(field: Field, kind: Field, number: int, root: str) -> Chunk | None:
    """None if there is no telling which files the chunk means."""
    from_ide = kind.value == IDE_TYPE
    type_name = "LUA" if from_ide else kind.choice(CHUNK_TYPES)
    lz4 = _read_storage(field)
    pixels = _read_pixels(field) if type_name == "RES" else None
    before = len(field.diagnostics)
    strip, exclude = field["strip_prefix"], field["exclude"]
    listed = field["res"].items(required=False) if from_ide else []
    patterns = [exclude] if isinstance(exclude.value, str) else exclude.items(required=False)
    chunk = Chunk(
        number=number,
        scripts=type_name == "LUA",
        glob=_nfc(field["glob"].relative_path("")),
        listed=tuple(_from_root(each.path(), root) for each in listed) if from_ide else None,
        exclude=tuple(map(_read_exclusion, patterns)),
        strip_prefix=_nfc(strip.path("")) if strip.present else None,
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
    converted = _read_word(field["image_format"], ["none", "BGRA8888"], "none") != "none"
    preprocess = field["image_preprocess"].object(required=False)
    width, height = (preprocess[side].integer(1, MAX_SIDE, 0) for side in ("width", "height"))
    resize = _read_resize(preprocess, width, height, "lanczos")
    if preprocess["width"].present != preprocess["height"].present:
        preprocess.error('give both "width" and "height", or neither')
    elif width * height > MAX_PIXELS:
        preprocess.error(f"{width} x {height} is over the limit of {MAX_PIXELS:,} pixels")
    metadata = _read_switch(field["image_metadata"], False)
    return Pixels(resize if width and height else None, metadata) if converted else None


def _nfc(text: str) -> str:
    return unicodedata.normalize("NFC", text)
