import json
import os
import re
import shutil
import time

import pytest

from tests.device import Cart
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


@needs("make")
def test_the_documented_recipe_is_never_stale_and_relinks_nothing(project):
    manual = (REPOSITORY / "docs/firmware.md").read_text("utf-8")
    recipe = re.search(r"```make\n(.*?)```", manual, re.DOTALL)[1]
    project.write("Makefile", recipe + "firmware: build/cart.bin\n\tcp $< $@\n")
    project.build()
    for content in (b"one", b"two"):
        os.utime(project.write("res/data.txt", content), (10**9, 10**9))
        project.run("make", "firmware")
        assert (project / "firmware").read_bytes() == project.cart.image
        assert project.cart.files["res/data.txt"].content == content
    assert "cp " not in project.run("make", "firmware").out


@needs("make")
@pytest.mark.parametrize("root", ["", "$(CURDIR)/"])
def test_a_depfile_lets_no_built_in_rule_remake_an_input_and_keeps_the_users_own(project, root):
    own = f"{root}build/cart.bin: {root}res/made\n{root}res/made: made.in\n\tcp $< $@\n"
    project.write("Makefile", own + root + MAKEFILE)
    project.write("res/intro", "typed")
    project.write("res/table.c", "typed")
    for content in (b"one", b"two"):
        project.write("made.in", content)
        assert project.run("make").err == ""
        assert project.cart.files["res/made"].content == content
        age(project)
        for name in ("res/intro.sh", "res/table.y", "icon.png.sh", "res.c"):
            project.write(name, "true")
    assert (project / "res/intro").read_text() == (project / "res/table.c").read_text() == "typed"


@needs("ninja")
def test_ninja_reads_the_depfile(project):
    rule = "rule cart\n  command = cartbuild build -o $out --depfile $out.d\n  depfile = $out.d\n"
    project.write("build.ninja", rule + "build build/cart.bin: cart\n")
    for _ in range(2):  # its log is a new file in the project's folder
        project.run("ninja")
    assert "no work to do" in project.run("ninja").out
    age(project)
    project.write("res/data.txt", "edited")
    project.run("ninja")
    assert project.cart.files["res/data.txt"].content == b"edited"


each_generator = pytest.mark.parametrize(
    "generator", ["Unix Makefiles", pytest.param("Ninja", marks=needs("ninja"))]
)


@needs("cmake", "make")
@each_generator
def test_cmake_carts_share_a_folder_and_may_be_named_like_their_outputs(project, generator):
    project.write(
        "CMakeLists.txt",
        f"""cmake_minimum_required(VERSION 3.16)
project(carts NONE)
include("{project.cartbuild("cmake-dir").out.strip()}/Cartbuild.cmake")
cartbuild_add_cart(cart.bin)
cartbuild_add_cart(b OUTPUT b.bin ARGS --meta version=2)
""",
    )
    project.run("cmake", "-B", "out", "-G", generator)
    assert project.run("cmake", "--build", "out").out.count("Linking") == 2
    assert project.run("cmake", "--build", "out").out.count(".bin is up to date") == 2
    for cart, lock in (("cart.bin", "pack.lock.json"), ("b.bin", "b.pack.lock.json")):
        project.cartbuild("verify", f"out/{cart}", "--lock", f"out/{lock}")


@needs("cmake", "make", "cc")
@each_generator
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


SHOW_UI = """#include <stdio.h>
#define TK_CONST_DATA_ALIGN(what) what
#include "res/assets/default/inc/ui/main.data"
int main(void) { fwrite(ui_main_default, 1, sizeof ui_main_default, stdout); }
"""


