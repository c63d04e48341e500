"""Reporting a mistake in a call of an `env.*` method as SCons's own builders do."""

import functools
import os
import sys
from collections.abc import Callable
from types import FrameType, TracebackType
from typing import Any

from SCons.Errors import UserError

from cartbuild.core.files import shown
from cartbuild.core.report.console import printable
from cartbuild.core.report.diagnostics import CartbuildError, suggestion


def blaming_the_caller(method: Callable[..., Any]) -> Callable[..., Any]:
    """`method`, whose errors come with no traceback and with the line of the user's script."""

    @functools.wraps(method)
    def checked(env: Any, *arguments: Any, **options: Any) -> Any:
        try:
            return method(env, *arguments, **options)
        except CartbuildError as problem:
            message = "\n".join(
                str(each._replace(file=shown(each.file)) if os.path.isabs(each.file) else each)
                for each in problem.diagnostics
            )
        except UserError as problem:
            message = str(problem)
        except TypeError as problem:  # a wrong argument, or SCons taking a folder for a file
            message = f"{method.__name__}: error: {problem}{_option_meant(method, options)}"
        mistake = UserError(printable(message, sys.stderr))
        raise mistake.with_traceback(_ending_at_caller(sys._getframe(1)))

    return checked


def _option_meant(method: Callable[..., Any], options: dict[str, Any]) -> str:
    import inspect

    known = list(inspect.signature(method).parameters)[1:]
    return next((suggestion(name, known) for name in options if name not in known), "")


def _ending_at_caller(frame: FrameType) -> TracebackType:
    """SCons cites the last frame of a traceback that is not its own, which would be one of ours."""
    while frame.f_back and f"{os.sep}SCons{os.sep}" in frame.f_code.co_filename:
        frame = frame.f_back
    return TracebackType(None, frame, frame.f_lasti, frame.f_lineno)
