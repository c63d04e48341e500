import pytest

from cartbuild.xhgc.convert.scripts import compile_loader, compile_text
from cartbuild.xhgc.lua import loader


def test_linked_scripts_are_read_back_whole():
    scripts = {"app/main.lua": b"a" * 20_000, "app/空.lua": b"", "b.lua": b"\0b"}
    code = loader.link_modules(compile_loader(), "app/main.lua", scripts)
    assert loader.has_loader(code) and loader.linked_scripts(code) == scripts
    assert loader.linked_scripts(compile_text(b"return '%b'" % (b"\0" * 50), "a.lua")) == {}


def test_a_damaged_archive_gives_the_scripts_before_the_damage():
    archive = b"\1\0e" + b"\1\0a\1\0\0\0x" + b"\xff\0b"
    code = loader.with_placeholder_filled(compile_loader(), archive)
    assert loader.linked_scripts(code) == {"a": b"x"}


def test_other_bytecode_cannot_be_linked():
    with pytest.raises(ValueError, match="placeholder"):
        loader.link_modules(b"\x1bLua\x53", "main.lua", {})


def test_a_module_is_looked_for_beside_the_entry_and_then_at_the_root():
    tried = ["app/a/b.lua", "app/a/b/init.lua", "a/b.lua", "a/b/init.lua"]
    assert loader.candidates("a.b", "app/main.lua") == tried
    assert loader.candidates("a.b", "main.lua") == tried[2:]


@pytest.mark.parametrize(
    ("path", "names"),
    [
        ("app/a/b.lua", ["a.b", "app.a.b"]),
        ("app/a/init.lua", ["a", "a.init", "app.a", "app.a.init"]),
        ("data/a.lua", ["data.a"]),
        ("app/v1.2.lua", []),
    ],
)
def test_the_names_that_reach_a_path(path, names):
    assert loader.module_names(path, "app/main.lua") == names


@pytest.mark.parametrize(
    ("text", "answers"),
    [
        (b"require 'a'", (True, True, True)),
        (b"require = print require 'a'", (True, True, False)),
        (b"t.require 'a'", (True, False, False)),
        (b"local require = print require 'a'", (False, False, False)),
    ],
)
def test_only_a_script_that_reads_the_global_needs_the_loader(text, answers):
    code = compile_text(text, "main.lua")
    questions = loader.names_require, loader.reads_global_require, loader.needs_loader
    assert tuple(ask(code) for ask in questions) == answers