@needs("cmake", "make", "cc")
@each_generator
def test_cmake_with_an_awtk_tree_is_never_stale_and_cleans_only_its_own(tmp_path, generator):
    app = Folder(tmp_path / "app")
    app.documents["project.json"] = json.loads(
        (REPOSITORY / "examples/awtk/project.json").read_bytes()
    )
    app.documents["project.json"]["assets"] = {"const": "all_data", "themes": {"default": {}}}
    app.write("main.c", SHOW_UI)
    app.write("res/notes.txt", "mine")
    app.write(
        "CMakeLists.txt",
        f"""cmake_minimum_required(VERSION 3.16)
project(app C)
include("{app.cartbuild("cmake-dir").out.strip()}/Cartbuild.cmake")
cartbuild_add_cart(assets OUTPUT "${{CMAKE_CURRENT_SOURCE_DIR}}/res")
add_executable(app main.c)
add_dependencies(app assets)
""",
    )
    app.run("cmake", "-B", "out", "-G", generator)
    for text in ("FIRST", "SECOND", "THIRD"):
        app.write("design/default/ui/main.xml", f'<window text="{text}"/>')
        app.run("cmake", "--build", "out")
        assert text in app.run(app / "out/app").out
    app.run("cmake", "--build", "out", "--target", "clean")
    assert (app / "res/notes.txt").read_text() == "mine"


@needs("cmake", "make", "cc")
@each_generator
def test_cmake_gives_files_declares_the_lock_and_embeds_from_a_subfolder(project, generator):
    project.save()
    project.write(
        "main.c", "extern const char cart_image[]; int main(void) { return !*cart_image; }"
    )
    project.write(
        "CMakeLists.txt",
        f"""cmake_minimum_required(VERSION 3.16)
project(x C)
include("{REPOSITORY.as_posix()}/cartbuild/cmake/Cartbuild.cmake")
add_subdirectory(sub)
add_executable(app main.c "${{CMAKE_BINARY_DIR}}/sub/image.c")
add_dependencies(app cart)
""",
    )
    project.write(
        "sub/CMakeLists.txt",
        """set(copy "${CMAKE_COMMAND}" -E copy)
add_custom_command(OUTPUT level.dat DEPENDS level.in COMMAND ${copy} "${CMAKE_CURRENT_SOURCE_DIR}/level.in" level.dat)
add_custom_command(OUTPUT pack.json COMMAND ${copy} "${CMAKE_SOURCE_DIR}/pack.json" pack.json)
cartbuild_add_cart(cart PROJECT pack.json ROOT .. EMBED image.c FILES res/made=level.dat "res/a b=level.in")
add_custom_command(OUTPUT offsets.json DEPENDS cart "${CMAKE_CURRENT_BINARY_DIR}/pack.lock.json" COMMAND ${copy} pack.lock.json offsets.json)
add_custom_target(offsets ALL DEPENDS offsets.json)
""",
    )
    project.write("sub/level.in")
    project.run("cmake", "-B", "out", "-G", generator)
    for content in (b"one", b"longer"):
        time.sleep(0.02)  # a tick of the clock that gives files their times
        project.write("sub/level.in", content)
        project.run("cmake", "--build", "out")
        files = Cart((project / "out/sub/cart.bin").read_bytes()).files
        assert files["res/made"].content == files["res/a b"].content == content
        lock = (project / "out/sub/pack.lock.json").read_bytes()
        assert (project / "out/sub/offsets.json").read_bytes() == lock


@needs("meson", "ninja")
@pytest.mark.parametrize("with_depfile", [False, True])
def test_the_recipe_for_meson(project, with_depfile):
    manual = (REPOSITORY / "docs/firmware.md").read_text("utf-8")
    recipe = re.search(r"```meson\n(.*?)```", manual, re.DOTALL)[1]
    if with_depfile:
        recipe = recipe.replace("build_always_stale: true", "depfile: 'cart.d', input: 'icon.png'")
        recipe = recipe.replace(
            "'-o'", "'--depfile', '@DEPFILE@', '--file', 'res/i=@INPUT0@', '-o'"
        )
    project.write("meson.build", f"project('x')\n{recipe}")
    project.run("meson", "setup", "build")
    for content in (b"one", b"two"):
        time.sleep(0.02)
        project.write("res/data.txt", content)
        project.run("ninja", "-C", "build")
        assert project.cart.files["res/data.txt"].content == content
    assert ("res/i" in project.cart.files) == with_depfile
