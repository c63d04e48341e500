"""From chunks to the files that they pack, and the one that the device starts."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from cartbuild.core.items import Source
from cartbuild.core.link.output_tree import case_clashes
from cartbuild.core.read.fields import Field
from cartbuild.core.read.globbing import MAX_FILES, find_files, fixed_folders
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import error, has_errors, quote, suggestion, warning
from cartbuild.xhgc.convert.files import PICTURE_SUFFIXES
from cartbuild.xhgc.plan.pack_paths import Matches, Selected, name_files, prefixes_to_strip
from cartbuild.xhgc.read.gitignore import exclusion
from cartbuild.xhgc.read.pack import Chunk, Pack

FindMatches = Callable[[SourceTree, Chunk, Field], list[Source]]


class Selection(NamedTuple):
    document: Field  # pack.json, with the diagnostics so far
    pack: Pack
    files: Sequence[Selected]  # in DATA's order
    entry: str  # the pack path of the file to start
    ingredients: Sequence[Selected] = ()  # of atlases, fonts and data tables


def select_files(tree: SourceTree, pack: Pack, document: Field) -> Selection:
    matches = match_chunks(tree, pack, document, find_matches)
    files = name_files(matches, prefixes_to_strip(matches, pack.meta.entry, document), document)
    files, ingredients = part_ingredients(files)
    selection = with_entry(settle_conflicts(files, pack, document), pack, document)
    return selection._replace(ingredients=ingredients)


def part_ingredients(matched: Sequence[Selected]) -> tuple[list[Selected], list[Selected]]:
    """Those that are packed, and those that modules are made of. Aseprite's JSON is neither."""
    if not any(file.chunk.makes_modules for file in matched):
        return list(matched), []
    from cartbuild.xhgc.convert.data import DATA_SUFFIXES

    files, ingredients = list[Selected](), list[Selected]()
    for file in matched:
        chunk, name = file.chunk, file.source.name.lower()
        suffixes = PICTURE_SUFFIXES if chunk.atlas else DATA_SUFFIXES if chunk.data_tables else ()
        (ingredients if chunk.font or name.endswith(suffixes) else files).append(file)
    beside = {(f.chunk.number, f"{f.source.name.rpartition('.')[0]}.json") for f in ingredients}
    return [f for f in files if (f.chunk.number, f.source.name) not in beside], ingredients


def with_entry(files: Sequence[Selected], pack: Pack, document: Field) -> Selection:
    """The selection that starts meta.entry, which must be among the files."""
    entry, paths = pack.meta.entry, [file.path for file in files]
    is_explained = not pack.chunks_are_usable or (not entry and has_errors(document.diagnostics))
    if entry not in paths and not is_explained:
        known = next((file.path for file in files if file.source.name == entry), None)
        hint = f" (did you mean {quote(known)}?)" if known else suggestion(entry, paths)
        fix = hint or "; it must be a chunk's name_prefix plus a file's path after strip_prefix"
        document["meta"]["entry"].error(f"{quote(entry)} is not packed by any chunk{fix}")
    return Selection(document, pack, files, entry)


def match_chunks(tree: SourceTree, pack: Pack, document: Field, find: FindMatches) -> Matches:
    fields = document["chunks"].items() if pack.chunks else []
    matches: dict[Chunk, list[Source]] = {chunk: [] for chunk in pack.chunks}
    count = 0
    # The IDE's lists go last, as they take only what no glob has.
    for chunk in sorted(pack.chunks, key=lambda chunk: chunk.listed is not None):
        field = fields[chunk.number]
        if chunk.listed is None:
            matches[chunk] = _match_glob(tree, chunk, field, find)
        else:
            packed = {source.name for sources in matches.values() for source in sources}
            matches[chunk] = _match_list(tree, chunk, field, packed)
        count += len(matches[chunk])
        if count > MAX_FILES:
            field.error(f"brings the cart over the limit of {MAX_FILES:,} files; narrow the globs")
            field.finish()
    return matches


def find_matches(tree: SourceTree, chunk: Chunk, field: Field) -> list[Source]:
    return find_files(tree, chunk.glob, field.diagnostics, exclusion(chunk.exclude))


def _match_glob(tree: SourceTree, chunk: Chunk, field: Field, find: FindMatches) -> list[Source]:
    if chunk.font:  # which may have no file, and checks its own glob
        return find(tree, chunk, field) if chunk.glob else []
    if not chunk.glob:
        field.warn("empty-glob", 'has no "glob", so it packs nothing; add one or remove the chunk')
        return []
    sources = find(tree, chunk, field)
    if not sources:
        is_folder = fixed_folders(f"{chunk.glob}/") == chunk.glob and tree.list(chunk.glob)
        fix = f"to pack the folder, write {quote(chunk.glob + '/**/*')}" if is_folder else None
        fix = fix or "globs start at the folder of this file, and letter case counts"
        field["glob"].warn("empty-glob", f"{quote(chunk.glob)} matches no file; {fix}")
    return sources


def _match_list(tree: SourceTree, chunk: Chunk, field: Field, packed: set[str]) -> list[Source]:
    message = (
        'type "script" is the IDE\'s own, and is read as a LUA chunk of the listed files that '
        "no other chunk packs; a LUA chunk with a glob can replace it"
    )
    field.warn("script-chunk", message)
    is_excluded = exclusion(chunk.exclude)
    listed = zip(field["res"].items(required=False), chunk.listed or (), strict=True)
    sources = set()
    for item, name in listed:
        if is_excluded(name):
            continue
        if source := tree.find(name):
            sources.add(source)
        else:  # the IDE leaves the old name there after a rename
            item.note("script-chunk", f"is skipped, as {tree.why_missing(name)}")
    return sorted(source for source in sources if source.name not in packed)


def settle_conflicts(files: Sequence[Selected], pack: Pack, document: Field) -> list[Selected]:
    name, found = document.file, document.diagnostics

    conflicts = defaultdict(list)  # one mistake in a chunk may bring many
    manifests = {path: number for number, path in pack.manifest_names.items()}
    kept: dict[str, Selected] = {}
    for file in files:
        first = kept.setdefault(file.path, file)
        if first is not file:
            other = f"{quote(first.source.name)} ({first.chunk.key})"
            conflicts[file.chunk.key, first.chunk.key].append((file, other, "the first is packed"))
        elif file.path in manifests:
            other = f"the MANF (/chunks/{manifests[file.path]})"
            conflicts[file.chunk.key, other].append((file, other, "it finds the file"))
    for (file, other, outcome), *more in conflicts.values():
        clash = f"{quote(file.path)} is the pack path of both {other} and {quote(file.source.name)}"
        clash += f", and {len(more):,} more clash likewise" if more else ""
        fix = "rename or exclude one, or change a name_prefix"
        if pack.fail_on_conflict:
            found.append(error(name, f"{clash}; {fix}", key=file.chunk.key))
        else:
            message = f"{clash}, so {outcome}; {fix}"
            found.append(warning("path-conflict", name, message, key=file.chunk.key))
    found += case_clashes((file.path, file.source.name) for file in kept.values())
    return list(kept.values())
