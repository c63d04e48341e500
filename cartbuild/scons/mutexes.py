"""The mutexes that this run of SCons holds: one for each link step, from its plan to its report."""

from typing import Any

from SCons.Errors import StopError

from cartbuild.core.interrupts import StopSignal
from cartbuild.core.state.mutex import Mutex, try_lock, wait_until_free
from cartbuild.scons import private

# These serve the whole run of scons, whichever environment asks.
INTERRUPTED = StopSignal()
_HELD: dict[Any, Mutex] = {}  # by link step


def acquire(step: Any) -> bool:
    """Take the mutex of a step's output. Return False if another process has it."""
    mutex = try_lock(step.job.state)
    if mutex:
        _HELD[step] = mutex
    return mutex is not None


def is_held_by(step: Any) -> bool:
    """Return whether a step has its mutex, and so may write."""
    return step in _HELD


def release(step: Any) -> None:
    """Give back a step's mutex, if it has it."""
    if mutex := _HELD.pop(step, None):
        mutex.release()


def wait(env: Any, step: Any) -> None:
    """Wait until another process gives up a step's mutex.

    To wait while this process holds another mutex could deadlock. So if other steps are under way,
    this only tells SCons to finish them first.
    """
    holders = list(_HELD)
    running = [each for each in holders if not any(map(private.has_failed, each.targets))]
    if running:
        env.Requires(step.targets, [each.targets for each in running])
        return
    for each in holders:
        each.close()
    if not wait_until_free(step.job.state, step.job.output, INTERRUPTED.is_set):
        raise StopError("interrupted while waiting for another build")
