"""Living in someone else's build."""

import json
import os
import shutil
import subprocess

import pytest

from tests.core.test_build import ALL, LINK, flip
from tests.device import Cart
from tests.support import CART, Project, needs, png, slashed, snapshot, wait_until

COPY = 'Copy("$TARGET", "$SOURCE")'


def cart_at(project, name):
    return Cart((project / name).read_bytes())


@pytest.mark.parametrize("variant", [None, True, False])
def test_sconscript_and_variant_dir(project, variant):
    inner = Project(project / "app")
    inner.save()
    inner.write("made.in", "generated")
    inner.write(
        "SConscript",
        f'Import("env")\ncart = env.Cartridge("cart.bin", "pack.json")\n'
        'env.CartHeader("cart.h", cart)\n'
        f'env.Command("res/made.txt", "made.in", {COPY})\nGlob("*")',
    )
    options = "" if variant is None else f', variant_dir="out", duplicate={variant}'
    project.sconstruct(f'SConscript("app/SConscript", exports="env"{options})')
    before, image = snapshot(inner.root), "app/cart.bin" if variant is None else "out/cart.bin"
    project.scons()
    assert cart_at(project, image).files["res/made.txt"].content == b"generated"
    assert variant is None or snapshot(inner.root) == before
    assert project.scons().rebuilt == []
    inner.write("res/new.txt")
    (inner / "res/data.txt").unlink()
    project.scons()
    assert list(cart_at(project, image).files)[3:] == ["res/made.txt", "res/new.txt"]
    inner.write("script/main.lua", "=")
    assert "app/script/main.lua:1: error" in project.scons(status=2).err


def test_several_carts_and_a_cloned_environment(project):
    Project(project / "second").save()
    project.sconstruct("""
env.Cartridge("build/a.cart.bin", "pack.json", meta={"version": "$A", "author": {"name": "n"}})
env.Clone().Cartridge("build/cart.bin", File("pack.json"))
env.Cartridge("build/b.bin", ["second/pack.json"])
env.Cartridge("build/c.bin", "#pack.json", lock="locks/c.json")
""")
    project.scons("-j8")
    names = ["a.cart.bin", "a.pack.lock.json", "b.bin", "b.pack.lock.json", "c.bin", "cart.bin"]
    assert list(snapshot(project / "build")) == [*names, "pack.lock.json"]
    assert cart_at(project, "build/a.cart.bin").manifest[4] == b"$A"
    assert json.loads((project / "locks/c.json").read_bytes()) == project.lock
    assert project.scons("-j8").rebuilt == []
    for name in ("b.bin", "c.bin"):
        project.cartbuild("verify", f"build/{name}")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (CART + CART, "is already a target"),
        ('env.Cartridge("pack.json", "pack.json")', "is also an input"),
        ('env.Cartridge("res", "pack.json")', "is a folder"),
        ('env.Cartridge("icon.png/cart.bin", "pack.json")', "icon.png"),
        ('env.Cartridge("c.bin", ["pack.json", "icon.png"])', "expected one file"),
        ('env.Cartridge("c.bin", "none.json")', "none.json: error: No such file"),
        ('env.Cartridge("c.bin", meta={"titel": "x"})', 'did you mean "title"'),
        (CART + 'env.CartEmbed("c.c", cart, align=3)', "power of two"),
    ],
)
def test_bad_calls(project, call, words):
    project.sconstruct(call)
    assert words in project.scons(status=2).err


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ('env.CartEmbed("c.c", cart, align=3)', "power of two"),
        ('env.Cartridge("c.bin", strikt=True)', 'did you mean "strict"'),
        ("env.CartHeader()", "missing 2 required"),
    ],
)
def test_an_error_cites_the_users_line(project, call, words):
    project.sconstruct(CART + 'SConscript("board/SConscript", exports="env cart")')
    project.write("board/SConscript", f'Import("*")\n\n{call}\n')
    said = project.scons(status=2).err
    assert words in said and 'board/SConscript", line 3' in said


@pytest.mark.windows
def test_a_command_does_not_wait_for_the_build_that_started_it(project):
    project.sconstruct(
        f'{CART}import os\nenv["ENV"] = os.environ\nenv.AddPostAction(cart, "cartbuild build")'
    )
    assert "build/cart.bin: error: is being built by the build" in project.scons(status=2).err


