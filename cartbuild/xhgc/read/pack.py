"""Read pack.json. Each mistake is recorded on the document, and reading goes on."""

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
from cartbuild.xhgc.read.values import read_strings, read_switch, read_word, trimmed

MIN_ALIGNMENT = 512
MAX_ALIGNMENT = 16 * MIB
MAX_CHUNKS = 10_000
CHUNK_TYPES = ("RES", "LUA", "MANF")
IDE_TYPE = "script"  # of a chunk that the IDE adds, which lists its files


class Crcs(NamedTuple):
    """pack.json's `hash`: which checksums are stored in the image."""

    header_crc32: bool
    image_crc32: bool
    per_chunk_crc32: bool
    per_file_crc32: bool


class Chunk(NamedTuple):
    """A LUA or RES item of pack.json's `chunks`: a set of files, and how to pack them."""

    number: int  # its place in /chunks
    scripts: bool  # whether its type is LUA
    glob: str
    listed: tuple[str, ...] | None  # the files of the IDE's "script" chunk, which has no glob
    exclude: tuple[str, ...]
    strip_prefix: str | None  # as typed, but with forward slashes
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
        """Whether cartbuild generates Lua modules from the chunk's files."""
        return bool(self.atlas or self.font or self.data_tables or self.tile_map)

    @property
    def key(self) -> str:
        """The chunk's place in pack.json, for messages."""
        return f"/chunks/{self.number}"


class Pack(NamedTuple):
    """The content of pack.json, with the defaults filled in."""

    meta: Meta
    icon: str  # the picture's name, or "" if its path has an error
    icon_pixels: Pixels
    crcs: Crcs
    alignment: int
    fail_on_conflict: bool
    chunks: tuple[Chunk, ...]  # without the MANF chunks, and those that have an error
    chunks_are_usable: bool  # if not, a file that seems to be missing may belong to a broken chunk
    manifest_names: Mapping[int, str]  # of the MANF chunks, by chunk number
    manifest_first: bool  # if not, MANF comes last in the image
    strip_sources: bool

    @property
    def needs_cartbuild(self) -> bool:
        """Whether it has a key that xhgc-pack does not know."""
        return self.strip_sources or any(
            chunk.makes_modules or chunk.silence or (chunk.pixels and chunk.pixels.scale > 1)
            for chunk in self.chunks
        )


def read_pack(document: Field, root: str, overrides: Mapping[str, Any]) -> Pack:
    """Read pack.json, for the project in the folder `root`. `overrides` replace parts of `meta`."""
    document["format"].choice(["XHGC_PACK"])
    document["pack_version"].integer(1, 1)
    meta = read_meta(document["meta"], overrides)

    icon = document["icon"].object()
    icon_path = _read_icon(icon, root)
    icon_resize = read_resize(icon["preprocess"], ICON_SIDE, ICON_SIDE, "bilinear")
    document["icons"]  # a key of version 1.0, which must not be taken for a typo of "icon"

    crcs = _read_crcs(document["hash"].object(required=False))

    build = document["build"].object(required=False)
    build["output"].path("")  # only checked here; `default_output` in job.py uses it
    read_switch(build["deterministic"], True)  # only checked, as every build is deterministic
    alignment = _read_alignment(build["alignment_bytes"])
    fail_on_conflict = read_switch(build["fail_on_conflict"], True)
    strip_sources = read_switch(build["strip_sources"], False)

    chunks, manifest_names = _read_chunks(document["chunks"], root)
    document.note_misspelt_keys()
    return Pack(
        meta=meta,
        icon=icon_path,
        icon_pixels=Pixels(icon_resize),
        crcs=crcs,
        alignment=alignment,
        fail_on_conflict=fail_on_conflict,
        chunks=tuple(chunk for chunk in chunks if chunk is not None),
        chunks_are_usable=None not in chunks,
        manifest_names=manifest_names,
        manifest_first=not manifest_names or 0 in manifest_names,
        strip_sources=strip_sources,
    )


def _read_crcs(switches: Field) -> Crcs:
    return Crcs(
        header_crc32=read_switch(switches["header_crc32"], True),
        image_crc32=read_switch(switches["image_crc32"], False),
        per_chunk_crc32=read_switch(switches["per_chunk_crc32"], False),
        per_file_crc32=read_switch(switches["per_file_crc32"], False),
    )


