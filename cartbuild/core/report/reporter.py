"""How a build speaks to the user. The command line has its own kinds of reporter."""

import os
import sys
from collections.abc import Sequence

from cartbuild.core.files import beneath, describe, shown
from cartbuild.core.items import Facts
from cartbuild.core.plan import Job, Request
from cartbuild.core.report.console import say
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, plural
from cartbuild.core.report.sizes import format_size


class Reporter:
    def __init__(self, is_silent: bool = False) -> None:
        self._is_silent = is_silent

    def waiting(self, job: Job) -> None:
        say(f"Waiting for another build of {shown(job.output)}", sys.stderr)

    def diagnose(self, diagnostics: Sequence[Diagnostic]) -> None:
        for diagnostic in diagnostics:
            say(str(diagnostic), sys.stderr)

    def failed(self, request: Request, problem: CartbuildError | OSError) -> None:
        job = request.job
        diagnostics = request.policy.apply(describe(problem, job.output))
        if isinstance(problem, OSError) and diagnostics[0].file.startswith(job.state):
            diagnostics = [diagnostics[0]._replace(file=job.output)]  # not our scratch name
        self.diagnose(located(job, diagnostics))

    def finished(self, job: Job, summary: Facts, linked: bool) -> None:
        if linked and "files" in summary and not self._is_silent:
            say(f"{shown(job.output)}: {describe_summary(summary)}", sys.stdout)


def describe_summary(summary: Facts) -> str:
    return f"{format_size(summary['size'])}, {plural(summary['files'], 'file')}"


def located(job: Job, diagnostics: Sequence[Diagnostic]) -> list[Diagnostic]:
    """Name files from the current folder, so that an editor or a terminal can open them."""
    root = os.path.dirname(job.project)
    return [each._replace(file=shown(beneath(root, each.file))) for each in diagnostics]
