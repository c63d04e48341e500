"""The snapshot answers when nothing has changed, and never otherwise."""

import os
import shutil
import sys
import time

import PIL
import pytest

from cartbuild import installation
from cartbuild.cli.main import _parser
from cartbuild.cli.requests import read_requests
from cartbuild.core.state import fingerprints, signatures, snapshot, stamps
from cartbuild.core.state.mutex import locked
from tests.support import REPOSITORY, Folder, chunk, png, posix_only, wait_until

pytestmark = posix_only
FLAGS = ["--header", "build/cart.h", "--file", "res/given.txt=../given.txt"]


def answers(folder, *flags):
    home = os.getcwd()
    os.chdir(folder.root)
    try:
        return snapshot.outcome_if_unchanged(read_requests(_parser().parse_args(["build", *flags])))
    finally:
        os.chdir(home)


def settle(folder, *flags):
    """Build until every input is old enough for its stamp to be trusted."""
    wait_until(lambda: folder.build(*flags) and answers(folder, *flags), 10)


@pytest.fixture
def settled(project):
    project.write("../given.txt", "given")
    project.write("../linked.txt", "linked")
    (project / "res/link.txt").symlink_to("../../linked.txt")
    project.chunks.append(chunk("RES", "later/*"))
    settle(project, *FLAGS)
    return project


def edit_keeping_size_and_mtime(path):
    before = path.stat()
    path.write_bytes(path.read_bytes()[::-1])
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def retarget(project):
    project.write("../other.txt", "LINKED")
    (project / "res/link.txt").unlink()
    (project / "res/link.txt").symlink_to("../../other.txt")


