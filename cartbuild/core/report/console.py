"""Printing users' text on a console of any encoding."""

import re
import sys
from collections.abc import Iterable, Mapping
from typing import Any, TextIO

from cartbuild.core.report.diagnostics import Diagnostic, plural
from cartbuild.core.report.sizes import format_size

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str, stream: TextIO) -> str:
    """Escape what the stream cannot encode, and what a terminal would obey."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    text = _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)
    return text.encode(encoding, "backslashreplace").decode(encoding)


def say(text: str, stream: TextIO) -> None:
    """Print a line. It is one write, so that lines from parallel jobs do not mix."""
    stream.write(printable(text, stream) + "\n")
    stream.flush()


def show_diagnostics(diagnostics: Iterable[Diagnostic]) -> None:
    """Print errors, warnings and notes on stderr."""
    for diagnostic in diagnostics:
        say(str(diagnostic), sys.stderr)


def describe_summary(summary: Mapping[str, Any]) -> str:
    """Return an output's size and its number of files, as in "180 KiB, 4 files"."""
    return f"{format_size(summary['size'])}, {plural(summary['files'], 'file')}"
