"""Finding a project's scenarios and unit tests, and saying which files look like one in vain."""

import os
import re
from collections.abc import Iterator

from cartbuild.core.report.diagnostics import Diagnostic, failure

TESTS_FOLDER = "tests"
SCENARIO_SUFFIX, UNIT_TEST_SUFFIX = ".scenario", "_test.lua"
_EDITORS_LITTER = re.compile(r"\._.*|\.?#.*|.*(~|\.sw.|\.bak|\.orig)")
_MISNAMED = re.compile(
    r".*\.s[ceanri]{4,8}os?(\.txt)?|test_.*\.lua|.*[-_](tests|spec)\.lua|.*-test\.lua"
)


def tests_in(folder: str) -> tuple[list[str], list[Diagnostic]]:
    """At any depth: the scenarios, then the unit tests."""
    paths = sorted(_files_in(folder))
    found = [
        p for end in (SCENARIO_SUFFIX, UNIT_TEST_SUFFIX) for p in paths if p.lower().endswith(end)
    ]
    message = f"is not run, as its name ends in neither {SCENARIO_SUFFIX} nor {UNIT_TEST_SUFFIX}"
    odd = (p for p in paths if p not in found and _MISNAMED.fullmatch(os.path.basename(p).lower()))
    return found, [Diagnostic("note", path, message) for path in odd]


def tests_of_project(root: str) -> tuple[list[str], list[Diagnostic]]:
    folder = os.path.join(root, TESTS_FOLDER)
    found, notes = tests_in(folder)
    known = set(map(os.path.normcase, found))
    message = (
        f"is not run, as it is outside {TESTS_FOLDER}/; move it there, or name it in the command"
    )
    for path in sorted(_files_in(root, deepest=1)):
        if path.lower().endswith(SCENARIO_SUFFIX) and os.path.normcase(path) not in known:
            notes.append(Diagnostic("note", path, message))
    return found, notes


def tests_named(path: str) -> tuple[list[str], list[Diagnostic]]:
    if not os.path.isdir(path):
        return [path], []
    found, notes = tests_in(path)
    if not found:
        raise failure(path, f"holds no *{SCENARIO_SUFFIX} or *{UNIT_TEST_SUFFIX} file")
    return found, notes


def _files_in(top: str, deepest: int = 20) -> Iterator[str]:
    """Links to folders are followed, each once. A project within the folder has its own tests."""
    seen = set()
    for folder, folders, names in os.walk(top, followlinks=True):
        real, depth = os.path.realpath(folder), folder.count(os.sep) - top.count(os.sep)
        is_wanted = real not in seen and (folder == top or "pack.json" not in names)
        seen.add(real)
        folders[:] = [each for each in folders if is_wanted and depth < deepest and each[0] != "."]
        if is_wanted:
            yield from (os.path.join(folder, n) for n in names if not _EDITORS_LITTER.fullmatch(n))
