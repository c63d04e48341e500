"""A project's files: those on disk, those given from elsewhere, and those still to be generated."""

import errno
import os
import posixpath
import time
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import Enum
from functools import cache
from typing import Any, NamedTuple

from cartbuild.core.files import beneath, name_to_text
from cartbuild.core.items import Program, Source
from cartbuild.core.read.fields import Field
from cartbuild.core.read.jsonfile import read_json
from cartbuild.core.report.diagnostics import suggestion
from cartbuild.core.state.receipt import RECEIPT_NAME, STATE_FOLDER, read_receipt, states_in
from cartbuild.core.state.stamps import (
    FileStamp,
    FolderStamp,
    file_stamp,
    folder_stamp,
    stamp_of_entries,
)


class Kind(Enum):
    """What a name in a folder stands for."""

    FILE = "file"
    FOLDER = "folder"
    OUTPUT = "output"  # a file that cartbuild makes, or that is made from this build's output
    DANGLING = "dangling"
    SPECIAL = "special"  # a FIFO, socket or device


class Entry(NamedTuple):
    """One name in a folder."""

    kind: Kind
    path: str
    is_build_folder: bool = False  # see `SourceTree.is_build_folder`


class HostFiles(NamedTuple):
    """What a host's build, such as the user's SConstruct, adds to a project."""

    # The entries that its builders generate in a folder, given that folder's name and its path.
    generated_in: Callable[[str, str], Mapping[str, Entry]] = lambda folder, path: {}
    repositories: Sequence[str] = ()  # other roots, for the files that this one lacks
    environment: Mapping[str, str] | None = None  # for outside programs


