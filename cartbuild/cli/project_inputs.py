"""Finding a project's inputs for a command that writes a file, but builds nothing."""

import os
from contextlib import suppress

from cartbuild.core.plan import Job
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import CartbuildError


def inputs_of_projects_above(*paths: str) -> dict[str, str]:
    """Return the inputs of each XHGC or Prometeu project whose folder holds one of these paths.

    They are names by path. A project that has a mistake gives those that were found before it.
    """
    folders = set()
    for path in paths:
        while os.path.dirname(path) != path:
            path = os.path.dirname(path)
            folders.add(path)
    inputs: dict[str, str] = {}
    for job in filter(None, map(_job_in, sorted(folders))):
        tree = SourceTree(job.root)
        with suppress(CartbuildError, OSError):
            job.plan(tree, job)
        inputs |= tree.used
    return inputs


def _job_in(folder: str) -> Job | None:
    pack, manifest = os.path.join(folder, "pack.json"), os.path.join(folder, "manifest.json")
    if os.path.isfile(pack):
        from cartbuild.xhgc import job
        from cartbuild.xhgc.options import Options

        image = job.default_output(pack, folder)
        return job.cartridge(pack, folder, image, job.own_lock(image), Options())
    if os.path.isfile(manifest):
        from cartbuild.prometeu.job import cartridge

        return cartridge(manifest, folder, None, None)
    return None
