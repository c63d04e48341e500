"""One build at a time for each output. The system frees the lock when its holder dies."""

import errno
import sys
import time
from io import FileIO

from cartbuild.core.diagnostics import failure

MUTEX_NAME = "mutex"
_POLL_SECONDS = 0.02
_PATIENCE_SECONDS = 600  # finite, as two parallel builds of several carts could wait on each other

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def try_lock(mutex: FileIO) -> bool:
    """Take the lock if it is free. Closing the file gives it back."""
    try:
        _lock(mutex.fileno())
    except OSError as problem:
        # Any other error means a file system without locks; signatures still catch a clash.
        return problem.errno not in (errno.EAGAIN, errno.EACCES)
    return True


def wait_for_lock(mutex: FileIO, output: str) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not try_lock(mutex):
        if time.monotonic() > deadline:
            raise failure(output, "another build has held this output for ten minutes; stop it")
        time.sleep(_POLL_SECONDS)
