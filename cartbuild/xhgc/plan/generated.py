"""Planning atlases, fonts and data tables, whose files become modules and are not packed."""

import json
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence

from cartbuild.core.files import read_limited
from cartbuild.core.items import Source
from cartbuild.core.read.fields import Field
from cartbuild.core.read.globbing import find_files
from cartbuild.core.read.text import decode
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import error, quote, some_of
from cartbuild.core.report.sizes import MIB
from cartbuild.xhgc.convert.data import data_module
from cartbuild.xhgc.convert.fonts import font_conversion
from cartbuild.xhgc.convert.modules import art_module, check_module_names, library_module
from cartbuild.xhgc.convert.sheets import sheet_conversion
from cartbuild.xhgc.plan.cart_plan import Atlas, Generated, Sheet
from cartbuild.xhgc.plan.pack_paths import Selected
from cartbuild.xhgc.plan.selection import Selection
from cartbuild.xhgc.read.gitignore import exclusion
from cartbuild.xhgc.read.pack import Chunk

_LARGEST_TEXT = 16 * MIB
_JSON_ESCAPES = re.compile(r"(?<!\\)(?:\\u[0-9a-fA-F]{4})+")


def plan_generated(tree: SourceTree, selection: Selection, compiler: Source | None) -> Generated:
    """Mistakes are left in the selection's document."""
    document, by_chunk = selection.document, defaultdict(list)
    for file in selection.ingredients:
        by_chunk[file.chunk.number].append(file)
    atlases: dict[tuple[str, str], Atlas] = {}  # several chunks may fill one
    modules = []
    for chunk in (each for each in selection.pack.chunks if each.makes_modules):
        files, field = by_chunk[chunk.number], document["chunks"].items()[chunk.number]
        if chunk.atlas:
            key, sheets = ("atlas", chunk.atlas.name), list(_sheets(tree, chunk, files, field))
        elif chunk.font:
            key, sheets = ("font", chunk.font.name), [_font(tree, chunk, files, field)]
            if key in atlases:
                field["font"]["name"].error("is the name of another font too; rename one")
        else:
            modules += [data_module(file.path, file.source, chunk, compiler) for file in files]
            continue
        module = art_module(key[1], key[0], chunk, document.file, compiler)
        first = atlases.get(key) or Atlas(key[1], module, ())
        atlases[key] = first._replace(sheets=[*first.sheets, *sheets])
    libraries = sorted({library for library, _ in atlases}) + ["art"] * bool(atlases)
    modules = [*(library_module(name, compiler) for name in libraries), *modules]
    modules += [atlas.module for atlas in atlases.values()]
    scripts = {file.path: file.source.name for file in selection.files if file.chunk.scripts}
    document.diagnostics += check_module_names(modules, scripts, selection.entry, document.file)
    return Generated(list(atlases.values()), modules)


def _sheets(
    tree: SourceTree, chunk: Chunk, files: Sequence[Selected], field: Field
) -> Iterator[Sheet]:
    assert chunk.atlas and chunk.pixels
    is_excluded = exclusion(chunk.exclude)
    for path, source, *_ in files:
        if not path.isprintable():
            field.diagnostics.append(
                error(source.name, "has a name that cannot be printed; rename it")
            )
        beside = f"{source.name.rpartition('.')[0]}.json"
        aseprite = None if is_excluded(beside) else tree.find(beside)
        conversion = sheet_conversion(source, aseprite, chunk.pixels, chunk.atlas.grid)
        yield Sheet(path.rpartition(".")[0], conversion, chunk)


def _font(tree: SourceTree, chunk: Chunk, files: Sequence[Selected], field: Field) -> Sheet:
    """The texts are read now, so that the font is drawn again only when its characters change."""
    assert chunk.font
    if chunk.glob and len(files) != 1:
        found = some_of([file.source.name for file in files]) or "none"
        field["glob"].error(f"must match one font file, but matches {found}")
    characters = {" ", *chunk.font.characters}
    for glob in chunk.font.characters_from:
        if not (sources := find_files(tree, glob, field.diagnostics)):
            field["font"]["characters_from"].warn("empty-glob", f"{quote(glob)} matches no file")
        characters.update(*map(_text_of, sources))
    drawn = (each for each in characters if unicodedata.category(each) not in ("Cc", "Cf", "Cs"))
    keys = chunk.font._replace(characters="".join(sorted(drawn)), characters_from=())
    return Sheet(
        "", font_conversion(files[0].source if files else None, keys, field.file, chunk.key), chunk
    )


def _text_of(source: Source) -> str:
    text = decode(read_limited(source.path, source.name, _LARGEST_TEXT), source.name)
    return _JSON_ESCAPES.sub(lambda found: json.loads(f'"{found[0]}"'), text)
