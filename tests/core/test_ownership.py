"""Which files a command may replace or remove."""

import errno
import json
import os
import shutil

import pytest

from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.core.state import mutex
from cartbuild.core.state.mutex import locked, try_lock
from cartbuild.core.writing import write_files
from tests.support import REPOSITORY, Folder, chunk, png, posix_only, snapshot

FOREIGN = "cartbuild did not write it"
INPUT = "is also an input"
OUTPUTS = [("-o", "game.img"), ("--lock", "game.json"), ("--header", "a.h"), ("--embed", "a.c")]


@pytest.fixture
def prometeu(tmp_path):
    folder = Folder(tmp_path / "one")
    shutil.copytree(
        REPOSITORY / "examples/prometeu",
        folder.root,
        dirs_exist_ok=True,
        ignore=shutil.ignore_patterns("build"),
    )
    return folder


@pytest.mark.parametrize("flags", OUTPUTS, ids=" ".join)
@pytest.mark.parametrize("first_script", ["(", "x = 1"])
def test_an_earlier_build_does_not_make_a_path_ours(project, flags, first_script):
    project.write("script/main.lua", first_script)
    project.build(*flags, status=None)
    project.write("script/main.lua", "x = 2")
    project.write(flags[1], "mine")
    project.refuses(FOREIGN, arguments=flags, output=".")
    project.cartbuild("clean", *flags)
    assert (project / flags[1]).read_text() == "mine"


@pytest.mark.parametrize("flags", OUTPUTS, ids=" ".join)
def test_a_file_with_our_mark_is_ours_with_no_record(project, flags):
    project.build(*flags)
    good = (project / flags[1]).read_bytes()
    for damaged in (good[:3], good + b"more"):
        for state in project.root.rglob(".cartbuild"):
            shutil.rmtree(state)
        project.write(flags[1], damaged)
        project.build(*flags)
        assert (project / flags[1]).read_bytes() == good
    project.write(flags[1], good + b"more")
    project.cartbuild("clean", *flags)
    assert not (project / flags[1]).exists()


def test_a_file_that_we_recorded_is_ours_with_no_mark(project):
    project.sconstruct("""def sign(target, source, env):
    with open("game.img", "r+b") as image:
        image.write(b"signed")
env.AddPostAction(env.Cartridge("game.img"), sign)""")
    project.scons()
    project.build("-o", "game.img")
    assert (project / "game.img").read_bytes().startswith(b"XHGC_PAC")


def test_a_name_that_only_outputs_have_is_replaced_but_not_cleaned(project):
    project.write("build/cart.bin", "from another packer")
    project.cartbuild("clean")
    assert project.out.read_text() == "from another packer"
    assert "res/a.png" in project.built().files


def test_a_file_that_a_wildcard_would_pack_is_an_input_whatever_its_name(project):
    project.write("res/level.bin", "mine")
    project.refuses(INPUT, arguments=["-o", "res/level.bin"], output="res")
    project.build("-o", "res/cart.bin")
    good = (project / "res/cart.bin").read_bytes()
    project.write("res/cart.bin", "damaged")
    project.build("-o", "res/cart.bin")
    shutil.rmtree(project / "res/.cartbuild")
    (project / "res/pack.lock.json").unlink()
    project.build("-o", "res/cart.bin")
    assert (project / "res/cart.bin").read_bytes() == good


def test_an_input_with_our_mark_is_still_an_input(project):
    project.build("--header", "a.h")
    project.chunks.append(chunk("RES", "a.h"))
    project.save()
    project.refuses(INPUT, arguments=["--header", "a.h"], output=".")
    project.chunks.pop()
    project.refuses(INPUT, arguments=["--file", "res/old.bin=build/cart.bin"])


@posix_only
def test_a_hard_link_to_an_input_is_not_that_input(project):
    os.link(project.write("res/level.bin", "mine"), project / "level.bin")
    project.build("-o", "level.bin")
    assert (project / "res/level.bin").read_text() == "mine"


def test_another_prometeu_project_is_not_an_output(prometeu, tmp_path):
    prometeu.build()
    two = shutil.copytree(prometeu / "build/cartridge", tmp_path / "two")
    prometeu.refuses(FOREIGN, arguments=["-o", two], output=two)
    (two / "manifest.json").unlink()
    prometeu.refuses("program.pbx", FOREIGN, arguments=["-o", two], output=two)


@pytest.mark.parametrize("lost", [["out/.cartbuild"], ["out/a.lock.json"]])
def test_a_tree_is_ours_by_its_receipt_or_its_lock(prometeu, lost):
    prometeu.build("-o", "out/a")
    good = snapshot(prometeu / "out")
    for path in (prometeu / name for name in lost):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    prometeu.write("out/a/manifest.json", "damaged")
    prometeu.write("out/a/program.pbx", "damaged")
    prometeu.build("-o", "out/a")
    assert snapshot(prometeu / "out") == good


