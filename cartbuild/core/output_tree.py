"""Outputs that are a folder of files, and the part of the lock that lists them."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from cartbuild.core.diagnostics import Diagnostic, error
from cartbuild.core.files import beneath
from cartbuild.core.plan import Facts, Source
from cartbuild.core.state.fingerprints import Fingerprint

if TYPE_CHECKING:
    from cartbuild.core.state.workspace import Piece, Workspace


class OutputFile(NamedTuple):
    path: str  # in the folder, with forward slashes
    pieces: "Sequence[Piece]"
    sources: Sequence[str] = ()  # names, for the lock

    def record(self, content: Fingerprint) -> Facts:
        size, _, sha256 = content
        return {"path": self.path, "sources": list(self.sources), "size": size, "sha256": sha256}


def write_tree(workspace: "Workspace", folder: str, files: Iterable[OutputFile]) -> list[Facts]:
    """Stage the files that differ, and return the lock's record of each."""
    ordered = sorted(files, key=lambda file: file.path)
    return [f.record(workspace.write(beneath(folder, f.path), f.pieces)) for f in ordered]


def summarize(records: Sequence[Facts]) -> Facts:
    return {"size": sum(record["size"] for record in records), "files": len(records)}


def unportable(sources: Iterable[Source]) -> Iterator[Diagnostic]:
    """Errors for files whose names could not be kept in an output, a lock or C source."""
    for name, _ in sources:
        plain = name.isprintable() or not any(unicodedata.category(c) in ("Cc", "Cs") for c in name)
        if not plain or "\\" in name or '"' in name:
            fault = "has a backslash, a double quote, a control character or bad UTF-8 in its name"
            yield error(name, f"{fault}; rename it")
