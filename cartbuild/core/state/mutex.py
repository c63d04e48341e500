"""One build at a time for each output. The system frees the lock when its holder dies.

The mutex is a file in the output's state folder. Its first byte is what is locked, and the holder's
process number follows that byte.
"""

import errno
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from io import FileIO

from cartbuild.core.files import nearest_folder, shown
from cartbuild.core.report.console import say
from cartbuild.core.report.diagnostics import failure

MUTEX_NAME = "mutex"
_POLL_SECONDS = 0.02
_SECONDS_BEFORE_SUSPICION = 1
_BUSY = (errno.EAGAIN, errno.EACCES, 0)  # wine gives 0
_TRIES_TO_OPEN = 10

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


class Mutex:
    """A mutex that this process holds. `existing` is the nearest folder that was already there."""

    def __init__(self, file: FileIO, state: str, existing: str) -> None:
        self._file, self._state, self._existing = file, state, existing

    def release(self) -> None:
        """Give the mutex back. If the state folder holds nothing else, remove that too."""
        with suppress(OSError), self._file:
            if os.listdir(self._state) == [MUTEX_NAME]:
                if os.name == "nt":  # which cannot remove an open file
                    self._file.close()
                os.remove(os.path.join(self._state, MUTEX_NAME))
                self._remove_empty_folders()

    def _remove_empty_folders(self) -> None:
        os.rmdir(self._state)
        folder = os.path.dirname(self._state)
        os.rmdir(folder)  # this fails while other outputs keep their state there
        folder = os.path.dirname(folder)
        while len(folder) > len(self._existing):  # those that were made only for the mutex
            os.rmdir(folder)
            folder = os.path.dirname(folder)


@contextmanager
def locked(state: str, output: str, give_up: Callable[[], bool] = lambda: False) -> Iterator[None]:
    """Hold an output's mutex, after waiting for it if need be.

    If `give_up` returns True during the wait, KeyboardInterrupt is raised.
    """
    while not (mutex := try_lock(state)):
        if not wait_until_free(state, output, give_up):
            raise KeyboardInterrupt
    try:
        yield
    finally:
        mutex.release()


def try_lock(state: str) -> Mutex | None:
    """Take the mutex of a state folder, or return None if another process has it."""
    existing, path = nearest_folder(state), os.path.join(state, MUTEX_NAME)
    file = _open(path)
    try:
        _lock(file.fileno())
    except OSError as problem:
        # Any other error means a file system without locks; signatures still catch a clash.
        if problem.errno in _BUSY:
            file.close()
            return None
    if not _is_at(file, path):  # its last holder removed it, so nobody else would see this lock
        file.close()
        return None
    with suppress(OSError):  # a full disk
        file.write(b"%20d" % os.getpid())
    return Mutex(file, state, existing)


def wait_until_free(state: str, output: str, give_up: Callable[[], bool]) -> bool:
    """Tell the user, and wait for a mutex without keeping it. Return False if `give_up` says so."""
    say(f"Waiting for another build of {shown(output)}", sys.stderr)
    suspicious_at = time.monotonic() + _SECONDS_BEFORE_SUSPICION
    while not (mutex := try_lock(state)):
        if give_up():
            return False
        if time.monotonic() > suspicious_at:
            _refuse_to_wait_for_parent(state, output)
            suspicious_at += _SECONDS_BEFORE_SUSPICION
        time.sleep(_POLL_SECONDS)
    mutex.release()
    return True


def _open(path: str) -> FileIO:
    """Make the file and its folders. A `clean` that is just ending may remove those meanwhile."""

    def attempt() -> FileIO:
        os.makedirs(os.path.dirname(path), exist_ok=True)
        return FileIO(os.open(path, os.O_RDWR | os.O_CREAT, 0o666), "r+")

    for _ in range(_TRIES_TO_OPEN - 1):
        with suppress(FileNotFoundError, FileExistsError):
            return attempt()
    return attempt()


def _is_at(file: FileIO, path: str) -> bool:
    try:
        return os.name == "nt" or os.path.samestat(os.fstat(file.fileno()), os.stat(path))
    except FileNotFoundError:
        return False


def _refuse_to_wait_for_parent(state: str, output: str) -> None:
    """A build that started this process, as a post-action does, is itself waiting for it."""
    import psutil

    with suppress(OSError, ValueError, psutil.Error):
        with FileIO(os.path.join(state, MUTEX_NAME)) as mutex:
            mutex.seek(1)  # Windows lets nobody else read the locked byte
            holder = int(mutex.readall())
        if any(parent.pid == holder for parent in psutil.Process().parents()):
            raise failure(
                output,
                "is being built by the build that started this command, so each would wait for the "
                "other; use env.CartDeploy or env.CartTest there, or name the finished cart, as in "
                "`cartbuild deploy CART DIR` or `cartbuild test CART`",
            )
