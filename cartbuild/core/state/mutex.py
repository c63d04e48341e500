"""One build at a time for each output. The system frees the lock when its holder dies.

The file's first byte is what is locked, and the holder's process number follows it.
"""

import errno
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from io import FileIO
from typing import Generic, TypeVar

from cartbuild.core.report.diagnostics import failure

MUTEX_NAME = "mutex"
_POLL_SECONDS = 0.02
_SECONDS_BEFORE_SUSPICION = 1
_BUSY = (errno.EAGAIN, errno.EACCES, 0)  # wine gives 0
_Holder = TypeVar("_Holder")

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


class Mutexes(Generic[_Holder]):
    """The mutexes that this process holds, by who holds each."""

    def __init__(self) -> None:
        self._held: dict[_Holder, FileIO] = {}

    def __contains__(self, holder: _Holder) -> bool:
        return holder in self._held

    def __iter__(self) -> Iterator[_Holder]:
        return iter(list(self._held))

    def acquire(self, holder: _Holder, state: str) -> bool:
        """False if another build has it."""
        if mutex := try_lock(state):
            self._held[holder] = mutex
        return mutex is not None

    def release(self, holder: _Holder) -> None:
        self._held.pop(holder).close()


def try_lock(state: str) -> FileIO | None:
    """Take the mutex of a state folder if it is free. Closing the file gives it back."""
    os.makedirs(state, exist_ok=True)
    mutex = FileIO(os.open(os.path.join(state, MUTEX_NAME), os.O_RDWR | os.O_CREAT, 0o666), "r+")
    try:
        _lock(mutex.fileno())
    except OSError as problem:
        # Any other error means a file system without locks; signatures still catch a clash.
        if problem.errno in _BUSY:
            mutex.close()
            return None
    with suppress(OSError):  # a full disk
        mutex.write(b"%20d" % os.getpid())
    return mutex


def wait_until_free(state: str, give_up: Callable[[], bool]) -> bool:
    """False if `give_up` ended the wait. A wait that could never end is an error."""
    suspicious_at = time.monotonic() + _SECONDS_BEFORE_SUSPICION
    while not (mutex := try_lock(state)):
        if give_up():
            return False
        if time.monotonic() > suspicious_at:
            _refuse_to_wait_for_parent(state)
            suspicious_at += _SECONDS_BEFORE_SUSPICION
        time.sleep(_POLL_SECONDS)
    mutex.close()
    return True


def _refuse_to_wait_for_parent(state: str) -> None:
    """A build that started this process, as a post-action does, is itself waiting for it."""
    import psutil

    with suppress(OSError, ValueError, psutil.Error):
        with FileIO(os.path.join(state, MUTEX_NAME)) as mutex:
            mutex.seek(1)  # Windows lets nobody else read the locked byte
            holder = int(mutex.readall())
        if any(parent.pid == holder for parent in psutil.Process().parents()):
            output = os.path.join(os.path.dirname(os.path.dirname(state)), os.path.basename(state))
            raise failure(
                output,
                "is being built by the build that started this command, so each would wait for the "
                "other; use env.CartDeploy or env.CartTest there, or name the finished cart, as in "
                "`cartbuild deploy CART DIR` or `cartbuild test CART`",
            )
