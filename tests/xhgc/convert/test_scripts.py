import pytest
from lupa import lua54

from tests.device import ENTRY, compiled
from tests.support import EXE, LUAC, chunk, run_here, slashed


def scripts(project, **texts):
    for name, text in texts.items():
        project.write(f"script/{name.replace('__', '/')}.lua", text)


def test_every_syntax_error_has_its_file_and_line(project):
    project.build()
    deep = "folder/" * 12 + "late"
    scripts(project, **{"main": "a = 1\nb = = 2", deep: "\n\nend"})
    project.refuses("script/main.lua:2: error: unexpected symbol", f"script/{deep}.lua:3: error")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("print（1）", "near '（'; type the ASCII ( instead"),
        ("f('，' --[[；]] ， 2)", "near '，'; type the ASCII , instead"),
        ("x = “a”", "near '“'; type the ASCII \" instead"),
        ("x =\u30001", "near U+3000 (ideographic space); type an ordinary space"),
        ("x = 1\u200b", "near U+200B (zero width space); delete it"),
        ("分数 = 1", "near '分'; names must be ASCII"),
        ("x = 'a’\n", "close it with an ASCII quote, not ’"),
        ("x = 'res\\图片'", "near ''res\\图'; write a backslash"),
        ("print（1）".encode("gbk"), "Lua allows only ASCII"),
    ],
)
def test_a_syntax_error_shows_the_character_that_was_typed(project, text, words):
    project.write("script/main.lua", text)
    project.save()
    said = run_here("build", project.root, status=1).err
    assert "script/main.lua:1: error: " in said and slashed(words) in said


def test_text_pasted_from_a_terminal_is_not_taken_for_bytecode(project):
    scripts(project, main="\x1b[32mx = 1")
    project.refuses("script/main.lua:1: error: starts with a terminal escape code")


def test_no_script_is_run(project):
    scripts(project, main="io.open('ran', 'w'); while true do end")
    project.build()
    assert not (project / "ran").exists()


@pytest.mark.parametrize("opener", ["(", "{", "function() return "])
def test_deep_nesting_is_an_error_on_scons_small_stacks(project, opener):
    scripts(project, main="x = " + opener * 5000)
    assert "script/main.lua: error: is nested too deeply" in project.scons("-j2", status=2).err


@pytest.mark.parametrize(
    "raw",
    [
        b"\xef\xbb\xbf\nwhere = select(2, pcall(function() error('x') end))",
        b"#!/usr/bin/lua\r\nwhere = select(2, pcall(function() error('x') end))",
        "#!lua\nwhere = select(2, pcall(function() error('x') end))".encode("utf-16"),
    ],
)
def test_marks_and_shebangs_compile_and_keep_their_lines(project, raw):
    project.write("script/main.lua", raw)
    cart = project.built()
    assert cart.boot()[b"where"] == b"script/main.lua:2: x"
    assert cart.files["app/main.lua"].content == raw


@pytest.mark.parametrize("name", ["main.lua", "main.luac", "main.bin"])
def test_ready_made_bytecode_is_used_as_it_is(project, name):
    code = compiled("answer = 7")
    project.write(f"script/{name}", code)
    project.lua["glob"], project.meta["entry"] = "script/*", f"app/{name}"
    assert project.build().err == ""
    assert project.cart.segment(ENTRY) == code


@pytest.mark.parametrize(
    "text",
    [
        "-- require 'a'\nx = 'require'",
        "local t = { require = 1 }; t.require = t.require",
        "local function require(x) return x end; require 'a'",
    ],
)
def test_an_entry_without_require_gets_no_loader(project, text):
    scripts(project, main=text, a="return 1")
    assert project.build().err == ""
    assert project.cart.segment(ENTRY) == compiled(text, "@script/main.lua")


@pytest.mark.parametrize(
    "text",
    ["local require = require; x = require 'a'", "x = _ENV.require 'a'", "x = _ENV['require'] 'a'"],
)
def test_indirect_uses_get_one(project, text):
    scripts(project, main=text, a="return 5")
    assert project.built().boot()[b"x"] == 5


def test_the_search_order(project):
    project.chunks.append(chunk("LUA", "shared/**/*.lua"))
    for name in ("a", "b", "c", "d/init"):
        project.write(f"shared/{name}.lua", "return 'root'")
    scripts(project, a="return 'file'", a__init="return 'no'", b__init="return 'init'")
    scripts(project, main="x = ''; for n in ('abcd'):gmatch '.' do x = x .. require(n) .. ' ' end")
    assert project.built().boot()[b"x"] == b"file init root root "


