"""Reading pack.json. Every mistake is recorded on the document, and reading goes on."""

import os
import posixpath
import re
import unicodedata
from collections.abc import Mapping
from typing import Any, NamedTuple

from cartbuild.core.files import beneath, name_to_text, relative_to
from cartbuild.core.read.fields import Field
from cartbuild.core.report.diagnostics import quote, suggestion
from cartbuild.core.report.policy import WARNING_NAMES
from cartbuild.core.report.sizes import MIB
from cartbuild.xhgc.format.header import ICON_SIDE
from cartbuild.xhgc.format.manifest import Meta
from cartbuild.xhgc.read.gitignore import exclusion
from cartbuild.xhgc.read.meta import read_meta
from cartbuild.xhgc.read.pictures import (
    AtlasKeys,
    FontKeys,
    Pixels,
    read_atlas,
    read_font,
    read_pixels,
    read_resize,
)
from cartbuild.xhgc.read.values import read_switch, read_word, trimmed

MIN_ALIGNMENT, MAX_ALIGNMENT = 512, 16 * MIB
MAX_CHUNKS = 10_000
CHUNK_TYPES = ("RES", "LUA", "MANF")
IDE_TYPE = "script"


class Crcs(NamedTuple):
    header_crc32: bool
    image_crc32: bool
    per_chunk_crc32: bool
    per_file_crc32: bool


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
    atlas: AtlasKeys | None = None
    font: FontKeys | None = None
    data_tables: bool = False
    tile_map: bool = False
    silence: tuple[str, ...] = ()  # names of warnings

    @property
    def makes_modules(self) -> bool:
        return bool(self.atlas or self.font or self.data_tables or self.tile_map)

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
    strip_sources: bool

    @property
    def needs_cartbuild(self) -> bool:
        """Whether it has a key that xhgc-pack does not know."""
        return self.strip_sources or any(
            chunk.makes_modules or chunk.silence or (chunk.pixels and chunk.pixels.scale > 1)
            for chunk in self.chunks
        )


def read_pack(document: Field, root: str, overrides: Mapping[str, Any]) -> Pack:
    document["format"].choice(["XHGC_PACK"])
    document["pack_version"].integer(1, 1)
    meta = read_meta(document["meta"], overrides)
    icon = document["icon"].object()
    icon_path = _read_icon(icon, root)
    document["icons"]  # of version 1.0: ignored, but not a misspelling
    icon_resize = read_resize(icon["preprocess"], ICON_SIDE, ICON_SIDE, "bilinear")
    switches = document["hash"].object(required=False)
    crcs = Crcs(*(read_switch(switches[name], name == "header_crc32") for name in Crcs._fields))
    build = document["build"].object(required=False)
    build["output"].path("")
    read_switch(build["deterministic"], True)  # we always are
    alignment = _read_alignment(build["alignment_bytes"])
    fail_on_conflict = read_switch(build["fail_on_conflict"], True)

    strip_sources = read_switch(build["strip_sources"], False)
    listing = document["chunks"]
    fields = listing.items()
    if len(fields) > MAX_CHUNKS:
        listing.error(f"has {len(fields):,} chunks, over the limit of {MAX_CHUNKS:,}; use globs")
    chunks, manifests = [], {}
    for number, field in enumerate(() if listing.failed else fields):
        kind = trimmed(field.object()["type"])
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
        strip_sources=strip_sources,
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


def _read_alignment(field: Field) -> int:
    alignment = field.integer(MIN_ALIGNMENT, MAX_ALIGNMENT, 4096)
    if alignment & (alignment - 1):
        lower = 1 << (alignment.bit_length() - 1)
        field.error(f"must be a power of two, not {alignment}; try {lower} or {2 * lower}")
    return alignment


def _read_storage(field: Field) -> bool:
    """Check the keys that every chunk has, and say whether it is compressed."""
    read_word(field["order"], ["lex"], "lex")
    return read_word(field["compress"], ["none", "lz4"], "none") == "lz4"


def _read_manifest_chunk(field: Field) -> str:
    if _read_storage(field):
        field["compress"].remark("is ignored, since MANF is never compressed; remove it")
    read_word(field["source"], ["inline_meta"], "inline_meta")
    return _nfc(field["name"].path(""))


def _read_chunk(field: Field, kind: Field, number: int, root: str) -> Chunk | None:
    """None if there is no telling which files the chunk means."""
    from_ide = kind.value == IDE_TYPE
    type_name = "LUA" if from_ide else kind.choice(CHUNK_TYPES)
    lz4 = _read_storage(field)
    pixels = read_pixels(field) if type_name == "RES" else None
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
        atlas=read_atlas(field),
        font=read_font(field),
        data_tables=read_word(field["data_format"], ["none", "table"], "none") == "table",
        tile_map=read_switch(field["tile_map"], False),
        silence=_read_silence(field["silence"]),
    )
    _refuse_mixed_kinds(field, chunk)
    return None if field.failed or len(field.diagnostics) > before else chunk


def _read_silence(field: Field) -> tuple[str, ...]:
    items = [field] if isinstance(field.value, str) else field.items(required=False)
    for item in items:
        if (name := item.text()) not in WARNING_NAMES:
            fix = suggestion(name, WARNING_NAMES) or "; a warning's name ends its message"
            item.error(f"no warning is called {quote(name)}{fix}")
    return tuple(item.text() for item in items)


def _refuse_mixed_kinds(field: Field, chunk: Chunk) -> None:
    """Refuse the keys of a chunk that cannot go together."""
    if chunk.data_tables and not chunk.scripts:
        field["data_format"].error('makes Lua modules, so the chunk\'s type must be "LUA"')
    kinds = {"atlas": chunk.atlas, "font": chunk.font, "tile_map": chunk.tile_map}
    given = [key for key, value in kinds.items() if value]
    if not given:
        return
    art = given[-1]
    if chunk.scripts:
        field[art].error('makes pictures, so the chunk\'s type must be "RES"')
    elif len(given) > 1:
        field[art].error(f"needs a chunk of its own, without {quote(given[0])}")
    elif chunk.tile_map and chunk.pixels and chunk.pixels.resize:
        fact = "would put a map's picture out of step with its tiles and objects"
        field["image_preprocess"].error(f'{fact}; use "scale" instead of "width" and "height"')
    elif chunk.lz4 or (chunk.pixels and chunk.pixels.metadata):
        field[art].error(
            'cannot go with "compress" or "image_metadata", which the device cannot show'
        )


def _read_exclusion(field: Field) -> str:
    field.path("")
    # In gitignore a backslash escapes the next mark; before anything else it came from Windows.
    pattern = _nfc(re.sub(r"\\(?![\[\]#! ?])", "/", field.text(""))).removeprefix("./")
    try:
        exclusion([pattern])
    except ValueError:
        field.error(f"{quote(pattern)} is not a valid gitignore pattern")
    return pattern


def _nfc(text: str) -> str:
    return unicodedata.normalize("NFC", text)
