"""Notes for `cartbuild build`, where xhgc-pack would pack other files or give them other paths."""

import os
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from itertools import groupby

from cartbuild.core.read.fields import Field
from cartbuild.core.report.diagnostics import quote, some_of
from cartbuild.xhgc.plan.pack_paths import Selected, folder_to_strip, pack_path
from cartbuild.xhgc.plan.selection import Selection
from cartbuild.xhgc.read.gitignore import exclusion


def note_differences(selection: Selection, root: str) -> None:
    """Add a note to pack.json's diagnostics for each chunk that xhgc-pack would pack otherwise."""
    if not selection.files:
        return
    fields = selection.document["chunks"].items()
    for chunk, group in groupby(selection.files, lambda file: file.chunk):
        if chunk.listed is None:
            files = list(group)
            _note_exclusions(fields[chunk.number]["exclude"], files, root)
            _note_first_moved_file(fields[chunk.number], files)


def tail_exclusion(root: str, patterns: Sequence[str]) -> Callable[[str], bool]:
    """Return a function that tells whether xhgc-pack excludes a file, given its name in `root`.

    xhgc-pack matches a pattern against the end of the file's absolute path, and reads `**` as `*`.
    It never excludes a folder, whose name ends with "/".
    """
    folder = root.split(os.sep)
    tails = [tail for tail in map(_split_pattern, patterns) if tail]

    def is_excluded(name: str) -> bool:
        if name.endswith("/"):
            return False
        path = [*folder, *name.split("/")]
        return any(_ends_with(path, tail) for tail in tails)

    return is_excluded


def _ends_with(path: Sequence[str], tail: Sequence[str]) -> bool:
    """Return whether the last parts of a path match the parts of a pattern."""
    return len(tail) <= len(path) and all(map(fnmatchcase, path[-len(tail) :], tail))


def _note_exclusions(field: Field, files: Sequence[Selected], root: str) -> None:
    """Note each pattern by which xhgc-pack would exclude some of a chunk's packed files."""
    packed = [file.source.name for file in files]
    for pattern in files[0].chunk.exclude:
        if "/" not in pattern:  # whatever a bare name excludes in xhgc-pack, it excludes here too
            continue
        excluded_here = exclusion([pattern])
        excluded_there = tail_exclusion(root, [pattern])
        names = [name for name in packed if excluded_there(name) and not excluded_here(name)]
        if not names:
            continue
        better = "/".join(["**", *_split_pattern(pattern)])
        if not exclusion([better])(names[0]):
            better = names[0]
        fact = f"leaves {some_of(names)} out of xhgc-pack's cart, but not out of this one"
        fix = f"to exclude in both, write {quote(better)}"
        field.note("xhgc-pack", f"{quote(pattern)} {fact}; {fix}")


def _note_first_moved_file(field: Field, files: Sequence[Selected]) -> None:
    """Note the first of a chunk's files to which xhgc-pack would give another path."""
    for file in files:
        name = file.source.name
        other_path = pack_path(file.source, file.chunk, file.chunk.strip_prefix or "")
        if file.path == other_path:
            continue
        folder = folder_to_strip(file.chunk)
        if folder and name.startswith(folder):
            fix = f'write "strip_prefix": "" for its paths, or {quote(folder)} for these'
        else:
            fix = "xhgc-pack strips any leading text, so rename the file to keep that path"
        paths = f"as {quote(file.path)}, but xhgc-pack packs it as {quote(other_path)}"
        field.note("xhgc-pack", f"{quote(name)} is packed {paths}; {fix}")
        break


def _split_pattern(pattern: str) -> list[str]:
    """Split a pattern at "/". An absolute one starts with an empty part, as a split path does."""
    parts = [part for part in pattern.split("/") if part not in ("", ".")]
    if pattern.startswith("/"):
        return ["", *parts]
    return parts
