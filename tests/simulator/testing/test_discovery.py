"""Which files are taken as tests, and which get a note."""

from pathlib import Path

import pytest

from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.simulator.testing.discovery import tests_named as find_named
from cartbuild.simulator.testing.discovery import tests_of_project as find_in_project


def discover(root, *names):
    for name in ("pack.json", *names):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()
    found, notes = find_in_project(str(root))
    noted = [note.file for note in notes]
    return [[Path(each).relative_to(root).as_posix() for each in paths] for paths in (found, noted)]


def test_scenarios_come_before_unit_tests(tmp_path):
    names = ["tests/a/b/C.SCENARIO", "tests/z.scenario", "tests/a_test.lua"]
    assert discover(tmp_path, *reversed(names)) == [names, []]


@pytest.mark.parametrize(
    "name",
    ["tests/a.senario", "tests/a.scenario.txt", "tests/test_a.lua", "a.scenario", "x/a.scenario"],
)
def test_a_file_that_only_looks_like_a_test_gets_a_note(tmp_path, name):
    assert discover(tmp_path, name) == [[], [name]]


@pytest.mark.parametrize(
    "names",
    [
        ["tests/._a.scenario", "tests/a.scenario~", "tests/helper.lua"],
        ["tests/.hidden/a.scenario"],
        ["x/y/a.scenario"],
        ["tests/other/pack.json", "tests/other/a.scenario", "tests/other/tests/a.scenario"],
    ],
)
def test_other_files_are_ignored(tmp_path, names):
    assert discover(tmp_path, *names) == [[], []]


def test_a_named_file_is_taken_but_an_empty_folder_is_refused(tmp_path):
    assert find_named("any.txt") == (["any.txt"], [])
    with pytest.raises(CartbuildError, match=r"no \*\.scenario"):
        find_named(str(tmp_path))
