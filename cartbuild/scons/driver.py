"""Running SCons's scheduler in this process, for the command line. There is no SConstruct."""

import signal
from collections.abc import Callable, Sequence
from typing import Any

import SCons.Defaults
import SCons.Environment
import SCons.Node.FS
import SCons.Taskmaster
from SCons.Errors import BuildError, StopError
from SCons.Taskmaster.Job import NewParallel

from cartbuild.core.diagnostics import error
from cartbuild.scons.graph import declare
from cartbuild.scons.nodes import Intermediate
from cartbuild.scons.reporter import Reporter
from cartbuild.scons.step import Request, Step
from cartbuild.scons.turns import Turns

_STACK_KIB = 4096
# Told of each job as it starts: its step, its progress line, and its name if it is a conversion.
Started = Callable[[Step, str, str | None], None]


def run(requests: Sequence[Request], jobs: int, reporter: Reporter, started: Started) -> list[Step]:
    """Build the first request, then the rest, which read its output. Errors go to `reporter`."""

    def announce(line: str, target: Any, source: Any, env: Any) -> None:
        node = target[0]
        started(node.step, line, node.conversion.name if isinstance(node, Intermediate) else None)

    SCons.Node.FS.default_fs = None  # a fresh graph, since watch mode builds many times
    SCons.Defaults.DefaultEnvironment(tools=[])
    env = SCons.Environment.Base(tools=[], PRINT_CMD_LINE_FUNC=announce)
    steps = [declare(env, request, reporter) for request in requests]
    for step in steps[1:]:
        step.targets[0].add_prerequisite(steps[0].targets[:1])
    taskmaster = SCons.Taskmaster.Taskmaster([step.targets[0] for step in steps], _Task)
    try:
        _schedule(taskmaster, jobs, Turns.of(env))
    finally:
        for step in steps:
            step.close()
    return steps


class _Task(SCons.Taskmaster.OutOfDateTask):  # type: ignore[misc]
    def failed(self) -> None:
        """Go on, so that one run reports the errors in every file."""
        problem = self.exc_info()[1]
        cause = getattr(problem, "exc_info", None) or (None, problem, None)
        if cause[1] is not None and not isinstance(cause[1], (BuildError, StopError)):
            import traceback

            trace = "".join(traceback.format_exception(cause[1]))
            self.node.step.reporter.diagnose([error("cartbuild", f"internal error:\n{trace}")])
        self.fail_continue()


def _schedule(taskmaster: Any, jobs: int, turns: Turns) -> None:
    """On Ctrl-C or SIGTERM, let the running jobs end, then raise KeyboardInterrupt."""
    scheduler = NewParallel(taskmaster, jobs, _STACK_KIB)
    turns.is_interrupted = scheduler.interrupted

    def interrupt(number: int, frame: object) -> None:
        taskmaster.stop()
        scheduler.interrupted.set()
        signal.signal(number, signal.SIG_DFL)  # a second one need not wait

    previous = {each: signal.signal(each, interrupt) for each in (signal.SIGINT, signal.SIGTERM)}
    try:
        scheduler.start()
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
    if scheduler.interrupted():
        raise KeyboardInterrupt
