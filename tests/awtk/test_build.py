import io
import os
import random
import shutil
import subprocess

import pytest
from fontTools.ttLib import TTFont

from tests.support import (
    PREAMBLE,
    interrupt,
    needs,
    png,
    posix_only,
    run_here,
    snapshot,
    stamps,
    wait_until,
)
from tests.test_limits import mutate_document
from tests.xhgc.read.test_pack import GONE, put

REGISTRATION = ["assets.inc", "assets/__assets_default.inc", "assets_default.inc"]


def outputs(app, folder=""):
    return list(snapshot(app / "res" / folder))


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *[(key, GONE) for key in ("/name", "/entry", "/assets", "/creator", "/awtkRoot")],
        ("/assets/screenDPR", "x5"),
        ("/assets/activedTheme", "drak"),
        ("/assets/defaultLanguage", 'e"n'),
        ("/assets/themes/my-theme", {}),
        ("/assets/themes/default/lcd/width", "wide"),
        ("/assets/themes/default/fonts/f/text", "[[z-a]]"),
    ],
)
def test_mistakes_in_project_json(app, key, value):
    put(app.project, key, value)
    app.save()
    assert f"project.json: error: {key}: " in run_here("build", app.root, status=1).err


@pytest.mark.parametrize(
    ("change", "key"),
    [
        (lambda a: a.assets.update(lcdOrientation="45", lcdFastRotationMode=True), "not 45"),
        (lambda a: a.themes["dark"].update(fonts={"f": {"300": "a"}}), "/f/300"),
        (lambda a: a.assets.update(outputDir="design/default"), "never written"),
        (lambda a: shutil.rmtree(a / "design"), "has no design/"),
    ],
)
def test_mistakes_that_take_two_facts(app, change, key):
    change(app)
    app.refuses(key)


@pytest.mark.parametrize(
    ("settings", "images"),
    [
        ({}, ["both.data", "both.res", "dot.data", "dot.res"]),
        ({"const": "resource_data"}, ["both.res", "dot.res"]),
        ({"const": "bitmap_data", "screenDPR": "x2"}, ["big.data", "both.data"]),
        ({"loadFrom": "fs"}, []),
    ],
)
def test_settings_choose_the_constants(app, settings, images):
    for name in ("x2/big", "xx/both", "x1/both"):
        app.design(f"images/{name}.png", png(size=(len(name), 1)) + name.encode())
    app.design("data/empty.txt", "")
    app.assets.update(settings)
    assert app.build().err == ""
    assert outputs(app, "assets/default/inc/images") == images
    assert outputs(app, "assets/default/inc/data") == []
    assert len(outputs(app, "assets/default/raw/images")) == 4
    assert "both.res" not in images or app.constant("images/both.res").payload.endswith(b"x1/both")


def test_themes(app):
    app.themes["dark"]["lcd"] = {"colorDepth": "32bit"}
    app.build()
    assert outputs(app, "assets/dark/inc") == ["images/dot.data", "styles/default.data"]
    assert app.constant("images/dot.data", "dark").symbol == "image_dot_dark"
    app.themes["dark"]["packaged"] = False
    app.build()
    assert [name for name in outputs(app) if "dark" in name or name.endswith(".inc")] == sorted(
        REGISTRATION, key=lambda name: name.split("/")
    )
    app.assets["activedTheme"] = "dark"
    assert app.build().warnings == ["theme-not-packaged"]
    del app.assets["themes"]
    app.build()
    assert "assets_dark.inc" in outputs(app)


def test_names_that_clash_warn(app):
    app.design("data/a-b", "first")
    app.design("data/a_b", "second")
    assert app.build().warnings == ["name-clash"]
    assert app.constant("data/a_b.data").payload == b"first"
    app.design("data/A_B", "third")
    if len(list((app / "design/default/data").iterdir())) == 3:  # where case counts
        assert app.build().warnings == ["case-clash", "name-clash"]


@pytest.mark.parametrize(
    ("name", "content", "rebuilt", "rewritten"),
    [
        ("ui/part.inc", "<view/>", ["ui/main.xml"], ["inc/ui/main.data", "raw/ui/main.bin"]),
        ("ui/part.inc", "<label />", ["ui/main.xml"], []),
        (
            "images/x1/dot.png",
            png(),
            ["images/x1/dot.png"] * 2,
            ["inc/images/dot.data", "inc/images/dot.res", "raw/images/x1/dot.png"],
        ),
    ],
    ids=["include", "spacing", "picture"],
)
def test_an_edit_rewrites_only_what_depends_on_it(app, name, content, rebuilt, rewritten):
    app.scons()
    before = stamps(app / "res/assets")
    app.design(name, content)
    design = snapshot(app / "design", state=True)
    assert app.scons().rebuilt == [f"design/default/{n}" for n in rebuilt] + ["res"] * bool(
        rewritten
    )
    changed = [name for name, stamp in stamps(app / "res/assets").items() if stamp != before[name]]
    assert changed == [f"default/{name}" for name in rewritten]
    assert app.scons().rebuilt == [] and snapshot(app / "design", state=True) == design


