import pytest

from tests.device import compiled
from tests.support import png, run_here


def script(text):
    return lambda project: project.write("script/main.lua", "\n" + text)


def both(*changes):
    return lambda project: [change(project) for change in changes]


def big_data(project):
    project.write("res/big.bin", bytes(256 * 1024 + 1))


def unconverted(project):
    del project.res["image_format"]
    (project / "res/b.png").unlink()


def huge_picture(project):
    project.write("res/huge.png", png(size=(2600, 2600)))


def copied_picture(project):
    """Its pixels fit, but not with the copy that a width of 8n + 1 costs."""
    project.write("res/odd.png", png(size=(2001, 1700)))


def functions(count, start=0):
    body = "function f{0}(a) local t = {{x = a, y = 'k{0}'}} return t.x + {0}, t.y end\n"
    return "".join(map(body.format, range(start, start + count)))


def old_bytecode(project):
    code = compiled("x = 1")
    project.write("script/main.lua", code[:13] + b"\4" + code[14:])


CASES = [
    ("header-crc-off", "header_crc32", lambda p: p.pack["hash"].update(header_crc32=False)),
    ("too-many-files", "129 files", lambda p: [p.write(f"res/{n}") for n in range(125)]),
    ("lz4", "no decompressor", lambda p: p.res.update(compress="lz4")),
    ("image-metadata", "XIMG", lambda p: p.res.update(image_metadata=True)),
    ("data-too-large", "262,145 bytes", big_data),
    ("data-too-large", "main.lua:2", both(big_data, script("assets.data 'res/big.bin'"))),
    ("image-not-converted", '"res/a.png" is stored as a PNG', unconverted),
    ("image-not-converted", "main.lua:2", both(unconverted, script("ui.image{src='res/a.png'}"))),
    ("image-not-converted", "not a converted image", script("assets.image 'res/data.txt'")),
    ("image-memory", "26,849,280", huge_picture),
    ("entry-too-large", "Lua heap of 2 MiB", script(f"x = '{'x' * (2 << 20)}'")),
    ("entry-too-large", "runs out of memory", script(functions(4000))),
    ("image-memory", 'change the width of "res/odd.png"', copied_picture),
    ("function-missing", ":2: warning: the device has no math.pow", script("x = math.pow(2, 2)")),
    ("asset-missing", "main.lua:2", script("ui.patch(w, { src = 'res/none.png' })")),
    ("entry-not-lua", "cannot start", lambda p: p.meta.update(entry="res/data.txt")),
    ("entry-bytecode", "32-bit integers", old_bytecode),
    ("asset-missing", 'did you mean "res/data.txt"', script("assets.data 'res/date.txt'")),
    ("library-missing", "no os library", script("math.randomseed(os.time())\nos.exit()")),
    ("module-missing", 'as a module, "lib.a"', script("require './lib/a.lua'")),
    ("module-missing", "is a global", script("require 'ui'")),
    (
        "module-missing",
        ':2: warning: module "lib.utl" is not packed, so require will fail '
        '(did you mean "lib.util"?)',
        both(script("require 'lib.utl'"), lambda p: p.write("script/lib/util.lua", "")),
    ),
    (
        "script-encoding",
        "main.lua:1",
        lambda p: p.write("script/main.lua", "s = '你好'".encode("gbk")),
    ),
    (
        "empty-data",
        "no DATA",
        both(lambda p: p.chunks.pop(), lambda p: p.write("script/main.lua", "")),
    ),
]


@pytest.mark.parametrize(("name", "words", "change"), CASES, ids=[case[0] for case in CASES])
def test_a_build_and_verify_warn_alike(project, name, words, change):
    change(project)
    for result in (project.build(), project.cartbuild("verify", "build/cart.bin")):
        assert result.warnings == [name] and words in result.err


def test_nothing_at_the_limits_warns(project):
    project.write("res/big.bin", bytes(256 * 1024))
    project.write("res/wide.png", png(size=(800, 480)))
    for number in range(122):
        project.write(f"res/{number}")
    text = "if assets.exists 'res/opt' then assets.data 'res/opt' end require 'math' -- 注释"
    project.write("script/main.lua", b"if os then os.time() end " + text.encode("gbk"))
    assert project.build("--strict").err == ""
    assert len(project.cart.files) == 128


def test_an_image_too_large_to_load_is_named_at_its_line(project):
    script("assets.image 'res/a.png'")(project)
    project.write("device.json", '{"image_memory_bytes": 47}')
    assert (
        'main.lua:2: warning: "res/a.png" needs 48 bytes'
        in project.build("--profile", "device.json").err
    )


def warnings_of(project, *arguments):
    project.save()
    return run_here("build", project.root, *arguments, status=0).warnings


