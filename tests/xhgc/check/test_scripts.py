"""What the checks keep quiet about, and what they suggest."""

import pytest

from tests.xhgc.art import add_chunk


def test_a_chunk_silences_its_own_files_in_every_command(project):
    project.write(
        "vendor/clock.lua", "return function(real) ui.label(1) return real and os.time() end"
    )
    silence = ["library-missing", "call-refused"]
    add_chunk(
        project,
        'function init() require "vendor.clock" () end',
        type="LUA",
        glob="vendor/*",
        strip_prefix="",
        silence=silence,
    )
    for command in ("build", "verify", "test"):
        assert project.cartbuild(command, "--strict").err == ""
    project.write("script/main.lua", 'require "vendor.clock"\nos.time()')
    project.refuses("main.lua:2: error", arguments=["--strict"])
    silence[0] = "libary-missing"
    project.refuses('/chunks/3/silence/0: no warning is called "libary-missing" (did you mean')


def test_code_that_cannot_fail_is_no_warning(project):
    project.write(
        "script/main.lua", 'if pcall(require, "cheats") then require("cheats").enable() end'
    )
    project.build("--strict")
    project.write("script/main.lua", "")
    project.write("script/unused.lua", 'return function() ui.image { src = "res/gone.png" } end')
    assert "unused.lua:1: note: nothing requires this script" in project.build("--strict").err


def test_too_many_files_suggests_what_would_be_enough(project):
    for number in range(126):
        project.write(f"script/m{number}.lua", "return 1")
    project.write("script/main.lua", 'require "m0"')
    assert '"strip_sources": true' in project.build().err
    project.pack["build"] = {"strip_sources": True}
    assert project.build("--strict", "--json").json["files"] == 3


def test_overlapping_chunks_are_one_error(project):
    project.chunks.append(dict(project.res))
    assert project.refuses("and 2 more clash likewise").err.count("error") == 1


@pytest.mark.parametrize(
    ("file", "keys", "advice"),
    [
        ("cave.tmx", {}, 'so put it in a RES chunk with "tile_map": true'),
        ("cave.CSV", {"type": "LUA"}, 'so put it in a LUA chunk with "data_format": "table"'),
        ("cave.json", {"tile_map": True}, "or save it as .tmj if it is a Tiled map to draw"),
        ("cave.csv", {"type": "LUA", "data_format": "table"}, 'fail (did you mean "cave"?)'),
        ("icecave.tmx", {}, 'pack "app/world/cave.lua" with a LUA chunk'),
    ],
)
def test_a_missing_module_is_traced_to_the_file_that_could_make_it(project, file, keys, advice):
    project.write(f"world/{file}", "1")
    add_chunk(project, 'require "world.cave"', glob="world/*", **keys)
    assert f"{advice} [module-missing]" in project.build().err