STATE = "build/.cartbuild/cart.bin"
CHANGES = {
    "a hidden edit": lambda p: edit_keeping_size_and_mtime(p / "res/data.txt"),
    "a given file": lambda p: edit_keeping_size_and_mtime(p / "../given.txt"),
    "behind a link": lambda p: edit_keeping_size_and_mtime(p / "../linked.txt"),
    "a link's target": retarget,
    "a new file": lambda p: p.write("res/new.txt"),
    "a new folder": lambda p: p.write("later/new.txt"),
    "a deleted file": lambda p: (p / "res/a.png").unlink(),
    "the project": lambda p: (p.meta.update(version="2"), p.save()),
    "the cart": lambda p: edit_keeping_size_and_mtime(p.out),
    "the lock": lambda p: (p / "build/pack.lock.json").unlink(),
    "the header": lambda p: (p / "build/cart.h").unlink(),
    "an intermediate": lambda p: next((p / STATE).glob("a.png.*")).unlink(),
    "the receipt": lambda p: (p / STATE / "receipt").unlink(),
    "the snapshot": lambda p: edit_keeping_size_and_mtime(p / STATE / "snapshot"),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_gets_a_normal_build(settled, name):
    CHANGES[name](settled)
    assert answers(settled, *FLAGS) is None


def test_other_options_get_a_normal_build(settled):
    others = [["--strict"], ["--silence", "lz4"], ["--meta", "version=2"], ["--max-size", "0"]]
    others += [["--strip-sources"], ["--lock", "a.lock.json"], ["--depfile", "a.d"]]
    others += [
        ["--file", "res/more.txt=icon.png"],
        ["--embed", "a.c"],
        ["--root", "res", "-o", "build/cart.bin"],
    ]
    assert [flags for flags in others if answers(settled, *FLAGS, *flags)] == []
    assert not answers(settled, *FLAGS[:2]) and not answers(settled, *FLAGS[2:])
    assert answers(settled, *FLAGS, "-j1", "--json")


def test_it_repeats_the_last_builds_report(settled):
    quick = settled.build(*FLAGS, "--json")
    (settled / STATE / "snapshot").unlink()
    assert quick == settled.build(*FLAGS, "--json")
    assert [each["name"] for each in quick.json["diagnostics"]] == ["empty-glob"]


def test_it_writes_a_lost_depfile_again(project):
    settle(project, "--depfile", "build/cart.d")
    text = (project / "build/cart.d").read_text()
    (project / "build/cart.d").unlink()
    project.build("--depfile", "build/cart.d")
    assert (project / "build/cart.d").read_text() == text and "res/a.png" in text


def test_it_loads_neither_the_planner_nor_scons(settled):
    def loaded():
        return settled.build(*FLAGS, env={"PYTHONPROFILEIMPORTTIME": "1"}).err

    assert "SCons" not in loaded()
    assert "xhgc.plan" not in loaded() and "core.build" not in loaded()


def test_a_new_cartbuild_or_library_gets_a_normal_build(settled, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(installation, "__version__", "99")
        assert not answers(settled, *FLAGS)
    with monkeypatch.context() as patch:
        patch.setattr(PIL, "__version__", "99")
        patch.setattr(snapshot, "library_versions", signatures.library_versions.__wrapped__)
        assert not answers(settled, *FLAGS)
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "PIL", None)
        patch.setattr(snapshot, "library_versions", signatures.library_versions.__wrapped__)
        assert not answers(settled, *FLAGS)
    assert answers(settled, *FLAGS)


def test_an_edit_of_our_own_source_gets_a_normal_build(project, monkeypatch):
    source = project.write("../package/a.py", "one")
    monkeypatch.setattr(installation, "PACKAGE_FOLDER", str(source.parent))
    monkeypatch.setattr(signatures, "_read_code", signatures._read_code.__wrapped__)
    settle(project)
    source.write_text("two")
    assert not answers(project)
    monkeypatch.setattr(stamps, "_CLOCK_TICK_NS", 10**11)
    assert signatures.code_stamps() is None
    assert "MANF" in project.build().rebuilt


def test_it_gives_no_answer_during_another_build(settled):
    with locked(str(settled / STATE), "cart.bin"):
        assert not answers(settled, *FLAGS)


def test_a_file_that_has_only_just_changed_leaves_no_snapshot(settled, monkeypatch):
    signatures.code_stamps()
    saved_at = settled.write("res/data.txt", "new").stat().st_ctime_ns
    monkeypatch.setattr(time, "time_ns", lambda: saved_at + 1_000_000)
    settled.build(*FLAGS)
    assert not (settled / STATE / "snapshot").exists()


def test_an_output_with_coarse_times_leaves_no_snapshot(settled, monkeypatch):
    monkeypatch.setattr(fingerprints, "is_precise", lambda stamp: False)
    settled.out.unlink()
    settled.build(*FLAGS)
    assert not (settled / STATE / "snapshot").exists()


def test_an_input_with_coarse_times_is_never_trusted():
    assert stamps.is_trustworthy([1, 2, 1_000_000_001, 3, 4], 2 * 10**9)
    assert not stamps.is_trustworthy([1, 2, 1_010_000_000, 3, 4], 2 * 10**9)


def test_a_file_that_stops_being_another_builds_output_is_packed(project):
    project.build("-o", "res/other.bin")
    settle(project)
    assert "res/other.bin" not in project.cart.files
    (project / "res/.cartbuild/other.bin/receipt").unlink()
    assert "res/other.bin" in project.built().files


def test_an_sdk_that_appears_or_moves_is_noticed(tmp_path, monkeypatch):
    app = Folder(tmp_path / "app")
    shutil.copytree(REPOSITORY / "examples/awtk/design", app / "design")
    shutil.copy(REPOSITORY / "examples/awtk/project.json", app.root)
    monkeypatch.delenv("AWTK_ROOT", raising=False)
    monkeypatch.setenv("DesignerPath", str(tmp_path / "one"))
    settle(app)
    with monkeypatch.context() as patch:
        patch.setenv("DesignerPath", str(tmp_path / "two"))
        assert not answers(app)
    app.write("../one/SDK/awtk/picture.png", png())
    assert "not-an-sdk" in app.build().warnings


def test_a_file_is_known_by_its_inode_if_it_has_one():
    def is_same(inode):
        return stamps.file_identity("a", [0, 0, 0, inode, 1]) == stamps.file_identity(
            "A", [0, 0, 0, inode, 1]
        )

    assert is_same(7) and not is_same(0)