def _read_chunks(listing: Field, root: str) -> tuple[list[Chunk | None], dict[int, str]]:
    """Return the chunks that pack files, with None for what is broken, and the MANF names."""
    fields = listing.items()
    if len(fields) > MAX_CHUNKS:
        listing.error(f"has {len(fields):,} chunks, over the limit of {MAX_CHUNKS:,}; use globs")
    if listing.failed:
        return [None], {}
    chunks = []
    manifest_names = {}
    for number, field in enumerate(fields):
        kind = trimmed(field.object()["type"])
        if kind.value == "MANF":
            manifest_names[number] = _read_manifest_chunk(field)
        else:
            chunks.append(_read_chunk(field, kind, number, root))
    return chunks, manifest_names


def _read_icon(icon: Field, root: str) -> str:
    """Check the icon's keys, and return its file's name, or "" if the path has an error."""
    field = icon["path"]
    path = field.path()
    icon["format"].choice(["ARGB8888"], "ARGB8888")
    icon["width"].integer(ICON_SIDE, ICON_SIDE, ICON_SIDE)
    icon["height"].integer(ICON_SIDE, ICON_SIDE, ICON_SIDE)
    if field.failed:
        return ""
    return _from_root(path, root)


def _from_root(path: str, root: str) -> str:
    """Make a path relative to the project's folder, so that moving the project changes nothing."""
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
    """Check the keys that every chunk has, and return whether the chunk is compressed."""
    read_word(field["order"], ["lex"], "lex")
    return read_word(field["compress"], ["none", "lz4"], "none") == "lz4"


def _read_manifest_chunk(field: Field) -> str:
    """Check a MANF chunk, and return its name."""
    if _read_storage(field):
        field["compress"].remark("is ignored, since MANF is never compressed; remove it")
    read_word(field["source"], ["inline_meta"], "inline_meta")
    return _nfc(field["name"].path(""))


def _read_chunk(field: Field, kind: Field, number: int, root: str) -> Chunk | None:
    """Read a LUA or RES chunk. Return None if a mistake leaves it unclear which files it means."""
    is_from_ide = kind.value == IDE_TYPE
    is_lua = is_from_ide or kind.choice(CHUNK_TYPES) == "LUA"
    lz4 = _read_storage(field)
    pixels = None
    if not is_lua:
        pixels = read_pixels(field)

    # A mistake in the keys above leaves the chunk usable. One in the keys below does not.
    mistakes_before = len(field.diagnostics)
    listed = None
    if is_from_ide:
        listed = tuple(_from_root(item.path(), root) for item in field["res"].items(required=False))
    strip_prefix = None
    if field["strip_prefix"].present:
        strip_prefix = _nfc(field["strip_prefix"].path(""))
    chunk = Chunk(
        number=number,
        scripts=is_lua,
        glob=_nfc(field["glob"].relative_path("")),
        listed=listed,
        exclude=tuple(map(_read_exclusion, read_strings(field["exclude"]))),
        strip_prefix=strip_prefix,
        name_prefix=_nfc(field["name_prefix"].path("")),
        lz4=lz4,
        pixels=pixels,
        atlas=read_atlas(field),
        font=read_font(field),
        data_tables=read_word(field["data_format"], ["none", "table"], "none") == "table",
        tile_map=read_switch(field["tile_map"], False),
        silence=tuple(map(_read_warning_name, read_strings(field["silence"]))),
    )
    _refuse_mixed_kinds(field, chunk)
    if field.failed or len(field.diagnostics) > mistakes_before:
        return None
    return chunk


def _read_warning_name(field: Field) -> str:
    name = field.text()
    if name not in WARNING_NAMES:
        hint = suggestion(name, WARNING_NAMES) or "; a warning shows its name in brackets"
        field.error(f"no warning is called {quote(name)}{hint}")
    return name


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
        fact = "would make a map's picture disagree with its tiles and objects"
        field["image_preprocess"].error(f'{fact}; use "scale" instead of "width" and "height"')
    elif chunk.lz4 or (chunk.pixels and chunk.pixels.metadata):
        keys = '"compress" or "image_metadata"'
        field[art].error(f"cannot go with {keys}, as the device could not show the pictures")


def _read_exclusion(field: Field) -> str:
    """Read one pattern of `exclude`."""
    field.path("")  # which reports control characters
    # In gitignore a backslash escapes a special character. Any other one is a Windows separator.
    pattern = _nfc(re.sub(r"\\(?![\[\]#! ?])", "/", field.text(""))).removeprefix("./")
    try:
        exclusion([pattern])
    except ValueError:
        field.error(f"{quote(pattern)} is not a valid gitignore pattern")
    return pattern


def _nfc(text: str) -> str:
    return unicodedata.normalize("NFC", text)
