"""Running one build for a command. The engine is imported only if there may be work for it."""

import os
from argparse import Namespace
from collections.abc import Callable, Sequence

from cartbuild.cli.output import diagnostics_of
from cartbuild.cli.requests import read_requests
from cartbuild.core.plan import Outcome, Request, Step
from cartbuild.core.report.diagnostics import CartbuildError, error
from cartbuild.core.state.snapshot import outcome_if_unchanged

_MAX_THREADS = 256

OnStep = Callable[[Step], None]


def build_once(
    arguments: Namespace,
    on_step: OnStep | None = None,
    read: Callable[[Namespace], Sequence[Request]] = read_requests,
    uses_snapshot: bool = True,
) -> Outcome:
    """Build what the command line asks for. Every problem is among the outcome's diagnostics.

    On Ctrl-C or SIGTERM the running conversions end, and then KeyboardInterrupt is raised.
    """
    try:
        requests = read(arguments)
    except (CartbuildError, OSError) as problem:
        return Outcome(None, diagnostics_of(problem))
    if uses_snapshot and not arguments.dry_run and (outcome := outcome_if_unchanged(requests)):
        return outcome

    from cartbuild.core.build import Controls, build, dry_run
    from cartbuild.core.interrupts import stopping_on_signals

    threads = min(arguments.jobs or _cores(), _MAX_THREADS)
    try:
        with stopping_on_signals() as stop:
            controls = Controls(threads, on_step, stop.is_set, saves_snapshot=uses_snapshot)
            run = dry_run if arguments.dry_run else build
            outcome = run(requests, controls)
    except BrokenPipeError:
        raise
    except Exception as problem:  # a bug of ours must not end a watch, or spoil the JSON
        import traceback

        message = f"internal error:\n{''.join(traceback.format_exception(problem))}"
        return Outcome(None, [error("cartbuild", message)])
    if stop.is_set():
        raise KeyboardInterrupt
    return outcome


def describe_step(step: Step, with_reason: bool) -> str:
    """Return a step's progress line. With --explain, it says why the step runs."""
    if with_reason:
        return f"{step.line} because {step.explain()}"
    return step.line


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
