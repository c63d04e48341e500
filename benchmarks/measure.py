"""Timing one whole process, or one round of watch mode."""

import compileall
import os
import subprocess
import sys
import sysconfig
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import cartbuild

CARTBUILD, SCONS = (
    str(Path(sysconfig.get_path("scripts"), name)) for name in ("cartbuild", "scons")
)


class Sample(NamedTuple):
    """The cost of one run."""

    seconds: float
    peak_bytes: int  # 0 where the system does not tell


def run(command: Sequence[str], folder: Path) -> Sample:
    """Run a command to its end and measure it. If it fails, the benchmark ends."""
    _settle()
    with (folder.parent / "log").open("w+", errors="replace") as log:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        peak = _wait(process)
        seconds = time.perf_counter() - start
        if process.returncode:
            log.seek(0)
            sys.exit(f"{' '.join(command)} failed:\n{log.read()[-2000:]}")
    return Sample(seconds, peak)


def run_empty_scons(beside: Path) -> Sample:
    """The unit of the ratios: SCons starting, with no tools and nothing to build."""
    folder = beside.with_name("empty")
    folder.mkdir(exist_ok=True)
    (folder / "SConstruct").write_text("DefaultEnvironment(tools=[])\n")
    return run([SCONS, "-Q"], folder)


def compile_package() -> None:
    """As an install would. Without this, PYTHONDONTWRITEBYTECODE has every run compile it."""
    compileall.compile_dir(Path(cartbuild.__file__).parent, quiet=1)


class Watch:
    """A running `cartbuild watch`."""

    def __init__(self, process: subprocess.Popen[bytes]) -> None:
        self.pid, self._lines = process.pid, process.stdout or ()

    def wait_for(self, word: bytes) -> None:
        """Read its output up to a line that holds `word`."""
        if not any(word in line for line in self._lines):
            sys.exit("cartbuild watch ended early")

    def timed(self, edit: Callable[[], None]) -> Sample:
        """Make an edit, and time it up to the line that reports the build."""
        _settle()
        start = time.perf_counter()
        edit()
        self.wait_for(b" built ")
        return Sample(time.perf_counter() - start, 0)


@contextmanager
def watching(command: Sequence[str], folder: Path) -> Iterator[Watch]:
    """Start watch mode, wait until it is idle, and stop it afterwards."""
    process = subprocess.Popen(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    try:
        watch = Watch(process)
        watch.wait_for(b"Watching")
        time.sleep(3)  # the builds with which it checks its first
        yield watch
    finally:
        process.terminate()
        process.communicate()


def _settle() -> None:
    """One run's writes must not be charged to the next."""
    if hasattr(os, "sync"):
        os.sync()
    time.sleep(0.1)


def _wait(process: subprocess.Popen[bytes]) -> int:
    if sys.platform == "win32":
        process.wait()
        return 0
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
