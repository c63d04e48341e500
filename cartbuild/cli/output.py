"""Printing results, and ending the process without a traceback."""

import gc
import io
import json
import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NoReturn

from cartbuild.core.files import describe, shown
from cartbuild.core.report.console import say
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic

_INTERRUPTED, _BROKEN_PIPE = 130, 141
_ALLOCATIONS_BETWEEN_COLLECTIONS = 200_000


def exit_with(command: Callable[[], int]) -> NoReturn:
    # A build makes many small objects and next to no garbage, so looking for it wastes time.
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # closed by the caller, or under pythonw
            setattr(sys, name, io.StringIO())
    try:
        status = command()
        sys.stdout.flush()
    except BrokenPipeError:  # as in `cartbuild inspect cart.bin | head`
        os._exit(_BROKEN_PIPE)
    except (CartbuildError, OSError) as problem:
        show_diagnostics(diagnostics_of(problem))
        status = 1
    except KeyboardInterrupt:
        say("Interrupted", sys.stderr)
        status = _INTERRUPTED
    os._exit(status)  # all is written and closed; freeing each object would only take time


def diagnostics_of(problem: CartbuildError | OSError) -> list[Diagnostic]:
    return shortened(describe(problem, "."))


def shortened(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    return [
        each._replace(file=shown(each.file)) if os.path.isabs(each.file) else each
        for each in diagnostics
    ]


def show(text: str) -> None:
    say(text, sys.stdout)


def show_diagnostics(diagnostics: Iterable[Diagnostic]) -> None:
    for diagnostic in diagnostics:
        say(str(diagnostic), sys.stderr)


def show_json(ok: bool, report: Mapping[str, object], diagnostics: Sequence[Diagnostic]) -> None:
    """ASCII only, so that it survives any console."""
    listed = [diagnostic._asdict() for diagnostic in diagnostics]
    show(json.dumps({"ok": ok, **report, "diagnostics": listed}, indent=2))
