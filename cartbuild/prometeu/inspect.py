"""Reads a built Prometeu cartridge for `inspect`, `verify`, `extract` and `diff`."""

import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager
from functools import partial
from typing import TYPE_CHECKING, Any, BinaryIO

from cartbuild.core.convert.pixels import MAX_PIXELS
from cartbuild.core.files import CHUNK_SIZE, describe, open_regular
from cartbuild.core.inspect.cart import Content, Member, Summary, content_of
from cartbuild.core.inspect.extraction import encode_png
from cartbuild.core.inspect.gallery import Figure, Gallery
from cartbuild.core.link.lockfile import read_lock
from cartbuild.core.read.fields import Field
from cartbuild.core.read.globbing import find_files
from cartbuild.core.read.jsonfile import MAX_JSON_SIZE, parse_json
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import (
    CartbuildError,
    Diagnostic,
    error,
    failure,
    has_errors,
    some_of,
)
from cartbuild.core.report.sizes import format_size
from cartbuild.prometeu import glyphs
from cartbuild.prometeu.asset_pack import read_pack
from cartbuild.prometeu.job import default_lock
from cartbuild.prometeu.manifest import ASSETS, MANIFEST, check_as_written, read_manifest
from cartbuild.prometeu.pmc import PmcReader

if TYPE_CHECKING:
    from PIL.Image import Image


class _FolderReader:
    """Reads the files in a cartridge folder, in the same way as `PmcReader` reads a .pmc."""

    def __init__(self, path: str) -> None:
        sources = find_files(SourceTree(path), "**/*", [])
        self._paths = {source.name: source.path for source in sources}
        self.sizes = {source.name: os.path.getsize(source.path) for source in sources}

    def open(self, name: str) -> AbstractContextManager[BinaryIO]:
        return open(self._paths[name], "rb")


