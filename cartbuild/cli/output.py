"""Printing results, and ending the process without a traceback."""

import gc
import io
import json
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import NoReturn

from cartbuild.core.files import describe, shortened
from cartbuild.core.report.console import say, show_diagnostics
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic

_INTERRUPTED, _BROKEN_PIPE = 130, 141
_ALLOCATIONS_BETWEEN_COLLECTIONS = 200_000


def exit_with(command: Callable[[], int]) -> NoReturn:
    """Run a command, and end the process with its status."""
    # A build makes many small objects and next to no garbage, so looking for it wastes time.
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # closed by the caller, or under pythonw
            setattr(sys, name, io.StringIO())
    os._exit(status_of(command))  # all is written and closed; freeing objects would only take time


def status_of(command: Callable[[], int]) -> int:
    """Run a command, print any error that it raises, and return its exit status."""
    try:
        status = command()
        sys.stdout.flush()
    except BrokenPipeError:  # as in `cartbuild inspect cart.bin | head`
        return _BROKEN_PIPE
    except (CartbuildError, OSError) as problem:
        show_diagnostics(diagnostics_of(problem))
        return 1
    except KeyboardInterrupt:
        say("Interrupted", sys.stderr)
        return _INTERRUPTED
    return status


def diagnostics_of(problem: CartbuildError | OSError) -> list[Diagnostic]:
    """Return the diagnostics of an error, ready to be shown."""
    return shortened(describe(problem, "."))


def show(text: str) -> None:
    """Print a line on stdout."""
    say(text, sys.stdout)


def show_json(ok: bool, report: Mapping[str, object], diagnostics: Sequence[Diagnostic]) -> None:
    """Print a command's JSON object. It is all ASCII, so that it survives any console."""
    listed = [diagnostic._asdict() for diagnostic in diagnostics]
    show(json.dumps({"ok": ok, **report, "diagnostics": listed}, indent=2))