@needs("ninja")
def test_the_ninja_tool_is_refused(project):
    """The package only has to be there, as no build.ninja is written."""
    folder = os.path.dirname(shutil.which("ninja"))
    project.write("site_scons/ninja/__init__.py", f"BIN_DIR = {folder!r}")
    project.write("site_scons/ninja/ninja_syntax.py", "escape = escape_path = str\nWriter = None")
    project.sconstruct(f'env.Tool("ninja")\n{CART}')
    said = project.scons("--experimental=ninja", status=2).err
    assert "build/cart.bin: error: cannot be built through SCons's ninja tool" in said
    assert not (project / "build.ninja").exists()


@pytest.mark.parametrize(
    "decider", ["content", "content-timestamp", "timestamp-newer", "timestamp-match"]
)
def test_alias_install_and_any_decider(project, decider):
    project.sconstruct(
        f'env.Decider("{decider}")\n{CART}env.Alias("ship", env.Install("dist", cart))'
    )
    for content in ("one", "two"):
        os.utime(project.write("res/data.txt", content), (10**9, 10**9))
        project.scons("ship")
        assert cart_at(project, "dist/cart.bin").files["res/data.txt"].content == content.encode()
    assert "Install" not in project.scons("ship").out


def test_depends_and_added_actions(project):
    project.write("extra.txt", "1")
    project.sconstruct(f"""{CART}
env.Depends(cart, "extra.txt")
def stamp(target, source, env):
    open("res/data.txt", "w").write("stamp " + open("extra.txt").read())
env.AddPreAction(cart, stamp)
env.AddPostAction(cart, lambda target, source, env: int(ARGUMENTS.get("fail", 0)))
""")
    project.scons()
    assert project.cart.files["res/data.txt"].content == b"stamp 1"
    assert project.scons().rebuilt == []
    project.write("extra.txt", "2")
    project.scons("fail=1", status=2)
    assert project.scons().rebuilt == [LINK]
    assert project.cart.files["res/data.txt"].content == b"stamp 2"


def test_dry_run_question_explain_and_clean(project):
    assert project.scons("-n").rebuilt == ALL
    project.scons("-q", status=1)
    assert not (project / "build").exists()
    project.scons()
    project.scons("-q")
    project.write("res/a.png", png())
    project.write("res/data.txt", "new")
    before = snapshot(project / "build", state=True)
    assert project.scons("-n").rebuilt == [LINK, "res/a.png"]
    project.scons("-q", status=1)
    assert snapshot(project / "build", state=True) == before
    explained = slashed(project.scons("--debug=explain", "--tree=all").out)
    assert "`res/a.png' changed, `res/data.txt' changed" in explained
    assert "+-build/.cartbuild/cart.bin/a.png." in explained
    project.write_raw_pack("{broken")
    assert "pack.json:1: error" in project.scons("-n", status=2).err
    project.scons("-c")
    assert list((project / "build").iterdir()) == []


def test_a_broken_cart_does_not_stop_other_targets(project):
    project.write_raw_pack("{broken")
    project.sconstruct(CART + f'env.Command("other", "icon.png", {COPY})')
    assert project.scons("other").err == ""


def test_the_hosts_settings_are_left_alone(project):
    project.save()
    project.write(
        "SConstruct",
        f"""
import cartbuild, SCons.SConsign
env = Environment(tools=[], CARTCONVERTCOMSTR="CONV $CART_NAME", CARTLINKCOMSTR="LINK $TARGET")
def settings():
    options = [GetOption(name) for name in ("num_jobs", "max_drift", "implicit_cache")]
    deciders = env.decide_source, env.decide_target
    return repr(env.Dictionary()), options, deciders, SCons.SConsign.DB_Name, list(DEFAULT_TARGETS)
before = settings()
cartbuild.generate(env)
{CART}
assert settings() == before
""",
    )
    project.write("res/$a.png", png())
    assert {"CONV res/$a.png", f"LINK {LINK}"} < set(slashed(project.scons().out).splitlines())


