"""Running requests once, and gathering what happened."""

import os
import threading
from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence

from cartbuild.cli.output import diagnostics_of
from cartbuild.cli.requests import read_requests
from cartbuild.core.build import Build
from cartbuild.core.items import Facts
from cartbuild.core.plan import Job, Request
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, has_errors
from cartbuild.core.report.reporter import Reporter
from cartbuild.scons import driver
from cartbuild.scons.step import LinkStep

_MAX_JOBS = 256


class Session(Reporter):
    def __init__(self, progress: Callable[["Session", str], None] | None = None) -> None:
        super().__init__()
        self.steps: list[LinkStep] = []
        self.diagnostics: list[Diagnostic] = []
        self.converted: list[str] = []
        self.linked: list[str] = []
        self.summary: Facts = {}
        self.started = 0
        self._progress, self._turn = progress, threading.Lock()
        self._build: Build | None = None
        self._total = 0

    @property
    def ok(self) -> bool:
        finished = all(step.finished for step in self.steps)
        return bool(self.steps) and finished and not has_errors(self.diagnostics)

    @property
    def job(self) -> Job:
        """The project's own job. Like `output` and `tree`, it needs `steps` not to be empty."""
        return self.steps[0].job

    @property
    def output(self) -> str:
        return self.job.output

    @property
    def tree(self) -> SourceTree:
        """The files and folders that the plan read."""
        return self.steps[0].tree

    @property
    def input_hashes(self) -> Mapping[str, str]:
        """By name, after a build that succeeded."""
        return self.steps[0].build.receipt.inputs

    @property
    def total(self) -> int:
        """How many jobs this run has, counted only if someone asks."""
        if not self._total and (build := self._build):
            stale = {
                build.intermediates.path_of(each)
                for each in build.plan.conversions
                if build.intermediates.current(each) is None
            }
            self._total = len(stale) + 1
        return max(self._total, self.started)

    def run(self, requests: Callable[[], Sequence[Request]], jobs: int | None) -> None:
        try:
            count = min(jobs or _cores(), _MAX_JOBS)
            self.steps = driver.run(requests(), count, self, self._on_start)
        except (CartbuildError, OSError) as problem:
            self.diagnose(diagnostics_of(problem))

    def diagnose(self, diagnostics: Sequence[Diagnostic]) -> None:
        with self._turn:  # a broken compiler fails every script in the same words
            self.diagnostics = list(dict.fromkeys([*self.diagnostics, *diagnostics]))

    def finished(self, job: Job, summary: Facts, linked: bool) -> None:
        self.summary = self.summary or summary
        if linked:
            self.linked.append(job.output)

    def _on_start(self, build: Build, line: str, name: str | None) -> None:
        with self._turn:
            self._build = build
            self.started += 1
            if name is not None:
                self.converted.append(name)
            if self._progress:
                self._progress(self, line)


def build_once(
    arguments: Namespace, progress: Callable[[Session, str], None] | None = None
) -> Session:
    """Build what the command line asks for. Problems are in the session's `diagnostics`."""
    session = Session(progress)
    session.run(lambda: read_requests(arguments), arguments.jobs)
    return session


def _cores() -> int:
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1
