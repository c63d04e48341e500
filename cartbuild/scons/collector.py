"""Pausing Python's cycle collector, which would scan the host's whole graph again and again.

With thousands of files, this saves a tenth of a build that has one edit.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Turn the collector off for a `with` block, or for each call of a decorated function."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