@pytest.mark.parametrize("lose_state", [False, True])
def test_only_our_own_files_are_removed(app, lose_state):
    app.design("data/sub/old.txt", "old")
    app.design("data/edited.txt", "ours")
    app.build()
    mine = [
        app.write(f"res/assets/default/raw/data/{name}", "mine") for name in ("m", "edited.txt")
    ]
    shutil.rmtree(app / "design/default/data")
    if lose_state:
        shutil.rmtree(app / "res/.cartbuild")
    assert "edited.txt: note: is no longer an output" in app.build().err
    assert sorted((app / "res/assets/default/raw/data").iterdir()) == sorted(mine)
    assert not (app / "res/assets/default/inc/data").exists()
    app.project.clear()
    app.scons("-c")
    assert sorted(path for path in (app / "res").rglob("*") if path.is_file()) == sorted(mine)


def test_cleaning_spares_files_at_our_paths_that_we_did_not_write(app):
    for name in REGISTRATION:
        app.write(f"res/{name}", "mine")
    app.scons("-c")
    assert snapshot(app / "res") == dict.fromkeys(REGISTRATION, b"mine")


@posix_only
def test_files_left_by_a_killed_build_are_still_known_as_ours(app):
    die = """
import os, sys
def hook(event, arguments):
    if event == "os.rename" and arguments[1].endswith("assets.lock.json"):
        os.kill(os.getpid(), 9)
sys.addaudithook(hook)
"""
    app.build()
    before = snapshot(app / "res")
    added = app.design("data/new.txt", "new")
    app.write("SConstruct", die + PREAMBLE + "env.AwtkAssets()")
    app.scons(status=-9)
    assert app.raw("data/new.txt") == b"new"
    added.unlink()
    app.build()
    assert snapshot(app / "res") == before


def test_incremental_equals_clean(app, tmp_path):
    rng = random.Random(5)
    contents = {
        "ui/part.inc": ["<a/>", "<b/>", '<?include filename="x/y.xml"?>'],
        "ui/x/y.xml": ["<c/>", "<d/>"],
        "images/xx/dot.png": [None, png()],
        "images/x1/dot.png": [None, png(size=(1, 2))],
        "strings/t.xml": [None, '<string name="z"><language name="de">1</language></string>'],
        "data/d": [None, "", "1", "2"],
    }
    settings = {"const": ["all_data", "bitmap_data"], "loadFrom": ["any", "any", "fs"]}
    app.design("ui/x/y.xml", "<c/>")
    for _ in range(40):
        name, key = rng.choice(list(contents)), rng.choice(list(settings))
        path = app.design(name, (content := rng.choice(contents[name])) or "")
        path.unlink() if content is None else os.utime(path, (10**9, 10**9))
        app.assets[key] = rng.choice(settings[key])
        app.themes["dark"]["packaged"] = rng.random() < 0.7
        app.save()
        shutil.rmtree(tmp_path / "clean", ignore_errors=True)
        run_here("build", app.root, "-o", tmp_path / "clean", status=0)
        run_here("build", app.root, status=0)
        assert snapshot(app / "res") == snapshot(tmp_path / "clean")
        assert run_here("build", app.root).rebuilt == []
        (app / "res" / rng.choice(outputs(app))).unlink()


def test_a_mutated_project_gives_resources_or_a_diagnostic(app):
    app.font("f.ttf")
    app.themes["default"]["fonts"] = {"f": {"9": "A", "text": "B", "bpp": "4bits"}}
    app.project["usesSdk"] = {"awtk:minSdkVersion": "1"}
    rng, originals, outcomes = random.Random(4), dict(app.documents), set()
    for _ in range(250):
        mutate_document(app, originals, rng)
        result = run_here("build", app.root, "--subset-fonts")
        assert (": error: " in result.err) == bool(result.status)
        outcomes.add(result.status)
    assert outcomes == {0, 1}


def test_host_targets_may_use_files_deep_in_the_tree(app):
    (app / "design/default/strings/s.xml").rename(app / "strings.in")
    app.sconstruct("""
env.Command("design/default/strings/s.xml", "strings.in", Copy("$TARGET", "$SOURCE"))
env.AwtkAssets()
raw = "res/assets/default/raw/"
env.Command("copy", [raw + "ui/main.bin", raw + "styles/default.bin"], Copy("$TARGET", "$SOURCE"))
env.Install("installed", ["res/assets_default.inc", Dir("res/assets")])
""")
    for part in ("<a/>", "<b/>"):
        app.design("ui/part.inc", part)
        app.scons("copy", "installed")
        assert (app / "copy").read_bytes() == app.raw("ui/main.bin")
        assert snapshot(app / "installed/assets") == snapshot(app / "res/assets")


@pytest.mark.parametrize("flags", [["-j1"], ["-j4"], ["-j4", "res/assets/default/raw/ui"]])
def test_a_host_target_inside_the_tree_is_built_and_cleaned(app, flags):
    app.sconstruct("""
env.AwtkAssets()
env.Command("res/assets/default/raw/ui/note", "note.in", Copy("$TARGET", "$SOURCE"))
""")
    for text, part in (("1", "<a/>"), ("2", "<a/>"), ("3", "<b/>")):
        app.write("note.in", text)
        app.design("ui/part.inc", part)
        app.scons(*flags)
        assert app.raw("ui/note") == text.encode()
    app.scons("-c")
    assert snapshot(app / "res") == {}


