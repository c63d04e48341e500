"""A Make-style list of a build's inputs. Folders are in it, so that a new file is noticed."""

import os
import re
from collections.abc import Iterable

from cartbuild.core.files import relative_to
from cartbuild.core.report.diagnostics import failure
from cartbuild.core.state.receipt import state_of
from cartbuild.core.writing import OUTPUT_ENDINGS, marked, write_files

# Make has no escape for these. A name with one gives way to a file that never exists, so the
# build always runs, and cartbuild decides.
_UNSPEAKABLE = re.compile(r"[\x00-\x1f%;=|\\]|(?<!^[A-Za-z]):|[) ]$|^~")
_NEXT_LINE = " \\\n  "
_ALWAYS = "cartbuild-always-runs"


def depfile_start(target: str) -> bytes:
    """Return the text that a depfile begins with, which is also its mark."""
    escaped = _escape(target)
    if escaped is None:
        raise failure(target, "cannot be named in a depfile; choose a path without % ; = | : or \\")
    return os.fsencode(f"{escaped}:{_NEXT_LINE}")


def write_depfile(path: str, target: str, inputs: Iterable[str]) -> None:
    """Write a depfile that makes `target` depend on those of the inputs that exist."""
    present = [each for each in inputs if os.path.exists(each)]
    here = os.getcwd()
    names = (each if os.path.isabs(target) else relative_to(each, here) for each in present)
    detour = _detour(target)
    escaped = sorted({_escape(_respelled(name, detour)) or _ALWAYS for name in names})
    # An empty recipe keeps Make going when an input has been deleted, and keeps its built-in
    # rules from remaking one: `intro` from `intro.sh`. Ninja passes over the semicolon.
    rules = _NEXT_LINE.join(escaped) + "\n"
    rules += "".join(f"\n{name}: ;\n" for name in escaped)
    start = depfile_start(target)
    write_files({path: [start, os.fsencode(rules)]}, marked(start, *OUTPUT_ENDINGS))
    # After a change that left the output as it was, Make would run the build for ever.
    if any(os.stat(each).st_mtime_ns > os.stat(target).st_mtime_ns for each in present):
        os.utime(target)


def _detour(target: str) -> str:
    """Return a way to the current folder through one that exists whenever the target does."""
    first = relative_to(state_of(os.path.abspath(target)), os.getcwd()).split(os.sep)[0]
    if first == ".." or os.path.islink(first) or not os.path.isdir(first):
        return "."
    return f"{first}/.."


def _respelled(name: str, detour: str) -> str:
    """Spell a path in an unusual way, so that its empty recipe replaces none of the user's."""
    folder, base = os.path.split(name)
    if os.path.isabs(name):
        return os.path.join(folder, ".", base)
    return f"{detour}/{name}"


def _escape(path: str) -> str | None:
    path = path.replace(os.sep, "/")
    if _UNSPEAKABLE.search(path):
        return None
    return re.sub(r"[ #*?\[]", r"\\\g<0>", path).replace("$", "$$")
