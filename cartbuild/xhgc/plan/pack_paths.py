"""The path that each matched file gets in the cart."""

import posixpath
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cartbuild.core.items import Source
from cartbuild.core.read.fields import Field
from cartbuild.core.read.globbing import fixed_folders
from cartbuild.core.report.diagnostics import Diagnostic, quote
from cartbuild.xhgc.read.pack import Chunk, Pack


class Selected(NamedTuple):
    path: str
    source: Source
    chunk: Chunk
    in_data: bool = True  # if not, it is a script that is only there to be linked into ENTRY


def name_files(
    matches: Mapping[Chunk, Sequence[Source]], pack: Pack, document: Field
) -> list[Selected]:
    entry = pack.meta.entry
    if pack.drop_in:  # xhgc-pack stores nothing for the IDE's lists, but `require` may want them
        files = _name(matches, dict.fromkeys(matches))
        return [f._replace(in_data=f.chunk.listed is None or f.path == entry) for f in files]
    folders = {chunk: _folder_to_strip(chunk, fixed_folders(chunk.glob)) for chunk in matches}
    files = _name(matches, folders)
    if entry not in (file.path for file in files):
        other_folders = {chunk: _folder_to_strip(chunk, "") for chunk in matches}
        other_reading = _name(matches, other_folders)
        if entry in (file.path for file in other_reading):
            files, folders = other_reading, other_folders
            message = (
                f"{quote(entry)} is found only if chunks with no strip_prefix keep their "
                'project-relative paths, so they do; "strip_prefix": "" says so outright'
            )
            document.diagnostics.append(
                Diagnostic("note", document.file, message, key="/meta/entry")
            )
    fields = document["chunks"].items() if matches else []
    for chunk, folder in folders.items():
        if chunk.listed is None and folder != chunk.strip_prefix:
            _note_other_path(fields[chunk.number], chunk, matches[chunk], folder)
    return files


def _note_other_path(field: Field, chunk: Chunk, sources: Sequence[Source], folder: str) -> None:
    for source in sources:
        path, its_path = pack_path(source, chunk, folder), pack_path(source, chunk, None)
        if path == its_path:
            continue
        if folder and source.name.startswith(folder):
            fix = f'write "strip_prefix": "" for its paths, or {quote(folder)} for these'
        else:
            fix = "it strips any leading text, so rename the file to keep that path"
        paths = f"as {quote(path)}, but xhgc-pack packs it as {quote(its_path)}"
        field.note("xhgc-pack", f"{quote(source.name)} is packed {paths}; {fix}")
        return


def _name(
    matches: Mapping[Chunk, Sequence[Source]], folders: Mapping[Chunk, str | None]
) -> list[Selected]:
    files = []
    for chunk, sources in matches.items():
        folder = folders[chunk]
        files += sorted(Selected(pack_path(each, chunk, folder), each, chunk) for each in sources)
    return files


def pack_path(source: Source, chunk: Chunk, folder: str | None) -> str:
    """`folder` is the one to strip. None is xhgc-pack's way: any leading text, or nothing."""
    if chunk.listed is not None:
        path = source.name
    elif folder is None:
        rest = source.name.removeprefix(chunk.strip_prefix or "")
        path = chunk.name_prefix + rest.removeprefix("/")
    else:
        path = chunk.name_prefix + source.name.removeprefix(folder)
    return unicodedata.normalize("NFC", path)


def _folder_to_strip(chunk: Chunk, default: str) -> str:
    return as_folder(default if chunk.strip_prefix is None else chunk.strip_prefix)


def as_folder(path: str) -> str:
    """`script`, `script/` and `./script/` are all `script/`. The project's own folder is empty."""
    tidy = posixpath.normpath(path)
    return "" if tidy == "." else f"{tidy}/"
