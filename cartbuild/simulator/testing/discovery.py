"""Find a project's scenarios and unit tests, and report files that only look like tests."""

import os
import re
from collections.abc import Iterator

from cartbuild.core.report.diagnostics import Diagnostic, failure

TESTS_FOLDER = "tests"
SCENARIO_SUFFIX = ".scenario"
UNIT_TEST_SUFFIX = "_test.lua"
# Backups and swap files of editors, and the "._" files that macOS adds.
_TEMPORARY_FILE = re.compile(r"\._.*|\.?#.*|.*(~|\.sw.|\.bak|\.orig)")
# A misspelt ".scenario", or the naming rule of another test framework.
_MISNAMED = re.compile(
    r".*\.s[ceanri]{4,8}os?(\.txt)?|test_.*\.lua|.*[-_](tests|spec)\.lua|.*-test\.lua"
)


def tests_in(folder: str) -> tuple[list[str], list[Diagnostic]]:
    """Return the scenarios and then the unit tests under a folder, and notes on misnamed files."""
    message = f"is not run, as its name ends in neither {SCENARIO_SUFFIX} nor {UNIT_TEST_SUFFIX}"
    scenarios, unit_tests, notes = [], [], []
    for path in sorted(_files_in(folder)):
        name = os.path.basename(path).lower()
        if name.endswith(SCENARIO_SUFFIX):
            scenarios.append(path)
        elif name.endswith(UNIT_TEST_SUFFIX):
            unit_tests.append(path)
        elif _MISNAMED.fullmatch(name):
            notes.append(Diagnostic("note", path, message))
    return scenarios + unit_tests, notes


def tests_of_project(root: str) -> tuple[list[str], list[Diagnostic]]:
    """Return the tests in a project's tests folder, and notes on files that will not be run."""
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
    """Return the tests that a file or folder on the command line stands for, and any notes."""
    if not os.path.isdir(path):
        return [path], []
    found, notes = tests_in(path)
    if not found:
        raise failure(path, f"has no *{SCENARIO_SUFFIX} or *{UNIT_TEST_SUFFIX} file")
    return found, notes


def _files_in(top: str, deepest: int = 20) -> Iterator[str]:
    """Yield the files under a folder, down to a depth of `deepest` folders.

    Links to folders are followed, each once. Hidden folders are skipped, and so is another project
    inside the folder, because its tests are for another cart.
    """
    seen = set()
    for folder, subfolders, names in os.walk(top, followlinks=True):
        real_path = os.path.realpath(folder)
        is_other_project = folder != top and "pack.json" in names
        is_skipped = real_path in seen or is_other_project
        seen.add(real_path)
        if is_skipped:
            subfolders.clear()
            continue
        depth = folder.count(os.sep) - top.count(os.sep)
        if depth >= deepest:
            subfolders.clear()
        subfolders[:] = [name for name in subfolders if not name.startswith(".")]
        for name in names:
            if not _TEMPORARY_FILE.fullmatch(name):
                yield os.path.join(folder, name)
