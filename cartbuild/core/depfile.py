"""A Make-style list of a build's inputs. Folders are in it, so that a new file is noticed."""

import os
import re
from collections.abc import Iterable

from cartbuild.core.diagnostics import failure
from cartbuild.core.files import relative_to, replace_file

# Make has no escape for these. A name with one gives way to a file that never exists, so the
# build always runs, and cartbuild decides.
_UNSPEAKABLE = re.compile(r"[\x00-\x1f%;=|\\]|(?<!^[A-Za-z]):|[) ]$|^~")
_ALWAYS = "cartbuild-always-runs"


def depfile_start(target: str) -> bytes:
    escaped = _escape(target)
    if escaped is None:
        raise failure(target, "cannot be named in a depfile; choose a path without % ; = | : or \\")
    return os.fsencode(f"{escaped}:")


def write_depfile(path: str, target: str, inputs: Iterable[str]) -> None:
    present = [each for each in inputs if os.path.exists(each)]
    here = os.getcwd()
    names = (each if os.path.isabs(target) else relative_to(each, here) for each in present)
    escaped = sorted({_escape(name) or _ALWAYS for name in names})
    # An empty rule for each input keeps Make going when that input has been deleted.
    rules = "".join(f" \\\n  {name}" for name in escaped) + "\n"
    rules += "".join(f"\n{name}:\n" for name in escaped)
    os.makedirs(os.path.dirname(path), exist_ok=True)
    replace_file(path, [depfile_start(target), os.fsencode(rules)])
    # After a change that left the output as it was, Make would run the build for ever.
    if any(os.stat(each).st_mtime_ns > os.stat(target).st_mtime_ns for each in present):
        os.utime(target)


def _escape(path: str) -> str | None:
    path = path.replace(os.sep, "/")
    if _UNSPEAKABLE.search(path):
        return None
    return re.sub(r"[ #*?\[]", r"\\\g<0>", path).replace("$", "$$")
