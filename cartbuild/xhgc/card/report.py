"""The progress lines and the final line that the commands and `env.CartDeploy` print."""

import time
from collections.abc import Callable

from cartbuild.core.files import shown
from cartbuild.core.report.sizes import format_size
from cartbuild.xhgc.card.deploy import Progress
from cartbuild.xhgc.card.update import SLOW_SECONDS, Deployed

_LOG_SECONDS = 5  # between lines of progress in a log
_NOT_MOUNTED = "no card is mounted there"


def progress_lines(destination: str, show: Callable[[str], None], are_kept: bool) -> Progress:
    """Return a function that passes lines of progress to `show`. A quick deploy shows none.

    `are_kept` means that lines do not overwrite each other, as in a log, so fewer are shown.
    """
    next_line = time.monotonic() + SLOW_SECONDS

    def progress(done: int, size: int) -> None:
        nonlocal next_line
        if done < size and time.monotonic() >= next_line:
            if are_kept:
                next_line = time.monotonic() + _LOG_SECONDS
            share = f"{100 * done // size}% ({format_size(done)} of {format_size(size)})"
            show(f"Writing to {shown(destination)}: {share}")

    return progress


def describe_deploy(deployed: Deployed, name: str, patch_option: str = "") -> str:
    """Describe a deploy, as a part of a sentence that calls the card `name`.

    After a slow copy it suggests `patch_option`, unless that is empty.
    """
    if not deployed.written:
        if deployed.is_mounted:
            return f"{name} is up to date"
        return f"{name} is up to date ({_NOT_MOUNTED})"
    remarks = [f"{format_size(deployed.written)} written"]
    if deployed.is_slow:
        remarks[0] += f" in {deployed.seconds:.1f} s"
        if patch_option:
            remarks.append(f"{patch_option} would write only what changed")
    if deployed.why_whole:
        remarks.append(f"a whole copy, because {deployed.why_whole}")
    if not deployed.is_mounted:
        remarks.append(_NOT_MOUNTED)
    verb = "patched" if deployed.is_patch else "copied to"
    return f"{verb} {name} ({'; '.join(remarks)})"


def deploy_line(deployed: Deployed, destination: str, patch_option: str) -> str:
    """Describe a deploy, as a line of its own."""
    clause = describe_deploy(deployed, shown(destination), patch_option)
    if not deployed.written:  # it starts with the path, whose case must stay
        return clause
    return clause[0].upper() + clause[1:]
