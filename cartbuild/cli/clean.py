"""`cartbuild clean`."""

import os
from argparse import Namespace
from contextlib import ExitStack, suppress

from cartbuild.cli.depfile import depfile_start
from cartbuild.cli.output import show
from cartbuild.cli.requests import deployed_path, make_target, read_requests
from cartbuild.core.files import remove_if_present, shortened, shown, starts_with
from cartbuild.core.ownership import disposable_outputs, last_receipt, remove_outputs
from cartbuild.core.plan import Job
from cartbuild.core.read.jsonfile import read_json
from cartbuild.core.report.console import show_diagnostics
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, plural
from cartbuild.core.state.mutex import locked
from cartbuild.core.writing import remove_file
from cartbuild.xhgc.card.records import records_path

_NAMED_ONE_BY_ONE = 10


def clean(arguments: Namespace) -> int:
    """Remove the outputs and the state of a build."""
    requests = read_requests(arguments)  # which plans nothing, so the project may be broken
    main = requests[0].job
    on_card = [deployed_path(arguments.deploy)] if arguments.deploy else []
    keep = [*on_card, *main.given.values()]
    removed, notes = set(), []
    with ExitStack() as mutexes:
        for request in requests:
            mutexes.enter_context(locked(request.job.state, request.job.output))
        remove_if_present(records_path(main.output))
        if arguments.depfile:
            depfile = os.path.abspath(arguments.depfile)
            start = depfile_start(make_target(main, arguments))
            if remove_file(depfile, lambda path: starts_with(path, start)):
                removed.add(depfile)
        for job in (request.job for request in requests):
            receipt = last_receipt(job)
            recorded = {*disposable_outputs(job, receipt), *(receipt.outputs.keys() & job.files)}
            recorded.difference_update(keep)
            removed |= remove_outputs(job, keep)
            message = "was edited, so it stays; delete it if unwanted"
            notes += [Diagnostic("note", p, message) for p in sorted(recorded) if os.path.isfile(p)]
    if not (arguments.output or on_card):  # a folder that the user named stays
        for folder in (main.output, os.path.dirname(main.output)):
            with suppress(OSError):  # it is not empty
                os.rmdir(folder)
    if not removed and not arguments.output:
        notes += _note_if_unreadable(main)
    show_diagnostics(shortened(notes))
    if len(removed) > _NAMED_ONE_BY_ONE:
        show(f"Removed {plural(len(removed), 'file')} of {shown(main.output)}")
    elif removed:
        show("\n".join(f"Removed {shown(path)}" for path in sorted(removed)))
    else:
        show(f"Nothing to clean for {shown(main.output)}")
    return 0


def _note_if_unreadable(job: Job) -> list[Diagnostic]:
    try:
        read_json(job.project, job.project)
    except (CartbuildError, OSError):
        message = "cannot be read; if it names another output, give that with -o"
        return [Diagnostic("note", job.project, message)]
    return []
