"""A Prometeu cartridge, as a folder or a .pmc, for `inspect`, `verify`, `extract` and `diff`."""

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
from cartbuild.prometeu.manifest import ASSETS, MANIFEST, read_manifest, uncorrected
from cartbuild.prometeu.pmc import PmcReader

if TYPE_CHECKING:
    from PIL.Image import Image


class _FolderReader:
    def __init__(self, path: str) -> None:
        self._paths = dict(find_files(SourceTree(path), "**/*", []))
        self.sizes = {name: os.path.getsize(each) for name, each in self._paths.items()}

    def open(self, name: str) -> AbstractContextManager[BinaryIO]:
        return open(self._paths[name], "rb")


class PrometeuCart:
    def __init__(self, path: str, lock: str | None) -> None:
        self._path, self._lock = path, lock
        if not os.path.isdir(path):
            open_regular(path).close()
        self._reader = _FolderReader(path) if os.path.isdir(path) else PmcReader(path)
        self._sizes = dict(sorted(self._reader.sizes.items()))
        if not 0 < self._sizes.get(MANIFEST, 0) <= MAX_JSON_SIZE:
            raise failure(
                path, f"has no usable {MANIFEST}; name a cart.bin or a Prometeu cartridge"
            )
        name = f"{path}/{MANIFEST}"
        raw = b"".join(self._chunks(MANIFEST, size=MAX_JSON_SIZE))
        document = Field(parse_json(raw, name), name).object()
        self._meta = read_manifest(document, self._sizes)
        self.faults = document.diagnostics
        # These stop only `verify`, since the cartridge can be read all the same.
        is_readable = not has_errors(self.faults)
        self._uncorrected = list(uncorrected(raw, document, self._meta)) if is_readable else []
        self._assets: dict[str, Field] = {}  # by the name that extraction gives each
        self._payload_offset = 0
        self._preload: list[object] = []
        if ASSETS in self._sizes:
            self._read_assets()

    def report(self) -> dict[str, Any]:
        layout, offset = [], 0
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
            "meta": self._meta,
            "limits": [],
            "layout": layout,
            "files": files,
            "preload": self._preload,
            "assets": [entry.value for entry in self._assets.values()],
        }

    def pictures(self) -> Iterator[tuple[str, "Image"]]:
        for name, entry in self._assets.items():
            width, height = (entry["metadata"][side].value for side in ("width", "height"))
            is_sheet = all(type(side) is int and side > 0 for side in (width, height))
            is_sheet = is_sheet and width % 2 == 0 and width * height <= MAX_PIXELS
            if is_sheet and entry["size"].value == glyphs.stored_size(width, height):
                yield name, glyphs.bank_picture(b"".join(self._payload(entry)), width, height)

    def galleries(self) -> Iterator[Gallery]:
        """Yield a gallery for each glyph bank, with its one sheet."""
        for path, picture in self.pictures():
            entry = self._assets[path]
            name, summary = (
                entry["asset_name"].value,
                f"It takes {format_size(entry['size'].value)}.",
            )
            yield Gallery("bank", str(name), summary, [Figure(path, picture)])

    def verify(self) -> tuple[list[str], list[Diagnostic]]:
        checked, found = ["the loader's rules"], [*self.faults, *self._uncorrected]
        contents = self._contents()  # which checks a .pmc's CRCs
        path = self._lock or default_lock(self._path)
        if self._lock or os.path.exists(path):
            checked.append("the lock")
            try:
                lock = read_lock(path, "prometeu")
                locked = {
                    file["path"].text(): (file["size"].value, file["sha256"].value)
                    for file in lock["files"].items()
                }
                lock.finish()
                if wrong := sorted(
                    n for n in {*locked, *contents} if locked.get(n) != contents.get(n)
                ):
                    found.append(
                        error(self._path, f"differs from its lock in {some_of(wrong)}; build again")
                    )
            except (CartbuildError, OSError) as problem:
                found += describe(problem, path)
        return checked, found

    def members(self, lz4: bool) -> tuple[list[Member], list[Diagnostic]]:
        members = [Member(name, partial(self._chunks, name)) for name in self._sizes]
        members += [Member(n, partial(self._payload, entry)) for n, entry in self._assets.items()]
        for name, picture in self.pictures():
            png = [encode_png(picture)]
            members.append(Member(name.removesuffix(".bin") + ".png", png.copy))
        return members, []

    def summary(self) -> Summary:
        files = self._contents()
        whole = Content(sum(self._sizes.values()), repr(files))  # so a folder can equal a .pmc
        files |= {name: content_of(self._payload(entry)) for name, entry in self._assets.items()}
        return Summary(whole, self._meta, {}, files)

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
        self._payload_offset, self._preload = (
            pack.payload_offset,
            pack.header["preload"].value or [],
        )
        for entry in pack.header["asset_table"].items():
            self._assets[f"{ASSETS}.d/{entry['asset_id'].value}.bin"] = entry

    def _contents(self) -> dict[str, Content]:
        return {name: content_of(self._chunks(name)) for name in self._sizes}

    def _payload(self, entry: Field) -> Iterator[bytes]:
        offset, size = (int(entry[key].value) for key in ("offset", "size"))
        return self._chunks(ASSETS, self._payload_offset + offset, size)

    def _chunks(self, name: str, offset: int = 0, size: int = sys.maxsize) -> Iterator[bytes]:
        with self._reader.open(name) as stream:
            stream.seek(offset)
            while size > 0 and (chunk := stream.read(min(size, CHUNK_SIZE))):
                size -= len(chunk)
                yield chunk
