"""`cartbuild init` and `cartbuild cmake-dir`."""

import os
from argparse import Namespace
from pathlib import Path

import cartbuild
from cartbuild.cli.output import show
from cartbuild.core.files import shown


def init(arguments: Namespace) -> int:
    from cartbuild.xhgc.scaffold import write_project

    folder = os.path.abspath(arguments.folder)
    for path, is_new in write_project(folder).items():
        show(f"{'Wrote' if is_new else 'Kept your'} {shown(path)}")
    show(f"Build it with `cartbuild build` or `scons` in {shown(folder)}")
    return 0


def cmake_dir(arguments: Namespace) -> int:
    print((Path(cartbuild.__file__).resolve().parent / "cmake").as_posix())
    return 0
