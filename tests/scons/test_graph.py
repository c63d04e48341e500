"""What a cart depends on is in SCons's graph, and SCons's own calls act on it as documented."""

import re
import shutil

import pytest

from tests.core.test_build import LINK
from tests.scons.test_host import COPY
from tests.support import CART, png, posix_only, run, slashed

TREE = """\
+-build/cart.bin
  +-pack.json
  +-ICON of build/cart.bin
  | +-(icon.png)
  |   +-icon.png
  +-MANF of build/cart.bin
  | +-(MANF)
  +-chunk-1-LUA of build/cart.bin
  | +-(main.lua)
  | | +-script/main.lua
  | +-script/main.lua
  +-chunk-2-RES of build/cart.bin
    +-(a.png)
    | +-res/a.png
    +-(b.png)
    | +-res/b.png
    +-res/data.txt
    +-res/made.txt
      +-made.in
"""
MADE = f'made = env.Command("res/made.txt", "made.in", {COPY})\n'


def test_the_tree_reads_like_the_project_on_every_run(project):
    project.write("made.in")
    project.sconstruct(CART + MADE)
    for _ in range(2):
        tree = slashed(project.scons("--tree=all", LINK).out)
        tree = re.sub(r"build/\.cartbuild/cart\.bin/(.*)\.\w{16}", r"(\1)", tree)
        assert tree.endswith(TREE)
    for kind in ("derived", "status", "prune"):
        assert "made.txt" in project.scons(f"--tree={kind}", LINK).out


def test_explain_names_the_file(project):
    project.write("extra.txt")
    project.sconstruct(CART + 'Depends(cart, "extra.txt")')
    project.scons()
    project.write("res/a.png", png())
    conversion, link = re.findall("because (.*?)\n", project.scons("--debug=explain").out)
    assert conversion == link == "`res/a.png' changed"
    project.res["name_prefix"] = "art/"
    project.write("extra.txt", "new")
    (project / "res/b.png").unlink()
    reasons = "`res/b.png' is no longer an input, `extra.txt' changed, `pack.json' changed"
    assert reasons in project.scons("--debug=explain").out


def test_progress_lines_know_their_sources(project):
    lines = 'env.Replace(CARTLINKCOMSTR="L $SOURCE", CARTCONVERTCOMSTR="C $SOURCE.file")\n'
    project.sconstruct(lines + CART)
    assert {"L pack.json", "C a.png", "C main.lua"} < set(project.scons().out.splitlines())


def test_a_pre_action_may_replace_and_add_files(project):
    project.write("next.png", png((255, 0, 0, 255), (1, 1)))
    copies = '[Copy(name, "next.png") for name in ("res/a.png", "res/new.png", "icon.png")]'
    project.sconstruct(f"{CART}env.AddPreAction(cart, {copies})")
    project.scons()
    files = project.cart.files
    assert files["res/a.png"].content == files["res/new.png"].content == b"\0\0\xff\xff"
    assert project.cart.icon_pixel(0, 0) == (255, 0, 0, 255)
    assert project.scons().rebuilt == []


def test_what_a_post_action_makes_of_the_cart_is_kept(project):
    project.sconstruct(f"""{CART}
def sign(target, source, env):
    with open(str(target[0]), "ab") as image:
        image.write(b"signed")
env.AddPostAction(cart, sign)
env.Install("dist", cart[0])
""")
    for content in ("one", "two"):
        project.write("res/data.txt", content)
        project.scons()
        assert (project / "dist/cart.bin").read_bytes().endswith(b"\0signed")
        assert "up to date" in project.scons().out


def test_an_ignored_file_is_no_reason_to_link_but_is_packed_as_it_is(project):
    project.write("made.in", "one")
    project.sconstruct(CART + MADE + 'Ignore(cart, [made, "res/a.png"])')
    project.scons(LINK)
    assert not (project / "res/made.txt").exists()
    project.sconstruct(CART + MADE + 'Ignore(cart, [made, "res/a.png"])\nRequires(cart, made)')
    project.scons(LINK)
    project.write("made.in", "two")
    project.write("res/a.png", png((0, 0, 9, 255), (1, 1)))
    assert LINK not in project.scons(LINK).rebuilt
    assert project.cart.files["res/made.txt"].content == b"one"
    project.write("res/data.txt", "new")
    project.scons(LINK)
    assert project.cart.files["res/made.txt"].content == b"two"
    assert project.cart.files["res/a.png"].content == b"\x09\0\0\xff"


