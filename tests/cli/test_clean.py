import os
import shutil
import sys

import pytest

from cartbuild.core.state.mutex import locked
from tests.support import REPOSITORY, run_here, snapshot


def test_it_removes_what_build_wrote_from_a_broken_project_and_spares_the_card(
    project, monkeypatch
):
    monkeypatch.chdir(project.root)
    project.save()
    project.write("../card/keep")
    flags = ["--header", "cart.h", "--embed", "cart.S", "--depfile", "cart.d"]
    before = snapshot(project.root, state=True)
    run_here("build", *flags, "--deploy", "../card", "--patch", status=0)
    card = snapshot(project / "../card")
    project.write("pack.json", "{")
    said = run_here("clean", *flags, "--deploy", "../card", "--patch", status=0).out
    assert said.count("Removed ") == 5 and os.listdir("build") == []
    assert "Nothing to clean" in (again := run_here("clean", status=0)).out and "-o" in again.err
    project.save()
    assert snapshot(project.root, state=True) == before and not os.path.exists("build")
    assert snapshot(project / "../card") == card and len(card) == 2


@pytest.mark.parametrize(
    ("example", "edited"),
    [("prometeu", "build/cartridge/program.pbx"), ("awtk", "res/assets.inc")],
)
def test_a_tree_loses_only_the_files_that_are_still_ours(tmp_path, example, edited):
    root = tmp_path / example
    shutil.copytree(
        REPOSITORY / "examples" / example, root, ignore=shutil.ignore_patterns("build", "res")
    )
    before = snapshot(root, state=True)
    run_here("build", root, status=0)
    (root / edited).write_bytes(b"mine")
    assert "was edited, so it stays" in run_here("clean", root, status=0).err
    assert snapshot(root, state=True) == {**before, edited: b"mine"}


def test_it_waits_for_a_build(project):
    project.build()
    with locked(str(project / "build/.cartbuild/cart.bin"), str(project.out)):
        process = project.start(sys.executable, "-m", "cartbuild", "clean")
        assert b"Waiting for another build" in process.stdout.readline()
        assert project.out.exists()
    process.communicate()
    assert process.returncode == 0 and not (project / "build").exists()
