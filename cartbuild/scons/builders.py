"""The builders behind every route: one converts a file, and one links."""

import sys
from collections.abc import Callable
from typing import Any

import SCons.Subst
from SCons.Action import Action
from SCons.Builder import Builder
from SCons.Errors import BuildError

from cartbuild.core.console import printable
from cartbuild.core.diagnostics import CartbuildError, failure
from cartbuild.core.files import shown


def _convert(target: Any, source: Any, env: Any) -> Any:
    node = target[0]
    name = node.conversion.name
    return _attempt(node, name, lambda: node.step.build.intermediates.convert(node.conversion))


def _link(target: Any, source: Any, env: Any) -> Any:
    return _attempt(target[0], target[0].step.job.output, target[0].step.link)


def _follow(target: Any, source: Any, env: Any) -> None:
    """Nothing is left to do: the link step has written the file."""


def _attempt(node: Any, subject: str, work: Callable[[], None]) -> Any:
    try:
        work()
    except MemoryError:
        node.step.fail(failure(subject, "needs more memory than there is; try fewer jobs (-j1)"))
    except (CartbuildError, OSError) as problem:
        node.step.fail(problem)
    else:
        return None
    return BuildError(errstr="cartbuild reported errors")


def _convert_line(target: Any, source: Any, env: Any, executor: Any = None) -> str:
    conversion = target[0].conversion
    return _line("CARTCONVERTCOMSTR", conversion.verb, conversion.name, target, env)


def _link_line(target: Any, source: Any, env: Any, executor: Any = None) -> str:
    job = target[0].step.job
    verb = "Linking" if job.lock else "Writing"
    return _line("CARTLINKCOMSTR", verb, shown(job.output), target, env)


def _line(variable: str, verb: str, name: str, target: Any, env: Any) -> str:
    text = f"{verb} {name}"
    if variable in env:
        named = env.Override({"CART_NAME": SCons.Subst.Literal(name)})
        text = named.subst(env[variable] or "", raw=1, target=target, source=[])
    return printable(text, sys.stdout)


CONVERT = Builder(action=Action(_convert, _convert_line), name="CartConvert")
LINK = Builder(action=Action(_link, _link_line), name="CartLink")
FOLLOW = Builder(action=Action(_follow, None), name="CartFollow")
