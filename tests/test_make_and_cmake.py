import shutil

import pytest

from tests.support import REPOSITORY, Folder, needs, posix_only, stamps

pytestmark = posix_only
MAKEFILE = """\
build/cart.bin:
\tcartbuild build -o $@ --depfile build/cart.d
-include build/cart.d
"""


def age(project):
    """File times are coarser than a test is fast, so set back all that is there."""
    project.run("find", ".", "-exec", "touch", "-d", "2001-01-01T00:00:00", "{}", "+")


@needs("make")
def test_make_notices_edited_added_and_deleted_files(project):
    project.write("Makefile", MAKEFILE)
    odd = "res/deep/a $b #c [d] 图 (1).txt"
    project.write(odd)
    project.run("make")
    changes = [
        (lambda: project.write(odd, "edited"), lambda files: files[odd].content == b"edited"),
        (lambda: project.write("res/deep/new"), lambda files: "res/deep/new" in files),
        (lambda: shutil.rmtree(project / "res/deep"), lambda files: odd not in files),
        (lambda: project.res.update(name_prefix="x/"), lambda files: "x/a.png" in files),
        (lambda: (project / "icon.png").touch(), lambda files: "x/a.png" in files),
    ]
    for change, shows in changes:
        project.run("make", "-q")
        age(project)
        change()
        assert "cartbuild build" in project.run("make").out
        assert shows(project.cart.files)
    project.run("make", "-q")


@needs("make")
def test_a_name_that_make_cannot_spell_stays_out_of_the_depfile(project):
    project.write("Makefile", MAKEFILE)
    project.write("res/ends in a space ")
    for content in (b"one", b"two"):
        project.write("res/a;touch ran=%", content)
        project.run("make")
        assert project.cart.files["res/a;touch ran=%"].content == content
    assert "touch" not in (project / "build/cart.d").read_text()


@needs("cmake", "make", "cc")
@pytest.mark.parametrize(
    "generator", ["Unix Makefiles", pytest.param("Ninja", marks=needs("ninja"))]
)
def test_cmake_notices_edited_added_and_deleted_files(tmp_path, generator):
    top = Folder(tmp_path / "a 项目")
    shutil.copytree(REPOSITORY / "examples/firmware", top / "src")
    top.run("cmake", "-S", "src", "-B", "out", "-G", generator)

    def output():
        top.run("cmake", "--build", "out")
        return top.run(top / "out/firmware").out

    assert "Hello from inside the cart." in output()
    before = stamps(top / "out")["firmware"]
    output()
    assert stamps(top / "out")["firmware"] == before
    top.write("src/cart/res/greeting.txt", "Edited")
    assert output().endswith("Edited")
    added = top.write("src/cart/res/new/added.txt")
    assert "res/new/added.txt" in output()
    added.unlink()
    assert "added.txt" not in output()
