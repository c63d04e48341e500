"""The process in which a cart runs. process.py starts it, and has the protocol."""

import difflib  # noqa: F401  for suggestions, as nothing can be imported once it is confined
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

# Seconds of processor time with no checkpoint. A replay only has to get to the same place.
_STUCK_SECONDS, _STUCK_AGAIN_SECONDS = 2.0, 0.3
_GLANCE_SECONDS = 0.05


class Worker:
    def __init__(self) -> None:
        self._board = Board(self._receive(), self._read, self._halt)
        self._device = Device(self._board)
        self._speaking = threading.RLock()
        self._is_in_lua = False

    def serve(self) -> NoReturn:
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
        """No hook runs inside a library function or a finalizer."""
        board, progress, since = self._board, None, 0.0
        while True:
            time.sleep(_GLANCE_SECONDS)
            if not self._is_in_lua or (board.now, board.checkpoints) != progress:
                progress, since = (board.now, board.checkpoints), time.process_time()
            patience = _STUCK_AGAIN_SECONDS if board.is_tracing else _STUCK_SECONDS
            if time.process_time() - since > patience:
                what = "a pattern match, another library call or a finalizer"
                message = f"{what} does not end here, so the device would freeze, EXIT and all"
                board.freeze(board.last_place, message, guessed=True)

    def _halt(self) -> NoReturn:
        with self._speaking:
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
        with self._speaking:
            self._send(["read", entry.path, offset, size])
            return bytes(self._receive())

    def _send(self, message: list[object]) -> None:
        with self._speaking:
            sys.stdout.buffer.write(json.dumps(message).encode() + b"\n")
            sys.stdout.buffer.flush()

    def _receive(self) -> Any:
        try:
            return pickle.load(sys.stdin.buffer)
        except EOFError:
            os._exit(0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the process that started this one
    sys.stdout.flush()
    sys.stderr.flush()
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())  # until now, it was the pipe
    sys.stdout.buffer.write(READY)
    sys.stdout.buffer.flush()
    Worker().serve()
