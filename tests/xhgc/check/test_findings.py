"""The checks, called directly on carts that are described and never built."""

import pytest

from cartbuild.xhgc.check.cart import check_device
from cartbuild.xhgc.check.cart_facts import Asset, CartFacts
from cartbuild.xhgc.device.profile import Profile
from cartbuild.xhgc.format.index import BGRA8888, IMAGE, SCRIPT, IndexEntry
from cartbuild.xhgc.lua.references import Reference
from tests.device import compiled

CODE = compiled("")


def file(path, size=1, **fields):
    return Asset(IndexEntry(path, 0, size, 0), f"src/{path}", **fields)


def picture(path, width=8):
    return Asset(IndexEntry(path, 0, 4 * width, 0, IMAGE, BGRA8888, width, 1), f"src/{path}")


def script(path, *uses, size=1, **fields):
    """Each use is "KIND LITERAL". All are on line 7."""
    references = [Reference(*use.split(" ", 1), 7) for use in uses]
    return Asset(
        IndexEntry(path, 0, size, 0, SCRIPT), f"src/{path}", references=references, **fields
    )


def main(*uses, **fields):
    return script("app/main.lua", *uses, **fields)


def cart(*assets, code=CODE, **fields):
    return CartFacts("pack.json", "app/main.lua", code, len(code), True, assets, **fields)


def found(facts, **limits):
    return [str(each) for each in check_device(facts, Profile(**limits))]


def only(facts, **limits):
    (message,) = found(facts, **limits)
    return message


def test_the_scripts_that_may_be_loaded():
    others = (
        script("app/a.lua", "require b", "require a"),
        script("app/b/init.lua"),
        script("app/c.lua"),
    )
    everything = {"app/main.lua", "app/a.lua", "app/b/init.lua", "app/c.lua"}
    assert cart(main("image c"), *others).loaded_scripts() == {"app/main.lua"}
    loaded = cart(main("require a", "require none"), stripped=others).loaded_scripts()
    assert loaded == everything - {"app/c.lua"}
    assert cart(main("require *"), *others).loaded_scripts() == everything
    assert cart(main(code=CODE), *others).loaded_scripts() == everything
    assert cart(*others).loaded_scripts() == everything - {"app/main.lua"}


@pytest.mark.parametrize(
    ("code", "words"),
    [
        (CODE[:4] + b"\x53" + CODE[5:], "is not Lua 5.4 bytecode"),
        (CODE[:14], "is not Lua 5.4 bytecode"),
        (CODE[:14] + b"\4", "is bytecode for 64-bit integers and 32-bit floats"),
    ],
    ids=range(3),
)
def test_bytecode_for_another_lua(code, words):
    assert f'the entry "app/main.lua" {words}' in only(cart(main(), code=code))
    assert f'src/m.lua: warning: "m.lua" {words}' in only(cart(main(), script("m.lua", code=code)))


def test_code_may_fill_the_heap_exactly():
    code = compiled(f"return '{'x' * 9000}'")
    needed = 56 * 1024 + 128 + 6 * 64 + 9056
    assert found(cart(main(), code=code), lua_heap_bytes=needed) == []
    assert "[entry-too-large]" in only(cart(main(), code=code), lua_heap_bytes=needed - 1)


@pytest.mark.parametrize(
    ("max_files", "advice"),
    [
        (4, '2 of them, or set "strip_sources"'),
        (3, '3 of them, or give a chunk of pictures an "atlas"'),
        (2, "4 of them [too-many-files]"),
    ],
)
def test_too_many_files_advises_only_what_would_be_enough(max_files, advice):
    facts = cart(main(), script("m.lua"), *map(picture, "abcd"), linked=["m.lua"])
    assert f"merge or exclude {advice}" in only(facts, max_files=max_files)


def test_a_cart_with_no_files_has_no_index_to_lose():
    assert found(cart()) == []


def test_picture_memory_with_and_without_copies():
    facts = cart(picture("even"), picture("small", 1), picture("large", 9))
    assert "take 128 bytes, but the device has 127" in only(facts, image_memory_bytes=127)
    shown = only(facts, image_memory_bytes=128)
    assert "take 224 bytes when shown" in shown and 'width of "large", "small" [' in shown
    assert found(facts, image_memory_bytes=224) == []
    assert found(cart(main("image a"), picture("a")), image_memory_bytes=32) == []


def test_one_warning_covers_a_chunk():
    files = (
        file("a", chunk="/chunks/1", lz4=True),
        file("b", lz4=True),
        file("c", chunk="/chunks/1", lz4=True),
    )
    first, second = found(cart(*files))
    assert (
        "/chunks/1: " in first and 'use "a", "c", stored' in first and 'use "b", stored' in second
    )


