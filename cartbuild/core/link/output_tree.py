"""Outputs that are a folder of files, and the part of the lock that lists them."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from cartbuild.core.files import beneath
from cartbuild.core.items import Facts, Source
from cartbuild.core.link.lockfile import encode_lock
from cartbuild.core.plan import Job
from cartbuild.core.report.diagnostics import Diagnostic, error, quote, warning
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


def link_tree(workspace: "Workspace", job: Job, files: Iterable[OutputFile], body: Facts) -> Facts:
    """Stage the files that differ, and a lock of `body` and the files. Gives the summary."""
    ordered = sorted(files, key=lambda file: file.path)
    records = [f.record(workspace.write(beneath(job.output, f.path), f.pieces)) for f in ordered]
    return write_lock(workspace, job, records, body)


def write_lock(workspace: "Workspace", job: Job, records: list[Facts], body: Facts) -> Facts:
    workspace.write(job.lock or "", [encode_lock(job.target, {**body, "files": records})])
    return {"size": sum(record["size"] for record in records), "files": len(records)}


def unportable(sources: Iterable[Source]) -> Iterator[Diagnostic]:
    """Errors for files whose names could not be kept in an output, a lock or C source."""
    for name, _ in sources:
        plain = name.isprintable() or not any(unicodedata.category(c) in ("Cc", "Cs") for c in name)
        if not plain or "\\" in name or '"' in name:
            fault = "has a backslash, a double quote, a control character or bad UTF-8 in its name"
            yield error(name, f"{fault}; rename it")


def case_clashes(files: Iterable[tuple[str, str]]) -> Iterator[Diagnostic]:
    """Each file is its output's path and its source's name."""
    folded: dict[str, str] = {}
    for path, source in files:
        if (twin := folded.setdefault(path.casefold(), path)) != path:
            clash = f"{quote(path)} and {quote(twin)} differ only in case"
            message = f"{clash}, so they collide on Windows and macOS; rename one"
            yield warning("case-clash", source, message)
