"""Telling our files from the user's, so that no build overwrites or deletes the wrong one."""

import os
import shutil
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress

from cartbuild.core.files import beneath, read_chunks, remove_if_present
from cartbuild.core.link.lockfile import read_lock
from cartbuild.core.plan import Job, Request
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import CartbuildError, failure
from cartbuild.core.state.fingerprints import fingerprint_file
from cartbuild.core.state.receipt import Receipt, outputs_recorded_in, read_receipt, state_of

_OUTPUT_ENDINGS = (".bin", ".pmc", "lock.json", ".d")


def refuse_unfit(outputs: Iterable[str]) -> None:
    """An output replaces a regular file or nothing: never a folder, a device or a FIFO."""
    for path in outputs:
        if os.path.exists(path) and not os.path.isfile(path):
            what = "a folder" if os.path.isdir(path) else "not a regular file"
            raise failure(path, f"is {what}; give the name of a file to write")


def refuse_file_as_folder(folder: str | None) -> None:
    if folder and os.path.lexists(folder) and not os.path.isdir(folder):
        raise failure(folder, "is a file, but this output is a folder; choose another name")


def refuse_clashes(request: Request, tree: SourceTree, outputs: Iterable[str]) -> None:
    """After planning. `outputs` are those that the plan names, besides the request's own."""
    starts = {**request.job.files, **request.extra_outputs}
    refuse_unfit(starts)
    _refuse_inputs(tree, [*starts, *outputs])
    _refuse_foreign(tree, starts, request.job.state)


def _refuse_inputs(tree: SourceTree, outputs: Iterable[str]) -> None:
    """Compare files rather than names, so that no link or change of case hides a clash."""
    written = {identity: path for path in outputs if (identity := _identity(path))}
    for path, name in tree.used.items() if written else ():
        if (output := written.get(_identity(path))) is not None:
            raise _also_an_input(output, name)


def _refuse_foreign(tree: SourceTree, starts: Mapping[str, bytes], state: str) -> None:
    """Never replace a file that the user wrote, unless its name alone marks it as an output.

    A wildcard skips our outputs, so one that would have matched the user's file makes it an input.
    """
    skipped_outputs = {_identity(path) for path in tree.skipped_outputs}
    for path, start in starts.items():
        if not os.path.isfile(path) or _begins(path, start) or os.path.isdir(state_of(path)):
            continue
        if path not in outputs_recorded_in(os.path.dirname(os.path.dirname(state))):
            if _identity(path) in skipped_outputs:
                raise _also_an_input(path, os.path.basename(path))
            refuse_to_replace(path, start)


def refuse_to_replace(path: str, start: bytes, endings: tuple[str, ...] = _OUTPUT_ENDINGS) -> None:
    """For one output: what is there must begin as ours does, or be named like an output."""
    refuse_unfit([path])
    if os.path.exists(path) and not path.endswith(endings) and not _begins(path, start):
        message = "exists, and cartbuild did not write it; choose another path, or delete it first"
        raise failure(path, message)


def remove_outputs(job: Job, keep: Collection[str]) -> set[str]:
    """For `scons -c`: remove what is ours, and the state. Gives the paths that went."""
    recorded = last_receipt(job).outputs
    present = {path for path in (*recorded, *job.files) if os.path.isfile(path)}.difference(keep)
    remove_ours({path: recorded[path] for path in present if path in recorded}, job.folder)
    for path, start in job.files.items():  # those with a mark go even if they are damaged
        if start and path in present and (path in recorded or _begins(path, start)):
            remove_if_present(path)
    shutil.rmtree(job.state, ignore_errors=True)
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


def remove_ours(outputs: Mapping[str, Sequence[str]], folder: str | None) -> None:
    """Remove the files that are still as we wrote them, and folders that this leaves empty."""
    for path, hashes in outputs.items():
        if os.path.isfile(path) and fingerprint_file(path).sha256 in hashes:
            os.remove(path)
        with suppress(OSError):
            while folder and (path := os.path.dirname(path)).startswith(folder + os.sep):
                os.rmdir(path)


def _begins(path: str, start: bytes) -> bool:
    """A file that was cut short still counts."""
    return not os.path.isfile(path) or start.startswith(
        b"".join(read_chunks(path, size=len(start)))
    )


def _also_an_input(output: str, name: str) -> CartbuildError:
    return failure(output, f'this output is also an input ("{name}"); choose another output path')


def _identity(path: str) -> object:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)
