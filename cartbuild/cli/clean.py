"""`cartbuild clean`."""

import os
from argparse import Namespace
from contextlib import suppress

from cartbuild.cli.mutex import build_mutex
from cartbuild.cli.output import shortened, show, show_diagnostics
from cartbuild.cli.requests import deployed_path, read_requests
from cartbuild.core.files import remove_if_present, shown, starts_with
from cartbuild.core.ownership import disposable_outputs, last_receipt, remove_outputs
from cartbuild.core.plan import Job
from cartbuild.core.read.jsonfile import read_json
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, plural
from cartbuild.core.state.mutex import MUTEX_NAME
from cartbuild.core.writing import remove_file
from cartbuild.xhgc.card.records import records_path

_NAMED_ONE_BY_ONE = 10


def clean(arguments: Namespace) -> int:
    requests = read_requests(arguments)  # which plans nothing, so the project may be broken
    main = requests[0].job
    on_card = [deployed_path(arguments.deploy)] if arguments.deploy else []
    removed, notes = set(), []
    with build_mutex(main):
        remove_if_present(records_path(main.output))
        if arguments.depfile:
            depfile = os.path.abspath(arguments.depfile)
            start = requests[0].extra_outputs[depfile]
            if remove_file(depfile, lambda path: starts_with(path, start)):
                removed.add(depfile)
        # The main job goes last, as its mutex goes with it.
        for job in (request.job for request in reversed(requests)):
            receipt = last_receipt(job)
            recorded = {*disposable_outputs(job, receipt), *(receipt.outputs.keys() & job.files)}
            recorded.difference_update(on_card)
            removed |= remove_outputs(job, keep=on_card)
            message = "was edited, so it stays; delete it if unwanted"
            notes += [Diagnostic("note", p, message) for p in sorted(recorded) if os.path.isfile(p)]
    _remove_empty_folders(main, is_default=not (arguments.output or on_card))
    if not removed and not arguments.output:
        notes += _note_if_unreadable(main)
    show_diagnostics(shortened(notes))
    if len(removed) > _NAMED_ONE_BY_ONE:
        show(f"Removed {plural(len(removed), 'file')} of {shown(main.output)}")
    elif removed:
        show("\n".join(f"Removed {shown(path)}" for path in sorted(removed)))
    else:
        show(f"Nothing to remove of {shown(main.output)}")
    return 0


def _remove_empty_folders(job: Job, is_default: bool) -> None:
    """A folder that the user named stays."""
    if os.name == "nt":  # which could not remove the mutex while we held it
        with suppress(OSError):
            os.remove(os.path.join(job.state, MUTEX_NAME))
    folders = [job.state, os.path.dirname(job.state)]
    if is_default:
        folders += [job.output, os.path.dirname(job.output)]
    for folder in folders:
        with suppress(OSError):
            os.rmdir(folder)


def _note_if_unreadable(job: Job) -> list[Diagnostic]:
    try:
        read_json(job.project, job.project)
    except (CartbuildError, OSError):
        message = "cannot be read; if it names another output, give that with -o"
        return [Diagnostic("note", job.project, message)]
    return []
