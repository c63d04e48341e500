"""Ctrl-C and SIGTERM during work that must end in good order."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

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
            earlier = signal.set_wakeup_fd(wakeup, warn_on_full_buffer=False)
            if earlier != -1:
                signal.set_wakeup_fd(earlier)  # the host needs it more than we do

    def is_set(self) -> bool:
        """Return whether a signal has come since the event was made or cleared."""
        with suppress(BlockingIOError):
            if not _STOP_SIGNALS.isdisjoint(self._read(4096)):
                self.set()
        return super().is_set()

    def clear(self) -> None:
        """Forget the signals that have come so far."""
        self.is_set()  # which empties the pipe
        super().clear()


@contextmanager
def stopping_on_signals() -> Iterator[threading.Event]:
    """Yield an event that Ctrl-C or SIGTERM sets, for the work to check. A second one kills."""
    stop = threading.Event()

    def handler(number: int, frame: object) -> None:
        stop.set()
        signal.signal(number, signal.SIG_DFL)

    previous = {}
    if threading.current_thread() is threading.main_thread():  # no other thread gets signals
        for number in (signal.SIGINT, signal.SIGTERM):
            previous[number] = signal.signal(number, handler)
    try:
        yield stop
    finally:
        for number, old in previous.items():
            signal.signal(number, old)
