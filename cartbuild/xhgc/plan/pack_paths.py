"""The path that each matched file gets in the cart."""

import posixpath
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cartbuild.core.items import Source
from cartbuild.core.read.fields import Field
from cartbuild.core.read.globbing import fixed_folders
from cartbuild.core.report.diagnostics import Diagnostic, quote, some_of
from cartbuild.xhgc.read.pack import Chunk

Matches = Mapping[Chunk, Sequence[Source]]


class Selected(NamedTuple):
    path: str
    source: Source
    chunk: Chunk
    in_data: bool = True  # if not, it is a script that is only there to be linked into ENTRY


def prefixes_to_strip(matches: Matches, entry: str, document: Field) -> dict[Chunk, str]:
    """With no strip_prefix, that is the glob's leading folders, unless that loses the entry."""

    def finds_entry(prefixes: Mapping[Chunk, str]) -> bool:
        return any(pack_path(s, c, prefixes[c]) == entry for c in matches for s in matches[c])

    usual = {chunk: folder_to_strip(chunk) for chunk in matches}
    whole = {c: usual[c] if c.makes_modules else _as_folder(c.strip_prefix or "") for c in matches}
    if finds_entry(usual) or not finds_entry(whole):
        return usual
    message = (
        f"{quote(entry)} is found only if chunks with no strip_prefix keep their "
        'project-relative paths, so they do; "strip_prefix": "" says so outright'
    )
    document.diagnostics.append(Diagnostic("note", document.file, message, key="/meta/entry"))
    return whole


def name_files(matches: Matches, prefixes: Mapping[Chunk, str], document: Field) -> list[Selected]:
    files, fields = [], document["chunks"].items() if matches else []
    for chunk, sources in matches.items():
        prefix = prefixes[chunk]
        files += sorted(Selected(pack_path(each, chunk, prefix), each, chunk) for each in sources)
        outside = [each.name for each in sources if not each.name.startswith(prefix)]
        if outside and chunk.strip_prefix and chunk.listed is None:
            message = (
                f"{quote(prefix)} is not a leading folder of {some_of(outside)}, "
                "so the whole path is kept; correct the prefix or narrow the glob"
            )
            fields[chunk.number]["strip_prefix"].warn("outside-prefix", message)
    return files


def pack_path(source: Source, chunk: Chunk, prefix: str) -> str:
    path = source.name
    if chunk.listed is None:
        path = chunk.name_prefix + path.removeprefix(prefix).removeprefix("/")
    return unicodedata.normalize("NFC", path)


def folder_to_strip(chunk: Chunk) -> str:
    typed = chunk.strip_prefix
    return _as_folder(fixed_folders(chunk.glob) if typed is None else typed)


def _as_folder(path: str) -> str:
    """`script`, `script/` and `./script/` are all `script/`. The project's own folder is empty."""
    tidy = posixpath.normpath(path)
    return "" if tidy == "." else f"{tidy}/"