class PrometeuCart:
    """A built cartridge, as a folder or a .pmc file.

    `faults` has the problems that were found while it was opened.
    """

    def __init__(self, path: str, lock: str | None) -> None:
        self._path = path
        self._lock = lock
        self._reader = _open_cartridge(path)
        self._sizes = dict(sorted(self._reader.sizes.items()))
        if not 0 < self._sizes.get(MANIFEST, 0) <= MAX_JSON_SIZE:
            message = f"has no usable {MANIFEST}; name a cart.bin or a Prometeu cartridge"
            raise failure(path, message)

        name = f"{path}/{MANIFEST}"
        raw = b"".join(self._chunks(MANIFEST, size=MAX_JSON_SIZE))
        document = Field(parse_json(raw, name), name).object()
        self._manifest = read_manifest(document, self._sizes)
        self.faults = document.diagnostics
        # Only `verify` reports these, since the cartridge can still be read.
        self._verify_only: list[Diagnostic] = []
        if not has_errors(self.faults):
            self._verify_only += check_as_written(raw, document, self._manifest)

        self._assets: dict[str, Field] = {}  # asset_table's rows, by the path that `extract` uses
        self._payload_offset = 0
        self._preload: list[object] = []
        if ASSETS in self._sizes:
            self._read_assets()

    def report(self) -> dict[str, Any]:
        """Return the description that `inspect` prints."""
        layout = []
        offset = 0
        for name, size in self._sizes.items():
            layout.append({"name": name, "offset": offset, "size": size})
            offset += size
        files = [{"path": name, "size": size, "type": "file"} for name, size in self._sizes.items()]
        for name, entry in self._assets.items():
            kind = f"{entry['bank_type'].value} {entry['asset_name'].value}"
            files.append({"path": name, "size": entry["size"].value, "type": kind})
        return {
            "target": "prometeu",
            "size": offset,
            "meta": self._manifest,
            "limits": [],
            "layout": layout,
            "files": files,
            "preload": self._preload,
            "assets": [entry.value for entry in self._assets.values()],
        }

    def pictures(self) -> Iterator[tuple[str, "Image"]]:
        """Yield the path and the sheet of each glyph bank that can be shown as a picture."""
        for name, entry in self._assets.items():
            width = entry["metadata"]["width"].value
            height = entry["metadata"]["height"].value
            if _can_show(width, height, entry["size"].value):
                yield name, glyphs.bank_picture(b"".join(self._payload(entry)), width, height)

    def galleries(self) -> Iterator[Gallery]:
        """Yield a gallery of the HTML page for each glyph bank, with its one sheet."""
        for path, picture in self.pictures():
            entry = self._assets[path]
            summary = f"It takes {format_size(entry['size'].value)}."
            yield Gallery("bank", str(entry["asset_name"].value), summary, [Figure(path, picture)])

    def verify(self) -> tuple[list[str], list[Diagnostic]]:
        """Check the cartridge. Return the names of the checks that ran, and what they found."""
        checked = ["the loader's rules"]
        diagnostics = self.faults + self._verify_only
        contents = self._contents()  # reading a .pmc's files also checks their CRCs
        lock_path = self._lock or default_lock(self._path)
        if self._lock or os.path.exists(lock_path):
            checked.append("the lock")
            diagnostics += self._compare_with_lock(contents, lock_path)
        return checked, diagnostics

    def members(self, lz4: bool) -> tuple[list[Member], list[Diagnostic]]:
        """Return what `extract` writes: each file, each asset, and each glyph bank as a PNG.

        `lz4` has no effect, since nothing in a Prometeu cartridge is compressed.
        """
        members = [Member(name, partial(self._chunks, name)) for name in self._sizes]
        for name, entry in self._assets.items():
            members.append(Member(name, partial(self._payload, entry)))
        for name, picture in self.pictures():
            chunks = [encode_png(picture)]
            members.append(Member(name.removesuffix(".bin") + ".png", chunks.copy))
        return members, []

    def summary(self) -> Summary:
        """Return what `diff` compares: the manifest, and the hash of each file and asset."""
        files = self._contents()
        # The whole is described by its files, so that a folder and a .pmc can be equal.
        whole = Content(sum(self._sizes.values()), repr(files))
        files |= {name: content_of(self._payload(entry)) for name, entry in self._assets.items()}
        return Summary(whole, self._manifest, {}, files)

    def _compare_with_lock(self, contents: dict[str, Content], lock_path: str) -> list[Diagnostic]:
        try:
            lock = read_lock(lock_path, "prometeu")
            locked = {
                file["path"].text(): (file["size"].value, file["sha256"].value)
                for file in lock["files"].items()
            }
            lock.finish()
        except (CartbuildError, OSError) as problem:
            return list(describe(problem, lock_path))
        names = sorted(locked.keys() | contents.keys())
        different = [name for name in names if locked.get(name) != contents.get(name)]
        if not different:
            return []
        return [error(self._path, f"differs from its lock in {some_of(different)}; build again")]

    def _read_assets(self) -> None:
        name = f"{self._path}/{ASSETS}"
        try:
            with self._reader.open(ASSETS) as stream:
                pack = read_pack(stream, self._sizes[ASSETS], name)
            self.faults += pack.header.finish()
        except CartbuildError as problem:
            self.faults += problem.diagnostics
            return
        if pack.payload_offset is None:
            return
        self._payload_offset = pack.payload_offset
        self._preload = pack.header["preload"].value or []
        for entry in pack.header["asset_table"].items():
            self._assets[f"{ASSETS}.d/{entry['asset_id'].value}.bin"] = entry

    def _contents(self) -> dict[str, Content]:
        """Return the size and the hash of each file."""
        return {name: content_of(self._chunks(name)) for name in self._sizes}

    def _payload(self, entry: Field) -> Iterator[bytes]:
        """Yield the bytes of the asset that a row of asset_table describes."""
        offset = self._payload_offset + int(entry["offset"].value)
        return self._chunks(ASSETS, offset, int(entry["size"].value))

    def _chunks(self, name: str, offset: int = 0, size: int = sys.maxsize) -> Iterator[bytes]:
        """Yield up to `size` bytes of one of the files, starting at `offset`."""
        with self._reader.open(name) as stream:
            stream.seek(offset)
            while chunk := stream.read(min(size, CHUNK_SIZE)):
                size -= len(chunk)
                yield chunk


def _open_cartridge(path: str) -> _FolderReader | PmcReader:
    if os.path.isdir(path):
        return _FolderReader(path)
    open_regular(path).close()  # refuses a pipe or a device, which zipfile could wait on for ever
    return PmcReader(path)


def _can_show(width: object, height: object, size: int) -> bool:
    """Return whether a payload of `size` bytes is a glyph bank that `bank_picture` can decode."""
    if type(width) is not int or type(height) is not int or min(width, height) < 1:
        return False
    if width % 2 or width * height > MAX_PIXELS:
        return False
    return size == glyphs.stored_size(width, height)
