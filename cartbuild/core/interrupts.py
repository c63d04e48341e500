"""Ctrl-C and SIGTERM during work that must end in good order."""

import os
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial

_SIGNAL_CHECK_SECONDS = 0.05
_STOP_SIGNALS = {getattr(signal, name, None) for name in ("SIGINT", "SIGTERM", "SIGHUP")}


class StopSignal(threading.Event):
    """An event that is set once a signal has asked this process to stop, whoever handles it.

    Under `scons` the handlers are SCons's, and they do not tell an action that is running. But
    Python also writes the number of each signal that it handles to a "wakeup" file descriptor.
    """

    def __init__(self) -> None:
        super().__init__()
        self._read: Callable[[int], bytes]
        if os.name == "nt":  # where a pipe cannot be made non-blocking before Python 3.12
            import socket

            self._ends = reader, writer = socket.socketpair()
            reader.setblocking(False)
            writer.setblocking(False)
            self._read, wakeup = reader.recv, writer.fileno()
        else:
            pipe, wakeup = os.pipe()
            os.set_blocking(pipe, False)
            os.set_blocking(wakeup, False)
            self._read = partial(os.read, pipe)
        with suppress(ValueError):  # not on the main thread
            if (earlier := signal.set_wakeup_fd(wakeup, warn_on_full_buffer=False)) != -1:
                signal.set_wakeup_fd(earlier)  # the host needs it more than we do

    def is_set(self) -> bool:
        with suppress(BlockingIOError):
            if not _STOP_SIGNALS.isdisjoint(self._read(4096)):
                self.set()
        return super().is_set()

    def clear(self) -> None:
        self.is_set()  # which empties the pipe
        super().clear()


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
