"""The rule of `writing.py` for a build: which files it may replace, and which it may remove."""

import os
import shutil
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress

from cartbuild.core.files import beneath, remove_if_present, starts_with, temporary_beside
from cartbuild.core.link.lockfile import read_lock
from cartbuild.core.plan import Job, Request
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import CartbuildError, failure
from cartbuild.core.state.fingerprints import Fingerprints, fingerprint_file
from cartbuild.core.state.mutex import MUTEX_NAME
from cartbuild.core.state.receipt import (
    Receipt,
    definitions_folder,
    read_receipt,
    spare_folder,
    states_in,
)
from cartbuild.core.state.stamps import FileStamp, file_stamp
from cartbuild.core.writing import (
    OUTPUT_ENDINGS,
    marked,
    refuse_inputs,
    refuse_to_replace,
    refuse_unfit,
    remove_file,
)


def refuse_unfit_outputs(job: Job) -> None:
    """Raise an error if a folder stands where the job writes a file, or the other way round."""
    refuse_unfit(job.files)
    if job.folder and os.path.lexists(job.folder) and not os.path.isdir(job.folder):
        raise failure(job.folder, "is a file, but this output is a folder; choose another name")


def refuse_outputs_among_inputs(
    request: Request,
    tree: SourceTree,
    tree_outputs: Sequence[str] = (),
    stamp_of: Callable[[str], FileStamp | None] = file_stamp,
) -> None:
    """Raise an error if an output is a file that the plan reads, or would have read.

    Wildcards skip a build's outputs. So a user's file that was skipped for that reason counts as
    an input too, unless an earlier build wrote there or the file begins with our mark.
    """
    marks = {**request.job.files, **request.extra_outputs}
    inputs = dict(tree.used)
    for name, path in tree.given.items():  # even one that is left out, and the file that it hides
        inputs |= {path: name, beneath(tree.root, name): name}
    refuse_inputs([*marks, *tree_outputs], inputs, stamp_of)
    if tree.skipped_outputs:
        recorded = last_receipt(request.job).outputs
        unknown = [path for path in marks if path not in recorded and os.path.isfile(path)]
        foreign = [path for path in unknown if not _begins_with_mark(path, marks[path])]
        refuse_inputs(foreign, {path: os.path.basename(path) for path in tree.skipped_outputs})


def refuse_foreign_outputs(
    request: Request, tree_outputs: Sequence[str], receipt: Receipt, fingerprints: Fingerprints
) -> None:
    """Raise an error if a file that is not ours lies where the build is to write."""
    job = request.job
    marks = {**job.files, **request.extra_outputs}

    def is_ours(path: str) -> bool:
        if _begins_with_mark(path, marks[path]) or path.endswith(OUTPUT_ENDINGS):
            return True
        if _is_in_tree(job, path):  # where we repair any damage, since the folder is ours
            return path in receipt.outputs
        return fingerprints.sha256(path) in receipt.outputs.get(path, ())

    for path in marks:
        refuse_to_replace(path, is_ours)
    if job.folder and not _is_marked_tree(job):
        for path in tree_outputs:
            if path not in receipt.outputs and os.path.isfile(path):
                refuse_to_replace(path)


def _begins_with_mark(path: str, mark: bytes | None) -> bool:
    return mark is not None and marked(mark)(path)


def _is_in_tree(job: Job, path: str) -> bool:
    return job.folder is not None and path.startswith(job.folder + os.sep) and path != job.lock


def _is_marked_tree(job: Job) -> bool:
    """Return whether the tree's file with a fixed name shows that the whole tree is an output."""
    return any(
        mark == b"" or (mark is not None and starts_with(path, mark))
        for path, mark in job.files.items()
        if _is_in_tree(job, path)
    )


def last_receipt(job: Job) -> Receipt:
    """Return the job's receipt. If it is gone, a tree's lock still says which files are ours."""
    receipt = read_receipt(job.state)
    if receipt is not None:
        return receipt
    outputs = {}
    if job.folder and job.lock:
        with suppress(CartbuildError, OSError):
            for file in read_lock(job.lock, job.target)["files"].items():
                path = beneath(job.folder, file["path"].text())
                if _is_in_tree(job, path):
                    outputs[path] = [file["sha256"].text()]
    return Receipt(outputs)


def disposable_outputs(job: Job, receipt: Receipt) -> dict[str, Sequence[str]]:
    """Return the last link's outputs whose paths were our choice, each with its hashes.

    They are removed once they are no longer made. A lock that the user placed stays.
    """
    definitions = definitions_folder(job.state) + os.sep
    old_lock = os.path.normpath(os.path.join(job.state, receipt.lock))
    return {
        path: hashes
        for path, hashes in receipt.outputs.items()
        if path == job.default_lock
        or path.startswith(definitions)
        or (_is_in_tree(job, path) and path != old_lock)
    }


def remove_unedited(outputs: Mapping[str, Sequence[str]], tree: str | None) -> None:
    """Remove the files that are still as we wrote them, and the folders that this leaves empty."""
    for path in outputs:
        remove_file(path, lambda path: fingerprint_file(path).sha256 in outputs[path])
        folder = os.path.dirname(path)
        with suppress(OSError):
            while tree and folder.startswith(tree + os.sep):
                os.rmdir(folder)
                folder = os.path.dirname(folder)


def remove_outputs(job: Job, keep: Collection[str] = ()) -> set[str]:
    """Remove a job's outputs and state, for `clean` and `scons -c`. Return the paths that went.

    The caller holds the mutex, which goes when it is released.
    """
    receipt = last_receipt(job)
    recorded = disposable_outputs(job, receipt)
    recorded |= {path: receipt.outputs.get(path, ()) for path in job.files}
    present = set(filter(os.path.isfile, recorded)).difference(keep)
    remove_unedited({path: recorded[path] for path in present}, job.folder)
    for path in present.intersection(job.files):
        mark = job.files[path]
        if mark and not _is_in_tree(job, path) and starts_with(path, mark):
            remove_file(path, lambda path: not _is_another_builds(job, path))
    for folder in (spare_folder(job.state), definitions_folder(job.state)):
        shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):
        remove_state_except(job, {MUTEX_NAME})
    return {path for path in present if not os.path.exists(path)}


def _is_another_builds(job: Job, path: str) -> bool:
    """Return whether another output's receipt records a file. Two carts may want one lock name."""
    others = set(states_in(os.path.dirname(job.output))) - {job.state}
    receipts = filter(None, map(read_receipt, others))
    return any(path in receipt.outputs for receipt in receipts)


def remove_state_except(job: Job, keep: Collection[str]) -> None:
    """Remove the temporary files beside a job's outputs, and all of its state but those names."""
    for path in job.files:
        remove_if_present(temporary_beside(path))
    for name in set(os.listdir(job.state)).difference(keep):
        path = os.path.join(job.state, name)
        if os.path.isdir(path):
            shutil.rmtree(path)
        else:
            os.remove(path)
