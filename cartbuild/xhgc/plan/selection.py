"""From chunks to the files that they pack, and the one that the device starts."""

from collections.abc import Sequence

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
    some_of,
    suggestion,
    warning,
)
from cartbuild.xhgc.convert.scripts import SCRIPT_SUFFIXES
from cartbuild.xhgc.drop_in import matching
from cartbuild.xhgc.format.index import path_fault
from cartbuild.xhgc.plan.pack_paths import Selected, as_folder, name_files, pack_path
from cartbuild.xhgc.read.gitignore import exclusion
from cartbuild.xhgc.read.pack import Chunk, Pack


def select_files(
    tree: SourceTree, pack: Pack, document: Field, max_path_bytes: int
) -> tuple[list[Selected], str]:
    """The files in DATA's order, and the pack path of the one to start."""
    name, found, entry = document.file, document.diagnostics, pack.meta.entry
    matches = _match(tree, pack, document)
    files = name_files(matches, pack, document)
    for file in files:
        if file.in_data and (fault := path_fault(file.path, max_path_bytes)):
            message = (
                f"the pack path {quote(file.path)} {fault}, which the device refuses, dropping "
                f"every asset; rename {quote(file.source.name)} or change the chunk's prefixes"
            )
            found.append(error(name, message, key=file.chunk.key))
    files = _settle_conflicts(files, pack, name, found)
    field = document["meta"]["entry"]
    if not pack.chunks_are_usable or (not entry and has_errors(found)):
        return files, entry
    if pack.drop_in and (first := _xhgc_pack_entry(tree, pack, files, field)):
        return files if first in files else [*files, first], first.path
    paths = [file.path for file in files]
    if entry not in paths:
        known = next((file.path for file in files if file.source.name == entry), None)
        hint = f" (did you mean {quote(known)}?)" if known else suggestion(entry, paths)
        fix = hint or "; it must be a chunk's name_prefix plus a file's path after strip_prefix"
        field.error(f"{quote(entry)} is not packed by any chunk{fix}")
    return files, entry


def _xhgc_pack_entry(
    tree: SourceTree, pack: Pack, files: Sequence[Selected], field: Field
) -> Selected | None:
    """xhgc-pack ignores meta.entry. Its choice is followed where meta.entry names no script."""
    chunk = next((each for each in pack.chunks if each.scripts and each.listed is None), None)
    entry = pack.meta.entry
    source = chunk and matching.first_script(find_files(tree, chunk.glob, []), entry)
    named = next((file for file in files if file.path == entry), None)
    if chunk is None or source is None or (named and named.source == source):
        return None
    if named and entry.lower().endswith(SCRIPT_SUFFIXES):
        fact = f"starts {quote(named.source.name)}, but xhgc-pack starts {quote(source.name)}"
        field.note("xhgc-pack", f"{fact}; name that script here, or list this one's chunk first")
        return None
    packed = (file for file in files if file.source == source)
    first = next(packed, Selected(pack_path(source, chunk, None), source, chunk, in_data=False))
    fact = f"{quote(entry)} is not a packed script, so {quote(source.name)} is started"
    field.warn("xhgc-pack", f"{fact}, as with xhgc-pack; pack it, and write {quote(first.path)}")
    return first


def _match(tree: SourceTree, pack: Pack, document: Field) -> dict[Chunk, list[Source]]:
    fields = document["chunks"].items() if pack.chunks else []
    matches: dict[Chunk, list[Source]] = {chunk: [] for chunk in pack.chunks}
    count = 0
    # The IDE's lists go last, as they take only what no glob has.
    for chunk in sorted(pack.chunks, key=lambda chunk: chunk.listed is not None):
        field = fields[chunk.number]
        if chunk.listed is None:
            matches[chunk] = _match_glob(tree, chunk, field, pack.drop_in)
        else:
            packed = {source.name for sources in matches.values() for source in sources}
            matches[chunk] = _match_list(tree, chunk, field, packed)
        count += len(matches[chunk])
        if count > MAX_FILES:
            field.error(f"brings the cart over the limit of {MAX_FILES:,} files; narrow the globs")
            field.finish()
    return matches


def _match_glob(tree: SourceTree, chunk: Chunk, field: Field, drop_in: bool) -> list[Source]:
    if not chunk.glob:
        field.warn("empty-glob", 'has no "glob", so it packs nothing; add one or remove the chunk')
        return []
    if drop_in:
        found: list[Diagnostic] = []
        is_excluded = matching.tail_exclusion(tree.root, chunk.exclude)
        sources = find_files(tree, chunk.glob, found, is_excluded)
        # xhgc-pack passes over a link to nothing.
        field.diagnostics += [warning("not-a-file", each.file, each.message) for each in found]
    else:
        sources = find_files(tree, chunk.glob, field.diagnostics, exclusion(chunk.exclude))
    matching.note_other_exclusions(field, tree.root, chunk.exclude, sources, drop_in)
    if not sources:
        is_folder = fixed_folders(f"{chunk.glob}/") == chunk.glob and tree.list(chunk.glob)
        fix = f"to pack the folder, write {quote(chunk.glob + '/**/*')}" if is_folder else None
        fix = fix or "globs start at the folder of this file, and letter case counts"
        field["glob"].warn("empty-glob", f"{quote(chunk.glob)} matches no file; {fix}")
    typed = chunk.strip_prefix or ""
    prefix = typed if drop_in else as_folder(typed)
    if outside := [source.name for source in sources if not source.name.startswith(prefix)]:
        message = (
            f"{quote(prefix)} is not a leading folder of {some_of(outside)}, "
            "so the whole path is kept; correct the prefix or narrow the glob"
        )
        field["strip_prefix"].warn("outside-prefix", message)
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


def _settle_conflicts(
    files: Sequence[Selected], pack: Pack, name: str, found: list[Diagnostic]
) -> list[Selected]:
    def conflict(file: Selected, other: str, outcome: str) -> None:
        clash = f"{quote(file.path)} is the pack path of both {other} and {quote(file.source.name)}"
        fix = "rename or exclude one, or change a name_prefix"
        if pack.fail_on_conflict:
            found.append(error(name, f"{clash}; {fix}", key=file.chunk.key))
        else:
            message = f"{clash}, so {outcome}; {fix}"
            found.append(warning("path-conflict", name, message, key=file.chunk.key))

    manifests = {path: number for number, path in pack.manifest_names.items()}
    kept: dict[str, Selected] = {}
    for file in files:
        first = kept.setdefault(file.path, file)
        if first is not file:
            conflict(file, f"{quote(first.source.name)} ({first.chunk.key})", "the first is packed")
        elif file.path in manifests:
            conflict(file, f"the MANF (/chunks/{manifests[file.path]})", "it finds the file")
    found += case_clashes((file.path, file.source.name) for file in kept.values())
    return list(kept.values())
