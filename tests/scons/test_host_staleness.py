"""Whatever a host builds from our outputs equals a clean build's, from the first run on.

CARTBUILD_STEPS makes a longer run, and CARTBUILD_SEED another sequence.
"""

import os
import random
import re
import shutil
import zipfile

import pytest

from tests.awtk.conftest import App
from tests.support import REPOSITORY, Folder, Project, needs, png, posix_only, run, snapshot

pytestmark = [posix_only, needs("cc")]
STEPS, SEED = int(os.environ.get("CARTBUILD_STEPS", 40)), int(os.environ.get("CARTBUILD_SEED", 0))
MANUAL = (REPOSITORY / "docs/firmware.md").read_text("utf-8")
INSTALL_TREE = re.search(r"def install_tree.*?\n\n", MANUAL, re.DOTALL)[0]
HOST = f"""
env.Tool("cc"); env.Tool("zip")
env["CCCOM"] = "cc -E -P -Istub $SOURCE -o $TARGET"  # the text is quicker than an object
if "cache" in ARGUMENTS:
    CacheDir(ARGUMENTS["cache"])
copy = Copy("$TARGET", "$SOURCE")
objects = [env.Object(f"out/{{name}}.o", f"{{name}}.c") for name in ("cart", "app", "theme")]
cart = env.Cartridge("build/cart.bin")
env.CartHeader("build/cart.h", cart)
objects.append(env.Object("out/image.o", env.CartEmbed("build/image.c", cart)))
env.Command("res/made.txt", "made.in", copy)
env.Command("app/design/default/data/early", "made.in", copy)
env.AwtkAssets("app/project.json")
env.Command("app/design/default/data/late", "made.in", copy)
env.Install("out", cart)
if not GetOption("implicit_cache"):  # with which SCons cannot zip any folder that loses a file
    env.Zip("assets.zip", Dir("app/res/assets"))
{INSTALL_TREE}
install_tree("out/ui", Dir("app/res/assets/default/raw/ui"))
"""
FILES = {
    "made.in": ["1", "2"],
    "res/a.png": [png(), png((1, 1, 1, 1))],
    "res/new.txt": [None, "1", "22"],
    "script/main.lua": ["x = 1", "x = 2"],
    "app/design/default/ui/part.inc": ["<a/>", "<b/>", "<c/>"],
    "app/design/default/data/new": [None, "1", "2"],
    "app/design/default/images/x1/new.png": [None, png()],
}


def host(root):
    project = Project(root)
    App(root / "app").save()
    project.sconstruct(HOST)
    project.write("made.in", "0")
    project.write("cart.c", '#include "build/cart.h"\nCART_FILES(file)')
    project.write("app.c", '#include "app/res/assets.inc"\n')
    project.write("theme.c", '#include "app/res/assets/__assets_default.inc"\n')
    project.write("stub/awtk.h", "")
    project.write("stub/base/assets_manager.h", "")
    project.save()
    return project


def zipped(root):
    with zipfile.ZipFile(root / "assets.zip") as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def write(project, name, content):
    path = project.write(name, content or "")
    path.unlink() if content is None else None


@pytest.mark.parametrize("flags", [[], ["--implicit-cache"], ["cache=../cache"]], ids=str)
def test_the_hosts_targets_equal_a_clean_builds(tmp_path, flags):
    rng, clean = random.Random(f"{SEED}{flags}"), host(tmp_path / "sources")
    checkouts = [
        host(tmp_path / name) for name in ("first", "second")[: 1 + ("cache=../cache" in flags)]
    ]
    names = []
    for step in range(STEPS // 10):
        for _ in range(2):
            names = names or rng.sample(list(FILES), len(FILES))  # every file comes up
            name = names.pop()
            content = rng.choice(FILES[name])
            for each in (clean, *checkouts):
                write(each, name, content)
        project, jobs = checkouts[step % len(checkouts)], rng.choice(["-j1", "-j4"])
        if step and rng.random() < 0.3:  # our outputs change behind the host's back
            project.scons("build/cart.bin", "app/res")
        project.scons(jobs, *flags)
        shutil.rmtree(tmp_path / "clean", ignore_errors=True)
        run(["scons", "-Q"], shutil.copytree(clean.root, tmp_path / "clean"))
        assert snapshot(project / "out") == snapshot(tmp_path / "clean/out")
        if "--implicit-cache" not in flags:
            assert zipped(project.root) == zipped(tmp_path / "clean")
        assert b"data_late_default" in (project / "out/app.o").read_bytes()
        again = project.scons(jobs, *flags, "--debug=explain", "out")
        assert again.out == "scons: `out' is up to date.\n"


def test_a_pre_action_on_one_file_of_a_tree_is_refused(tmp_path):
    app = App(tmp_path / "app")
    app.sconstruct('env.AwtkAssets()\nenv.AddPreAction("res/assets/default/raw/ui/main.bin", "cd")')
    assert "a pre-action comes too late" in app.scons(status=2).err


def test_a_zip_of_a_tree_follows_a_renamed_file(tmp_path):
    app = App(tmp_path / "app")
    app.sconstruct('env.Tool("zip")\nenv.AwtkAssets()\nenv.Zip("a.zip", Dir("res/assets"))')
    old = app.design("data/old/x", "1")
    app.scons("a.zip")
    old.rename(app / "design/default/data/y")
    app.scons("a.zip")
    with zipfile.ZipFile(app / "a.zip") as archive:
        names = {name.removeprefix("res/assets/") for name in archive.namelist()}
    assert names == set(snapshot(app / "res/assets")) and "default/raw/data/y" in names
    assert app.scons("a.zip").out == "scons: `a.zip' is up to date.\n"


def test_a_prometeu_program_that_is_generated_later_is_installed_on_the_first_run(tmp_path):
    game = Folder(tmp_path / "game")
    shutil.copytree(REPOSITORY / "examples/prometeu", game.root, dirs_exist_ok=True)
    (game / "program.pbx").rename(game / "program.in")
    game.sconstruct("""
env.Install("dist", env.PrometeuCartridge())
env.Command("program.pbx", "program.in", Copy("$TARGET", "$SOURCE"))
""")
    game.scons("dist")
    names = ["assets.pa", "cartridge.lock.json", "manifest.json", "program.pbx"]
    assert list(snapshot(game / "dist")) == names
