"""Find the files that pack.json's chunks select, and the script that the device starts."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from cartbuild.core.items import Source
from cartbuild.core.link.output_tree import case_clashes
from cartbuild.core.read.fields import Field
from cartbuild.core.read.globbing import MAX_FILES, find_files, fixed_folders
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import (
    Diagnostic,
    error,
    has_errors,
    quote,
    suggestion,
    warning,
)
from cartbuild.xhgc.convert.files import PICTURE_SUFFIXES
from cartbuild.xhgc.plan.pack_paths import Matches, Selected, name_files, prefixes_to_strip
from cartbuild.xhgc.read.gitignore import exclusion
from cartbuild.xhgc.read.pack import Chunk, Pack

FindMatches = Callable[[SourceTree, Chunk, Field], list[Source]]


class Selection(NamedTuple):
    """The files that a project selects."""

    document: Field  # pack.json, with the diagnostics so far
    pack: Pack
    files: Sequence[Selected]  # in DATA's order
    entry: str  # the pack path of the file to start
    ingredients: Sequence[Selected] = ()  # files that become atlases, fonts and data tables


class _Conflict(NamedTuple):
    """A file whose pack path is already taken."""

    file: Selected
    other: str  # what has that path, in words
    outcome: str  # what happens if conflicts are allowed, in words


def select_files(tree: SourceTree, pack: Pack, document: Field) -> Selection:
    """Match every chunk, give the files their pack paths, and check that the entry is one."""
    matches = match_chunks(tree, pack, document, find_matches)
    files = name_files(matches, prefixes_to_strip(matches, pack.meta.entry, document), document)
    files, ingredients = part_ingredients(files)
    selection = with_entry(settle_conflicts(files, pack, document), pack, document)
    return selection._replace(ingredients=ingredients)


def part_ingredients(matched: Sequence[Selected]) -> tuple[list[Selected], list[Selected]]:
    """Split the files into those that are packed, and the ingredients of generated modules.

    The JSON file beside a sprite sheet describes its frames, and is in neither list.
    """
    if not any(file.chunk.makes_modules for file in matched):
        return list(matched), []
    from cartbuild.xhgc.convert.data import DATA_SUFFIXES

    others = []
    ingredients = []
    descriptions = set()
    for file in matched:
        chunk = file.chunk
        name = file.source.name
        is_sheet = chunk.atlas and name.lower().endswith(PICTURE_SUFFIXES)
        is_table = chunk.data_tables and name.lower().endswith(DATA_SUFFIXES)
        if is_sheet or is_table or chunk.font:
            ingredients.append(file)
            descriptions.add((chunk.number, name.rpartition(".")[0] + ".json"))
        else:
            others.append(file)
    packed = [file for file in others if (file.chunk.number, file.source.name) not in descriptions]
    return packed, ingredients


def with_entry(files: Sequence[Selected], pack: Pack, document: Field) -> Selection:
    """Return the selection that starts `meta.entry`. Record an error if no file has that path."""
    entry = pack.meta.entry
    paths = [file.path for file in files]
    # An earlier error may be the cause, and then a second one would only mislead.
    is_explained = not pack.chunks_are_usable or (not entry and has_errors(document.diagnostics))
    if entry not in paths and not is_explained:
        hint = suggestion(entry, paths)
        meant = [file.path for file in files if file.source.name == entry]
        if meant:  # the user gave the script's path in the project
            hint = f" (did you mean {quote(meant[0])}?)"
        fix = hint or "; it must be a chunk's name_prefix plus a file's path after strip_prefix"
        document["meta"]["entry"].error(f"{quote(entry)} is not packed by any chunk{fix}")
    return Selection(document, pack, files, entry)


def match_chunks(tree: SourceTree, pack: Pack, document: Field, find: FindMatches) -> Matches:
    """Return the files of each chunk. `find` does the matching of one glob."""
    if not pack.chunks:
        return {}
    fields = document["chunks"].items()
    matches: dict[Chunk, list[Source]] = {chunk: [] for chunk in pack.chunks}
    count = 0
    # The IDE's lists go last, as they take only the files that no glob has matched.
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
    """Return the files that match a chunk's `glob` and are not excluded."""
    return find_files(tree, chunk.glob, field.diagnostics, exclusion(chunk.exclude))


def _match_glob(tree: SourceTree, chunk: Chunk, field: Field, find: FindMatches) -> list[Source]:
    """Return the files of a chunk's glob, and warn if there are none.

    A font gets no warning here: it may do without a file, and it checks its own glob.
    """
    if not chunk.glob:
        if not chunk.font:
            message = 'has no "glob", so it packs nothing; add one or remove the chunk'
            field.warn("empty-glob", message)
        return []
    sources = find(tree, chunk, field)
    if not sources and not chunk.font:
        fix = "globs start at the folder of this file, and letter case counts"
        has_no_wildcard = fixed_folders(f"{chunk.glob}/") == chunk.glob
        if has_no_wildcard and tree.list(chunk.glob):
            fix = f"to pack the folder, write {quote(chunk.glob + '/**/*')}"
        field["glob"].warn("empty-glob", f"{quote(chunk.glob)} matches no file; {fix}")
    return sources


def _match_list(tree: SourceTree, chunk: Chunk, field: Field, packed: set[str]) -> list[Source]:
    """Return the files that the IDE's "script" chunk lists, except those already `packed`."""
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
    """Keep the first file for each pack path, and report the paths that are given twice."""
    manifests = {path: f"/chunks/{number}" for number, path in pack.manifest_names.items()}
    # One mistake may cause many conflicts, so each pair of chunks gets a single message.
    conflicts: dict[tuple[str, str], list[_Conflict]] = defaultdict(list)
    kept: dict[str, Selected] = {}
    for file in files:
        first = kept.setdefault(file.path, file)
        if first is not file:
            other = f"{quote(first.source.name)} ({first.chunk.key})"
            conflict = _Conflict(file, other, "the first is packed")
            conflicts[file.chunk.key, first.chunk.key].append(conflict)
        elif file.path in manifests:
            other = f"the MANF ({manifests[file.path]})"
            conflict = _Conflict(file, other, "that path gives the file")
            conflicts[file.chunk.key, manifests[file.path]].append(conflict)
    for group in conflicts.values():
        document.diagnostics.append(_report_conflicts(group, pack, document.file))
    document.diagnostics += case_clashes((file.path, file.source.name) for file in kept.values())
    return list(kept.values())


def _report_conflicts(group: Sequence[_Conflict], pack: Pack, pack_name: str) -> Diagnostic:
    file, other, outcome = group[0]
    fact = f"{quote(file.path)} is the pack path of both {other} and {quote(file.source.name)}"
    if len(group) > 1:
        fact += f", and {len(group) - 1:,} more clash likewise"
    fix = "rename or exclude one, or change a name_prefix"
    if pack.fail_on_conflict:
        return error(pack_name, f"{fact}; {fix}", key=file.chunk.key)
    return warning("path-conflict", pack_name, f"{fact}, so {outcome}; {fix}", key=file.chunk.key)
