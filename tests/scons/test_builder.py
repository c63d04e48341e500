"""A cart among other builders behaves as a plain Command in its place would."""

import re
import shutil
import wave

import pytest

from tests.scons.test_host import COPY, cart_at
from tests.support import CART, EXE, REPOSITORY, chunk, posix_only, run, slashed


def recipe(heading):
    manual = (REPOSITORY / "docs/scons.md").read_text("utf-8")
    return re.search(rf"# {heading}\n.*?```python\n(.*?)```", manual, re.DOTALL)[1]


def test_the_recipe_for_sounds(project):
    def record(frames):
        project.write("sound/beep.wav")
        with wave.open(str(project / "sound/beep.wav"), "wb") as sound:
            sound.setparams((1, 1, 8000, 0, "NONE", ""))
            sound.writeframes(frames)

    project.sconstruct("CacheDir('../cache')\n" + recipe("Files from other builders"))
    for frames in (b"beep", b"BEEP"):
        record(frames)
        project.scons("-j2", "build/cart.bin")
        assert project.cart.files["res/beep.pcm"].content == frames
    assert project.build("--file", "res/beep.pcm=build/sound/beep.pcm").rebuilt == []
    project.scons("-q", "build/cart.bin")


def test_the_recipe_for_debug_and_release(project):
    project.write("script/main.lua", 'mode = require "config"')
    project.sconstruct(recipe("Debug and release carts"))
    for mode in ("debug", "release"):
        project.write(f"config/{mode}.lua", f"return '{mode}'")
    project.scons()
    for mode in ("debug", "release"):
        cart = cart_at(project, f"build/{mode}/cart.bin")
        assert cart.boot()[b"mode"] == mode.encode()
        assert ("app/config.lua" in cart.files) == (mode == "debug")


def test_the_recipe_for_a_generated_project_file(project):
    project.meta["title"] = "My game"
    plain = project.built().image
    project.cartbuild("clean")
    project.write("pack.json.in", (project / "pack.json").read_text().replace("My game", "@TITLE@"))
    project.write_raw_pack("not the one")
    project.sconstruct(recipe("A generated pack.json"))
    project.scons()
    assert project.cart.image == plain


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("files=['a']", "must be a dict"),
        ("files={1: 'icon.png'}", "is not text"),
        ("files={'res/a': 'gone'}", "gone: error: is given as"),
        ("files={'res/a': None}", "expected one file, not 0"),
        ("files={'res/a': 'build/cart.bin'}", "is also an input"),
        ("root='icon.png'", "is a file"),
        ("STRICT=True", 'did you mean "strict"'),
    ],
)
def test_bad_options(project, options, words):
    project.sconstruct(f'env.Cartridge("build/cart.bin", {options})')
    assert words in project.scons(status=2).err


def test_a_call_overrides_construction_variables_and_the_compiler_gets_env(project):
    project.write_compiler(
        before="assert os.environ['SDK'] == os.pathsep.join('ab') and 'LEAK' not in os.environ"
    )
    overrides = "ENV={**env['ENV'], 'SDK': ['a', 'b']}, CARTLINKCOMSTR='PACK $TARGET', OUT='build'"
    project.sconstruct(f'env.Cartridge("$OUT/cart.bin", lua_compiler="luac{EXE}", {overrides})')
    assert "PACK build/cart.bin" in slashed(project.scons(env={"LEAK": "1"}).out)


def test_explain_names_a_changed_option(project):
    project.sconstruct('env.Cartridge("build/cart.bin", meta={"version": ARGUMENTS["v"]})')
    project.scons("v=1")
    said = project.scons("v=2", "--debug=explain").out
    assert said.count("because the option `meta version' changed") == 2


@posix_only
def test_interactive_mode_remakes_generated_inputs_and_has_a_dry_run(project):
    project.write("level.in", "first")
    project.write("next.in", "second")
    project.save()
    project.write("pack.in", (project / "pack.json").read_bytes())
    project.documents.clear()
    (project / "pack.json").unlink()
    made = f'env.Command("res/level.dat", "level.in", {COPY})\nenv.Command("pack.json", "pack.in", {COPY})\n'
    project.sconstruct(f"{made}{CART}Default(cart)")
    assert project.scons("--interactive", input=b"build -n\nexit\n").err == ""
    assert not (project / "build").exists()
    project.scons("--interactive", input=b"build\nshell cp next.in level.in\nbuild\nexit\n")
    assert project.cart.files["res/level.dat"].content == b"second"


@pytest.fixture
def variants(project):
    """Each variant generates a script that names it, and a glob looks everywhere."""
    project.lua.update(glob="**/*.lua", strip_prefix="script/")
    project.write(
        "SConscript",
        """Import("env", "mode")
env.Textfile(f"script/{mode}.lua", [ARGUMENTS.get("text", "return 1")])
env.Cartridge("cart.bin")""",
    )
    project.sconstruct("""env.Tool("textfile")
for mode in ARGUMENTS["modes"].split():
    SConscript("SConscript", variant_dir=f"build/{mode}", duplicate=False, exports=["env", "mode"])""")
    return project