@pytest.mark.parametrize("jobs", ["-j1", "-j4"])
@pytest.mark.parametrize("name", ["ui/note", "ui/more/note"])
def test_a_host_target_inside_the_tree_does_not_wait_for_the_link(app, jobs, name):
    app.write("note.in", "note")
    app.sconstruct(f"""
env.AwtkAssets()
env.Command("res/assets/default/raw/{name}", "note.in", Copy("$TARGET", "$SOURCE"))
""")
    app.design("ui/part.inc", "<a")
    app.scons("-k", jobs, status=2)
    assert app.raw(name) == b"note"
    app.design("ui/part.inc", "<a/>")
    app.scons(jobs)
    app.start("scons", "--interactive", stdin=subprocess.PIPE).communicate(b"clean .\n", 60)
    assert snapshot(app / "res") == {}


def test_a_generated_project_json_cannot_move_the_output(app):
    app.assets["outputDir"] = "out"
    app.documents["project.in"] = app.documents.pop("project.json")
    app.sconstruct(
        'env.Command("project.json", "project.in", Copy("$TARGET", "$SOURCE"))\nenv.AwtkAssets()'
    )
    assert "pass output=" in app.scons(status=2).err


HEADER = """
#include <stdio.h>
#include <string.h>
#define TK_CONST_DATA_ALIGN(declaration) declaration
typedef int ret_t, assets_manager_t;
enum { RET_OK, ASSET_TYPE_STYLE };
#define assets_manager() NULL
#define assets_manager_set_theme(manager, name) printf("theme %s\\n", name)
#define assets_manager_add(manager, asset) printf("%s %d %d\\n", #asset, asset[2], asset[4])
#define assets_manager_preload(manager, type, name) puts("preload " name)
#define tk_init_assets() puts("ready")
"""
MAIN = """
#include "res/assets_dark.inc"
int main(void) {
  printf("%dx%d ", LCD_WIDTH, LCD_HEIGHT);
  printf("%s_%s %s\\n", APP_DEFAULT_LANGUAGE, APP_DEFAULT_COUNTRY, APP_THEME);
  return assets_init();
}
"""


@posix_only
@needs("cc")
def test_a_c_program_gets_its_assets_and_defines_in_one_run(app):
    app.write("awtk.h", HEADER)
    app.write("base/assets_manager.h", "")
    app.write("main.c", MAIN)
    app.write("other.c", "int unrelated;")
    app.assets["activedTheme"] = "dark"
    app.sconstruct("""
env.Tool("cc"); env.Tool("link")
env.Program("app", ["main.c", "other.c"], CPPPATH=["."])
env.Append(CPPDEFINES=env.AwtkDefines("project.json") + ARGLIST)
env.AwtkAssets("project.json")
""")

    def output(*flags):
        said = app.scons("-j4", "app", *flags).out
        assert app.scons("app", *flags).out == "scons: `app' is up to date.\n"
        return said.count(" -c "), app.run(app / "app").out.splitlines()

    first = [
        "320x240 zh_CN dark",
        "theme dark",
        "strings_en_default 0 24",
        "style_default_dark 0 12",
    ]
    assert output() == (2, [*first, "ui_main_default 1 104", "image_dot_default 1 14", "ready"])
    assert output()[0] == 0
    app.design("ui/part.inc", "<a/><b/>")
    assert output() == (1, [*first, "ui_main_default 1 154", "image_dot_default 1 14", "ready"])
    app.design("data/new", "123")
    assert "data_new_default 0 3" in output()[1]
    assert output()[0] == 0
    assert output("WITH_STB_IMAGE=1")[1][-2].startswith("image_dot_default 3 ")
    assert output("WITH_FS_RES=1")[1][2:] == ["preload default", "ready"]


def test_watch(app):
    process = app.start("cartbuild", "watch")
    try:
        assert any(b"Watching" in line for line in process.stdout)
        app.design("data/new/file", "new")
        wait_until((app / "res/assets/default/raw/data/new/file").exists)
    finally:
        interrupt(process)


def test_a_subset_is_cut_from_the_font_in_origin(app):
    app.themes["default"]["fonts"] = {"f": {"text": "A"}}
    app.font("f.ttf")
    app.build_here("--subset-fonts")
    app.design("fonts/f.ttf", app.raw("fonts/f.ttf"))  # as Designer leaves it
    app.font("origin/f.ttf")
    app.themes["default"]["fonts"]["f"]["text"] = "AB"
    app.build_here("--subset-fonts")
    assert sorted(TTFont(io.BytesIO(app.raw("fonts/f.ttf"))).getBestCmap()) == [65, 66]


def test_a_hook_of_the_generator_gets_a_note(app):
    app.write("scripts/update_res_generate_res_handler.py", "")
    assert "handler.py: note: cartbuild does not run" in app.build_here("--strict").err
    assert app.build_here("--silence", "hook-not-run").err == ""
