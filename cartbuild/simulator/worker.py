"""The worker process, in which a cart runs. process.py starts it and describes the protocol."""

import difflib  # noqa: F401  Suggestions need it, and a confined process cannot import it later.
import json
import os
import pickle
import signal
import sys
import threading
import time
from typing import Any, NoReturn

from cartbuild.simulator.confinement import confine
from cartbuild.simulator.display.shapes import encode_shape
from cartbuild.simulator.firmware.board import Board
from cartbuild.simulator.firmware.device import Device
from cartbuild.simulator.records import READY, Reply, State
from cartbuild.xhgc.format.index import IndexEntry

_STUCK_SECONDS = 2.0  # of processor time without a checkpoint, after which Lua counts as stuck
_STUCK_IN_REPLAY_SECONDS = 0.3  # shorter, because a replay only has to reach the same place
_WATCHDOG_INTERVAL_SECONDS = 0.05


class Worker:
    """Reads requests from standard input, and answers each by calling a method of `Device`."""

    def __init__(self) -> None:
        self._board = Board(self._receive(), self._read, self._halt)
        self._device = Device(self._board)
        self._pipe_lock = threading.RLock()  # the watchdog's thread may reply too
        self._is_in_lua = False

    def serve(self) -> NoReturn:
        """Confine this process, then answer requests until the input is closed."""
        threading.Thread(target=self._watch, daemon=True).start()
        confine()
        while True:
            name, *arguments = self._receive()
            self._is_in_lua = name in ("start", "advance", "stop")
            try:
                result = getattr(self._device, name)(*arguments)
            except Exception as problem:
                self._board.freeze((), f"the simulator failed: {problem!r}")
            self._is_in_lua = False
            if name == "scene":
                result = [encode_shape(shape) for shape in result]
            self._reply(self._device.state, result)

    def _watch(self) -> None:
        """End the run if Lua is stuck in a library function or a finalizer, where no hook runs."""
        board = self._board
        progress = None
        progressed_at = 0.0
        while True:
            time.sleep(_WATCHDOG_INTERVAL_SECONDS)
            if not self._is_in_lua or (board.now, board.checkpoints) != progress:
                progress = board.now, board.checkpoints
                progressed_at = time.process_time()
            timeout = _STUCK_IN_REPLAY_SECONDS if board.is_tracing else _STUCK_SECONDS
            if time.process_time() - progressed_at > timeout:
                message = (
                    "a pattern match, another library call or a finalizer never ends here, "
                    "so the device would freeze and EXIT would not work"
                )
                board.freeze(board.last_place, message, guessed=True)

    def _halt(self) -> NoReturn:
        """Send a last reply, which says that the device is frozen, and end the process."""
        with self._pipe_lock:
            try:
                self._reply("frozen", None)
            finally:
                os._exit(0)

    def _reply(self, state: State, result: object) -> None:
        board, device = self._board, self._device
        reply = Reply(
            result=result,
            state=state,
            now=board.now,
            starts=device.starts,
            lines=board.lines,
            findings=board.findings,
            gauges=device.gauges(),
            store=board.store,
            frame_rate=device.frame_rate(),
        )
        board.lines, board.findings = [], []
        self._send(["reply", *reply])

    def _read(self, entry: IndexEntry, offset: int, size: int) -> bytes:
        """Ask the parent process for a part of a packed file."""
        with self._pipe_lock:
            self._send(["read", entry.path, offset, size])
            return bytes(self._receive())

    def _send(self, message: list[object]) -> None:
        with self._pipe_lock:
            sys.stdout.buffer.write(json.dumps(message).encode() + b"\n")
            sys.stdout.buffer.flush()

    def _receive(self) -> Any:
        try:
            return pickle.load(sys.stdin.buffer)
        except EOFError:
            os._exit(0)


def main() -> None:
    """Tell the parent process that the worker has started, and serve its requests."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the process that started this one
    sys.stdout.flush()
    sys.stderr.flush()
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())  # until now, it was the pipe
    sys.stdout.buffer.write(READY)
    sys.stdout.buffer.flush()
    Worker().serve()
