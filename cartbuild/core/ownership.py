"""The rule of `writing.py` for a build: which files it may replace, and which it may remove."""

import os
import shutil
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress

from cartbuild.core.files import beneath, relative_to, starts_with
from cartbuild.core.link.lockfile import read_lock
from cartbuild.core.plan import Job, Request
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import CartbuildError, failure
from cartbuild.core.state.fingerprints import Fingerprints, fingerprint_file
from cartbuild.core.state.receipt import (
    Receipt,
    definitions_folder,
    outputs_recorded_in,
    read_receipt,
    spare_folder,
    state_of,
)
from cartbuild.core.state.signatures import sign
from cartbuild.core.writing import marked, refuse_to_replace, refuse_unfit, remove_file

# Whoever gives an output such a name means the file there to be replaced, whatever made it.
OUTPUT_ENDINGS = (".bin", ".pmc", "lock.json", ".d")


def refuse_file_as_folder(folder: str | None) -> None:
    if folder and os.path.lexists(folder) and not os.path.isdir(folder):
        raise failure(folder, "is a file, but this output is a folder; choose another name")


def refuse_clashes(request: Request, tree: SourceTree, outputs: Sequence[str]) -> None:
    """After planning. `outputs` are those that the plan names, besides the request's own."""
    starts = {**request.job.files, **request.extra_outputs}
    refuse_unfit(starts)
    if any(map(os.path.islink, starts)) or _may_overlap(tree, [*starts, *outputs]):
        _refuse_inputs(tree, [*starts, *outputs])
    _refuse_foreign(tree, starts, request.job)
    _refuse_foreign_folder(request.job, outputs)


def _may_overlap(tree: SourceTree, outputs: Iterable[str]) -> bool:
    """A quick look at folders, which spares most builds a look at each of their files.

    An output is renamed into place, so it can only replace an input in the same folder, or one
    that a symbolic link leads to.
    """
    listed = {os.path.join(folder, "") for folder in tree.listed}  # their links are known
    unlisted = (path for path in tree.used if _folder_of(path) not in listed)
    if not tree.links.isdisjoint(tree.used) or any(map(os.path.islink, unlisted)):
        return True
    written = set(map(_identity, set(map(_folder_of, outputs)))) - {None}
    return not written.isdisjoint(map(_identity, set(map(_folder_of, tree.used))))


def _refuse_inputs(tree: SourceTree, outputs: Iterable[str]) -> None:
    """Compare files rather than names, so that no link or change of case hides a clash."""
    written = {identity: path for path in outputs if (identity := _identity(path))}
    for path, name in tree.used.items() if written else ():
        if (output := written.get(_identity(path))) is not None:
            raise _also_an_input(output, name)


def _refuse_foreign(tree: SourceTree, starts: Mapping[str, bytes], job: Job) -> None:
    """Never replace a file that the user wrote, unless its name alone marks it as an output.

    A wildcard skips our outputs, so one that would have matched the user's file makes it an input.
    """
    skipped_outputs = {_identity(path) for path in tree.skipped_outputs}
    for path, start in starts.items():
        if not os.path.isfile(path) or marked(start)(path) or os.path.isdir(state_of(path)):
            continue
        base = os.path.dirname(os.path.dirname(job.state))
        if path not in outputs_recorded_in(base) and path not in last_receipt(job).outputs:
            if _identity(path) in skipped_outputs:
                raise _also_an_input(path, os.path.basename(path))
            refuse_to_replace(path, marked(start, *OUTPUT_ENDINGS))


def _refuse_foreign_folder(job: Job, outputs: Iterable[str]) -> None:
    """Where a marked file shows a folder to be such a tree, no other folder's files are taken."""
    marks = [path for path, start in job.files.items() if start and path != job.lock]
    if job.folder and not all(map(os.path.isfile, marks)):
        recorded = last_receipt(job).outputs
        for path in filter(os.path.isfile, outputs):
            refuse_to_replace(path, recorded.__contains__)


def options_signature(job: Job) -> str:
    """How the job was asked for, as against what its inputs hold."""
    return sign(job.options, [relative_to(path, job.state) for path in (job.project, *job.files)])


def is_built_otherwise(job: Job) -> bool:
    """Is there an output that this job, with these options, did not leave?"""
    if not os.path.isfile(job.output):
        return False
    receipt = last_receipt(job)
    if receipt.options != options_signature(job):
        return True
    return Fingerprints(job.state).sha256(job.output) not in receipt.outputs.get(job.output, ())


def disposable_outputs(job: Job, receipt: Receipt) -> dict[str, Sequence[str]]:
    """Those of the last link's outputs whose paths were our choice, each with its hashes.

    They go once they are no longer made. A lock that the user placed stays.
    """
    tree, definitions = job.folder and job.folder + os.sep, definitions_folder(job.state) + os.sep
    lock = os.path.normpath(os.path.join(job.state, receipt.lock))
    return {
        path: hashes
        for path, hashes in receipt.outputs.items()
        if path == job.default_lock
        or path.startswith(definitions)
        or (tree and path.startswith(tree) and path != lock)
    }


def remove_outputs(job: Job, keep: Collection[str] = ()) -> set[str]:
    """For `clean` and `scons -c`: remove what is ours, and the state. Gives the paths that went."""
    receipt = last_receipt(job)
    recorded = disposable_outputs(job, receipt)
    recorded |= {path: receipt.outputs.get(path, ()) for path in job.files}
    present = set(filter(os.path.isfile, recorded)).difference(keep)
    remove_unedited({path: recorded[path] for path in present}, job.folder)
    for path in present.intersection(job.files):  # its mark is enough, except for a tree's file
        if path == job.lock or not job.folder:
            remove_file(path, lambda path: starts_with(path, job.files[path]))
    for folder in (spare_folder(job.state), definitions_folder(job.state), job.state):
        shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):  # other outputs may keep their state there
        os.rmdir(os.path.dirname(job.state))
    return {path for path in present if not os.path.exists(path)}


def last_receipt(job: Job) -> Receipt:
    """If the state is gone, a tree's lock still says which of its files are ours."""
    receipt = read_receipt(job.state)
    if receipt is not None:
        return receipt
    outputs = {}
    if job.folder and job.lock:
        with suppress(CartbuildError, OSError):
            for file in read_lock(job.lock, job.target)["files"].items():
                path = beneath(job.folder, file["path"].text())
                if path.startswith(job.folder + os.sep):
                    outputs[path] = [file["sha256"].text()]
    return Receipt(outputs)


def remove_unedited(outputs: Mapping[str, Sequence[str]], folder: str | None) -> None:
    """Remove the files that are still as we wrote them, and folders that this leaves empty."""
    for path in outputs:
        remove_file(path, lambda path: fingerprint_file(path).sha256 in outputs[path])
        with suppress(OSError):
            while folder and (path := os.path.dirname(path)).startswith(folder + os.sep):
                os.rmdir(path)


def _also_an_input(output: str, name: str) -> CartbuildError:
    return failure(output, f'this output is also an input ("{name}"); choose another output path')


def _folder_of(path: str) -> str:
    """With its closing separator. This is much quicker than `os.path.dirname`."""
    return path[: path.rfind(os.sep) + 1]


def _identity(path: str) -> object:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)