def test_ignoring_the_project_file_is_refused(project):
    project.sconstruct(CART + 'Ignore(cart, "pack.json")')
    assert "pack.json: error: says what is to be built" in project.scons(status=2).err


def test_what_an_input_depends_on_runs_first(project):
    steps = '[Copy("res/data.txt", "$SOURCE"), Copy("$TARGET", "$SOURCE")]'
    project.sconstruct(f'{CART}Depends("res/data.txt", env.Command("stamp", "in", {steps}))')
    for content in (b"one", b"two"):
        project.write("in", content)
        project.scons(LINK)
        assert project.cart.files["res/data.txt"].content == content


def test_no_cart_is_linked_after_its_input_has_failed(project):
    project.write("res/made.txt", "old")
    project.sconstruct(CART + 'env.Precious(env.Command("res/made.txt", [], "exit 1"))')
    project.scons("-k", "res/made.txt", LINK, status=2)
    assert not project.out.exists()


@posix_only
@pytest.mark.parametrize("link", ["art", "art/made.txt"])
def test_a_file_generated_behind_a_link(project, link):
    (project / "art").mkdir()
    (project / "res" / link.rpartition("/")[2]).symlink_to(f"../{link}")
    project.sconstruct(CART + f'env.Command("art/made.txt", "made.in", {COPY})')
    for content in (b"one", b"two"):
        project.write("made.in", content)
        project.scons(LINK)
        packed = "res/art/made.txt" if link == "art" else "res/made.txt"
        assert project.cart.files[packed].content == content


def test_a_repository_supplies_what_is_not_here(project, tmp_path):
    project.write("made.in", "made there")
    project.sconstruct(CART + MADE)
    project.scons()
    here = tmp_path / "here"
    (here / "res").mkdir(parents=True)
    (here / "res/data.txt").write_text("local")
    shutil.copy(project / "SConstruct", here)
    command = ["scons", "-Q", "-Y", project.root]
    run(command, here)
    project.write("res/data.txt", "local")
    project.scons()
    assert (here / LINK).read_bytes() == project.cart.image
    assert run(command, here).rebuilt == []
    project.write("res/a.png", png())
    assert run(command, here).rebuilt == [LINK, "res/a.png"]


def test_looking_at_the_graph_while_scripts_are_read_plans_nothing(project):
    project.write("made.in")
    project.sconstruct(CART + "FindSourceFiles(cart[0])\n" + MADE)
    project.scons("-n")
    assert not (project / "build").exists()
    project.scons(LINK)
    assert "res/made.txt" in project.cart.files


def test_generated_inputs_are_found_where_names_are_folded(project):
    """As on Windows, where SCons keys its nodes in upper case."""
    project.write("site/sitecustomize.py", "import os.path\nos.path.normcase = str.lower")
    project.write("made.in")
    project.sconstruct(CART + MADE)
    project.scons(LINK, env={"PYTHONPATH": str(project / "site")})
    assert "res/made.txt" in project.cart.files


def test_strip_sources(project):
    project.sconstruct('env.Cartridge("build/cart.bin", strip_sources=True)')
    project.scons()
    assert "app/main.lua" not in project.cart.files and project.cart.boot()[b"answer"] == 42


def test_under_a_variant_dir_the_order_of_declaration_does_not_matter(project):
    project.write("cart.bin", "an old one, in the source folder")
    project.write("figures.in", '{"max_files": 1}')
    project.write(
        "SConscript",
        f"""Import("env")
env.CartHeader("cart.h", "cart.bin")
env.Cartridge("cart.bin", profile="figures.json")
env.Command("figures.json", "figures.in", {COPY})
""",
    )
    project.sconstruct('SConscript("SConscript", exports="env", variant_dir="out", duplicate=0)')
    assert project.scons("out/cart.h").warnings == ["too-many-files"]
    assert "res/data.txt" in (project / "out/cart.h").read_text()


def test_a_glob_may_look_into_a_folder_that_is_made_from_the_cart(project):
    project.lua.update(glob="**/*.lua")
    steps = '[Mkdir("dist"), Copy("dist/cart.bin", "$SOURCE")]'
    project.sconstruct(f'{CART}env.Command(Dir("dist"), cart, {steps})')
    project.scons("dist")
    assert (project / "dist/cart.bin").read_bytes() == project.cart.image
