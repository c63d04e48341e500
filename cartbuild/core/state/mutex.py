"""One build at a time for each output. The system frees the lock when its holder dies."""

import errno
import sys
import time
from collections.abc import Callable
from io import FileIO

MUTEX_NAME = "mutex"
_POLL_SECONDS = 0.02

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


def wait_for_lock(mutex: FileIO, give_up: Callable[[], bool]) -> bool:
    while not try_lock(mutex):
        if give_up():
            return False
        time.sleep(_POLL_SECONDS)
    return True
