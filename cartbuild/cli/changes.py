"""Waiting for a build's inputs to change.

Comparing stamps decides. They are taken by name, through every link, as a build reads its files.
The system's notifications only say when to compare, so losing one costs time and nothing else.
"""

import os
import time
from collections.abc import Generator, Iterable

from cartbuild.core.files import nearest_folder
from cartbuild.core.report.console import show_diagnostics
from cartbuild.core.report.diagnostics import Diagnostic
from cartbuild.core.state.stamps import Stamps, Watched, file_stamp, take_stamps

TICK_SECONDS = 0.25
_QUIET_MS = 10  # a burst of changes is over after this long without one
_LONGEST_BURST_MS = 500


def settled_stamps(watched: Watched, stamps: Stamps) -> Stamps:
    """Wait for a save that is under way to end, where no notification has done so."""
    deadline = time.monotonic() + _LONGEST_BURST_MS / 1000
    while True:
        time.sleep(_QUIET_MS / 1000)
        before, stamps = stamps, take_stamps(watched)
        if stamps == before or time.monotonic() > deadline:
            return stamps


class Notifications:
    """The system's notifications of changes in a set of folders, where it gives them."""

    def __init__(self, wanted: bool) -> None:
        self._wanted = wanted
        self._folders: dict[str, object] = {}  # each one's inode, by its real path
        self._bursts: Generator[object, None, None] | None = None
        self._is_starting = self._has_explained = False

    @property
    def are_on(self) -> bool:
        """Whether notifications are coming. If not, the caller has to poll."""
        return self._bursts is not None

    def follow(self, folders: Iterable[str]) -> None:
        """Listen to these folders from now on, and to no others."""
        real = {os.path.realpath(nearest_folder(folder)) for folder in folders}
        found: dict[str, object] = {path: (file_stamp(path) or [])[3:] for path in real}
        if self._wanted and found != self._folders:
            self._folders = found
            self._start()

    def wait(self) -> bool:
        """Wait for one tick at most, and say whether something may have happened."""
        if self._bursts is None:
            time.sleep(TICK_SECONDS)
            return False
        was_starting, self._is_starting = self._is_starting, False
        try:
            return bool(next(self._bursts)) or was_starting
        except (FileNotFoundError, PermissionError):
            self._bursts, self._folders = None, {}  # try again after the next build
        except (ImportError, OSError, RuntimeError, ValueError) as problem:
            self._bursts = None
            if was_starting:
                self._explain(problem)
            else:  # one event that the library cannot pass on, such as a name that is not UTF-8
                self._start()
        return True

    def close(self) -> None:
        """Stop listening."""
        if self._bursts is not None:
            self._bursts.close()

    def _start(self) -> None:
        self.close()
        self._bursts, self._is_starting = _bursts(list(self._folders)), True

    def _explain(self, problem: Exception) -> None:
        if not self._has_explained:
            reason = str(problem).partition("\n")[0][:200]
            message = f"change notifications are not working ({reason}), so files are polled"
            show_diagnostics([Diagnostic("note", "cartbuild", message)])
        self._has_explained = True


def _bursts(folders: Iterable[str]) -> Generator[object, None, None]:
    """Yield each burst of events, or an empty one at each tick. Events queue up during a build."""
    import watchfiles

    yield from watchfiles.watch(
        *folders,
        watch_filter=None,
        recursive=False,
        step=_QUIET_MS,
        debounce=_LONGEST_BURST_MS,
        rust_timeout=int(1000 * TICK_SECONDS),
        yield_on_timeout=True,
        force_polling=False,  # its polling sees only a later whole second
        ignore_permission_denied=False,  # or it would hide every error, the watch limit too
    )
