import shutil
import signal
import time

import pytest

from tests.support import png, posix_only, wait_until

pytestmark = posix_only


@pytest.fixture
def watch(project):
    """Starts watch mode, logging into the project itself, and gives a way to read that log."""
    log, processes = project / "watch.log", []

    def start(*arguments):
        with log.open("wb") as stream:
            processes.append(project.start("cartbuild", "watch", *arguments, stdout=stream))
        wait_until(lambda: "Watching" in log.read_text())
        return log.read_text

    yield start
    processes[0].send_signal(signal.SIGINT)
    assert processes[0].wait(30) == 0
    assert "Traceback" not in log.read_text()


def holds(project, name, content):
    return wait_until(lambda: getattr(project.cart.files.get(name), "content", None) == content)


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
    assert log() == settled


def test_a_burst_is_merged_and_no_change_during_a_build_is_lost(project, watch):
    gate = project.write("../gate")
    project.write_compiler(
        before=f"import time\nwhile not os.path.exists({str(gate)!r}): time.sleep(0.01)"
    )
    log = watch("--lua-compiler", "luac")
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
    wait_until(lambda: "copied to the card" in log())
    assert (card / "cart.bin").read_bytes() == project.cart.image
    (card / "cart.bin").unlink()  # as if another card were put in
    wait_until((card / "cart.bin").exists)