def test_code_that_fits_the_heap_is_not_too_large(project):
    for text in (functions(2000), f"x = '{'x' * 1_900_000}'"):
        script(text)(project)
        assert warnings_of(project) == []


def test_a_module_counts_in_full_only_if_the_app_may_load_it(project):
    for number in range(4):
        project.write(f"script/m{number}.lua", functions(900, 900 * number))
    script("require 'm0'")(project)
    assert warnings_of(project) == []
    script("for n = 0, 3 do require('m' .. n) end")(project)
    assert warnings_of(project) == ["entry-too-large"]


def test_only_an_unaligned_picture_that_is_shown_whole_is_surely_copied(project):
    project.write("res/a.png", png(size=(16, 10)))
    project.write("res/b.png", png(size=(9, 10)))
    need = 16 * 10 * 4 + 384 + 64 * 10  # 360 bytes take 384, and a row of 36 takes 64
    profile = ["--profile", project.write("device.json", f'{{"image_memory_bytes": {need}}}')]
    assert warnings_of(project, *profile) == []
    project.write("device.json", f'{{"image_memory_bytes": {need - 1}}}')
    assert warnings_of(project, *profile) == ["image-memory"]
    script("ui.image{ src = 'res/b.png', region = {0, 0, 1, 1} }")(project)
    assert ": note: the images take 1,664" in run_here("build", project.root, *profile).err


def test_a_cart_id_of_zero_matters_only_with_storage(project):
    project.meta["cart_id"] = "0x0000000000000000"
    assert warnings_of(project) == []
    script("function init() storage.get('a') storage.commit() end")(project)
    assert warnings_of(project) == run_here("verify", project.out).warnings == ["cart-id-zero"]
    project.meta["cart_id"] = "0x0000000000000001"
    assert warnings_of(project) == []


@pytest.mark.parametrize(("limit", "count"), [("null", 0), (48, 0), (47, 1), (3, 3)])
def test_the_largest_resource_is_limited_only_by_a_profile(project, limit, count):
    profile = project.write("device.json", f'{{"max_resource_bytes": {limit}}}')
    assert warnings_of(project, "--profile", profile) == ["resource-too-large"] * count


@pytest.mark.parametrize("padding", [0, 300])
def test_verify_tells_the_global_require_from_a_field(project, padding):
    constants = "t = {" + "".join(f"'k{n}'," for n in range(padding)) + "} "
    for text, warnings in {
        "local door = { require = 'key' }; needs = door.require": [],
        "function require() end require 'a'": [],
        "function f() return function() require 'a' end end": ["module-missing"],
        "require 'a'": ["module-missing"],
    }.items():
        project.write("script/main.lua", compiled(constants + text))
        assert warnings_of(project) == ["entry-bytecode"] * len(warnings)
        assert run_here("verify", project.out).warnings == warnings


def test_ready_made_bytecode_cannot_have_require_linked(project):
    project.write("script/main.lua", compiled("require 'a'"))
    assert project.build().warnings == ["entry-bytecode"]
    assert project.cartbuild("verify", "build/cart.bin").warnings == ["module-missing"]


def test_warnings_return_when_up_to_date_and_strict_keeps_the_last_image(project):
    good = project.built().image
    script("assets.data 'none'")(project)
    project.chunks.append({"type": "RES", "glob": "none/*"})
    project.refuses("main.lua:2: error:", "[asset-missing]", "[empty-glob]", arguments=["--strict"])
    assert project.cart.image == good
    project.build()
    for result in (project.build(), project.scons()):
        assert result.rebuilt == [] and result.warnings == ["asset-missing", "empty-glob"]
    project.refuses("[asset-missing]", arguments=["--strict"])
    assert project.build("--silence", "empty-glob").warnings == ["asset-missing"]
    assert project.build("--strict", "--silence", "empty-glob,asset-missing").err == ""
    project.refuses('did you mean "lz4"', arguments=["--silence", "lz44"])
    project.sconstruct('env.Cartridge("build/cart.bin", strict=True, silence=["empty-glob"])')
    error = project.scons(status=2).err
    assert "[asset-missing]" in error and "[empty-glob]" not in error


def test_the_profile_can_be_overridden(project):
    project.sconstruct('env.Cartridge("build/cart.bin", profile={"max_files": 3})')
    assert project.scons().warnings == ["too-many-files"]
    project.sconstruct('env.Cartridge("build/cart.bin", profile="device.json")')
    project.write("device.json", '{"max_files": 4}')
    assert project.scons().warnings == []
    project.write("device.json", '{"max_file": 4}')
    assert 'did you mean "max_files"' in project.scons(status=2).err
