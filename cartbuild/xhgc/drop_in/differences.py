"""Notes for a build by the specification, where xhgc-pack would pack other files or paths."""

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
    fields = selection.document["chunks"].items() if selection.files else []
    for chunk, group in groupby(selection.files, lambda file: file.chunk):
        if chunk.listed is None:
            files = list(group)
            _note_exclusions(fields[chunk.number]["exclude"], files, root)
            _note_path(fields[chunk.number], files)


def tail_exclusion(root: str, patterns: Sequence[str]) -> Callable[[str], bool]:
    """To xhgc-pack a pattern matches the end of a file's whole path, and `**` is only a `*`."""
    folder = root.split(os.sep)
    tails = [tail for tail in map(_parts, patterns) if tail]

    def is_out(name: str) -> bool:
        path = [*folder, *name.split("/")]
        return path[-1] != "" and any(
            len(tail) <= len(path) and all(map(fnmatchcase, path[-len(tail) :], tail))
            for tail in tails
        )

    return is_out


def _note_exclusions(field: Field, files: Sequence[Selected], root: str) -> None:
    # Whatever a bare name excludes in xhgc-pack, it excludes in git too.
    for pattern in (each for each in files[0].chunk.exclude if "/" in each):
        by_git, by_tail = exclusion([pattern]), tail_exclusion(root, [pattern])
        packed = (file.source.name for file in files)
        if names := [name for name in packed if by_tail(name) and not by_git(name)]:
            fact = f"leaves {some_of(names)} out of xhgc-pack's cart, but not out of this one"
            anywhere = "/".join(["**", *_parts(pattern)])
            fix = f"write {quote(anywhere if exclusion([anywhere])(names[0]) else names[0])}"
            field.note("xhgc-pack", f"{quote(pattern)} {fact}; to exclude in both, {fix}")


def _note_path(field: Field, files: Sequence[Selected]) -> None:
    for path, source, chunk, _ in files:
        if path == (its_path := pack_path(source, chunk, chunk.strip_prefix or "")):
            continue
        if (folder := folder_to_strip(chunk)) and source.name.startswith(folder):
            fix = f'write "strip_prefix": "" for its paths, or {quote(folder)} for these'
        else:
            fix = "it strips any leading text, so rename the file to keep that path"
        paths = f"as {quote(path)}, but xhgc-pack packs it as {quote(its_path)}"
        field.note("xhgc-pack", f"{quote(source.name)} is packed {paths}; {fix}")
        return


def _parts(pattern: str) -> list[str]:
    """An absolute pattern starts with an empty part, as an absolute path does."""
    parts = [part for part in pattern.split("/") if part not in ("", ".")]
    return ["", *parts] if pattern.startswith("/") else parts
