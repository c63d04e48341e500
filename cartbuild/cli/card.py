"""`cartbuild deploy`, and `--deploy` for `build` and `watch`."""

import os
import sys
import time
from argparse import Namespace
from collections.abc import Sequence
from typing import NamedTuple

from cartbuild.cli.output import diagnostics_of, show, show_json
from cartbuild.cli.requests import deployed_path
from cartbuild.cli.terminal import show_status
from cartbuild.core.files import shortened, shown
from cartbuild.core.ownership import last_receipt
from cartbuild.core.plan import Job
from cartbuild.core.report.console import show_diagnostics
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, failure
from cartbuild.core.state.fingerprints import fingerprint_file
from cartbuild.core.state.mutex import locked
from cartbuild.core.state.stamps import file_stamp
from cartbuild.xhgc.card.deploy import free_space
from cartbuild.xhgc.card.report import deploy_line, describe_deploy, progress_lines
from cartbuild.xhgc.card.update import Deployed, header_on_card, refuse_damaged, update_card

_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 1.0, 60
_OTHER_WRITER = (
    "another program, such as a second `cartbuild watch`, keeps putting its cart here; "
    "it stays until you save again or put the card back in"
)


class CardReport(NamedTuple):
    json: dict[str, object]
    line: str
    notes: Sequence[Diagnostic]


def deploy(arguments: Namespace) -> int:
    """It waits for no build, so that a build's own post-action can run it."""
    image = os.path.abspath(arguments.cart)
    try:
        if os.path.isdir(image):
            fix = "name a cart, or build and deploy a project with `cartbuild build --deploy DIR`"
            raise failure(image, f"is a folder; {fix}")
        refuse_damaged(image)
        report = _deploy_once(image, arguments)
    except (CartbuildError, OSError) as problem:
        if not arguments.json:
            raise
        show_json(False, {"deployed": False}, diagnostics_of(problem))
        return 1
    if arguments.json:
        show_json(True, report.json, report.notes)
    else:
        show(report.line)
        show_diagnostics(report.notes)
    return 0


def deploy_built(job: Job, arguments: Namespace) -> CardReport:
    with locked(job.state, job.output):  # or another build could replace the image meanwhile
        return _deploy_once(job.output, arguments)


def _deploy_once(image: str, arguments: Namespace) -> CardReport:
    path = deployed_path(arguments.deploy)
    done = _update(image, path, arguments.patch, is_quiet=arguments.json)
    card = {"mounted": done.is_mounted, "written": done.written, "patched": done.is_patch}
    line = deploy_line(done, path, "" if arguments.patch else "--patch")
    return CardReport({"deployed": bool(done.written), "card": card}, line, shortened(done.notes))


def _update(image: str, path: str, patch: bool, is_quiet: bool = False) -> Deployed:
    is_log = not sys.stderr.isatty()
    progress = progress_lines(path, show if is_log else show_status, are_kept=is_log)
    try:
        return update_card(image, path, patch, (lambda done, size: None) if is_quiet else progress)
    finally:
        show_status("")


class WatchedCard:
    """A card that gets the last good cart whenever it is found without it."""

    def __init__(self, path: str, patch: bool) -> None:
        self._path, self._patch = path, patch
        self._job: Job | None = None
        self._seen: object = None
        self._problem, self._retry_at, self._pause = "", 0.0, _FIRST_RETRY_SECONDS
        self._patch_option = "" if patch else "--patch"  # until it has been suggested
        self._last_notes: Sequence[Diagnostic] = ()
        # The headers of the carts that were replaced since the last build, with the card left in.
        self._replaced: set[bytes] = set()

    def after_build(self, job: Job) -> str | None:
        """What was done, if anything. A problem is shown, and is not raised."""
        self._job, self._pause = job, _FIRST_RETRY_SECONDS
        self._replaced.clear()
        return self._update(job)

    def at_tick(self) -> str | None:
        if self._job is None:
            return None
        if (now := self._look()) != self._seen:
            self._pause = _FIRST_RETRY_SECONDS
        elif self._problem and time.monotonic() >= self._retry_at:
            self._pause = min(2 * self._pause, _LONGEST_RETRY_SECONDS)  # writes wear a card
        else:
            return None
        header = header_on_card(self._path)
        if header in self._replaced:  # to replace it again would start a contest with no end
            self._seen = now
            self._show_notes([Diagnostic("note", self._path, _OTHER_WRITER)])
            return None
        done = self._update(self._job, is_retry=True)
        if not header:  # the card is out, or is an empty one
            self._replaced.clear()
        elif not self._problem:
            self._replaced.add(header)
        return done

    def _update(self, job: Job, is_retry: bool = False) -> str | None:
        try:
            with locked(job.state, job.output):  # or another build could replace the image
                if is_retry:
                    _refuse_changed_image(job)
                deployed = _update(job.output, self._path, self._patch)
        except (CartbuildError, OSError) as problem:
            kind = str(getattr(problem, "errno", problem))  # a full card's figures may drift
            if kind != self._problem or not is_retry:
                show_diagnostics(diagnostics_of(problem))
            self._problem, self._retry_at = kind, time.monotonic() + self._pause
            self._seen = self._look()
            return None
        had_problem, self._problem, self._seen = self._problem, "", deployed.key
        self._show_notes(deployed.notes)
        if not (deployed.written or had_problem):
            return None
        name = "the card" if deployed.is_mounted and not is_retry else shown(self._path)
        clause = describe_deploy(deployed, name, self._patch_option)
        if deployed.is_slow:
            self._patch_option = ""
        return clause

    def _show_notes(self, notes: Sequence[Diagnostic]) -> None:
        show_diagnostics(shortened(note for note in notes if note not in self._last_notes))
        self._last_notes = notes

    def _look(self) -> object:
        """What changes when the card is pulled, swapped or written; after a failure, freed too."""
        folder = os.path.dirname(self._path)
        key = file_stamp(self._path)
        if not self._problem:
            return key
        return key, file_stamp(folder), os.path.ismount(folder) and free_space(folder)


def _refuse_changed_image(job: Job) -> None:
    """Any build's image will do, but not one that was edited or damaged afterwards."""
    if fingerprint_file(job.output).sha256 not in last_receipt(job).outputs.get(job.output, ()):
        fact = "has changed since it was built, so it was not copied to the card"
        raise failure(job.output, f"{fact}; delete it, and it is built again")