@pytest.mark.parametrize("runs", [["debug release"], ["debug", "release", "debug"]])
def test_a_wildcard_enters_no_variant_folder(variants, runs):
    for modes in runs:
        variants.scons(f"modes={modes}", "build")
    for mode in ("debug", "release"):
        scripts = {
            name
            for name in cart_at(variants, f"build/{mode}/cart.bin").files
            if name.endswith(".lua")
        }
        assert scripts == {"app/main.lua", f"app/{mode}.lua"}
    assert "app/main.lua" in variants.built().files and len(variants.cart.files) == 4
    variants.chunks.append(chunk("RES", "build/debug/script/*", name_prefix="named/"))
    assert "named/debug.lua" in variants.built().files


def test_a_generated_script_is_named_where_it_is_and_a_quick_test_keeps_it(variants):
    said = variants.scons("modes=debug", "text=x = = 1", "build", status=2).err
    assert "build/debug/script/debug.lua:1: error" in said
    variants.scons("modes=debug", "build")
    assert "stays as it is" in variants.cartbuild("test", "-o", "build/debug/cart.bin").err
    assert "app/debug.lua" in cart_at(variants, "build/debug/cart.bin").files


def test_a_test_names_the_real_file_of_a_given_script(project):
    project.write("../x.lua", "\nfunction init() error('boom') end")
    project.sconstruct(
        'env.CartTest("build/t.json", env.Cartridge("build/cart.bin", files={"script/main.lua": "../x.lua"}))'
    )
    assert "../x.lua:2: error" in project.scons(status=2).err


def test_a_wildcard_skips_what_is_made_from_the_cart(project):
    project.chunks.append(chunk("RES", "**/*.bin", strip_prefix="", name_prefix="all/"))
    project.write("level.bin")
    project.sconstruct(f"""{CART}env.Tool("install")
env.Command("signed.bin", env.Install("dist", cart[0]), {COPY})
env.Command(Dir("folder"), cart, [Mkdir("folder"), Copy("folder/cart.bin", "$SOURCE")])
env.Command("whole.bin", Dir("build"), Touch("$TARGET"))""")
    project.scons(".", "folder")
    assert project.scons().rebuilt == []
    assert [name for name in project.cart.files if name.startswith("all/")] == ["all/level.bin"]
    project.chunks[-1]["glob"] = "signed.bin"
    assert (
        'pack.json: error: "signed.bin" is made from build/cart.bin' in project.scons(status=2).err
    )


def test_each_route_finds_the_others_work_done(project):
    for first, second in [(project.build, project.scons), (project.scons, project.build)]:
        project.write("script/main.lua", f"route = '{first.__name__}'")
        assert "script/main.lua" in first().rebuilt
        assert second().rebuilt == []


@pytest.mark.parametrize("is_scons_first", [False, True])
def test_the_routes_share_a_header_too(project, is_scons_first):
    project.sconstruct(f'{CART}env.CartHeader("include/cart.h", cart)')
    routes = [lambda: project.build("--header", "include/cart.h"), project.scons]
    assert "include/cart.h" in routes.pop(is_scons_first)().rebuilt
    assert routes[0]().rebuilt == []
    project.cartbuild("clean", "--header", "include/cart.h")
    assert not list(project.root.rglob(".cartbuild"))


def test_a_wildcard_skips_what_is_made_from_another_variant(project):
    project.chunks.append(chunk("RES", "**/*.bin", strip_prefix=""))
    project.sconstruct("""env.Tool("install")
for mode in ("a", "b"):
    env.Install(f"dist/{mode}", env.Cartridge(f"build/{mode}/cart.bin"))
env.Cartridge("build/c/cart.bin", files={"res/inner": "dist/a/cart.bin"})""")
    project.scons()
    assert len(cart_at(project, "dist/b/cart.bin").files) == 4
    assert cart_at(project, "build/c/cart.bin").files["res/inner"].content.startswith(b"XHGC")


def test_given_files_that_are_up_to_date_in_a_repository(project, tmp_path):
    project.sconstruct(f"""made = env.Command("out/made", "res/data.txt", {COPY})
pack = env.Command("out/pack.json", "pack.json", {COPY})
env.Cartridge("build/cart.bin", pack, root="#", files={{"res/made": made}})""")
    project.scons()
    (tmp_path / "here").mkdir()
    run(["scons", "-Y", project.root, "build/cart.bin"], tmp_path / "here")
    assert (tmp_path / "here/build/cart.bin").read_bytes() == project.cart.image


def test_what_uses_a_tree_hears_of_a_broken_project(project):
    shutil.copytree(
        REPOSITORY / "examples/awtk", project / "app", ignore=shutil.ignore_patterns("res")
    )
    project.sconstruct(
        'env.Tool("zip")\nenv.AwtkAssets("app/project.json")\nenv.Zip("a.zip", Dir("app/res/assets"))'
    )
    project.scons("a.zip")
    project.write("app/project.json", "{")
    assert "app/project.json:1: error" in project.scons("a.zip", status=2).err