class SourceTree:
    """Planners read through this, so it knows every file and folder that a plan rests on.

    A file's name is its path from `root`, with forward slashes, in Unicode's NFC form.
    `given` maps names to files elsewhere. No wildcard matches one of the `outputs`.
    A forecast is made before anything is generated, only to name a job's outputs.
    """

    def __init__(
        self,
        root: str,
        given: Mapping[str, str] = {},
        outputs: Iterable[str] = (),
        host: HostFiles | None = None,
        is_forecast: bool = False,
    ) -> None:
        self.root = root
        self.given = given
        self.is_forecast = is_forecast
        self.began_ns = time.time_ns()  # no stamp below is older than this
        self.sources: set[Source] = set()  # the files that were handed out
        self.used: dict[str, str] = {}  # one name for each of those, by its path
        self.documents: dict[str, Any] = {}  # the JSON that was handed out, by name
        self.listed: set[str] = set()  # paths of the folders looked into
        self.links: set[str] = set()  # symbolic links seen there, whole or dangling
        self.skipped_outputs: set[str] = set()  # outputs that a wildcard would have matched
        self.elsewhere = dict(given)  # by name, the files that do not lie at their name
        # By path, all that was looked at. Each stamp is taken before the file is read.
        self.file_stamps: dict[str, FileStamp | None] = {}
        self.folder_stamps: dict[str, FolderStamp | None] = {}
        self._host = host or HostFiles()
        self._given_entries = _entries_by_folder(root, given)
        self._outputs: dict[str, set[str]] = {}  # names, by the real path of their folder
        self._add_outputs(outputs)
        self._variant_folders: set[str] = set()
        self._listings: dict[str, dict[str, Entry]] = {}

    def list(self, folder: str) -> Mapping[str, Entry]:
        """Return a folder's entries by name. A folder that is not there has none."""
        if folder not in self._listings:
            path = self._path_of(folder)
            self.listed.add(path or beneath(self.root, folder))
            self._listings[folder] = self._list_everywhere(folder, path) if path else {}
        return self._listings[folder]

    def find(self, name: str) -> Source | None:
        """Return the file of exactly that name. Letter case counts on every system."""
        name = unicodedata.normalize("NFC", name)
        folder, base = posixpath.split(name)
        entry = self.list(folder).get(base)
        if entry is None or entry.kind not in (Kind.FILE, Kind.OUTPUT):
            return None
        return self.use(name, entry.path)

    def require(self, field: Field, name: str) -> Source:
        """Return the file that `field` names, or put an error on that field."""
        if not field.failed:
            if source := self.find(name):
                return source
            field.error(self.why_missing(name))
        return Source(name, "")

    def why_missing(self, name: str) -> str:
        """Say, for a message, why `find` gave no file."""
        folder, base = posixpath.split(name)
        entries = self.list(folder)
        if base in entries:
            what = {Kind.FOLDER: "a folder", Kind.DANGLING: "a link to nothing"}
            return f'"{name}" is {what.get(entries[base].kind, "a special file")}, not a file'
        names = (posixpath.join(folder, other) for other in entries)
        return f'"{name}" does not exist{suggestion(name, names) or "; check the path"}'

    def use(self, name: str, path: str) -> Source:
        """Record that the plan rests on a file, which may lie anywhere. Call it before reading."""
        source = Source(name, path)
        self.sources.add(source)
        self.used[path] = name
        self.look_at(path)
        return source

    def use_program(self, name: str, path: str) -> Program:
        """Like `use`, for an outside program that a conversion is to run."""
        self.use(name, path)
        program = Program(name, path)
        program.environment = self._host.environment
        return program

    def look_at(self, path: str) -> str:
        """Record that the plan depends on whether something is at `path`, and return the path."""
        if path not in self.file_stamps:
            self.file_stamps[path] = file_stamp(path)
        return path

    def can_read(self, source: Source) -> bool:
        """Return whether to read a file now. A forecast does without what is not generated yet."""
        return not self.is_forecast or os.path.exists(source.path)

    def project_file(self, name: str) -> Source:
        """Return a file that must exist. If it does not, reading it gives the system's error."""
        return self.find(name) or self.use(name, beneath(self.root, name))

    def document(self, name: str) -> Field:
        """Return the root object of a JSON file."""
        self.documents[name] = read_json(self.project_file(name).path, name)
        return Field(self.documents[name], name).object()

    def real_path(self, name: str) -> str:
        """Return where the file of that name really is, for a message about it."""
        return self.elsewhere.get(name) or beneath(self.root, name)

    def is_build_folder(self, folder: str, entry: Entry) -> bool:
        """Return whether a folder is a variant folder of the project, or is made from the output.

        No wildcard enters such a folder, since its files are copies or belong to another build.
        """
        if entry.is_build_folder:
            return True
        self.list(folder)  # which reads the receipts that earlier builds left there
        return entry.path in self._variant_folders

    def _path_of(self, folder: str) -> str | None:
        """Go by the parent's listing: the disk may fold case, or not spell the name in NFC."""
        parent, base = posixpath.split(folder)
        if base in ("", "..") or os.path.splitdrive(folder)[1] == "":
            return beneath(self.root, folder)
        entries = self.list(parent)
        entry = entries.get(base) or entries.get(unicodedata.normalize("NFC", base))
        if entry:
            return entry.path
        return None

    def _list_everywhere(self, folder: str, path: str) -> dict[str, Entry]:
        """A given file wins over a generated one, that over one on disk, then the repositories."""
        entries = self._list_disk(path)
        added: dict[str, Entry] = {}
        for root in self._host.repositories:
            for name, entry in self._list_disk(beneath(root, folder)).items():
                if name not in entries:
                    entries[name] = added[name] = entry
        for name, entry in self._host.generated_in(folder, path).items():
            if entry.kind is not Kind.FOLDER or name not in entries:
                entries[name] = added[name] = entry
            elif entry.is_build_folder:
                entries[name] = entries[name]._replace(is_build_folder=True)
        for name, entry in added.items():
            full_name = posixpath.join(folder, name)
            if entry.kind is not Kind.FOLDER and entry.path != beneath(self.root, full_name):
                self.elsewhere.setdefault(full_name, entry.path)
        for name, entry in self._given_entries.get(folder, {}).items():
            is_folder_already = name in entries and entries[name].kind is Kind.FOLDER
            if entry.kind is Kind.FILE or not is_folder_already:
                entries[name] = entry
        return entries

    def _list_disk(self, path: str) -> dict[str, Entry]:
        try:
            with os.scandir(path) as scan:
                found = sorted(scan, key=lambda item: item.name)
        except (FileNotFoundError, NotADirectoryError):
            self.folder_stamps.setdefault(path, None)
            return {}
        stamp = stamp_of_entries(found)
        self.folder_stamps.setdefault(path, stamp)
        if STATE_FOLDER in stamp:
            self._read_receipts(path)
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

    def _read_receipts(self, folder: str) -> None:
        """Learn which files are the outputs of the builds that keep their state in `folder`."""
        states = os.path.join(folder, STATE_FOLDER)
        self.folder_stamps.setdefault(states, folder_stamp(states))
        for state in states_in(folder):
            self.look_at(os.path.join(state, RECEIPT_NAME))
            if receipt := read_receipt(state):
                self._add_outputs(receipt.outputs)
                if receipt.is_in_variant:
                    self._variant_folders.add(folder)

    def _add_outputs(self, paths: Iterable[str]) -> None:
        real = cache(lambda folder: os.path.normcase(os.path.realpath(folder)))
        for folder, name in map(os.path.split, paths):
            self._outputs.setdefault(real(folder), set()).add(os.path.normcase(name))


def _entries_by_folder(root: str, given: Mapping[str, str]) -> dict[str, dict[str, Entry]]:
    """Return the entries that the given files, and the folders above them, add to each folder."""
    entries: dict[str, dict[str, Entry]] = defaultdict(dict)
    for name, path in given.items():
        folder, base = posixpath.split(name)
        entries[folder][base] = Entry(Kind.FILE, path)
        while posixpath.basename(folder) not in ("", ".."):
            entry = Entry(Kind.FOLDER, beneath(root, folder))
            folder, base = posixpath.split(folder)
            entries[folder][base] = entry
    return entries


def _kind_of(item: os.DirEntry[str]) -> Kind | None:
    try:
        if item.is_file():
            return Kind.FILE
        if item.is_dir():
            return Kind.FOLDER
    except OSError as problem:
        if problem.errno == errno.ELOOP:
            return None
    if os.path.exists(item.path):
        return Kind.SPECIAL
    return Kind.DANGLING
