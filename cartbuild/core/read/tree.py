"""A project's files: those on disk, and those that the host build has yet to generate."""

import errno
import os
import posixpath
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import Enum
from functools import cache
from typing import NamedTuple

from cartbuild.core.files import beneath, name_to_text
from cartbuild.core.items import Source
from cartbuild.core.read.fields import Field
from cartbuild.core.read.jsonfile import read_json
from cartbuild.core.report.diagnostics import suggestion
from cartbuild.core.state.receipt import STATE_FOLDER, outputs_recorded_in


class Kind(Enum):
    FILE = "file"
    FOLDER = "folder"
    OUTPUT = "output"  # a file that cartbuild made, or is about to make
    DANGLING = "dangling"
    SPECIAL = "special"  # a FIFO, socket or device


class Entry(NamedTuple):
    kind: Kind
    path: str


# The entries that builders generate in a project's folder, given its name and its path.
Declared = Callable[[str, str], Mapping[str, Entry]]


class SourceTree:
    """Planners read through this, so it knows every file and folder that a plan rests on."""

    def __init__(
        self,
        root: str,
        declared: Declared | None = None,
        outputs: Iterable[str] = (),
        forecast: bool = False,
        repositories: Sequence[str] = (),  # other roots, for the files that this one lacks
    ) -> None:
        self.root = root
        self.used: dict[str, str] = {}  # path to name, of each file handed out
        self.listed: set[str] = set()  # paths of the folders looked into
        self.links: set[str] = set()  # symbolic links seen there, whole or dangling
        self.skipped_outputs: set[str] = set()  # outputs that a wildcard would have matched
        self.is_forecast = forecast  # made before anything is generated, only to name the outputs
        self._declared, self._repositories = declared, repositories
        self._outputs: dict[str, set[str]] = {}  # names, by the real path of their folder
        self._add_outputs(outputs)
        self._listings: dict[str, dict[str, Entry]] = {}

    def list(self, folder: str) -> Mapping[str, Entry]:
        """A folder's entries by NFC name; nothing if it is not there."""
        if folder not in self._listings:
            path = self._path_of(folder)
            self.listed.add(path or beneath(self.root, folder))
            self._listings[folder] = self._list_everywhere(folder, path) if path else {}
        return self._listings[folder]

    def find(self, name: str) -> Source | None:
        """The file of exactly that name: letter case counts on every system."""
        name = unicodedata.normalize("NFC", name)
        folder, base = posixpath.split(name)
        entry = self.list(folder).get(base)
        if entry is None or entry.kind not in (Kind.FILE, Kind.OUTPUT):
            return None
        return self.use(name, entry.path)

    def require(self, field: Field, name: str) -> Source:
        """The file that `field` names, or an error on that field."""
        source = None if field.failed else self.find(name)
        if source is None and not field.failed:
            field.error(self.why_missing(name))
        return source or Source(name, "")

    def why_missing(self, name: str) -> str:
        folder, base = posixpath.split(name)
        entries = self.list(folder)
        if base in entries:
            what = {Kind.FOLDER: "a folder", Kind.DANGLING: "a link to nothing"}
            return f'"{name}" is {what.get(entries[base].kind, "a special file")}, not a file'
        names = (posixpath.join(folder, other) for other in entries)
        return f'"{name}" does not exist{suggestion(name, names) or "; check the path"}'

    def use(self, name: str, path: str) -> Source:
        self.used[path] = name
        return Source(name, path)

    def can_read(self, source: Source) -> bool:
        """A forecast comes before anything is generated, and does without what is not there."""
        return not self.is_forecast or os.path.exists(source.path)

    def document(self, name: str) -> Field:
        """The root object of a JSON file."""
        source = self.find(name) or self.use(name, beneath(self.root, name))
        return Field(read_json(source.path, name), name).object()

    def _path_of(self, folder: str) -> str | None:
        """By its parent's listing: the disk may fold case, or spell the name other than in NFC."""
        parent, base = posixpath.split(folder)
        if base in ("", "..") or os.path.splitdrive(folder)[1] == "":
            return beneath(self.root, folder)
        entries = self.list(parent)
        entry = entries.get(base) or entries.get(unicodedata.normalize("NFC", base))
        return entry.path if entry else None

    def _list_everywhere(self, folder: str, path: str) -> dict[str, Entry]:
        entries = self._list_disk(path)
        for root in self._repositories:
            entries = self._list_disk(beneath(root, folder)) | entries
        for name, entry in self._declared(folder, path).items() if self._declared else ():
            if entry.kind is not Kind.FOLDER or name not in entries:
                entries[name] = entry
        return entries

    def _list_disk(self, path: str) -> dict[str, Entry]:
        try:
            with os.scandir(path) as scan:
                found = sorted(scan, key=lambda item: item.name)
        except (FileNotFoundError, NotADirectoryError):
            return {}
        if any(item.name == STATE_FOLDER for item in found):
            self._add_outputs(outputs_recorded_in(path))
        ours = self._outputs.get(os.path.normcase(os.path.realpath(path)))
        spelled = {name_to_text(item.name) for item in found}
        entries: dict[str, Entry] = {}
        for item in found:
            kind = _kind_of(item)
            if item.is_symlink():
                self.links.add(item.path)
            if kind is Kind.FILE and ours and os.path.normcase(item.name) in ours:
                kind = Kind.OUTPUT
            text = name_to_text(item.name)
            name = unicodedata.normalize("NFC", text)
            # Where a folder holds two spellings of one name, both stay, and so they conflict.
            if name != text and (name in entries or name in spelled):
                name = text
            if kind is not None:
                entries[name] = Entry(kind, item.path)
        return entries

    def _add_outputs(self, paths: Iterable[str]) -> None:
        real = cache(lambda folder: os.path.normcase(os.path.realpath(folder)))
        for folder, name in map(os.path.split, paths):
            self._outputs.setdefault(real(folder), set()).add(os.path.normcase(name))


def _kind_of(item: os.DirEntry[str]) -> Kind | None:
    try:
        if item.is_file():
            return Kind.FILE
        if item.is_dir():
            return Kind.FOLDER
    except OSError as problem:
        if problem.errno == errno.ELOOP:
            return None
    return Kind.SPECIAL if os.path.exists(item.path) else Kind.DANGLING
