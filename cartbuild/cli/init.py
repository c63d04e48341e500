"""`cartbuild init`."""

import os
from argparse import Namespace

from cartbuild.cli.output import show
from cartbuild.core.files import shown
from cartbuild.xhgc.scaffold import write_project


def init(arguments: Namespace) -> int:
    """Write a new project, and say which files were written."""
    folder = os.path.abspath(arguments.folder)
    for path, is_new in write_project(folder).items():
        show(f"{'Wrote' if is_new else 'Kept your'} {shown(path)}")
    show(f"Build it with `cartbuild build` or `scons` in {shown(folder)}")
    return 0
