"""Exactly which nodes each kind of edit rebuilds, seen through real scons runs."""

import shutil

import pytest

from tests.core.test_build import ALL, LINK, PICTURES
from tests.core.test_build import EDITS as BY_COMMAND
from tests.support import CART, PREAMBLE, png, slashed, stamps


def upgraded(module):
    return lambda p: p.write(
        "SConstruct", f"import PIL.Image, {module}; {module}.__version__ += '.1'\n{PREAMBLE}{CART}"
    )


# The rules are the same by both routes, so this needs only one edit for each kind of node.
SHARED = [
    "touch",
    "picture",
    "raw file",
    "meta",
    "deleted picture",
    "damaged lock",
    "damaged intermediate",
]
EDITS = {name: BY_COMMAND[name] for name in SHARED} | {
    "new Pillow": (upgraded("PIL"), PICTURES),
    "new lupa": (upgraded("lupa"), ["script/main.lua"]),
    "new cartbuild": (upgraded("cartbuild.installation"), ALL),
    "lost signature file": (lambda p: (p / ".sconsign.dblite").unlink(), []),
}


@pytest.mark.parametrize("name", EDITS)
def test_an_edit_rebuilds_just_this(project, name):
    edit, rebuilt = EDITS[name]
    assert project.scons().rebuilt == ALL
    before = stamps(project / "build")
    edit(project)
    assert project.scons().rebuilt == rebuilt
    assert project.scons().rebuilt == []
    if LINK not in rebuilt:
        assert stamps(project / "build") == before


def test_the_output_is_quiet(project):
    project.scons()
    project.write("res/a.png", png())
    lines = ["Converting res/a.png", f"Linking {LINK}", f"{LINK}: 180 KiB, 4 files"]
    assert slashed(project.scons().said).splitlines() == lines
    project.write("res/a.png", png((9, 9, 9, 9)))
    assert project.scons("-s").said == ""


def test_a_copied_project_is_up_to_date_and_leaves_the_original_alone(project, tmp_path):
    project.scons()
    original = project.root
    before = stamps(original)
    project.root = shutil.copytree(original, tmp_path / "copy")
    assert project.scons().rebuilt == []
    project.scons("-c")
    assert stamps(original) == before
