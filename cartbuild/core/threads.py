"""Running conversions side by side.

concurrent.futures would do, but importing it takes a twentieth of a build that has one edit.
"""

import threading
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

_STACK_BYTES = 4 << 20  # macOS gives a thread too little for a deeply nested script
_SHORT_SECONDS = 0.002
_SIGNAL_CHECK_SECONDS = 0.05
_Task = TypeVar("_Task")


def run_on_threads(work: Callable[[_Task], None], tasks: Sequence[_Task], threads: int) -> None:
    """Call `work` for each task, on that many threads at most. Raise the first exception."""
    pending = iter(tasks)  # taking the next item of a list is one atomic step
    problems: list[BaseException] = []
    turns = _Turns()

    def take_tasks() -> None:
        try:
            for task in pending:
                if problems:
                    return
                turns.wait()
                work(task)
        except BaseException as problem:
            problems.append(problem)

    helpers = []
    usual_stack = threading.stack_size(_STACK_BYTES)
    try:
        for _ in range(min(threads, len(tasks)) - 1):
            helper = threading.Thread(target=take_tasks)
            helper.start()
            helpers.append(helper)
    except RuntimeError:  # the system allows no more threads, so fewer will do the work
        pass
    finally:
        threading.stack_size(usual_stack)
    take_tasks()
    for helper in helpers:
        while helper.is_alive():  # on Windows, no signal handler runs during an endless wait
            helper.join(_SIGNAL_CHECK_SECONDS)
    if problems:
        raise problems[0]


class _Turns:
    """Keeps a run of short tasks on one thread.

    A short task, such as a small sprite, is mostly Python and system calls. Two threads that do
    such tasks hand the GIL back and forth at every call, and take a third longer than one alone.
    A long task works outside the GIL, so it should have company. Which kind a task is shows only
    as it runs. No lock is needed: a race only lets two short tasks overlap.
    """

    def __init__(self) -> None:
        self._thread, self._started = 0, 0.0  # of the last task to start

    def wait(self) -> None:
        """Before a task, wait for as long as another thread keeps starting new ones."""
        thread = threading.get_ident()
        while self._thread != thread:
            age = time.perf_counter() - self._started
            if age >= _SHORT_SECONDS:
                break
            time.sleep(_SHORT_SECONDS - age)
        self._thread, self._started = thread, time.perf_counter()
