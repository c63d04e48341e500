"""The node behind `env.CartDeploy`.

It is an Alias that is always out of date. A file's node would be built by a plain `scons`, removed
by `scons -c`, and thought up to date on a card that has been swapped.
"""

import os
import sys
from collections.abc import Callable
from typing import Any

from SCons.Errors import BuildError

from cartbuild.core.files import describe, shortened, shown
from cartbuild.core.report.console import printable, say, show_diagnostics
from cartbuild.core.report.diagnostics import CartbuildError, failure
from cartbuild.scons.arguments import source_path
from cartbuild.scons.builders import REPORTED


def deploy_alias(
    env: Any, folder: str, cart: Any, patch: bool, is_interrupted: Callable[[], bool]
) -> Any:
    """Return the node that puts a cart in `folder`, which is empty text if there is no card."""
    destination = os.path.join(folder, "cart.bin")
    title = f"{shown(cart.abspath)} to {shown(folder) if folder else 'a card'}"

    def run(target: Any, source: Any, env: Any) -> Any:
        try:
            if not folder:
                raise failure("CartDeploy", "the card's folder is empty text; give its path")
            _deploy(source_path(cart), destination, patch, env.GetOption("silent"), is_interrupted)
        except (CartbuildError, OSError) as problem:
            show_diagnostics(shortened(describe(problem, destination)))
            return BuildError(errstr=REPORTED)
        return None

    def line(target: Any, source: Any, env: Any) -> str:
        return printable(f"Deploying {title}", sys.stdout)

    name = f"{'patch' if patch else 'deploy'} {title}".replace("$", "$$")
    return env.AlwaysBuild(env.Alias(name, cart, env.Action(run, line)))


def _deploy(
    image: str, destination: str, patch: bool, is_silent: bool, is_interrupted: Callable[[], bool]
) -> None:
    from cartbuild.xhgc.card.report import deploy_line, progress_lines
    from cartbuild.xhgc.card.update import refuse_damaged, update_card

    def show(text: str) -> None:
        if not is_silent:
            say(text, sys.stdout)

    show_progress = progress_lines(destination, show, are_kept=True)

    def progress(done: int, size: int) -> None:
        if is_interrupted():  # SCons would otherwise wait for the whole copy
            raise failure(destination, "the deploy was interrupted; the card keeps its old cart")
        show_progress(done, size)

    refuse_damaged(image)
    deployed = update_card(image, destination, patch, progress)
    show(deploy_line(deployed, destination, "" if patch else "patch=True"))
    show_diagnostics(shortened(deployed.notes))
