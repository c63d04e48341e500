"""One line of progress on a terminal, which each new one replaces."""

import shutil
import sys

from cartbuild.core.report.console import printable


def show_status(line: str) -> None:
    """Replace the progress line. Empty text wipes it. Nothing is written to a pipe or a file."""
    if sys.stderr.isatty():
        text = printable(line, sys.stderr)[: shutil.get_terminal_size().columns - 1]
        sys.stderr.write(f"\r\x1b[K{text}")
        sys.stderr.flush()
