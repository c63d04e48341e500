"""Making an `env.*` method take construction variables, and report mistakes, as builders do."""

import functools
import os
import sys
from collections.abc import Callable
from types import FrameType, TracebackType
from typing import Any

from SCons.Errors import UserError

from cartbuild.core.files import shortened
from cartbuild.core.report.console import printable
from cartbuild.core.report.diagnostics import CartbuildError, suggestion


def like_a_builder(method: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a method so that its call can override construction variables.

    Its errors come with no traceback, and with the line of the user's script.
    """
    code = method.__code__
    known = code.co_varnames[1 : code.co_argcount + code.co_kwonlyargcount]

    @functools.wraps(method)
    def call(env: Any, *arguments: Any, **keywords: Any) -> Any:
        variables = {name: keywords[name] for name in keywords if _is_variable(env, name, known)}
        options = {name: keywords[name] for name in keywords if name not in variables}
        try:
            return method(env.Override(variables), *arguments, **options)
        except CartbuildError as problem:
            message = "\n".join(map(str, shortened(problem.diagnostics)))
        except UserError as problem:
            message = str(problem)
        except TypeError as problem:  # a wrong argument, or SCons taking a folder for a file
            hints = (suggestion(name, known) for name in options if name not in known)
            message = f"{method.__name__}: error: {problem}{next(hints, '')}"
        mistake = UserError(printable(message, sys.stderr))
        raise mistake.with_traceback(_ending_at_caller(sys._getframe(1)))

    return call


def _is_variable(env: Any, name: str, options: tuple[str, ...]) -> bool:
    """A construction variable is one that exists, or is in upper case. The rest are our options."""
    if name in options:
        return False
    if name in env or name == "AWTK_ROOT":
        return True
    return name.isupper() and name.lower() not in options


def _ending_at_caller(frame: FrameType) -> TracebackType:
    """SCons cites the last frame of a traceback that is not its own, which would be one of ours."""
    while frame.f_back and f"{os.sep}SCons{os.sep}" in frame.f_code.co_filename:
        frame = frame.f_back
    return TracebackType(None, frame, frame.f_lasti, frame.f_lineno)
