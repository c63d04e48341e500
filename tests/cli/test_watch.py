import gc
import os
import shutil
import sys
import time

import pytest

from cartbuild.cli import changes, rebuilds
from cartbuild.cli.main import _parser
from cartbuild.core.state import stamps
from tests.support import LUAC, interrupt, png, posix_only, slashed, wait_until


@pytest.fixture
def watch(project):
    """Starts watch mode, logging into the project itself, and gives a way to read that log."""
    log, processes = project / "watch.log", []

    def start(*arguments):
        with log.open("wb") as stream:
            processes.append(project.start("cartbuild", "watch", *arguments, stdout=stream))
        wait_until(lambda: "Watching" in log.read_text())
        return lambda: slashed(log.read_text())

    yield start
    interrupt(processes[0])
    assert "Traceback" not in log.read_text()


@pytest.fixture
def follow(project, monkeypatch):
    """Watch mode's loop in this process. Gives a function that runs it until something holds."""
    monkeypatch.chdir(project.root)
    monkeypatch.setattr(changes, "TICK_SECONDS", 0.02)
    monkeypatch.setattr(rebuilds, "_COMPARE_SECONDS", 0.05)
    monkeypatch.setattr(rebuilds, "_RECHECK_SECONDS", 0.1)
    loops = []

    def start(*arguments):
        project.save()
        loops.append(rebuilds.rebuilds(_parser().parse_args(["watch", *arguments])))

        def until(condition):
            """Then it runs on until it is idle, so that only noticing can lead to a build."""
            wait_until(lambda: (rebuild := next(loops[0])) and condition(rebuild))
            assert not any(next(loops[0]) for _ in range(12))

        until(lambda rebuild: True)
        return until

    yield start
    loops[0].close()
    gc.unfreeze()


def packs(project, name, content):
    def condition(rebuild):
        file = rebuild.outcome.ok and project.cart.files.get(name)
        return file and file.content == content

    return condition


def holds(project, name, content):
    return wait_until(lambda: getattr(project.cart.files.get(name), "content", None) == content)


@posix_only
def test_every_kind_of_change_is_noticed(project, watch):
    project.write("../far/away.txt", "far")
    (project / "res/link.txt").symlink_to("../../far/away.txt")
    log = watch()
    project.write("res/data.txt", "edited")
    wait_until(lambda: "res/data.txt changed: built build/cart.bin in " in log())
    project.write("res/.data.txt.swp", "saved by rename").rename(project / "res/data.txt")
    holds(project, "res/data.txt", b"saved by rename")
    for content in (b"new", b"edited in a new folder"):
        project.write("res/x/y/z.txt", content)
        holds(project, "res/x/y/z.txt", content)
    shutil.rmtree(project / "res/x")
    for content in (b"remade", b"edited in a remade folder"):
        project.write("res/x/y/z.txt", content)
        holds(project, "res/x/y/z.txt", content)
    (project / "res/data.txt").rename(project / "res/moved.txt")
    holds(project, "res/data.txt", None)
    project.write("../far/away.txt", "near")
    holds(project, "res/link.txt", b"near")
    (project / "res/chain.txt").symlink_to("../../middle/link")
    wait_until(lambda: "is a link to nothing" in log())
    for name in ("one", "two"):
        project.write(f"../end/{name}", name)
        link = project.write("../middle/link")
        link.unlink()
        link.symlink_to(f"../end/{name}")
        holds(project, "res/chain.txt", name.encode())
    project.meta["version"] = "2"
    project.save()
    wait_until(lambda: project.cart.manifest[4] == b"2")


def test_it_survives_errors_and_ignores_its_own_output(project, watch):
    project.res["glob"] = "**/*.png"
    project.write("script/main.lua", "=")
    log = watch()
    assert "script/main.lua:1: error" in log()
    project.write("script/main.lua", "x = 1")
    wait_until(lambda: " built " in log())
    project.write("pack.json", "{")
    wait_until(lambda: "pack.json:1: error" in log())
    project.save()
    wait_until(lambda: " checked " in log())
    settled = log()
    time.sleep(1)
    assert [line for line in log()[len(settled) :].splitlines() if "polled" not in line] == []


