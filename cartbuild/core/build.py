"""A whole build, from the top: plan, convert, link, report. Start reading at `build`.

The commands call it directly. `scons/` puts the same steps into the graph of the user's SCons.
"""

import os
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import NamedTuple

from cartbuild.core.files import shown
from cartbuild.core.incremental import IncrementalBuild, commit
from cartbuild.core.items import Conversion
from cartbuild.core.ownership import refuse_unfit_outputs
from cartbuild.core.plan import Outcome, Request, Step
from cartbuild.core.planning import errors_located, located, make_plan, source_tree
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic
from cartbuild.core.state.mutex import locked
from cartbuild.core.state.receipt import RECEIPT_NAME
from cartbuild.core.state.snapshot import save_snapshot
from cartbuild.core.state.stamps import Stamps, file_stamp, is_trustworthy
from cartbuild.core.threads import run_on_threads
from cartbuild.core.writing import Staging


class Controls(NamedTuple):
    """How a front end runs a build and follows it."""

    threads: int = 1
    on_step: Callable[[Step], None] | None = None
    should_stop: Callable[[], bool] = lambda: False  # True raises KeyboardInterrupt between steps
    saves_snapshot: bool = False


def build(requests: Sequence[Request], controls: Controls) -> Outcome:
    """Bring the outputs up to date. The first request is the project's own.

    Any others, such as a C header, are made from its output. After an error, no output has changed.
    """
    request = requests[0]
    job = request.job
    log = _StepLog(controls)
    tree = source_tree(request)
    try:
        with ExitStack() as cleanup:
            # 1. Plan: read the project, to learn which files go in and how each is converted.
            with errors_located(request, tree, job.project):
                refuse_unfit_outputs(job)
                for each in requests:
                    mutex = locked(each.job.state, each.job.output, controls.should_stop)
                    cleanup.enter_context(mutex)
                main = IncrementalBuild(request, tree, make_plan(request, tree))
            cleanup.callback(main.close)

            # 2. Convert: run the conversions whose stored results are out of date.
            _convert(main, log, controls.threads)

            # 3. Link: stage the outputs that are out of date, then replace them all together.
            with Staging(job.state) as staging:
                builds = [main]
                _stage_if_stale(main, staging, log)
                for other in requests[1:]:
                    derived = _plan_from_output(other, main, staging)
                    cleanup.callback(derived.close)
                    builds.append(derived)
                    _stage_if_stale(derived, staging, log)
                with errors_located(request, tree, job.output):
                    commit(staging, builds)

            # 4. Report: store the state, and gather the warnings from the plan and the receipt.
            outcome = _finish(requests, builds, controls.saves_snapshot)
    except CartbuildError as problem:
        return _outcome(requests, tree, problem.diagnostics)._replace(converted=log.converted)
    linked = [each.job.output for each in builds if each.written is not None]
    return outcome._replace(converted=log.converted, linked=linked)


def dry_run(requests: Sequence[Request], controls: Controls) -> Outcome:
    """Report the steps that `build` would run, and write nothing.

    Without running a conversion there is no telling whether its result would change. So the link
    is taken to follow any conversion, and the other requests to follow the link.
    """
    request = requests[0]
    log = _StepLog(controls)
    tree = source_tree(request)
    linked = []
    try:
        with errors_located(request, tree, request.job.project):
            refuse_unfit_outputs(request.job)
            main = IncrementalBuild(request, tree, make_plan(request, tree))
        for conversion in log.expect(main.stale_conversions()):
            log.start_conversion(main, conversion)
        is_stale = not main.is_linked()
        if is_stale:
            log.start_link(main)
            linked.append(request.job.output)
        for other in requests[1:]:
            other_tree = source_tree(other)
            with errors_located(other, other_tree, other.job.output):
                derived = IncrementalBuild(other, other_tree, make_plan(other, other_tree))
            if is_stale:
                log.start_link(derived, lambda: f"`{shown(request.job.output)}' is to be linked")
            elif derived.is_linked():
                continue
            else:
                log.start_link(derived)
            linked.append(other.job.output)
    except CartbuildError as problem:
        return _outcome(requests, tree, problem.diagnostics)
    # The receipt's warnings are those of outputs that are about to be replaced.
    found = request.policy.apply(main.plan.diagnostics) if is_stale else main.diagnostics()
    outcome = _outcome(requests, tree, located(found, tree))
    summary = {} if is_stale else main.receipt.summary
    return outcome._replace(summary=summary, converted=log.converted, linked=linked)


