"""Keeping a run of short jobs on one thread.

A short job, such as a small sprite, is mostly Python and system calls. Two threads that do such
jobs hand the GIL back and forth at every call, and take a third longer than one alone. A long job
works outside the GIL, so it should have company. Which kind a job is shows only as it runs.
"""

import threading
import time

_SHORT_SECONDS = 0.002


class Turns:
    """It needs no lock: a race only lets two short jobs overlap."""

    def __init__(self) -> None:
        self._thread, self._started = 0, 0.0  # of the last job to start

    def wait(self) -> None:
        """Before a job: wait for as long as another thread keeps starting new ones."""
        thread = threading.get_ident()
        while (
            self._thread != thread and (age := time.perf_counter() - self._started) < _SHORT_SECONDS
        ):
            time.sleep(_SHORT_SECONDS - age)
        self._thread, self._started = thread, time.perf_counter()
