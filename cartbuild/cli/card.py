"""`--deploy` and `--patch` as the user sees them: progress, the outcome, and a card that moves."""

import os
import sys
import time

from cartbuild.cli.changes import file_stamp
from cartbuild.cli.mutex import build_mutex
from cartbuild.cli.output import diagnostics_of, show, show_diagnostics
from cartbuild.cli.terminal import show_status
from cartbuild.core.files import shown
from cartbuild.core.ownership import last_receipt
from cartbuild.core.plan import Job
from cartbuild.core.report.diagnostics import CartbuildError, failure
from cartbuild.core.report.sizes import format_size
from cartbuild.core.state.fingerprints import fingerprint_file
from cartbuild.xhgc.card.deploy import free_space
from cartbuild.xhgc.card.update import Deployed, update_card

_SLOW_SECONDS = 1.0
_LOG_SECONDS = 5  # between lines of progress, where there is no terminal to rewrite one on
_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 1.0, 60


class Card:
    def __init__(self, path: str, patch: bool, quiet: bool = False) -> None:
        self.path, self._patch, self._quiet = path, patch, quiet
        self._seconds = self._next_progress = 0.0
        self._has_hinted = False

    def update(self, job: Job, is_just_built: bool = True) -> Deployed:
        try:
            with build_mutex(job):  # or another build could replace the image meanwhile
                if not is_just_built:
                    _refuse_changed_image(job)
                start = time.monotonic()
                self._next_progress = start + _SLOW_SECONDS
                deployed = update_card(job, self.path, self._patch, self._show_progress)
        finally:
            show_status("")
        self._seconds = time.monotonic() - start
        return deployed

    def describe(self, deployed: Deployed, name: str) -> str:
        """Of the last update. `name` is what to call a card that is really there."""
        unmounted = [] if deployed.is_mounted else ["no card is mounted there"]
        if not deployed.written:
            return " ".join([f"{shown(self.path)} is up to date", *(f"({n})" for n in unmounted)])
        notes = [f"{format_size(deployed.written)} written"]
        if self._seconds >= _SLOW_SECONDS:
            notes[0] += f" in {self._seconds:.1f} s"
            if not (self._patch or self._has_hinted):
                self._has_hinted = True
                notes.append("--patch would write only what changed")
        if deployed.why_whole:
            notes.append(f"whole, because {deployed.why_whole}")
        verb = "patched" if deployed.is_patch else "copied to"
        return f"{verb} {shown(self.path) if unmounted else name} ({'; '.join(notes + unmounted)})"

    def _show_progress(self, done: int, size: int) -> None:
        if self._quiet or done == size or time.monotonic() < self._next_progress:
            return
        share = f"{100 * done // size}% ({format_size(done)} of {format_size(size)})"
        line = f"Writing to {shown(self.path)}: {share}"
        if sys.stderr.isatty():
            show_status(line)
        else:
            self._next_progress = time.monotonic() + _LOG_SECONDS
            show(line)


class WatchedCard:
    """A card that gets the last good cart whenever it is found without it."""

    def __init__(self, card: Card) -> None:
        self._card = card
        self._job: Job | None = None
        self._seen: object = None
        self._problem, self._retry_at, self._pause = "", 0.0, _FIRST_RETRY_SECONDS

    def after_build(self, job: Job) -> str | None:
        """What was done, if anything. A problem is shown, and is not raised."""
        self._job, self._pause = job, _FIRST_RETRY_SECONDS
        return self._update(job, "the card")

    def at_tick(self) -> str | None:
        if self._job is None:
            return None
        if self._look() != self._seen:
            self._pause = _FIRST_RETRY_SECONDS
        elif self._problem and time.monotonic() >= self._retry_at:
            self._pause = min(2 * self._pause, _LONGEST_RETRY_SECONDS)  # writes wear a card
        else:
            return None
        return self._update(self._job, shown(self._card.path), is_retry=True)

    def _update(self, job: Job, name: str, is_retry: bool = False) -> str | None:
        try:
            deployed = self._card.update(job, is_just_built=not is_retry)
        except (CartbuildError, OSError) as problem:
            kind = str(getattr(problem, "errno", problem))  # a full card's figures may drift
            if kind != self._problem or not is_retry:
                show_diagnostics(diagnostics_of(problem))
            self._problem, self._retry_at = kind, time.monotonic() + self._pause
            self._seen = self._look()
            return None
        had_problem, self._problem, self._seen = self._problem, "", deployed.key
        return self._card.describe(deployed, name) if deployed.written or had_problem else None

    def _look(self) -> object:
        """What changes when the card is pulled, swapped or written; after a failure, freed too."""
        folder = os.path.dirname(self._card.path)
        key = file_stamp(self._card.path)
        if not self._problem:
            return key
        return key, file_stamp(folder), os.path.ismount(folder) and free_space(folder)


def _refuse_changed_image(job: Job) -> None:
    """Any build's image will do, but not one that was edited or damaged afterwards."""
    if fingerprint_file(job.output).sha256 not in last_receipt(job).outputs.get(job.output, ()):
        fact = "has changed since it was built, so it was not copied to the card"
        raise failure(job.output, f"{fact}; delete it, and it is built again")
