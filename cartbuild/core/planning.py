"""The first step of a build: read the project, and learn what is to be done."""

import os
import posixpath
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from cartbuild.core.files import beneath, describe, name_to_text, shown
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
    _check_given(job, tree)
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


def _check_given(job: Job, tree: SourceTree) -> None:
    """Raise an error for each given file that is missing, or that would hide something else."""
    found = []
    for name, path in job.given.items():
        if fault := _fault_of_given(job.root, name, path):
            tree.use(name, path)  # so that watch mode sees it arrive
            found.append(error(path, f"is given as {quote(name)}, but {fault}"))
    if found:
        raise CartbuildError(*found)


def _fault_of_given(root: str, name: str, path: str) -> str | None:
    if not os.path.exists(path):
        return "does not exist; correct the path, or make the file first"
    if not os.path.isfile(path):
        return "is not a file; give each file by itself"
    if os.path.isdir(beneath(root, name)):
        example = f"{name}/{name_to_text(os.path.basename(path))}"
        return f"that is a folder of the project; name a file in it, like {quote(example)}"
    folder = posixpath.dirname(name)
    while folder:
        if os.path.isfile(beneath(root, folder)):
            return f"{quote(folder)} is a file of the project; choose another path"
        folder = posixpath.dirname(folder)
    return None


def _warn_of_unused_given(job: Job, tree: SourceTree) -> Iterator[Diagnostic]:
    for name, path in job.given.items():
        if (name, path) not in tree.sources:
            fact = f"is given as {quote(name)}, but nothing in {job.project_name} takes that path"
            fix = "give it a path that the project uses"
            yield warning("file-unused", path, f"{fact}, so it is left out; {fix}")
