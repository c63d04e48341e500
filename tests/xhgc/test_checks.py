import pytest

from tests.device import compiled
from tests.support import png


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