def test_the_default_cartridge_folder_is_ours_by_its_manifest(prometeu):
    prometeu.write("build/cartridge/program.pbx", "mine")
    prometeu.refuses(FOREIGN)
    shutil.rmtree(prometeu / "build")
    prometeu.build()
    shutil.rmtree(prometeu / "build/.cartbuild")
    (prometeu / "build/cartridge.lock.json").unlink()
    prometeu.write("program.pbx", "new")
    prometeu.build()
    assert (prometeu / "build/cartridge/program.pbx").read_text() == "new"


def test_a_lock_cannot_claim_a_file_outside_its_tree(prometeu):
    prometeu.build()
    lock = json.loads((prometeu / "build/cartridge.lock.json").read_text())
    program = next(file for file in lock["files"] if file["path"] == "program.pbx")
    lock["files"].append(program | {"path": "../../program.pbx"})
    prometeu.write("build/cartridge.lock.json", json.dumps(lock))
    shutil.rmtree(prometeu / "build/.cartbuild")
    prometeu.cartbuild("clean")
    assert (prometeu / "program.pbx").exists() and not (prometeu / "build/cartridge").exists()


def test_a_folder_output_does_not_replace_a_file(prometeu):
    prometeu.write("out", "mine")
    prometeu.refuses("is a file, but this output is a folder", arguments=["-o", "out"], output=".")


def test_a_lock_that_the_user_placed_stays_and_the_default_one_goes(project):
    project.build()
    project.build("--lock", "one.lock.json")
    project.build("--lock", "two.lock.json")
    assert (project / "one.lock.json").exists() and not (project / "build/pack.lock.json").exists()


@pytest.mark.parametrize("cart", [".", "build/cart.bin"])
@pytest.mark.parametrize("flags", [["--update"], ["--record", "res"]])
def test_a_test_does_not_replace_a_packed_picture(project, cart, flags):
    title = project.write("res/title.png", png(size=(800, 480))).read_bytes()
    project.write("res/a.scenario", "wait 20\nexpect screen title.png\n")
    project.build()
    assert INPUT in project.cartbuild("test", cart, "res/a.scenario", *flags, status=1).err
    assert (project / "res/title.png").read_bytes() == title


def test_no_report_replaces_a_packed_file(project):
    for name in ("res/help.html", "res/empty.xml", "res/level.bin"):
        project.write(name, "")
    project.build()
    before = snapshot(project.root)
    assert INPUT in project.cartbuild("inspect", "--html", "res/help.html", status=1).err
    assert INPUT in project.cartbuild("test", "--junit", "res/empty.xml", status=1).err
    assert (
        INPUT
        in project.run("cartbuild-pack", "pack-header", "pack.json", "res/level.bin", status=1).err
    )
    assert snapshot(project.root) == before


def test_a_transcript_is_ours_only_while_it_is_as_we_wrote_it(project):
    project.write("tests/a.scenario", "wait 10\n")
    command = ["test", ".", "tests", "--record", "logs"]
    for word in ("one", "two"):
        project.write("script/main.lua", f"function init() log.info('{word}') end")
        project.cartbuild(*command)
        assert word in (project / "logs/transcript.txt").read_text()
    project.write("logs/transcript.txt", "INFO from the board\n")
    assert FOREIGN in project.cartbuild(*command, status=1).err
    assert (project / "logs/transcript.txt").read_text() == "INFO from the board\n"


def refuse_renames(monkeypatch, is_refused, code=errno.EACCES):
    """File modes would not stop root."""
    replace = os.replace

    def refusing(source, destination):
        if is_refused(source, destination):
            raise OSError(code, os.strerror(code), source, None, destination)
        replace(source, destination)

    monkeypatch.setattr(os, "replace", refusing)


@posix_only
@pytest.mark.parametrize("flags", OUTPUTS[1:], ids=" ".join)
@pytest.mark.parametrize("ending", ["", ".cartbuild-tmp"])
@pytest.mark.parametrize("is_first", [False, True])
def test_one_output_that_cannot_be_written_keeps_all_the_old_ones(
    project, monkeypatch, flags, ending, is_first
):
    if not is_first:
        project.build(*flags)
    project.write("res/data.txt", "other")
    project.save()
    refuse_renames(monkeypatch, lambda _, destination: destination.endswith(flags[1] + ending))
    project.refuses(f"{flags[1]}: error: Permission denied", arguments=flags, output=".")
    assert not list(project.root.rglob("*-tmp"))


def test_a_depfile_that_cannot_be_written_keeps_the_old_cart(project):
    project.build()
    project.write("res/data.txt", "other")
    project.refuses("error", arguments=["--depfile", "icon.png/cart.d"])


