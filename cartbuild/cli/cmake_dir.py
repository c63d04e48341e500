"""`cartbuild cmake-dir`."""

import io
import sys
from argparse import Namespace
from pathlib import Path

from cartbuild.core.files import name_to_text
from cartbuild.installation import PACKAGE_FOLDER


def cmake_dir(arguments: Namespace) -> int:
    """Print the folder that holds Cartbuild.cmake."""
    folder = Path(PACKAGE_FOLDER).resolve() / "cmake"
    # CMake reads UTF-8, but on Windows a pipe has the ANSI code page.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    print(name_to_text(folder.as_posix()))
    return 0
