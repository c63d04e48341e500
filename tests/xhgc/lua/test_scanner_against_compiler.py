"""Generated programs, in which what the scanner sees must be what Lua's compiler does."""

import os
import random
import re

import pytest
from lupa import lua54

from cartbuild.xhgc.convert.scripts import compile_text
from cartbuild.xhgc.lua.bytecode import global_operations, read_functions
from cartbuild.xhgc.lua.loader import reads_global_require
from cartbuild.xhgc.lua.scanner import scan_script
from cartbuild.xhgc.lua.scopes import global_uses
from cartbuild.xhgc.lua.tokens import PADDING, is_string, string_value, tokenize

LOCALS = ["a", "e", "p1", "E"]  # each is a global wherever it is not declared
GLOBALS = ["require", "os", "endless", "_if"]
ATOMS = [
    *[
        "0xEEEEEE",
        "0xe",
        "0XE",
        "0x1p-2",
        "0x.ep+1",
        "0xAP1",
        "1e-3",
        "1E+3",
        "3.",
        ".5",
        "0x1e",
        "7",
        "nil",
        "true",
    ],
    *(r'"\"end--"', r"'\\'", r"'\''", '"\\z \n if"', '"\\\nfunction"', r'"\x41\065\u{5F00}"'),
    *("[[ --]]", "[=[]]end]=]", "[==[\n]=]']==]", "'--[['", '"]]"', "'require'", "'é'"),
]
GAPS = [
    *[""] * 12,
    *(" ", "\n", "\r\n", "\t", "\v", "\f"),
    *("--if x then\n", "--'\r", "--[[ end\n]]", "--[=[]] do]=]", "--[ [\n", "--[=\n", "---[[\n"),
]
OPERATORS = [
    "+",
    "-",
    "*",
    "/",
    "//",
    "%",
    "^",
    "..",
    "<",
    ">",
    "<=",
    ">=",
    "==",
    "~=",
    "<<",
    ">>",
    "&",
    "|",
    "~",
    "and",
    "or",
]
GRAMMAR = {  # the first form of each ends the recursion
    "BLOCK": ["", "STATEMENT BLOCK", "STATEMENT STATEMENT BLOCK", "STATEMENT return VALUE"],
    "STATEMENT": [
        "NAME ( )",
        "NAME = VALUE ;",
        "NAME . LOCAL , NAME [ VALUE ] = VALUE , VALUE ;",
        "NAME : LOCAL { FIELD } ;",
        "local LOCAL , LOCAL = VALUE ;",
        "local c <const> = VALUE ;",
        "local function LOCAL ( LOCAL ) BLOCK end",
        "function NAME . LOCAL : LOCAL ( LOCAL , ... ) BLOCK end",
        "do BLOCK end",
        "do goto e :: e :: end",
        "if VALUE then BLOCK elseif VALUE then BLOCK else BLOCK end",
        "while VALUE do BLOCK end",
        "repeat BLOCK until VALUE ;",
        "for i = VALUE , VALUE do BLOCK end",
        "for k , v in VALUE do BLOCK end",
    ],
    "VALUE": [
        *["ATOM"] * 3,
        *("NAME", "NAME . LOCAL", "NAME ( VALUE )", "NAME 'x'", "NAME [ VALUE ]", "( VALUE )"),
        *["VALUE OPERATOR VALUE"] * 3,
        *("- VALUE", "not VALUE", "# VALUE", "{ FIELD , FIELD ; }", "function ( LOCAL ) BLOCK end"),
    ],
    "FIELD": ["VALUE", "NAME = VALUE", "[ VALUE ] = VALUE"],
}
WORDS = {"NAME": LOCALS + GLOBALS, "LOCAL": LOCALS, "ATOM": ATOMS, "OPERATOR": OPERATORS}
lua = lua54.LuaRuntime(encoding=None)
stripped = lua.eval(b"function(text) local f = load(text) return f and string.dump(f, true) end")


def expand(pick, symbol, depth):
    if symbol in WORDS:
        return [pick.choice(WORDS[symbol])]
    if symbol not in GRAMMAR:
        return [symbol]
    form = pick.choice(GRAMMAR[symbol]) if depth else GRAMMAR[symbol][0]
    return [word for part in form.split() for word in expand(pick, part, max(0, depth - 1))]


def program(pick):
    """Its words touch wherever Lua allows."""
    text = ""
    for word in expand(pick, "STATEMENT", 5) + expand(pick, "BLOCK", 4):
        gap = pick.choice(GAPS)
        joint = text[-1:] + (gap + word)[0]
        text += " " * bool(re.fullmatch(r"[\w.]{2}|--|\[\[|>=", joint)) + gap + word
    return text.encode()


def without_line_numbers(code):
    """Even a stripped function says where it starts and ends."""
    return [(each.code, each.constants, each.upvalues) for each in read_functions(code)]


@pytest.fixture(scope="module")
def programs():
    pick = random.Random(int(os.environ.get("CARTBUILD_SEED", 1)))
    count = 20 * int(os.environ.get("CARTBUILD_STEPS", 25))
    compiled = {text: stripped(text) for text in (program(pick) for _ in range(count))}
    valid = {text: code for text, code in compiled.items() if code}
    assert len(valid) > 0.9 * len(compiled)
    return valid


def test_tokens_set_apart_make_the_same_program(programs):
    for text, code in programs.items():
        spaced = re.sub(rb"(?<=[<>/]) (?=[<>/] )", b"", b" ".join(tokenize(text)))  # <<, >> and //
        assert without_line_numbers(stripped(spaced) or b"") == without_line_numbers(code), text


def test_strings_have_the_values_that_lua_gives_them():
    for token in filter(is_string, map(str.encode, ATOMS)):
        assert string_value(token).encode() == lua.eval(token)


def test_globals_are_those_of_the_bytecode(programs):
    """A name that is also a local may be missed; a local is never taken for a global."""
    for text, code in programs.items():
        seen = {use.path[0] for use in global_uses([*tokenize(text), *PADDING])}
        real = {name for name in LOCALS + GLOBALS if global_operations(code, name.encode())}
        assert real.intersection(GLOBALS) <= seen <= real, text


def test_every_program_is_understood_and_its_require_is_seen(programs):
    for text, code in programs.items():
        scan = scan_script(text)
        assert scan.is_understood and scan.mentions_require >= reads_global_require(code), text


def test_bytecode_shows_a_global_that_is_listed_twice_or_late():
    twice = b"t = {require = 1}; local function f() return 1.5, 2.5, t.require end; require 'x'"
    late = b"t = {%b}; require 'x'" % b",".join(b"'%d'" % number for number in range(300))
    assert all(reads_global_require(compile_text(text, "main.lua")) for text in (twice, late))
    assert not reads_global_require(compile_text(b"t.require 'x'; require = nil", "main.lua"))