class _StepLog:
    """Counts the steps as they start, and tells the front end of each, one at a time."""

    def __init__(self, controls: Controls) -> None:
        self.converted: list[str] = []
        self._controls = controls
        self._started, self._total = 0, 1
        self._turn = threading.Lock()

    def expect(self, conversions: list[Conversion]) -> list[Conversion]:
        self._total += len(conversions)
        return conversions

    def start_conversion(self, build: IncrementalBuild, conversion: Conversion) -> None:
        line = f"{conversion.verb} {conversion.name}"
        self._start(line, lambda: build.explain_conversion(conversion))
        self.converted.append(conversion.name)

    def start_link(self, build: IncrementalBuild, explain: Callable[[], str] | None = None) -> None:
        self._start(f"{build.job.verb} {shown(build.job.output)}", explain or build.explain_link)

    def stop_if_asked(self) -> None:
        if self._controls.should_stop():
            raise KeyboardInterrupt

    def _start(self, line: str, explain: Callable[[], str]) -> None:
        self.stop_if_asked()
        with self._turn:
            self._started += 1
            total = max(self._total, self._started)
            if self._controls.on_step:
                self._controls.on_step(Step(line, self._started, total, explain))


def _convert(main: IncrementalBuild, log: _StepLog, threads: int) -> None:
    """Run every stale conversion, even after one has failed, so that all mistakes are reported."""
    stale = log.expect(main.stale_conversions())
    failures: dict[Conversion, Sequence[Diagnostic]] = {}

    def convert(conversion: Conversion) -> None:
        log.start_conversion(main, conversion)
        try:
            with errors_located(main.request, main.tree, conversion.name):
                main.intermediates.convert(conversion)
        except CartbuildError as problem:
            failures[conversion] = problem.diagnostics

    run_on_threads(convert, stale, threads)
    log.stop_if_asked()  # Ctrl-C also stops an outside compiler, whose failure is then no news
    if failures:
        raise CartbuildError(*(each for key in stale for each in failures.get(key, ())))


def _stage_if_stale(build: IncrementalBuild, staging: Staging, log: _StepLog) -> None:
    if not build.is_linked():
        log.start_link(build)
        with errors_located(build.request, build.tree, build.job.output):
            build.stage(staging)


def _plan_from_output(
    request: Request, main: IncrementalBuild, staging: Staging
) -> IncrementalBuild:
    """Plan a job that reads the main job's output, which may still be waiting in `staging`."""
    output = staging.content_of(main.job.output)
    tree = source_tree(request)
    with errors_located(request, tree, request.job.output):
        plan = make_plan(request._replace(job=request.job._replace(project=output)), tree)
        build = IncrementalBuild(request, tree, plan)
        build.fingerprints.record(output, main.staged_fingerprint(main.job.output))
    return build


def _finish(
    requests: Sequence[Request], builds: Sequence[IncrementalBuild], saves_snapshot: bool
) -> Outcome:
    main = builds[0]
    for each in builds:
        each.save_receipt()
    outcome = _outcome(requests, main.tree, located(main.diagnostics(), main.tree))
    outcome = outcome._replace(summary=main.receipt.summary, hashes=main.receipt.inputs)
    if saves_snapshot:
        save_snapshot(requests, _trusted_stamps(builds), main.libraries, outcome)
    notes = located(main.notes_of_this_run(), main.tree)
    return outcome._replace(diagnostics=[*outcome.diagnostics, *notes])


def _outcome(
    requests: Sequence[Request], tree: SourceTree, diagnostics: Sequence[Diagnostic]
) -> Outcome:
    return Outcome(
        job=requests[0].job,
        diagnostics=list(dict.fromkeys(diagnostics)),  # a broken compiler fails every script alike
        outputs=[path for request in requests for path in request.job.files],
        inputs=tree.used,
        folders=tree.listed,
        links=tree.links,
    )


def _trusted_stamps(builds: Sequence[IncrementalBuild]) -> Stamps | None:
    """Return the stamps of all that the builds read and wrote, or None if one is in doubt."""
    tree = builds[0].tree
    if not all(is_trustworthy(each, tree.began_ns) for each in tree.file_stamps.values() if each):
        return None
    files = dict(tree.file_stamps)
    for each in builds:
        intermediates = map(each.intermediates.path_of, each.plan.conversions)
        written = each.fingerprints.trusted_stamps([*each.receipt.outputs, *intermediates])
        if written is None:
            return None
        files |= written
        receipt = os.path.join(each.job.state, RECEIPT_NAME)
        files.setdefault(receipt, file_stamp(receipt))
    return Stamps(files, tree.folder_stamps)
