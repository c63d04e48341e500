"""The snapshot: the stamps of all that a successful build read and wrote, and what it reported.

While every stamp still holds, the same request has the same answer, so it needs no plan. Most runs
under CMake or Make end here, which is why this module imports so little. On any doubt there is no
answer, and a normal build decides.
"""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress

from cartbuild import installation
from cartbuild.core.files import remove_if_present
from cartbuild.core.plan import Outcome, Request
from cartbuild.core.report.diagnostics import Diagnostic
from cartbuild.core.state.cache_file import load_cache, save_cache
from cartbuild.core.state.mutex import try_lock
from cartbuild.core.state.signatures import code_stamps, library_versions, sign
from cartbuild.core.state.stamps import Stamps, file_stamp

SNAPSHOT_NAME = "snapshot"


def save_snapshot(
    requests: Sequence[Request], stamps: Stamps | None, libraries: tuple[str, ...], outcome: Outcome
) -> None:
    """Store the outcome of a build. `stamps` is None if one of them cannot be trusted."""
    with suppress(OSError):  # it only saves time
        code = code_stamps()
        if stamps is None or code is None:
            remove_if_present(_path(requests))
            return
        snapshot = {
            "libraries": libraries,
            "versions": library_versions(libraries),
            "files": {**stamps.files, **code},
            "folders": stamps.folders,
            "diagnostics": [tuple(each) for each in outcome.diagnostics],
            "summary": outcome.summary,
            "inputs": outcome.inputs,
            "listed": outcome.folders,
        }
        save_cache(_path(requests), _signature(requests), snapshot)


def outcome_if_unchanged(requests: Sequence[Request]) -> Outcome | None:
    """Return the last build's outcome, if it is certain that another build would do nothing."""
    job = requests[0].job
    snapshot = load_cache(_path(requests), _signature(requests))
    if snapshot is None:
        return None
    try:
        mutex = try_lock(job.state)
    except OSError:
        return None
    if mutex is None:
        return None
    try:
        if not Stamps(snapshot["files"], snapshot["folders"]).still_hold():
            return None
        if library_versions(snapshot["libraries"]) != snapshot["versions"]:
            return None
    except ImportError:
        return None
    finally:
        mutex.release()
    return Outcome(
        job,
        [Diagnostic(*fields) for fields in snapshot["diagnostics"]],
        snapshot["summary"],
        inputs=snapshot["inputs"],
        folders=snapshot["listed"],
    )


def _path(requests: Sequence[Request]) -> str:
    return os.path.join(requests[0].job.state, SNAPSHOT_NAME)


def _signature(requests: Sequence[Request]) -> str:
    """Sign what was asked for, and from where, as messages name files from the current folder."""
    asked = [
        (job.target, job.state, job.files, job.option_texts(), extra_outputs)
        for job, _, extra_outputs in requests
    ]
    policy = requests[0].policy
    # Installing a library changes its folder. This covers those that only planning uses.
    installed = [file_stamp(folder) for folder in sys.path if folder.endswith("-packages")]
    ourselves = installation.__version__, installation.PACKAGE_FOLDER, file_stamp(__file__)
    return sign(asked, policy.strict, sorted(policy.silenced), os.getcwd(), installed, ourselves)
