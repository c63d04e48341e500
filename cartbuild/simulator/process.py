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
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from cartbuild.core.report.sizes import MIB
from cartbuild.installation import PACKAGE_FOLDER
from cartbuild.simulator.records import Launch

# With this process's search path, and so without the current folder, which is the cart's.
_START = (
    "import sys; sys.path[:] = sys.argv[1:]; from cartbuild.simulator.worker import main; main()"
)
_PATIENCE_SECONDS = 60  # its own watchdog acts long before
CRASHED = "its code crashed Lua, as it would on the device; is its bytecode damaged?"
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
            stderr=subprocess.DEVNULL,
        )
        self._launch: Launch | None = launch
        self._read = read

    @property
    def is_closed(self) -> bool:
        return self._process.returncode is not None

    def ask(self, request: tuple[object, ...]) -> list[Any]:
        """A method of `Device` and its arguments."""
        assert self._process.stdout
        began = time.monotonic()
        timer = threading.Timer(_PATIENCE_SECONDS, self._process.kill)
        timer.daemon = True
        timer.start()
        try:
            if self._launch:
                self._send(self._launch)
                self._launch = None
            self._send(request)
            while True:
                kind, *content = json.loads(self._process.stdout.readline(_LONGEST_ANSWER))
                if kind != "read":
                    return list(content)
                self._send(self._read(*content))
        except (OSError, ValueError, TypeError, LookupError, RecursionError):
            if time.monotonic() - began >= _PATIENCE_SECONDS:
                raise WorkerDied(_TOO_SLOW) from None
            raise WorkerDied(CRASHED) from None
        finally:
            timer.cancel()

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError), self._process:  # which closes the pipes and waits
            pass

    def _send(self, message: object) -> None:
        assert self._process.stdin
        self._process.stdin.write(pickle.dumps(message))
        self._process.stdin.flush()
