"""Taking turns with other builds, without deadlock and without ignoring Ctrl-C."""

import os
import signal
from collections.abc import Callable
from io import FileIO
from typing import Any

from SCons.Errors import StopError

from cartbuild.core.state.mutex import MUTEX_NAME, try_lock, wait_for_lock
from cartbuild.scons.declared import is_pending


class Turns:
    """The mutexes that one SCons graph holds, by the lead node of each step."""

    def __init__(self) -> None:
        self._held: dict[Any, FileIO] = {}
        self.is_interrupted: Callable[[], bool] = _scons_was_interrupted

    @staticmethod
    def of(env: Any) -> "Turns":
        turns: Turns = vars(env.fs.Top.attributes).setdefault("cartbuild_turns", Turns())
        return turns

    def holds(self, lead: Any) -> bool:
        return lead in self._held

    def unfinished(self) -> list[Any]:
        """To wait while holding these could deadlock with a build that wants them."""
        return list(filter(is_pending, self._held))

    def take(self, lead: Any, state: str, wait: bool) -> bool:
        os.makedirs(state, exist_ok=True)
        mutex = FileIO(os.path.join(state, MUTEX_NAME), "a")
        for failed in list(self._held) if wait else ():
            self.give_back(failed)
        if wait_for_lock(mutex, self.is_interrupted) if wait else try_lock(mutex):
            self._held[lead] = mutex
            return True
        mutex.close()
        if wait:
            raise StopError("interrupted while waiting for another build")
        return False

    def give_back(self, lead: Any) -> None:
        if mutex := self._held.pop(lead, None):
            mutex.close()


def _scons_was_interrupted() -> bool:
    """scons only notes a signal, on the job runner that its handler carries as a default."""
    carried = getattr(signal.getsignal(signal.SIGINT), "__defaults__", None) or ()
    return any(each.job.interrupted() for each in carried if hasattr(each, "job"))
