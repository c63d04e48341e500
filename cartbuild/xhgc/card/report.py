"""What the commands and `env.CartDeploy` say about a deploy."""

import time
from collections.abc import Callable

from cartbuild.core.files import shown
from cartbuild.core.report.sizes import format_size
from cartbuild.xhgc.card.deploy import Progress
from cartbuild.xhgc.card.update import SLOW_SECONDS, Deployed

_LOG_SECONDS = 5  # between lines of progress that stay, as in a log


def progress_lines(destination: str, show: Callable[[str], None], are_kept: bool) -> Progress:
    """Progress as lines for `show`. A deploy that is soon over gives none."""
    next_line = time.monotonic() + SLOW_SECONDS

    def progress(done: int, size: int) -> None:
        nonlocal next_line
        if done < size and time.monotonic() >= next_line:
            next_line = time.monotonic() + (_LOG_SECONDS if are_kept else 0)
            share = f"{100 * done // size}% ({format_size(done)} of {format_size(size)})"
            show(f"Writing to {shown(destination)}: {share}")

    return progress


def describe_deploy(deployed: Deployed, name: str, patch_option: str = "") -> str:
    """A clause. `name` stands for the card. `patch_option` is suggested after a slow copy."""
    unmounted = [] if deployed.is_mounted else ["no card is mounted there"]
    if not deployed.written:
        return " ".join([f"{name} is up to date", *(f"({remark})" for remark in unmounted)])
    remarks = [f"{format_size(deployed.written)} written"]
    if deployed.is_slow:
        remarks[0] += f" in {deployed.seconds:.1f} s"
        if patch_option:
            remarks.append(f"{patch_option} would write only what changed")
    if deployed.why_whole:
        remarks.append(f"whole, because {deployed.why_whole}")
    verb = "patched" if deployed.is_patch else "copied to"
    return f"{verb} {name} ({'; '.join(remarks + unmounted)})"


def deploy_line(deployed: Deployed, destination: str, patch_option: str) -> str:
    """The same as a line of its own."""
    clause = describe_deploy(deployed, shown(destination), patch_option)
    return clause[0].upper() + clause[1:] if deployed.written else clause
