"""Plan atlases and fonts: choose the conversions that make the frames of each."""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress

from cartbuild.core.files import read_chunks, read_limited
from cartbuild.core.items import Source
from cartbuild.core.read.fields import Field
from cartbuild.core.read.globbing import find_files
from cartbuild.core.read.text import decode
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import CartbuildError, error, note, quote, some_of
from cartbuild.core.report.sizes import MIB
from cartbuild.xhgc.convert.fonts import font_conversion
from cartbuild.xhgc.convert.modules import art_module
from cartbuild.xhgc.convert.sheets import (
    LARGEST_ATLAS,
    measure_sheet,
    refuse_large_atlas,
    sheet_conversion,
)
from cartbuild.xhgc.plan.cart_plan import Atlas, Sheet
from cartbuild.xhgc.plan.pack_paths import Selected
from cartbuild.xhgc.plan.selection import Selection
from cartbuild.xhgc.read.frame_names import name_fault
from cartbuild.xhgc.read.gitignore import exclusion
from cartbuild.xhgc.read.pack import Chunk

_LARGEST_TEXT = 16 * MIB
_JSON_START = 4096  # bytes that are enough to recognise a sheet's JSON
_JSON_ESCAPES = re.compile(r"(?<!\\)(?:\\u[0-9a-fA-F]{4})+")
_NOT_DRAWN = re.compile("[\x00-\x1f\ud800-\udfff]")  # font.lua skips control characters itself


class _AtlasSheets:
    """The sheets of one atlas, and the check that refuses too many pixels before they are written.

    Reading every picture's header would slow every build. But the atlas can pass its limit only if
    some sheet takes more than an even share, so the headers are read when a conversion meets one.
    """

    def __init__(self, name: str, pack_name: str) -> None:
        self.sheets: list[Sheet] = []
        self._name = name
        self._pack_name = pack_name
        self._total: int | None = None

    def check_size(self, size: int) -> None:
        """Raise an error if the atlas is too large, now that one sheet is known to be this size."""
        if size * len(self.sheets) <= LARGEST_ATLAS:
            return
        if self._total is None:
            self._total = self._measure()
        key = self.sheets[0].chunk.key
        refuse_large_atlas(self._total, f"the atlas {self._name}", self._pack_name, key)

    def _measure(self) -> int:
        total = 0
        for sheet in self.sheets:
            with suppress(CartbuildError, OSError):  # its own conversion will report it
                total += measure_sheet(sheet.conversion)
        return total


def plan_atlases(
    tree: SourceTree,
    selection: Selection,
    files: Mapping[int, Sequence[Selected]],
    compiler: Source | None,
) -> list[Atlas]:
    """Plan the atlases and fonts, from the `files` that each chunk matches, by its number."""
    pack_name = selection.document.file
    fields = selection.document["chunks"].items()
    planned = []
    fonts = set()
    atlases: dict[str, _AtlasSheets] = {}  # several chunks may fill one
    for chunk in selection.pack.chunks:
        field = fields[chunk.number]
        its_files = files.get(chunk.number, ())
        if chunk.atlas:
            name = chunk.atlas.name
            if name not in atlases:
                atlases[name] = _AtlasSheets(name, pack_name)
                module = art_module(name, "atlas", chunk, pack_name, compiler)
                planned.append(Atlas(name, module, atlases[name].sheets, is_font=False))
            _add_sheets(tree, chunk, its_files, field, atlases[name])
        elif chunk.font:
            name = chunk.font.name
            sheet = _plan_font(tree, chunk, its_files, field)
            if name in fonts:
                field["font"]["name"].error("is the name of another font too; rename one")
                continue
            fonts.add(name)
            module = art_module(name, "font", chunk, pack_name, compiler)
            planned.append(Atlas(name, module, [sheet], is_font=True))
    _note_unused_json(tree, selection, planned)
    return planned


def _note_unused_json(tree: SourceTree, selection: Selection, atlases: Sequence[Atlas]) -> None:
    """Note each sheet's JSON that an atlas's chunk matches, but that no picture is named after."""
    used: set[Source] = set()
    for atlas in atlases:
        for sheet in atlas.sheets:
            used.update(sheet.conversion.sources)
    for file in selection.files:
        source = file.source
        if not file.chunk.atlas or not source.name.lower().endswith(".json"):
            continue
        if source in used or not tree.can_read(source):
            continue
        start = b"".join(read_chunks(source.path, size=_JSON_START))
        if b'"frames"' in start and b'"frame"' in start:
            fact = "describes a sprite sheet, but is not used, as no picture beside it has its name"
            fix = 'name the two alike, such as "hero.png" and "hero.json"'
            selection.document.diagnostics.append(note(source.name, f"{fact}; {fix}"))


def _add_sheets(
    tree: SourceTree, chunk: Chunk, files: Sequence[Selected], field: Field, atlas: _AtlasSheets
) -> None:
    """Add a chunk's pictures to an atlas, each with the JSON file beside it, if there is one."""
    assert chunk.atlas and chunk.pixels
    is_excluded = exclusion(chunk.exclude)
    for file in files:
        if fault := name_fault(file.path):
            field.diagnostics.append(error(file.source.name, f"{fault}; rename it"))
        beside = f"{file.source.name.rpartition('.')[0]}.json"
        sources: tuple[Source, ...] = (file.source,)
        if not is_excluded(beside) and (description := tree.find(beside)):
            sources += (description,)
        conversion = sheet_conversion(sources, chunk.pixels, chunk.atlas.grid, atlas.check_size)
        atlas.sheets.append(Sheet(file.path.rpartition(".")[0], conversion, chunk))


def _plan_font(tree: SourceTree, chunk: Chunk, files: Sequence[Selected], field: Field) -> Sheet:
    """Plan a font. Its texts are read now, so that it is redrawn only if its characters change."""
    assert chunk.font
    if chunk.glob and len(files) != 1:
        found = some_of([file.source.name for file in files]) or "none"
        field["glob"].error(f"must match one font file, but matches {found}")
    characters = {" ", *chunk.font.characters}
    for glob in chunk.font.characters_from:
        sources = find_files(tree, glob, field.diagnostics)
        if not sources:
            field["font"]["characters_from"].warn("empty-glob", f"{quote(glob)} matches no file")
        characters.update(*map(_text_of, sources))
    drawn = _NOT_DRAWN.sub("", "".join(sorted(characters)))
    file = files[0].source if files else None
    return Sheet("", font_conversion(file, chunk.font, drawn, field.file, chunk.number), chunk)


def _text_of(source: Source) -> str:
    """Return a file's text, with JSON's Unicode escapes replaced by their characters."""
    fix = 'save it as UTF-8, or leave it out of "characters_from" if it is not text'
    text = decode(read_limited(source.path, source.name, _LARGEST_TEXT), source.name, fix)
    return _JSON_ESCAPES.sub(lambda found: json.loads(f'"{found[0]}"'), text)