@pytest.mark.windows
@pytest.mark.parametrize("cart_first", [True, False])
def test_generated_inputs_are_packed_on_the_first_run_in_any_order(project, cart_first):
    made = {
        "res/new/x.png": png(),
        "script/x.lua": "return 1",
        "icon.png": png((0, 9, 0, 255), (1, 1)),
    }
    made["pack.json"] = json.dumps(project.documents.pop("pack.json"))
    (project / "icon.png").unlink()
    rules = ""
    for number, (name, content) in enumerate(made.items()):
        project.write(f"{number}.in", content)
        rules += f'env.Command("{name}", "{number}.in", {COPY})\n'
    project.sconstruct(CART + rules if cart_first else rules + CART)
    project.scons("-n", LINK)
    project.scons("-j4", LINK)
    assert {"app/x.lua", "res/new/x.png"} < set(project.cart.files)
    assert project.cart.icon_pixel(0, 0) == (0, 9, 0, 255)
    assert project.scons(LINK).rebuilt == []
    project.write("1.in", "return 2")
    assert project.scons(LINK).rebuilt == [LINK, "script/x.lua"]


def test_depends_covers_a_generator_whose_files_scons_does_not_know(project):
    project.sconstruct(f"""{CART}
def unpack(target, source, env):
    open("res/surprise.txt", "w").close()
    open(str(target[0]), "w").close()
env.Depends(cart, env.Command("stamp", [], unpack))
""")
    project.scons(LINK)
    assert "res/surprise.txt" in project.cart.files


def test_a_second_checkout_converts_nothing_and_a_damaged_cache_heals(project, tmp_path):
    cache = tmp_path / "cache"
    project.sconstruct(f"CacheDir({str(cache)!r})\n{CART}")
    project.write("script/main.lua", "assets.data 'none'")
    project.scons()
    first = snapshot(project / "build")
    entries = [path for path in cache.glob("*/*") if path.is_file()]
    assert len(entries) == len(ALL) - 1

    def checkout(name):
        ignore = shutil.ignore_patterns("build", ".sconsign*")
        project.root = shutil.copytree(project.root, tmp_path / name, ignore=ignore)
        result = project.scons()
        assert snapshot(project / "build") == first and result.warnings == ["asset-missing"]
        return result.rebuilt

    assert checkout("second") == [LINK]
    for entry in entries:
        flip(entry)
    assert checkout("third") == ALL
    assert checkout("fourth") == [LINK]


def test_cache_force_shares_what_was_already_converted(project, tmp_path):
    project.sconstruct(f"CacheDir({str(tmp_path / 'cache')!r})\n{CART}")
    assert project.scons("--cache-disable").rebuilt == ALL
    assert project.scons("--cache-force").rebuilt == []
    shutil.rmtree(project / "build")
    assert project.scons().rebuilt == [LINK]


def test_interactive_mode_sees_each_change(project):
    process = project.start("scons", "-Q", "--interactive", stdin=subprocess.PIPE)
    for name in ("res/one", "res/two"):
        project.write(name)
        process.stdin.write(b"build .\n")
        process.stdin.flush()
        wait_until(lambda name=name: project.out.exists() and name in project.cart.files)
    assert b"Traceback" not in process.communicate(b"exit\n")[0]


@pytest.mark.parametrize("declaration", ["side effect", "folder", "entry"])
def test_side_effects_and_generated_folders_are_inputs(project, declaration):
    target = {"side effect": '"stamp"', "folder": 'Dir("res/made")', "entry": '"res/made"'}[
        declaration
    ]
    project.sconstruct(f"""{CART}
steps = [Mkdir("res/made"), Copy("res/made/f", "in.txt"), Touch("stamp")]
made = env.AlwaysBuild(env.Command({target}, "in.txt", steps))  # SCons never remakes a folder
if {declaration == "side effect"}:
    env.SideEffect(["res/made/f", "res/never"], made)
""")
    for content in (b"one", b"two"):
        project.write("in.txt", content)
        project.scons(LINK)
        assert project.cart.files["res/made/f"].content == content


def test_a_dry_run_does_not_miss_a_generated_compiler(project):
    project.sconstruct(
        f'env.Cartridge("c.bin", lua_compiler=env.Command("luac", "icon.png", {COPY}))'
    )
    assert project.scons("-n").err == ""
