"""Keeping builds away from an output while a command deploys or removes it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from cartbuild.core.plan import Job
from cartbuild.core.report.reporter import Reporter
from cartbuild.core.state.mutex import try_lock, wait_until_free


@contextmanager
def build_mutex(job: Job) -> Iterator[None]:
    if not os.path.isdir(job.state):  # then no build is under way
        yield
        return
    while not (mutex := try_lock(job.state)):
        Reporter().waiting(job)
        wait_until_free(job.state, give_up=lambda: False)
    with mutex:
        yield
