"""Files from elsewhere, and a project's file that does not lie in its folder."""

import json
import shutil

import pytest

from tests.support import chunk, png, snapshot

KINDS = {
    "script/lib/made.lua": "return 7",
    "res/a.png": png((9, 8, 7, 255)),  # which the project has too
    "art/hero/fox.png": png(),
    "art/hero/fox.json": json.dumps({"frames": [{"frame": {"x": 0, "y": 0, "w": 2, "h": 2}}]}),
    "data/foes.csv": "name,hp\nrat,3\n",
    "icon.png": png(),
}


def test_a_given_file_acts_as_if_it_lay_in_the_project(project):
    project.chunks.append(chunk("RES", "art/**/*", atlas="art"))
    project.chunks.append(chunk("LUA", "data/*", strip_prefix="", data_format="table"))
    project.write("script/main.lua", 'require "lib.made" require "art" require "data.foes"')
    flags = []
    for number, (name, content) in enumerate(KINDS.items()):
        project.write(f"../elsewhere/{number}.tmp", content)
        flags += ["--file", f"{name}=../elsewhere/{number}.tmp"]
    project.build("--strict", "-o", "../given/cart.bin", "--depfile", "../cart.d", *flags)
    assert "elsewhere/3.tmp" in (project / "../cart.d").read_text()
    for name, content in KINDS.items():
        project.write(name, content)
    project.build()
    assert snapshot(project / "../given") == snapshot(project / "build")


def test_one_file_may_be_given_under_several_names(project):
    names = [r".\res\one.txt", "res/new/deep/two.txt"]
    files = project.built(*(f"--file={name}=res/data.txt" for name in names)).files
    given = {name for name in files if files[name].content == b"data"}
    assert given == {"res/data.txt", "res/one.txt", "res/new/deep/two.txt"}


@pytest.mark.parametrize("flag", ["unused/a.bin=res/level.bin", "res/level.bin=icon.png"])
def test_neither_a_given_file_nor_the_one_it_hides_is_an_output(project, flag):
    project.res["glob"] = "res/*.png"
    project.write("res/level.bin", "mine")
    project.refuses(
        "also an input", arguments=["--file", flag, "-o", "res/level.bin"], output="res"
    )


def test_clean_keeps_a_given_file(project):
    project.build()
    project.cartbuild("clean", "--file", "res/old.bin=build/cart.bin")
    assert project.out.exists()


def test_messages_name_the_real_file(project):
    flags = ["--file", "script/main.lua=../x.lua"]
    project.refuses(
        '../x.lua: error: is given as "script/main.lua", but does not exist', arguments=flags
    )
    project.write("../x.lua", "\nx = = 1")
    project.refuses("../x.lua:2: error", arguments=flags)
    project.write("../x.lua", "\n\nfunction init() error('boom') end")
    assert "../x.lua:3: error" in project.cartbuild("test", *flags, status=1).err


def test_a_file_that_nothing_takes_is_a_warning(project):
    flags = ["--file", "elsewhere/x.png=icon.png"]
    assert project.build(*flags).err.startswith('icon.png: warning: is given as "elsewhere/x.png"')
    project.refuses("[file-unused]", arguments=[*flags, "--strict"])
    assert project.build(*flags, "--silence", "file-unused").err == ""


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (["/res/a=icon.png"], "is absolute"),
        (["C:/a=icon.png"], "is absolute"),
        (["res/=icon.png"], "does not name a file"),
        (["res=icon.png"], 'is a folder of the project; name a file in it, like "res/icon.png"'),
        (["res/a.png/b/c=icon.png"], '"res/a.png" is a file of the project'),
        (["res/a=res"], "is not a file"),
        (["res/a=icon.png", "res//a=pack.json"], "two different files"),
        (["res/a=icon.png", "res/a/b/c=icon.png"], "cannot hold"),
    ],
)
def test_bad_files(project, files, words):
    project.refuses(words, arguments=[f"--file={each}" for each in files])


def test_a_flag_with_no_source_is_a_usage_error(project):
    assert "is not PATH=SOURCE" in project.build("--file", "res/a", status=2).err


def test_root_makes_a_project_file_act_as_if_it_lay_there(project):
    project.build()
    plain = snapshot(project / "build")
    shutil.rmtree(project / "build")
    project.write("../out/pack.json", (project / "pack.json").read_bytes())
    project.write_raw_pack("not the one")
    project.build("../out", "--root", ".")
    assert snapshot(project / "build") == plain
    project.write("tests/a.scenario", "wait 10\n")
    assert "tests/a.scenario" in project.cartbuild("test", "../out", "--root", ".").out
    project.write("../out/pack.json", "{")
    project.refuses("../out/pack.json:1: error", arguments=["../out", "--root", "."])
    project.refuses("is not a folder", arguments=["--root", "nowhere"])


def test_a_quick_test_keeps_a_cart_that_was_given_files(project):
    image = project.built("--file", "res/x.txt=icon.png").image
    assert "stays as it is" in project.cartbuild("test").err
    assert project.cartbuild("test", "--file", "res/x.txt=icon.png").err == ""
    assert project.cart.image == image


def test_the_drop_in_takes_both_options(project):
    project.save()
    project.write("../out/pack.json", (project / "pack.json").read_bytes())
    project.run(
        "cartbuild-pack",
        "../out/pack.json",
        "build/cart.bin",
        "--root=.",
        "--file=res/x.txt=res/data.txt",
    )
    assert project.cart.files["res/x.txt"].content == b"data"
