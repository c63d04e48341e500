"""xhgc-pack compiles only the entry, so a mistake in a script that never runs stops nothing."""

from collections.abc import Sequence
from typing import Any, BinaryIO

from cartbuild.core.items import Conversion, Facts, Source
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, raise_errors, warning
from cartbuild.core.state.workspace import Workspace
from cartbuild.xhgc.plan.cart_plan import CartPlan, PackedFile


def defer_errors(files: Sequence[PackedFile], entry: str) -> list[PackedFile]:
    """Only the compiled entry tells whether the others run, so they keep their errors as facts."""
    others = [file.compiled for file in files if file.compiled and file.path != entry]

    def deferred(file: PackedFile) -> Conversion | None:
        if file.compiled and file.path == entry:
            return _failing_together(file.compiled, others)
        return file.compiled and _never_failing(file.compiled)

    return [file._replace(compiled=deferred(file)) for file in files]


def report_deferred(workspace: Workspace, cart: CartPlan) -> list[Diagnostic]:
    """Raise them if the entry has the loader of `require` after its own code. If not, warn."""
    blobs = {file.path: workspace.blob(file.compiled) for file in cart.files if file.compiled}
    found = [Diagnostic(*each) for blob in blobs.values() for each in blob.facts.get("errors", ())]
    if (entry := blobs.get(cart.entry)) and entry.size > entry.facts["size"]:
        raise_errors(found)
    outcome = "the entry does not use require, so this script never runs"
    return [warning("xhgc-pack", d.file, f"{d.message}; {outcome}", d.line) for d in found]


def _never_failing(conversion: Conversion) -> Conversion:
    def run(sources: Sequence[Source], options: Any, out: BinaryIO) -> Facts:
        try:
            return conversion.run(sources, options, out)
        except CartbuildError as problem:
            if not all(each.line for each in problem.diagnostics):
                raise  # the compiler may be at fault, and that must not be remembered
            return {"references": [], "errors": [list(each) for each in problem.diagnostics]}

    return conversion.with_run(run)


def _failing_together(entry: Conversion, others: Sequence[Conversion]) -> Conversion:
    """If the entry fails there is no link step, and Studio's table should list every mistake."""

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
