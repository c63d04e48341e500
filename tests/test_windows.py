"""What differs on Windows. Those that need Windows itself run under wine: see .ci/wine."""

import os
import subprocess
import sys

import pytest

from tests.support import chunk, png

pytestmark = pytest.mark.windows
windows_only = pytest.mark.skipif(os.name != "nt", reason="needs Windows")
# Lists any folder whatever the case of its name, and refuses wildcards, as Windows does.
FOLDING_DISK = """
import errno, os
def scandir(path=".", real=os.scandir):
    if "*" in str(path):
        raise OSError(errno.EINVAL, "Invalid name", path)
    folder, name = os.path.split(path)
    return real(path if os.path.exists(path) else os.path.join(folder, name.lower()))
os.scandir = scandir
"""


@pytest.fixture
def folding(project):
    project.write("../site/sitecustomize.py", FOLDING_DISK)
    return {} if os.name == "nt" else {"PYTHONPATH": str(project / "../site")}


def test_a_wildcard_that_matches_nothing_is_only_a_warning(project, folding):
    project.chunks.append(chunk("RES", "sound/*.wav"))
    assert project.build(env=folding).warnings == ["empty-glob"]


@pytest.mark.parametrize("path", ["RES/a.png", "res/A.png"])
def test_a_path_in_the_wrong_case_is_an_error(project, folding, path):
    project.icon["path"] = path
    project.refuses(f'"{path}" does not exist', env=folding)


@windows_only
def test_a_cart_that_another_program_holds_open(project):
    project.build()
    project.write("res/a.png", png())
    with project.out.open("rb"):
        project.refuses("cart.bin: error: is open in another program; close it there")
    project.build()


@windows_only
def test_a_cart_on_the_card_that_another_program_holds_open(project):
    with project.write("../card/cart.bin", "old").open("rb"):
        said = project.build("--deploy", "../card", status=1).err
    assert "cart.bin: error: is open in another program; close it there" in said
    assert (project / "../card/cart.bin").read_text() == "old"


@windows_only
def test_ctrl_c_does_not_wait_for_the_whole_build(project):
    """Ctrl-C reaches Python as a signal that is raised on a thread of its own."""
    for number in range(40):
        project.write(f"res/{number}.png", png())
    project.write(
        "interrupt.py",
        """
import itertools, signal, sys, time
from cartbuild.cli.main import run
converted = itertools.count()
def hook(event, arguments):
    if event == "os.rename" and ".png." in arguments[1]:
        if next(converted) == 3:
            signal.raise_signal(signal.SIGINT)
        time.sleep(0.1)
sys.addaudithook(hook)
run()
""",
    )
    result = project.run(sys.executable, "interrupt.py", "build", "-j2", status=130)
    assert len(result.rebuilt) < 20 and not project.out.exists()


@windows_only
def test_a_second_build_waits_for_the_first(project):
    import msvcrt

    with project.write("build/.cartbuild/cart.bin/mutex", "").open("a") as mutex:
        msvcrt.locking(mutex.fileno(), msvcrt.LK_NBLCK, 1)
        process = project.start(
            sys.executable, "-m", "cartbuild", "build", stdin=subprocess.DEVNULL
        )
        assert process.stdout.readline().startswith(b"Waiting for another build")
    process.communicate()
    assert process.returncode == 0
