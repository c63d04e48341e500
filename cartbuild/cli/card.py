"""The `cartbuild deploy` command, and the `--deploy` option of `build` and `watch`."""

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
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, failure, note
from cartbuild.core.state.fingerprints import fingerprint_file
from cartbuild.core.state.mutex import locked
from cartbuild.core.state.stamps import file_stamp
from cartbuild.xhgc.card.deploy import free_space
from cartbuild.xhgc.card.report import deploy_line, describe_deploy, progress_lines
from cartbuild.xhgc.card.update import Deployed, header_on_card, refuse_damaged, update_card

_FIRST_RETRY_SECONDS = 1.0
_LONGEST_RETRY_SECONDS = 60
_OTHER_WRITER = (
    "another program, such as a second `cartbuild watch`, keeps putting its cart here; "
    "it stays until you save again or put the card back in"
)


class CardReport(NamedTuple):
    """The result of a deploy, ready to print as JSON or as a line with notes."""

    json: dict[str, object]
    line: str
    notes: Sequence[Diagnostic]


def deploy(arguments: Namespace) -> int:
    """Run `cartbuild deploy`, and return its exit status.

    It does not take the build's lock, so that a build can run it as a post-action.
    """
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
    """Deploy the cart that `cartbuild build` has just made."""
    with locked(job.state, job.output):  # or another build could replace the image meanwhile
        return _deploy_once(job.output, arguments)


def _deploy_once(image: str, arguments: Namespace) -> CardReport:
    path = deployed_path(arguments.deploy)
    done = _update(image, path, arguments.patch, is_quiet=arguments.json)
    card = {"mounted": done.is_mounted, "written": done.written, "patched": done.is_patch}
    line = deploy_line(done, path, _option_to_suggest(arguments.patch))
    return CardReport({"deployed": bool(done.written), "card": card}, line, shortened(done.notes))


def _option_to_suggest(patch: bool) -> str:
    """Return the option that would make a slow deploy faster, unless it is already given."""
    return "" if patch else "--patch"


def _update(image: str, path: str, patch: bool, is_quiet: bool = False) -> Deployed:
    """Update the card, and show progress unless `is_quiet`."""
    if is_quiet:
        progress = progress_lines(path, lambda line: None, are_kept=False)
    elif sys.stderr.isatty():
        progress = progress_lines(path, show_status, are_kept=False)
    else:
        progress = progress_lines(path, show, are_kept=True)
    try:
        return update_card(image, path, patch, progress)
    finally:
        show_status("")


class WatchedCard:
    """The card of `cartbuild watch --deploy`. It gets the last good cart whenever it lacks it."""

    def __init__(self, path: str, patch: bool) -> None:
        self._path = path
        self._patch = patch
        self._job: Job | None = None
        self._seen: object = None  # what `_look` returned after the last attempt
        self._problem = ""  # the kind of error that the last attempt had, if any
        self._retry_at = 0.0
        self._pause = _FIRST_RETRY_SECONDS
        self._patch_option = _option_to_suggest(patch)  # until it has been suggested
        self._last_notes: Sequence[Diagnostic] = ()
        # The headers of the carts that were replaced since the last build, with the card left in.
        self._replaced: set[bytes] = set()

    def after_build(self, job: Job) -> str | None:
        """Deploy a new cart. Return what was done, if anything. An error is printed, not raised."""
        self._job = job
        self._pause = _FIRST_RETRY_SECONDS
        self._replaced.clear()
        return self._try_deploy(job)

    def at_tick(self) -> str | None:
        """Deploy again if the card has changed or a retry is due. Return what was done, if any."""
        if self._job is None:
            return None
        state = self._look()
        if state != self._seen:
            self._pause = _FIRST_RETRY_SECONDS
        elif self._problem and time.monotonic() >= self._retry_at:
            self._pause = min(2 * self._pause, _LONGEST_RETRY_SECONDS)  # writes wear a card
        else:
            return None
        header = header_on_card(self._path)
        if header in self._replaced:  # two programs would overwrite each other for ever
            self._seen = state
            self._show_notes([note(self._path, _OTHER_WRITER)])
            return None
        done = self._try_deploy(self._job, is_retry=True)
        if not header:  # the card is out, or is an empty one
            self._replaced.clear()
        elif not self._problem:
            self._replaced.add(header)
        return done

    def _try_deploy(self, job: Job, is_retry: bool = False) -> str | None:
        """Deploy, and return what was done. A retry does not print the same error again."""
        try:
            with locked(job.state, job.output):  # or another build could replace the image
                if is_retry:
                    _refuse_changed_image(job)
                deployed = _update(job.output, self._path, self._patch)
        except (CartbuildError, OSError) as problem:
            kind = str(getattr(problem, "errno", problem))  # a message's sizes may vary
            if kind != self._problem or not is_retry:
                show_diagnostics(diagnostics_of(problem))
            self._problem = kind
            self._retry_at = time.monotonic() + self._pause
            self._seen = self._look()
            return None
        had_problem = bool(self._problem)
        self._problem = ""
        self._seen = deployed.stamp
        self._show_notes(deployed.notes)
        if not (deployed.written or had_problem):
            return None
        name = shown(self._path)
        if deployed.is_mounted and not is_retry:
            name = "the card"
        clause = describe_deploy(deployed, name, self._patch_option)
        if deployed.is_slow:
            self._patch_option = ""
        return clause

    def _show_notes(self, notes: Sequence[Diagnostic]) -> None:
        """Print the notes, except those that were printed last time."""
        show_diagnostics(shortened(each for each in notes if each not in self._last_notes))
        self._last_notes = notes

    def _look(self) -> object:
        """Return a value that changes when the card is taken out, swapped or written to.

        After a failure, it also changes when space is freed on the card.
        """
        folder = os.path.dirname(self._path)
        stamp = file_stamp(self._path)
        if not self._problem:
            return stamp
        return stamp, file_stamp(folder), os.path.ismount(folder) and free_space(folder)


def _refuse_changed_image(job: Job) -> None:
    """Raise an error if the cart was edited or damaged after the last build wrote it."""
    if fingerprint_file(job.output).sha256 not in last_receipt(job).outputs.get(job.output, ()):
        fact = "has changed since it was built, so it was not copied to the card"
        raise failure(job.output, f"{fact}; delete it, and it is built again")
