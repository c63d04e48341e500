"""One build at a time for each output. The system frees the lock when its holder dies."""

import errno
import os
import sys
import time
from collections.abc import Callable, Iterator
from io import FileIO
from typing import Generic, TypeVar

MUTEX_NAME = "mutex"
_POLL_SECONDS = 0.02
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
    mutex = FileIO(os.path.join(state, MUTEX_NAME), "a")
    try:
        _lock(mutex.fileno())
    except OSError as problem:
        # Any other error means a file system without locks; signatures still catch a clash.
        if problem.errno in _BUSY:
            mutex.close()
            return None
    return mutex


def wait_until_free(state: str, give_up: Callable[[], bool]) -> bool:
    while not (mutex := try_lock(state)):
        if give_up():
            return False
        time.sleep(_POLL_SECONDS)
    mutex.close()
    return True
