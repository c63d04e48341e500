"""Write an output that is a folder of files, and check that the files' names are portable."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from cartbuild.core.files import inside
from cartbuild.core.items import Facts, Source
from cartbuild.core.link.lockfile import encode_lock
from cartbuild.core.plan import Job
from cartbuild.core.report.diagnostics import Diagnostic, error, quote, warning
from cartbuild.core.state.fingerprints import Fingerprint

if TYPE_CHECKING:
    from cartbuild.core.state.workspace import Piece, Workspace

# Python reads a byte of a file name that is not UTF-8 as a surrogate.
_UNPORTABLE = re.compile(r'[\\"\x00-\x1f\x7f-\x9f\ud800-\udfff]')


class OutputFile(NamedTuple):
    """One file to write in the output folder."""

    path: str  # in the folder, with forward slashes
    pieces: "Sequence[Piece]"  # its content
    sources: Sequence[str] = ()  # the names of the inputs that it is made from

    def record(self, content: Fingerprint) -> Facts:
        """Return the file's entry in the lock."""
        return {
            "path": self.path,
            "sources": list(self.sources),
            "size": content.size,
            "sha256": content.sha256,
        }


def link_tree(workspace: "Workspace", job: Job, files: Iterable[OutputFile], body: Facts) -> Facts:
    """Write the files that have changed, and the lock. Return what `write_lock` returns."""
    records = []
    for file in sorted(files, key=lambda file: file.path):
        written = workspace.write(inside(job.output, file.path), file.pieces)
        records.append(file.record(written))
    return write_lock(workspace, job, records, body)


def write_lock(workspace: "Workspace", job: Job, records: list[Facts], body: Facts) -> Facts:
    """Write a lock of `body` and the files' records. Return the files' total size and number."""
    workspace.write(job.lock or "", [encode_lock(job.target, {**body, "files": records})])
    return {"size": sum(record["size"] for record in records), "files": len(records)}


def unportable(sources: Iterable[Source]) -> Iterator[Diagnostic]:
    """Yield an error for each file whose name cannot be kept in an output, a lock or C source."""
    for source in sources:
        if _UNPORTABLE.search(source.name):
            fault = "has a backslash, a double quote, a control character or bad UTF-8 in its name"
            yield error(source.name, f"{fault}; rename it")


def case_clashes(files: Iterable[tuple[str, str]]) -> Iterator[Diagnostic]:
    """Yield a warning for each output path that differs from an earlier one only in case.

    Each of `files` is an output's path and the name of its source.
    """
    first_spellings: dict[str, str] = {}
    for path, source in files:
        first = first_spellings.setdefault(path.casefold(), path)
        if first != path:
            clash = f"{quote(path)} and {quote(first)} differ only in case"
            message = f"{clash}, so they collide on Windows and macOS; rename one"
            yield warning("case-clash", source, message)
