"""How xhgc-pack chooses files, and notes on where the specification's way differs."""

import os
import posixpath
from collections.abc import Callable, Iterator, Sequence
from fnmatch import fnmatchcase

from cartbuild.core.items import Source
from cartbuild.core.read.fields import Field
from cartbuild.core.report.diagnostics import quote, some_of
from cartbuild.xhgc.read.gitignore import exclusion


def tail_exclusion(root: str, patterns: Sequence[str]) -> Callable[[str], bool]:
    """A pattern matches the end of a file's whole path, part for part. `**` is only a `*`."""
    folder = root.split(os.sep)
    tails = [tail for tail in map(_parts, patterns) if tail]

    def is_out(name: str) -> bool:
        path = [*folder, *name.split("/")]
        return path[-1] != "" and any(
            len(tail) <= len(path) and all(map(fnmatchcase, path[-len(tail) :], tail))
            for tail in tails
        )

    return is_out


def first_script(matches: Sequence[Source], entry: str) -> Source | None:
    """Of the first LUA chunk's matches, the one that xhgc-pack starts, if that can be told.

    It takes the first that the system lists, and a folder's own files come before deeper ones.
    Of several, the one that makes a working cart is named like `entry`, or else main.lua.
    """
    depth = min((source.name.count("/") for source in matches), default=0)
    firsts = [source for source in matches if source.name.count("/") == depth]
    if len(firsts) > 1:
        names = [posixpath.basename(source.name) for source in firsts]
        wanted = posixpath.basename(entry) if posixpath.basename(entry) in names else "main.lua"
        firsts = [source for source, name in zip(firsts, names, strict=True) if name == wanted]
    return firsts[0] if len(firsts) == 1 and firsts[0].name.lower().endswith(".lua") else None


def note_other_exclusions(
    chunk: Field, root: str, patterns: Sequence[str], packed: Sequence[Source], drop_in: bool
) -> None:
    """Say which packed files a pattern would leave out if it were read the other way."""
    for pattern, names in _half_matched(root, patterns, packed, drop_in):
        if drop_in:
            fact = f"leaves {some_of(names)} out of `cartbuild build`, but not out of xhgc-pack"
            fix = f"match the files themselves, as in {quote(posixpath.dirname(names[0]) + '/*')}"
        else:
            fact = f"leaves {some_of(names)} out of xhgc-pack's cart, but not out of this one"
            anywhere = "/".join(["**", *_parts(pattern)])
            fix = f"write {quote(anywhere if exclusion([anywhere])(names[0]) else names[0])}"
        chunk["exclude"].note("xhgc-pack", f"{quote(pattern)} {fact}; to exclude in both, {fix}")


def _half_matched(
    root: str, patterns: Sequence[str], packed: Sequence[Source], drop_in: bool
) -> Iterator[tuple[str, list[str]]]:
    if drop_in:
        is_out = exclusion(patterns)
        packed = [source for source in packed if is_out(source.name)]
    # Whatever a bare name excludes in xhgc-pack, it excludes in git too.
    for pattern in (pattern for pattern in patterns if drop_in or "/" in pattern):
        by_git, by_tail = exclusion([pattern]), tail_exclusion(root, [pattern])
        other, this = (by_git, by_tail) if drop_in else (by_tail, by_git)
        if names := [name for name, _ in packed if other(name) and not this(name)]:
            yield pattern, names


def _parts(pattern: str) -> list[str]:
    """An absolute pattern starts with an empty part, as an absolute path does."""
    parts = [part for part in pattern.split("/") if part not in ("", ".")]
    return ["", *parts] if pattern.startswith("/") else parts
