"""Writes and reads .pmc files, each of which holds a whole cartridge folder.

Prometeu does not publish the container, so a ZIP is cartbuild's choice. Nothing is compressed and
every timestamp is fixed, so the bytes do not depend on the zlib version, the clock or the system.
"""

import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import BinaryIO, cast

from cartbuild.core.report.diagnostics import CartbuildError, failure

_UNIX = 3  # ZIP's number for the system that made the file
_REGULAR_FILE = 0o100644 << 16  # a Unix file mode, where ZIP stores it


def write_pmc(out: BinaryIO, members: Iterable[tuple[str, int, Iterable[bytes]]]) -> None:
    """Write a .pmc file. Each member is given as its name, its size and its content."""
    with zipfile.ZipFile(out, "w") as archive:
        for name, size, chunks in members:
            info = zipfile.ZipInfo(name, (1980, 1, 1, 0, 0, 0))
            info.create_system = _UNIX
            info.external_attr = _REGULAR_FILE
            info.file_size = size
            with archive.open(info, "w") as member:
                member.writelines(chunks)


class PmcReader:
    """Reads the files in a .pmc. `sizes` has the size of each, by its name."""

    def __init__(self, path: str) -> None:
        self._path = path
        with self._reporting_damage():
            self._archive = zipfile.ZipFile(path)
        members = (info for info in self._archive.infolist() if not info.filename.endswith("/"))
        self.sizes = {info.filename: info.file_size for info in members}

    @contextmanager
    def open(self, name: str) -> Iterator[BinaryIO]:
        """Open one of the files. Its CRC is checked when it has been read to the end."""
        with self._reporting_damage(), self._archive.open(name) as stream:
            yield cast(BinaryIO, stream)

    @contextmanager
    def _reporting_damage(self) -> Iterator[None]:
        try:
            yield
        except (CartbuildError, FileNotFoundError):
            raise
        except Exception as problem:  # zipfile raises many types on damaged data
            message = f"is not a valid ZIP file ({problem}); build it again"
            raise failure(self._path, message) from None
