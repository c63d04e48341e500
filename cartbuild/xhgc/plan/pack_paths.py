"""Give each matched file its pack path, which is its name in the cart."""

import posixpath
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cartbuild.core.items import Source
from cartbuild.core.read.fields import Field
from cartbuild.core.read.globbing import fixed_folders
from cartbuild.core.report.diagnostics import quote, some_of
from cartbuild.xhgc.read.pack import Chunk

Matches = Mapping[Chunk, Sequence[Source]]  # the files that each chunk's glob matches


class Selected(NamedTuple):
    """A file that a chunk packs, with its pack path."""

    path: str
    source: Source
    chunk: Chunk
    in_data: bool = True  # if not, it is a script that is only there to be linked into ENTRY


def prefixes_to_strip(matches: Matches, entry: str, document: Field) -> dict[Chunk, str]:
    """Return the folder that is removed from the start of each chunk's paths.

    With no `strip_prefix`, that is normally the glob's fixed folders. But the newer IDE's template
    has no `strip_prefix` and expects whole paths, so those are kept if only they give the entry.
    """
    usual = {chunk: folder_to_strip(chunk) for chunk in matches}
    whole = dict(usual)
    for chunk in matches:
        if chunk.strip_prefix is None and not chunk.makes_modules:
            whole[chunk] = ""
    if _has_path(matches, usual, entry) or not _has_path(matches, whole, entry):
        return usual
    document["meta"]["entry"].remark(
        f"{quote(entry)} is found only if chunks with no strip_prefix keep their "
        'project-relative paths, so they do; write "strip_prefix": "" to make that explicit'
    )
    return whole


def _has_path(matches: Matches, prefixes: Mapping[Chunk, str], path: str) -> bool:
    """Return whether any file gets this pack path when these prefixes are stripped."""
    return any(
        pack_path(source, chunk, prefixes[chunk]) == path
        for chunk, sources in matches.items()
        for source in sources
    )


def name_files(matches: Matches, prefixes: Mapping[Chunk, str], document: Field) -> list[Selected]:
    """Return the matched files with their pack paths: chunk by chunk, and sorted within each."""
    if not matches:
        return []
    fields = document["chunks"].items()
    files = []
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
    """Return a file's pack path: the chunk's `name_prefix`, then its name without `prefix`.

    A file that the IDE has listed keeps its name.
    """
    path = source.name
    if chunk.listed is None:
        path = chunk.name_prefix + path.removeprefix(prefix).removeprefix("/")
    return unicodedata.normalize("NFC", path)


def folder_to_strip(chunk: Chunk) -> str:
    """Return the chunk's `strip_prefix`, or else its glob's fixed folders.

    `script`, `script/` and `./script/` all give `script/`. The project's own folder gives "".
    """
    prefix = chunk.strip_prefix
    if prefix is None:
        prefix = fixed_folders(chunk.glob)
    folder = posixpath.normpath(prefix)
    if folder == ".":
        return ""
    return f"{folder}/"
