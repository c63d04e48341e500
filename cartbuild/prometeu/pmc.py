""".pmc: the cartridge's folder as one file.

Prometeu does not publish the container, so a ZIP is cartbuild's choice. Nothing is compressed and
every stamp is fixed, so the bytes do not depend on the zlib version, the clock or the system.
"""

import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import BinaryIO, cast

from cartbuild.core.report.diagnostics import CartbuildError, failure

_UNIX, _REGULAR_FILE = 3, 0o100644 << 16


def write_pmc(out: BinaryIO, members: Iterable[tuple[str, int, Iterable[bytes]]]) -> None:
    """Each member is its name, its size and its content."""
    with zipfile.ZipFile(out, "w") as archive:
        for name, size, chunks in members:
            info = zipfile.ZipInfo(name, (1980, 1, 1, 0, 0, 0))
            info.create_system, info.external_attr, info.file_size = _UNIX, _REGULAR_FILE, size
            with archive.open(info, "w") as member:
                member.writelines(chunks)


class PmcReader:
    def __init__(self, path: str) -> None:
        self._path = path
        with self._guarded():
            self._archive = zipfile.ZipFile(path)
        members = (info for info in self._archive.infolist() if not info.filename.endswith("/"))
        self.sizes = {info.filename: info.file_size for info in members}

    @contextmanager
    def open(self, name: str) -> Iterator[BinaryIO]:
        with self._guarded(), self._archive.open(name) as stream:
            yield cast(BinaryIO, stream)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (CartbuildError, FileNotFoundError):
            raise
        except Exception as problem:  # zipfile raises many types on damaged data
            raise failure(self._path, f"is not a whole ZIP ({problem}); build it again") from None
