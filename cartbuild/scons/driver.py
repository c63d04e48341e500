"""Running SCons's scheduler in this process, for the command line. There is no SConstruct."""

import os
import threading
from collections.abc import Callable, Sequence
from typing import Any

from SCons.Errors import BuildError, StopError

from cartbuild.core.build import Build
from cartbuild.core.interrupts import run_interruptibly
from cartbuild.core.plan import Request
from cartbuild.core.report.diagnostics import error
from cartbuild.core.report.reporter import Reporter
from cartbuild.core.state.mutex import Mutexes
from cartbuild.scons import private
from cartbuild.scons.builders import REPORTED
from cartbuild.scons.inputs import ConversionStep
from cartbuild.scons.step import LinkStep, Mode, RunContext

# Told of each job as it starts: its build, its progress line, and its name if it is a conversion.
Started = Callable[[Build, str, str | None], None]


def run(
    requests: Sequence[Request], jobs: int, reporter: Reporter, started: Started
) -> list[LinkStep]:
    """Build the first request, then the rest, which read its output. Errors go to `reporter`.

    On Ctrl-C or SIGTERM the running jobs end, and then KeyboardInterrupt is raised.
    """
    interrupted = threading.Event()

    def announce(line: str, target: Any, source: Any, env: Any) -> None:
        owner = private.owner_of(target[0])
        started(owner.build, line, owner.name if isinstance(owner, ConversionStep) else None)

    def failed(problem: BaseException) -> None:
        if REPORTED not in str(problem) and not interrupted.is_set():
            reporter.diagnose([error("cartbuild", _describe(problem))])

    def interrupt() -> None:
        interrupted.set()
        scheduler.stop()

    env = private.fresh_environment(PRINT_CMD_LINE_FUNC=announce)
    context = RunContext(Mode.BUILD, reporter, Mutexes(), interrupted, has_host=False)
    folder, name = os.path.split(requests[0].job.project)
    first = LinkStep(env, requests[0], private.plain_input(env.Dir("#").Dir(folder), name), context)
    steps = [
        first,
        *(LinkStep(env, request, first.targets[0], context) for request in requests[1:]),
    ]
    scheduler = private.Scheduler([step.targets[0] for step in steps], jobs, failed)
    try:
        run_interruptibly(scheduler.run, interrupt)
    finally:
        for step in steps:
            step.close()
    if interrupted.is_set():
        raise KeyboardInterrupt
    return steps


def _describe(problem: BaseException) -> str:
    if isinstance(problem, BuildError | StopError):
        return str(problem)
    import traceback

    return f"internal error:\n{''.join(traceback.format_exception(problem))}"
