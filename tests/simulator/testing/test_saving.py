"""References, shots and --update."""

import re
import shlex

import pytest
from PIL import Image

from tests.support import run_here, snapshot, stamps

APP = """function init(self)
  self.ui.state = ui.label { text = "off", rect = { 40, 100, 200, 30 } }
  ui.button { text = "Switch", input = "switch", rect = { 40, 200, 120, 50 } }
end
function on_input(self) ui.patch(self.ui.state, { text = "on" }) end"""
POINTER = f"version https://git-lfs.github.com/spec/v1\noid sha256:{'0' * 64}\nsize 9\n"


def test_update_writes_only_what_is_missing_or_differs(check, project):
    project.write("tests/a/s.scenario", "wait 20\nexpect screen off.png\n")
    project.write("tests/b/s.scenario", 'wait 20\ntap "Switch"\nexpect screen ../on.png\n')
    assert check(APP, "--update").out.count("saved ") == 2
    before = stamps(project / "tests")
    check(APP.replace('"on"', '"ON"'), "--update")
    assert [name for name, stamp in stamps(project / "tests").items() if before[name] != stamp] == [
        "on.png"
    ]
    check(APP.replace('"on"', '"ON"'))


@pytest.mark.parametrize("state", ["missing", "optimised", "different"])
def test_the_advice_works_when_followed(check, project, state):
    project.write("my tests/s.scenario", "wait 20\nexpect screen ../screens/a.png\n")
    if state != "missing":
        check(APP.replace("off", "of" if state == "different" else "off"), "my tests", "--update")
    if state == "optimised":
        Image.open(project / "screens/a.png").copy().save(project / "screens/a.png")
    advice = re.search("`cartbuild (.*?)`", check(APP, "my tests", status=1).err)[1]
    run_here(*shlex.split(advice), status=0)
    check(APP, "my tests")


def test_two_screens_never_share_a_name(check, project):
    project.write("tests/a.scenario", "wait 20\nexpect screen same.png\nshot end.png\n")
    project.write(
        "tests/b.scenario", 'wait 20\ntap "Switch"\nexpect screen same.png\nshot END.png\n'
    )
    assert "expects another screen as" in check(APP, "--update", status=1).err
    assert not (project / "tests/same.png").exists()
    assert "END-2.png" in check(APP, "--record", "out", status=1).err
    assert {"end.png", "END-2.png"} <= set(snapshot(project / "out"))


def test_a_git_lfs_pointer_is_named(check, project):
    project.write("a.png", POINTER)
    assert "Git LFS pointer" in check(APP, scenario="expect screen a.png", status=1).err
    project.write("res/data.txt", POINTER)
    assert project.build().warnings == ["lfs-pointer"]
    project.write("res/a.png", POINTER)
    project.refuses("res/a.png: error: is a Git LFS pointer")
