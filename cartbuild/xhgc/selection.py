"""From chunks to the files that they pack, each under its pack path."""

import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cartbuild.core.diagnostics import Diagnostic, error, quote, some_of, suggestion, warning
from cartbuild.core.fields import Field
from cartbuild.core.globbing import MAX_FILES, exclusion, find_files, fixed_folders
from cartbuild.core.output_tree import case_clashes
from cartbuild.core.plan import Source
from cartbuild.core.tree import SourceTree
from cartbuild.xhgc.format.index import path_fault
from cartbuild.xhgc.pack import Chunk, Pack


class Selected(NamedTuple):
    path: str
    source: Source
    chunk: Chunk


def select_files(
    tree: SourceTree, pack: Pack, document: Field, max_path_bytes: int, project_relative: bool
) -> list[Selected]:
    """In DATA's order. With `project_relative`, a chunk with no strip_prefix strips nothing."""
    name, found = document.file, document.diagnostics
    matches = _match(tree, pack, document)
    files = _name(matches, project_relative)
    if not project_relative and pack.meta.entry not in (file.path for file in files):
        other_reading = _name(matches, project_relative=True)
        if pack.meta.entry in (file.path for file in other_reading):
            files = other_reading
            message = (
                f"{quote(pack.meta.entry)} is found only if chunks with no strip_prefix keep their "
                'project-relative paths, so they do; "strip_prefix": "" says so outright'
            )
            found.append(Diagnostic("note", name, message, key="/meta/entry"))
    for file in files:
        if fault := path_fault(file.path, max_path_bytes):
            message = (
                f"the pack path {quote(file.path)} {fault}, which the device refuses, dropping "
                f"every asset; rename {quote(file.source.name)} or change the chunk's prefixes"
            )
            found.append(error(name, message, key=file.chunk.key))
    files = _settle_conflicts(files, pack, name, found)
    paths = [file.path for file in files]
    if pack.meta.entry and pack.chunks_are_usable and pack.meta.entry not in paths:
        by_source = (file.path for file in files if file.source.name == pack.meta.entry)
        known = next(by_source, None)
        hint = f" (did you mean {quote(known)}?)" if known else suggestion(pack.meta.entry, paths)
        fix = hint or "; it must be a chunk's name_prefix plus a file's path after strip_prefix"
        document["meta"]["entry"].error(f"{quote(pack.meta.entry)} is not packed by any chunk{fix}")
    return files


def _match(tree: SourceTree, pack: Pack, document: Field) -> dict[Chunk, list[Source]]:
    fields = document["chunks"].items() if pack.chunks else []
    matches: dict[Chunk, list[Source]] = {chunk: [] for chunk in pack.chunks}
    count = 0
    # The IDE's lists go last, as they take only what no glob has.
    for chunk in sorted(pack.chunks, key=lambda chunk: chunk.listed is not None):
        field = fields[chunk.number]
        if chunk.listed is None:
            matches[chunk] = _match_glob(tree, chunk, field)
        else:
            packed = {source.name for sources in matches.values() for source in sources}
            matches[chunk] = _match_list(tree, chunk, field, packed)
        count += len(matches[chunk])
        if count > MAX_FILES:
            field.error(f"brings the cart over the limit of {MAX_FILES:,} files; narrow the globs")
            field.finish()
    return matches


def _match_glob(tree: SourceTree, chunk: Chunk, field: Field) -> list[Source]:
    if not chunk.glob:
        field.warn("empty-glob", 'has no "glob", so it packs nothing; add one or remove the chunk')
        return []
    sources = find_files(tree, chunk.glob, field.diagnostics, chunk.exclude)
    if not sources:
        folder = tree.list(chunk.glob)
        fix = f"to pack the folder, write {quote(chunk.glob + '/**/*')}" if folder else None
        fix = fix or "globs start at the folder of this file, and letter case counts"
        field["glob"].warn("empty-glob", f"{quote(chunk.glob)} matches no file; {fix}")
    prefix = f"{chunk.strip_prefix}/" if chunk.strip_prefix else ""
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
    sources = {tree.require(item, name) for item, name in listed if not is_excluded(name)}
    return sorted(source for source in sources if source.path and source.name not in packed)


def _name(matches: Mapping[Chunk, Sequence[Source]], project_relative: bool) -> list[Selected]:
    files = []
    for chunk, sources in matches.items():
        strip, prefix = chunk.strip_prefix, chunk.name_prefix
        if chunk.listed is not None:
            strip = prefix = ""
        elif strip is None:
            strip = "" if project_relative else fixed_folders(chunk.glob)
        paths = (prefix + source.name.removeprefix(f"{strip}/") for source in sources)
        files += sorted(
            Selected(unicodedata.normalize("NFC", path), source, chunk)
            for path, source in zip(paths, sources, strict=True)
        )
    return files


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
