"""Our builders. Each action hands the work to its target's owner."""

import sys
from typing import Any

from SCons.Action import Action
from SCons.Builder import Builder
from SCons.Errors import BuildError

from cartbuild.core.report.console import printable, show_diagnostics
from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.scons.private import added_actions, owner_of

REPORTED = "cartbuild reported errors"  # all that SCons is told: the user has had the details


def _run(target: Any, source: Any, env: Any) -> Any:
    try:
        owner_of(target[0]).run()
    except CartbuildError as problem:
        show_diagnostics(problem.diagnostics)
        return BuildError(errstr=REPORTED)
    return None


def _already_written(target: Any, source: Any, env: Any) -> Any:
    if added_actions(target[0])[0]:
        fix = "add it to the nodes that the method returned"
        return BuildError(errstr=f"a pre-action comes too late for one file of a tree; {fix}")
    return None


def _builder(name: str, line_variable: str) -> Any:
    def line(target: Any, source: Any, env: Any, executor: Any = None) -> str:
        owner = owner_of(target[0])
        text = f"{owner.verb} {owner.name}"
        if line_variable in env:
            named = env.Override({"CART_NAME": env.Literal(owner.name)})
            text = named.subst(env[line_variable] or "", raw=1, target=target, source=source)
        return printable(text, sys.stdout)

    return Builder(action=Action(_run, line), name=name)


CONVERT = _builder("CartConvert", "CARTCONVERTCOMSTR")
LINK = _builder("CartLink", "CARTLINKCOMSTR")
# For a part, and for a file deep in a tree: derived nodes with no work of their own.
DONE_BY_LINK = Builder(action=Action(_already_written, None), name="CartPart")