def test_outputs_may_lie_on_another_disk(prometeu, monkeypatch):
    prometeu.build("-o", "good/a")
    refuse_renames(
        monkeypatch, lambda one, other: os.path.dirname(one) != os.path.dirname(other), errno.EXDEV
    )
    prometeu.build("-o", "far/a")
    assert snapshot(prometeu / "far") == snapshot(prometeu / "good")


def test_several_files_are_written_together_or_not_at_all(tmp_path):
    long = "x" * 60
    paths = [str(tmp_path / f"{long}{number}") for number in range(2)]

    def failing():
        yield b"half"
        raise CartbuildError

    with pytest.raises(CartbuildError):
        write_files({paths[0]: [b"one"], paths[1]: failing()})
    assert snapshot(tmp_path) == {}
    write_files({paths[0]: [b"one"], paths[1]: [b"two"]})
    assert list(snapshot(tmp_path).values()) == [b"one", b"two"]


def test_clean_holds_the_mutex_until_all_else_is_gone(project, monkeypatch):
    project.build("--header", "a.h")
    state, remove, held = str(project / "build/.cartbuild/cart.bin"), os.remove, []

    def checking(path, **options):
        held.append(try_lock(state) is None)
        remove(path, **options)

    monkeypatch.setattr(os, "remove", checking)
    project.cartbuild("clean", "--header", "a.h")
    assert len(held) > 8 and all(held[:-1]) and not (project / "build").exists()


def test_a_mutex_leaves_no_folder_that_was_made_for_it_alone(tmp_path):
    (tmp_path / "mine").mkdir()
    for folder in ("mine", "mine/a/b"):
        with locked(str(tmp_path / folder / ".cartbuild/cart.bin"), "cart.bin"):
            assert (tmp_path / folder / ".cartbuild/cart.bin/mutex").exists()
        assert list(tmp_path.rglob("*")) == [tmp_path / "mine"]


def test_clean_keeps_the_lock_of_another_cart(project):
    project.build("-o", "build/a.bin")
    project.build("-o", "build/b.bin", "--lock", "build/b.lock.json")
    project.cartbuild("clean", "-o", "build/b.bin")
    assert (project / "build/pack.lock.json").exists() and not (project / "build/b.bin").exists()


def test_a_depfile_and_a_page_are_replaced_by_their_endings_alone(project):
    for name in ("a.d", "a.deps", "a.html", "a.txt"):
        project.write(name, "old")
    project.build("--depfile", "a.d")
    project.cartbuild("inspect", "--html", "a.html")
    project.refuses(FOREIGN, arguments=["--depfile", "a.deps"])
    assert FOREIGN in project.cartbuild("inspect", "--html", "a.txt", status=1).err
    assert [name for name, content in snapshot(project.root).items() if content == b"old"] == [
        "a.deps",
        "a.txt",
    ]


def test_a_quick_test_uses_a_cart_that_was_built_the_same_way(project):
    project.build()
    assert project.cartbuild("test").err == ""


@posix_only
@pytest.mark.parametrize("flag", ["-o", "--header", "--depfile"])
def test_no_output_replaces_a_fifo(project, flag):
    os.mkfifo(project / "pipe.bin")
    project.refuses("pipe.bin: error: is not a regular file", arguments=[flag, "pipe.bin"])
    assert (project / "pipe.bin").is_fifo()


@posix_only
def test_a_tree_keeps_all_its_old_files_if_one_cannot_be_replaced(prometeu, monkeypatch):
    prometeu.build()
    prometeu.write("program.pbx", "new")
    with monkeypatch.context() as patch:
        patch.setattr(os, "access", lambda path, mode: False)
        prometeu.refuses("program.pbx: error: Permission denied")
    (prometeu / "build/cartridge/program.pbx").unlink()
    os.mkfifo(prometeu / "build/cartridge/program.pbx")
    prometeu.refuses("program.pbx: error: is not a regular file")


@posix_only
def test_the_old_files_come_back_even_after_a_killed_build(project, monkeypatch):
    project.build()
    project.write("build/.cartbuild/cart.bin/old-0.cartbuild-tmp", "left over")
    project.write("build/.cartbuild/cart.bin/tool.cartbuild-tmp/in.lua")
    project.write("res/data.txt", "other")
    refuse_renames(monkeypatch, lambda _, destination: destination.endswith("pack.lock.json"))
    project.refuses("Permission denied")
    assert not list(project.root.rglob("*-tmp"))


@posix_only
@pytest.mark.parametrize("is_made_again", [False, True])
def test_a_mutex_that_its_last_holder_has_just_removed_is_not_taken(
    tmp_path, monkeypatch, is_made_again
):
    def removed_meanwhile(descriptor):
        (tmp_path / "mutex").unlink()
        if is_made_again:
            (tmp_path / "mutex").touch()

    monkeypatch.setattr(mutex, "_lock", removed_meanwhile)
    assert try_lock(str(tmp_path)) is None