@pytest.mark.parametrize(
    ("assets", "words"),
    [
        (
            [file("a.PNG")],
            '"a.PNG" is stored as a PNG, which the device cannot show; set "image_format": "BGRA8888" on its chunk',
        ),
        (
            [file("a.png", chunk="/c"), file("b.png", chunk="/c")],
            'are stored unconverted, which the device cannot show; set "image_format": "BGRA8888" on this chunk',
        ),
        ([script("a.png")], 'add pictures to the "exclude" of its chunk'),
        ([main("image a.png"), script("a.png", chunk="/c")], 'add pictures to the "exclude" of /c'),
        ([main("image a.jpg"), file("a.jpg")], ':7: warning: "a.jpg" is stored as a JPG'),
    ],
    ids=range(5),
)
def test_a_picture_that_was_not_converted(assets, words):
    assert words in only(cart(*assets))


def test_a_picture_that_is_read_as_data_needs_no_conversion():
    assert found(cart(main("data a.png"), file("a.png"))) == []


def test_size_limits_apply_to_what_is_loaded_that_way():
    assets = picture("p"), file("d", 31)
    assert found(cart(main("data d", "image p", size=99), *assets), max_data_bytes=31) == []
    assert "src/d: warning: " in only(cart(main(size=99), *assets), max_data_bytes=30)
    too_large = found(cart(main(size=99), *assets), max_resource_bytes=30)
    assert (
        "scale it down" in too_large[0] and "split the file" in too_large[1] and len(too_large) == 2
    )


@pytest.mark.parametrize(
    ("use", "fix"),
    [
        ("data src/level.bin", ' (did you mean "level.bin"?)'),
        ("data zzz", "; add it to a chunk, or correct the path"),
        ("require zzz", '; pack "app/zzz.lua" with a LUA chunk'),
        ("require level", '; pack "app/level.lua" with a LUA chunk'),
        ("require mainn", '; pack "app/mainn.lua" with a LUA chunk'),
        ("require menus", ' (did you mean "menu"?)'),
        ("function floor", "; use math.floor"),
        ("function len", "; use string.len or utf8.len"),
        ("library floor", "; define it, or declare its local above this line"),
        ("function playr", ' (did you mean "player"?)'),
    ],
)
def test_the_fix_that_is_suggested(use, fix):
    facts = cart(main(use, "guard player"), file("level.bin"), script("app/menu/init.lua"))
    assert f"will fail{fix} [" in only(facts)


def test_a_file_is_suggested_by_its_place_in_the_project():
    facts = cart(main("data art/raw/x"), file("y")._replace(origin="art/raw/x"))
    assert 'did you mean "y"' in only(facts)


@pytest.mark.parametrize("use", ["data app/main.lua%d", "require module%d", "function tostring%d"])
def test_only_the_first_50_messages_get_a_suggestion(use):
    messages = found(cart(main(*(use % n for n in range(51))), script("app/module.lua")))
    assert ["did you mean" in each for each in messages] == [True] * 50 + [False]


def test_a_failure_that_the_script_handles_is_a_note():
    assert ":7: note: " in only(cart(main("data a", "handled a")))
    assert ":7: warning: " in only(cart(main("data a", "handled b")))
    assert ":7: warning: " in only(cart(main("image a", "handled a"), file("a")))
    assert found(cart(main("require a", "tried a", "require b"), generated=["app/b.lua"])) == []


@pytest.mark.parametrize(
    ("uses", "fact"),
    [
        (["library os", "guard *"], "the device has no os library"),
        (["function unpack"], "the device has no unpack"),
        (["function math.f", "guard *"], "the device has no math.f"),
        (["function zzz", "guard math.*"], "neither the device nor a script defines zzz"),
    ],
)
def test_what_is_said_of_a_missing_name(uses, fact):
    assert f"warning: {fact}, so this will fail" in only(cart(main(*uses)))


def test_a_script_that_is_never_loaded_is_still_checked_against_standard_lua():
    unused = script("spec.lua", "function describe", "function math.f", "library os")
    assert len(found(cart(main(), unused))) == 2
    assert found(cart(main("function _G.f", "function g", "guard *"))) == []


def test_a_misnamed_callback_is_reported_only_if_nothing_else_explains_it():
    uses = "misnamed onInput", "guard onInput"
    assert "calls onInput; name it on_input [callback-ignored]" in only(cart(main(*uses)))
    assert found(cart(main(*uses, "guard on_input"))) == []
    assert found(cart(main(*uses, "guard *"))) == []
    assert found(cart(main(*uses), script("m.lua", "function onInput"))) == []
    assert found(cart(main(), script("m.lua", *uses))) == []


def test_a_name_that_two_scripts_use_is_reported_once():
    assert "main.lua:7" in only(cart(main("library os"), script("m.lua", "library os")))
