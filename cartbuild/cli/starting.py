"""`cartbuild init` and `cartbuild cmake-dir`."""

import io
import os
import sys
from argparse import Namespace
from pathlib import Path

import cartbuild
from cartbuild.cli.output import show
from cartbuild.core.files import name_to_text, shown


def init(arguments: Namespace) -> int:
    from cartbuild.xhgc.scaffold import write_project

    folder = os.path.abspath(arguments.folder)
    for path, is_new in write_project(folder).items():
        show(f"{'Wrote' if is_new else 'Kept your'} {shown(path)}")
    show(f"Build it with `cartbuild build` or `scons` in {shown(folder)}")
    return 0


def cmake_dir(arguments: Namespace) -> int:
    folder = Path(cartbuild.__file__).resolve().parent / "cmake"
    # CMake reads UTF-8, but on Windows a pipe has the ANSI code page.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    print(name_to_text(folder.as_posix()))
    return 0