def test_modules_load_lazily_once_and_in_the_apps_environment(project):
    scripts(project, lib__util="loads = (loads or 0) + 1; seen = mine; return { ... }")
    scripts(project, quiet="", never="error 'loaded'")
    entry = """mine = 'shared'
        function init()
          local util, path = require 'lib.util'
          local same = util == require 'lib.util'
          return util[1], util[2], path, same, require 'quiet', require 'math' == math
        end"""
    scripts(project, main=entry)
    cart = project.built()
    app = cart.boot(b"before = {}; for name in pairs(_G) do before[name] = true end")
    assert app[b"loads"] is None
    assert app[b"init"]() == (
        b"lib.util",
        b"app/lib/util.lua",
        b"app/lib/util.lua",
        True,
        True,
        True,
    )
    assert (app[b"loads"], app[b"seen"]) == (1, b"shared")
    assert set(cart.lua.globals()) == set(cart.lua.globals()[b"before"])


def test_errors_are_clear_and_a_failed_module_can_be_tried_again(project):
    scripts(
        project, a="require 'b'", b="\nrequire 'a'", bad="\n\nif not ready then error 'boom' end"
    )
    scripts(project, main="function try(name)\n  return (require(name))\nend")
    app = project.built().boot()
    for name, words in {
        b"a": "script/b.lua:2: require cycle: a -> b -> a",
        b"bad": "script/bad.lua:3: boom",
        b"no.such": "script/main.lua:2: module 'no.such' not found:\n\tno file 'app/no/such.lua'",
        None: "string expected, got nil",
    }.items():
        with pytest.raises(lua54.LuaError, match=words):
            app[b"try"](name)
    app[b"ready"] = True
    assert app[b"try"](b"bad") is True


def test_a_module_that_fails_in_a_coroutine_is_no_cycle(project):
    scripts(project, flaky="tries = (tries or 0) + 1; assert(tries > 1); return 'ok'")
    scripts(
        project, main="coroutine.resume(coroutine.create(require), 'flaky'); x = require 'flaky'"
    )
    assert project.built().boot()[b"x"] == b"ok"


def test_a_large_module_with_any_bytes(project):
    scripts(project, main="x = require 'big'", big="return '" + "\\0\\255]]" * 40_000 + "'")
    assert project.built().boot()[b"x"] == b"\0\xff]]" * 40_000


def test_editing_one_module_compiles_one(project):
    scripts(project, main="x = require 'a' + require 'b'", a="return 1", b="return 2")
    project.scons()
    scripts(project, b="return 20")
    assert project.scons().rebuilt == ["build/cart.bin", "script/b.lua"]
    assert project.cart.boot()[b"x"] == 21


def test_an_outside_compiler_is_used_and_tracked(project):
    scripts(project, main="x = require 'a'", a="\ufeffreturn 1")
    project.write_compiler("tools/luac")
    project.sconstruct(f'env.Cartridge("build/cart.bin", lua_compiler="tools/luac{EXE}")')
    project.scons()
    assert project.cart.boot()[b"x"] == 1
    assert b"@script/" not in project.cart.segment(ENTRY)  # this compiler strips
    (project / "tools/luac.log").unlink()
    scripts(project, a="return 2")
    project.scons()
    assert (project / "tools/luac.log").read_text() == "script/a.lua\n"
    assert project.cart.boot()[b"x"] == 2
    project.write_compiler("tools/luac", after="code = code[:13] + b'\\4' + code[14:]")
    result = project.scons()
    assert result.rebuilt == ["build/cart.bin", "script/a.lua", "script/main.lua"]
    assert result.warnings == ["entry-bytecode"] and "32-bit integers" in result.err


def test_an_outside_compilers_failures(project):
    project.refuses("does not exist", arguments=["--lua-compiler", "no/luac"])
    project.write(f"luac{EXE}", b"\xcf\xfa\xed\xfe made for another system").chmod(0o755)
    project.refuses(f"luac{EXE}: error: the Lua compiler cannot be run", arguments=LUAC)
    project.write_tool("luac", "pass")
    project.refuses("wrote no bytecode", arguments=LUAC)
    project.write_compiler()
    scripts(project, main="\nend")
    project.refuses("script/main.lua:2: error:", arguments=LUAC)


def test_ready_made_bytecode_cannot_be_given_a_loader(project):
    project.write("script/main.lua", compiled("require 'a'"))
    assert project.build().warnings == ["entry-bytecode"]
    assert project.cart.segment(ENTRY) == compiled("require 'a'")


def test_a_ready_made_module_is_checked_and_is_not_called_source(project):
    code = compiled("return 1")
    project.write("script/old.lua", code[:4] + b"\x53" + code[5:])
    (line,) = project.build("--strip-sources").err.splitlines()
    assert line.startswith("script/old.lua: warning: ") and line.endswith("[entry-bytecode]")


def test_a_script_is_scanned_if_it_names_a_global_anywhere(project):
    scripts(project, main="return { { function() return os.time() end } }")
    assert project.build().warnings == ["library-missing"]
