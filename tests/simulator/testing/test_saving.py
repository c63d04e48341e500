"""References, shots and --update."""

import os
import re
import shlex

import pytest
from PIL import Image

from cartbuild.core.read.globbing import DIFFERENCE_SUFFIX
from cartbuild.simulator.records import Line
from cartbuild.simulator.testing.run import Result, Shot
from cartbuild.simulator.testing.saving import Saving, save_files
from cartbuild.simulator.testing.scenario import Scenario
from tests.support import png, run_here, snapshot, stamps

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


@pytest.mark.parametrize(
    ("scenario", "picture"),
    [("tests/a/s.scenario", "a.s-3"), ("other/s.scenario", "other.s-3"), ("../s.txt", "s-3")],
)
def test_a_difference_is_named_after_its_scenario_and_line(tmp_path, scenario, picture):
    saving = Saving(str(tmp_path / "pack.json"), "out")
    path = saving.difference_path(os.path.normpath(tmp_path / scenario), 3)
    assert path == os.path.join("out", picture + DIFFERENCE_SUFFIX)


@pytest.mark.parametrize(
    ("own_seed", "seed", "option"), [(None, 0, ""), (None, 7, " --seed 7"), (3, 7, "")]
)
def test_the_advice_has_a_seed_only_if_it_needs_one(monkeypatch, tmp_path, own_seed, seed, option):
    monkeypatch.chdir(tmp_path)
    scenario = Scenario(str(tmp_path / "a b.scenario"), (), own_seed, {})
    advice = Saving(str(tmp_path / "pack.json"), "out").advice(scenario, seed)
    assert advice == f'`cartbuild test . "a b.scenario"{option} --update`'


def test_a_transcript_names_its_runs_and_is_replaced_only_if_it_is_unchanged(tmp_path):
    saving = Saving("pack.json", "out", record=str(tmp_path))
    transcript = tmp_path / "transcript.txt"
    one, two = (Result(name, [], lines=[Line("INFO", name * 2)]) for name in "ab")
    assert save_files([one], saving) == ([], [])
    assert transcript.read_bytes() == b"INFO aa\n"
    assert save_files([one, two], saving) == ([], [])
    assert transcript.read_bytes() == b"# a\nINFO aa\n# b\nINFO bb\n"
    transcript.write_bytes(b"mine")
    assert [each.severity for each in save_files([one], saving)[1]] == ["error"]
    assert transcript.read_bytes() == b"mine"


def test_equal_shots_share_a_file_and_others_are_numbered(tmp_path):
    path = str(tmp_path / "a.png")
    shots = [Shot("shot", path, content, "s", 1) for content in (b"x", b"y", b"x", b"z")]
    _, notes = save_files([Result("s", [], shots=shots)], Saving("pack.json", "out"))
    saved = {each.name: each.read_bytes() for each in tmp_path.glob("*.png")}
    assert saved == {"a.png": b"x", "a-2.png": b"y", "a-3.png": b"z"}
    assert len(notes) == 2


@pytest.mark.parametrize(
    ("kind", "existing", "is_replaced"),
    [
        ("reference", png(size=(800, 480)), True),
        ("reference", b"", True),
        ("reference", png(size=(80, 48)), False),
        ("reference", b"text", False),
        ("shot", png(size=(800, 480)), False),
    ],
    ids=range(5),
)
def test_a_picture_replaces_only_a_screenshot(tmp_path, kind, existing, is_replaced):
    path = tmp_path / "a.png"
    path.write_bytes(existing)
    shot = Shot(kind, str(path), b"new", "s", 1)
    saved, errors = save_files([Result("s", [], shots=[shot])], Saving("pack.json", "out"))
    assert (path.read_bytes() == b"new") == bool(saved) == (not errors) == is_replaced


@pytest.mark.parametrize(("name", "is_advised"), [("a.png", True), ("../a.png", False)])
def test_record_is_advised_only_where_it_would_save_the_reference(check, project, name, is_advised):
    project.write("tests/s.scenario", f"wait 20\nexpect screen {name}\n")
    assert ("`--record tests`" in check(APP, "tests", status=1).err) == is_advised
