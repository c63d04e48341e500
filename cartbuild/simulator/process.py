"""Starting the worker, and talking to it.

Requests go to it as pickles. It answers in lines of JSON, which are only ever data: a cart may
have taken it over. It opens no file, and asks for the cart's bytes as it needs them.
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

# With this process's search path, and so without the current folder, which is the cart's.
_START = (
    "import sys; sys.path[:] = sys.argv[1:]; from cartbuild.simulator.worker import main; main()"
)
_PATIENCE_SECONDS = 60  # its own watchdog acts long before
_CRASHED = "its code crashed Lua, as it would on the device; is its bytecode damaged?"
_TOO_SLOW = f"its code was still busy after {_PATIENCE_SECONDS} s, so the device would seem frozen"
_LONGEST_ANSWER = 128 * MIB


class WorkerDied(Exception):
    """Its argument says so in the user's terms."""


class WorkerProcess:
    def __init__(self, launch: Launch, read: Callable[[str, int, int], bytes]) -> None:
        paths = [*filter(None, sys.path), os.path.dirname(PACKAGE_FOLDER)]
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, *paths],
            stdin=pipe,
            stdout=pipe,
            stderr=subprocess.STDOUT,
        )
        self._launch: Launch | None = launch
        self._read = read
        self._is_asking, self._seconds_left = False, _PATIENCE_SECONDS
        self._is_closed = threading.Event()
        threading.Thread(target=self._kill_if_stuck, daemon=True).start()

    @property
    def is_closed(self) -> bool:
        return self._is_closed.is_set()

    def ask(self, request: tuple[object, ...]) -> Reply:
        """A method of `Device` and its arguments."""
        assert self._process.stdout
        self._is_asking, self._seconds_left = True, _PATIENCE_SECONDS
        try:
            if self._launch:
                self._wait_until_ready()
                self._send(self._launch)
                self._launch = None
            self._send(request)
            while True:
                kind, *content = json.loads(self._process.stdout.readline(_LONGEST_ANSWER))
                if kind != "read":
                    return _with_records(Reply(*content))
                self._send(self._read(*content))
        except (OSError, ValueError, TypeError, LookupError, RecursionError):
            raise WorkerDied(_CRASHED if self._seconds_left > 0 else _TOO_SLOW) from None
        finally:
            self._is_asking = False

    def close(self) -> None:
        self._is_closed.set()
        self._process.kill()
        with suppress(OSError), self._process:  # which closes the pipes and waits
            pass

    def _wait_until_ready(self) -> None:
        assert self._process.stdout
        said = b""
        while (line := self._process.stdout.readline()) != READY[1:]:
            if not line:
                last = said.decode(errors="replace").strip() or "it said nothing"
                raise failure(sys.executable, f"cannot start the simulator's process ({last})")
            said = line if line.strip() else said

    def _kill_if_stuck(self) -> None:
        """It counts its own turns, so the time for which Ctrl-Z suspends us does not count."""
        while not self._is_closed.wait(1):
            self._seconds_left -= self._is_asking
            if not self._seconds_left:
                self._process.kill()

    def _send(self, message: object) -> None:
        assert self._process.stdin
        self._process.stdin.write(pickle.dumps(message))
        self._process.stdin.flush()


def _with_records(plain: Reply) -> Reply:
    """JSON has made each record a list."""
    return plain._replace(
        lines=[Line(*each) for each in plain.lines],
        findings=[Finding(Diagnostic(*fields), at) for fields, at in plain.findings],
        gauges=[Gauge(*each) for each in plain.gauges],
        frame_rate=FrameRate(*plain.frame_rate) if plain.frame_rate else None,
    )
