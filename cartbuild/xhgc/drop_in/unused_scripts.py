"""Let a build succeed despite a syntax error in a script that never runs.

xhgc-pack compiles only the entry script, so it accepts such projects. Whether the other scripts
run is known only once the entry is compiled, so their errors are stored until the link step.
"""

from collections.abc import Sequence
from typing import Any, BinaryIO

from cartbuild.core.items import Conversion, Facts, Source
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, raise_errors, warning
from cartbuild.core.state.workspace import Workspace
from cartbuild.xhgc.plan.cart_plan import CartPlan, PackedFile


def defer_errors(files: Sequence[PackedFile], entry: str) -> list[PackedFile]:
    """Return the files, changed so that only the entry script can fail to compile."""
    others = [file.compiled for file in files if file.compiled and file.path != entry]

    result = []
    for file in files:
        if file.compiled is None:
            result.append(file)
        elif file.path == entry:
            result.append(file._replace(compiled=_also_reporting(file.compiled, others)))
        else:
            result.append(file._replace(compiled=_storing_errors(file.compiled)))
    return result


def report_deferred(workspace: Workspace, cart: CartPlan) -> list[Diagnostic]:
    """Raise the stored errors if the entry uses `require`. If not, return them as warnings."""
    blobs = {file.path: workspace.blob(file.compiled) for file in cart.files if file.compiled}
    errors: list[Diagnostic] = []
    for blob in blobs.values():
        errors += [Diagnostic(*fields) for fields in blob.facts.get("errors", ())]
    entry = blobs.get(cart.entry)
    if entry and entry.facts.get("uses_require"):
        raise_errors(errors)
    reason = "the entry does not use require, so this script never runs"
    return [
        warning("xhgc-pack", each.file, f"{each.message}; {reason}", each.line) for each in errors
    ]


def _storing_errors(conversion: Conversion) -> Conversion:
    """Return a conversion that stores a script's syntax errors in its facts, and succeeds."""

    def run(sources: Sequence[Source], options: Any, out: BinaryIO) -> Facts:
        try:
            return conversion.run(sources, options, out)
        except CartbuildError as problem:
            if not all(each.line for each in problem.diagnostics):
                raise  # with no line, the compiler may be at fault, so do not cache the error
            return {"references": [], "errors": [list(each) for each in problem.diagnostics]}

    return conversion.with_run(run)


def _also_reporting(entry: Conversion, others: Sequence[Conversion]) -> Conversion:
    """Return a conversion of the entry that, if it fails, reports the others' errors too.

    There is no link step after such a failure, but Studio's table should list every mistake.
    """

    def run(sources: Sequence[Source], options: Any, out: BinaryIO) -> Facts:
        try:
            return entry.run(sources, options, out)
        except CartbuildError as problem:
            found = list(problem.diagnostics)
        for other in others:
            try:
                other.run(other.sources, other.options, out)
            except CartbuildError as problem:
                found += problem.diagnostics
        raise CartbuildError(*found)

    return entry.with_run(run)
