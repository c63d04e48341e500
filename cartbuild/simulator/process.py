"""Start the worker process, and exchange messages with it.

Requests are sent as pickles. The worker answers in lines of JSON, because a cart may have taken
control of it, and reading JSON never runs code. The worker opens no file: it asks for the cart's
bytes when it needs them.
"""

import json
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

from cartbuild.core.report.diagnostics import Diagnostic, failure
from cartbuild.core.report.sizes import MIB
from cartbuild.installation import PACKAGE_FOLDER
from cartbuild.simulator.records import READY, Finding, FrameRate, Gauge, Launch, Line, Reply

# The worker gets this process's search path. So it imports nothing from the current folder, which
# is the cart's.
_START = (
    "import sys; sys.path[:] = sys.argv[1:]; from cartbuild.simulator.worker import main; main()"
)
_PATIENCE_SECONDS = 60  # for one request; the worker's own watchdog normally acts much sooner
_CRASHED = "the cart crashed Lua, as it would on the device; is its bytecode damaged?"
_TOO_SLOW = f"the cart was still busy after {_PATIENCE_SECONDS} s, so the device would seem frozen"
_LONGEST_ANSWER = 128 * MIB


class WorkerDied(Exception):
    """The worker has crashed or timed out. The exception's text is a message for the user."""


class WorkerProcess:
    """A running worker. `read` is called whenever it needs a part of a packed file."""

    def __init__(self, launch: Launch, read: Callable[[str, int, int], bytes]) -> None:
        paths = [*filter(None, sys.path), os.path.dirname(PACKAGE_FOLDER)]
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, *paths],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        self._launch: Launch | None = launch  # None once it has been sent
        self._read = read
        self._is_asking = False
        self._seconds_left = _PATIENCE_SECONDS
        self._is_closed = threading.Event()
        threading.Thread(target=self._kill_if_stuck, daemon=True).start()

    @property
    def is_closed(self) -> bool:
        """Whether `close` has been called."""
        return self._is_closed.is_set()

    def ask(self, request: tuple[object, ...]) -> Reply:
        """Send a request, and wait for the reply. Raise WorkerDied if none comes.

        A request is the name of a method of `Device`, followed by its arguments.
        """
        assert self._process.stdout
        self._is_asking = True
        self._seconds_left = _PATIENCE_SECONDS
        try:
            if self._launch:
                self._wait_until_ready()
                self._send(self._launch)
                self._launch = None
            self._send(request)
            while True:
                kind, *content = json.loads(self._process.stdout.readline(_LONGEST_ANSWER))
                if kind != "read":
                    return _restore_records(Reply(*content))
                self._send(self._read(*content))
        except (OSError, ValueError, TypeError, LookupError, RecursionError):
            if self._seconds_left > 0:
                raise WorkerDied(_CRASHED) from None
            raise WorkerDied(_TOO_SLOW) from None
        finally:
            self._is_asking = False

    def close(self) -> None:
        """Kill the worker, and wait until it has ended."""
        self._is_closed.set()
        self._process.kill()
        with suppress(OSError), self._process:  # which closes the pipes and waits
            pass

    def _wait_until_ready(self) -> None:
        """Skip the worker's output up to READY. If it ends first, report its last line."""
        assert self._process.stdout
        last_line = "it printed nothing"
        for line in self._process.stdout:
            if line == READY[1:]:
                return
            last_line = line.decode(errors="replace").strip() or last_line
        raise failure(sys.executable, f"cannot start the simulator's process ({last_line})")

    def _kill_if_stuck(self) -> None:
        """Kill the worker if a request takes too long.

        This counts its own waits instead of reading a clock. So the time for which Ctrl-Z
        suspends the program does not count.
        """
        while not self._is_closed.wait(1):
            if self._is_asking:
                self._seconds_left -= 1
            if not self._seconds_left:
                self._process.kill()

    def _send(self, message: object) -> None:
        assert self._process.stdin
        self._process.stdin.write(pickle.dumps(message))
        self._process.stdin.flush()


def _restore_records(plain: Reply) -> Reply:
    """Rebuild the records inside a reply, which JSON has turned into lists."""
    return plain._replace(
        lines=[Line(*each) for each in plain.lines],
        findings=[Finding(Diagnostic(*fields), at) for fields, at in plain.findings],
        gauges=[Gauge(*each) for each in plain.gauges],
        frame_rate=FrameRate(*plain.frame_rate) if plain.frame_rate else None,
    )