def test_a_burst_is_merged_and_no_change_during_a_build_is_lost(project, watch):
    gate = project.write("../gate")
    project.write_compiler(
        before=f"import time\nwhile not os.path.exists({str(gate)!r}): time.sleep(0.01)"
    )
    log = watch(*LUAC)
    gate.unlink()
    project.write("script/main.lua", "x = 2")
    wait_until(lambda: (project / "luac.log").read_text().count("\n") == 2)
    for number in range(30):
        project.write(f"res/{number}.png", png())
    gate.touch()
    wait_until(lambda: "and 28 more changed" in log())
    assert len(project.cart.files) == 34 and log().count(" built ") == 3


def test_a_card_gets_the_cart_when_it_appears(project, watch):
    card = project.root.parent / "card"
    log = watch("--deploy", str(card))
    assert "mount the card" in log()
    card.mkdir()
    wait_until(lambda: "copied to" in log())
    project.write("res/data.txt", "new")
    wait_until(lambda: ", copied to " in log())
    assert (card / "cart.bin").read_bytes() == project.cart.image
    (card / "cart.bin").unlink()  # as if another card were put in
    wait_until((card / "cart.bin").exists)


@pytest.mark.parametrize("flags", [[], ["--poll"]])
def test_an_older_file_and_a_lost_output(project, follow, flags):
    until = follow(*flags)
    os.utime(project.write("res/data.txt", "atad"), (1e9, 1e9))
    until(packs(project, "res/data.txt", b"atad"))
    shutil.rmtree(project / "build")
    until(lambda rebuild: rebuild.outcome.linked)


def test_saves_that_leave_the_same_stamp(project, follow, monkeypatch):
    """As on FAT, and on Windows."""
    monkeypatch.setattr(stamps, "stat_key", lambda path: [os.path.getsize(path), 0, 0, 0, 0])
    until = follow("--poll")
    for content in (b"1111", b"2222"):
        project.write("res/data.txt", content)
        until(packs(project, "res/data.txt", content))


def test_a_save_that_another_process_builds_first_is_still_news(project, follow):
    until = follow()
    project.write("res/data.txt", "new")
    project.build()
    until(lambda rebuild: rebuild.changed == ["res/data.txt"] and not rebuild.outcome.linked)


def test_without_notifications_it_polls_and_says_so(project, follow, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "watchfiles", None)
    until = follow()
    project.write("res/new/a", "a")
    until(packs(project, "res/new/a", b"a"))
    assert capsys.readouterr().err.count("so files are polled") == 1


def test_a_failure_that_mends_outside_the_inputs(project, follow):
    blocker = project.write("../out")
    until = follow("-o", "../out/cart.bin")
    blocker.unlink()
    until(lambda rebuild: rebuild.outcome.ok)


@posix_only
def test_folders_and_links_replaced_on_the_way_to_an_input(project, follow):
    outside = project.root.parent
    for name in ("one", "two"):
        project.write(f"../{name}/export/a", name)
    (outside / "art").symlink_to("one")
    (project / "res/art").symlink_to("../../art/export")
    until = follow()
    (outside / "art").unlink()
    (outside / "art").symlink_to("two")
    until(packs(project, "res/art/a", b"two"))
    (outside / "two").rename(outside / "old")
    project.write("../two/export/a", "three")
    until(packs(project, "res/art/a", b"three"))
    shutil.copytree(project.root, outside / "copy", symlinks=True)
    shutil.rmtree(project.root)  # the current folder
    until(lambda rebuild: "cannot be entered" in str(rebuild.outcome.diagnostics))
    project.write("../copy/res/data.txt", "copy")
    (outside / "copy").rename(project.root)
    until(packs(project, "res/data.txt", b"copy"))


@pytest.mark.skipif(sys.platform != "linux", reason="needs names that are not UTF-8")
def test_a_name_that_is_not_utf8(project, follow):
    until = follow()
    project.write(os.fsdecode("草图.psd".encode("gbk")))
    project.write("res/data.txt", "new")
    until(packs(project, "res/data.txt", b"new"))


def test_a_given_file_is_watched_even_before_it_exists(project, follow):
    given = project.write("../given.txt", "one")
    until = follow("--poll", "--file", "res/given.txt=../given.txt")
    given.unlink()
    until(lambda rebuild: not rebuild.outcome.ok)
    project.write("../given.txt", "two")
    until(packs(project, "res/given.txt", b"two"))
