"""Ctrl-C and SIGTERM during work that must end in good order."""

import os
import signal
import threading
from collections.abc import Callable

_SIGNAL_CHECK_SECONDS = 0.05


def run_interruptibly(work: Callable[[], None], interrupt: Callable[[], None]) -> None:
    """A signal calls `interrupt`, which is to make `work` return. A second one ends the process."""

    def handler(number: int, frame: object) -> None:
        interrupt()
        signal.signal(number, signal.SIG_DFL)

    is_main = threading.current_thread() is threading.main_thread()  # no other gets signals
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    previous = {number: signal.signal(number, handler) for number in numbers}
    try:
        if os.name == "nt":
            _run_on_another_thread(work)
        else:
            work()
    finally:
        for number, old in previous.items():
            signal.signal(number, old)


def _run_on_another_thread(work: Callable[[], None]) -> None:
    """On Windows no handler runs while the main thread waits for another with no time limit."""
    from concurrent.futures import ThreadPoolExecutor, wait

    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        while not future.done():
            wait([future], _SIGNAL_CHECK_SECONDS)
        future.result()
