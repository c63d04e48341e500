"""The first step of a build: read the project, and learn what is to be done."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from cartbuild.core.files import describe, shown
from cartbuild.core.ownership import refuse_outputs_among_inputs
from cartbuild.core.plan import Job, Plan, Request
from cartbuild.core.read.tree import HostFiles, SourceTree
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, error, quote, warning


def source_tree(
    request: Request, host: HostFiles | None = None, is_forecast: bool = False
) -> SourceTree:
    """Return a fresh view of the project's files, for one plan."""
    job = request.job
    given = dict(job.given)
    if os.path.dirname(job.project) != job.root:  # the project's file counts as lying in the root
        given[job.project_name] = job.project
    return SourceTree(job.root, given, [*job.files, *request.extra_outputs], host, is_forecast)


def make_plan(request: Request, tree: SourceTree) -> Plan:
    """Have the job's target read the project. Nothing is written."""
    job = request.job
    _refuse_missing_given(job, tree)
    try:
        plan = job.plan(tree, job)
    except (CartbuildError, OSError):
        # An output that is aimed at an input hides that input from the globs. Name that cause.
        refuse_outputs_among_inputs(request, tree)
        raise
    return plan._replace(diagnostics=[*plan.diagnostics, *_warn_of_unused_given(job, tree)])


def located(diagnostics: Iterable[Diagnostic], tree: SourceTree) -> list[Diagnostic]:
    """Name each real file from the current folder, so that an editor or a terminal can open it."""
    return [each._replace(file=shown(tree.real_path(each.file))) for each in diagnostics]


@contextmanager
def errors_located(request: Request, tree: SourceTree, name: str) -> Iterator[None]:
    """Turn any failure of a step into a CartbuildError whose diagnostics are ready to be shown.

    `name` is the file that the step works on.
    """
    job = request.job
    try:
        yield
        return
    except MemoryError:
        found = [error(name, "needs more memory than there is; try fewer jobs (-j1)")]
    except ImportError as problem:  # libraries are loaded late, so this too may be lack of memory
        fix = "try fewer jobs (-j1), or install cartbuild again"
        found = [error(name, f"a library cannot be loaded ({problem}); {fix}")]
    except CartbuildError as problem:
        found = request.policy.apply(problem.diagnostics)
    except OSError as problem:
        found = list(describe(problem, job.output))
        if found[0].file.startswith(job.state):  # the user does not know our scratch names
            found = [found[0]._replace(file=job.output)]
    raise CartbuildError(*located(found, tree))


def _refuse_missing_given(job: Job, tree: SourceTree) -> None:
    found = []
    for name, path in job.given.items():
        if not os.path.isfile(path):
            tree.use(name, path)  # so that watch mode sees it arrive
            fact = "is not a file" if os.path.exists(path) else "does not exist"
            fix = "correct the path, or make the file first"
            found.append(error(path, f"is given as {quote(name)}, but {fact}; {fix}"))
    if found:
        raise CartbuildError(*found)


def _warn_of_unused_given(job: Job, tree: SourceTree) -> Iterator[Diagnostic]:
    for name, path in job.given.items():
        if (name, path) not in tree.sources:
            fact = f"is given as {quote(name)}, but nothing in {job.project_name} takes that path"
            fix = "give it a path that the project uses, such as one that a chunk's glob matches"
            yield warning("file-unused", path, f"{fact}, so it is left out; {fix}")
