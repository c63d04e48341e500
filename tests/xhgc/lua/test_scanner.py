import random

import pytest

from cartbuild.xhgc.lua.scanner import scan_script


def literals(text):
    return [
        each
        for each in scan_script(text.encode()).references
        if each.literal == "x" and each.kind != "guard"
    ]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("assets.image('x')", "image"),
        ('assets . image "x"', "image"),
        ("assets.data[==[x]==]", "data"),
        ("assets.data('\\120')", "data"),
        ("assets.data('\\z  \\u{78}')", "data"),
        ("ui.image{src='x'}", "image"),
        ("ui.image({ rect = {1, 2}; ['src'] = 'x', })", "image"),
        ("ui.image{ f = function() if a then else end end, src = 'x' }", "image"),
        ("local m = require'x'.field", "require"),
        ("print('a' .. require('x'))", "require"),
        ("local ui, assets <const> = ui, assets; assets.data 'x'", "data"),
        ("local ui, width = ui, 800; ui.theme = {}; ui.image{src='x'}", "image"),
        ("do local assets = 1 end assets.data 'x'", "data"),
        ("local function f(assets) end assets.data 'x'", "data"),
        ("t = { assets = 1, assets.data 'x' }", "data"),
        ("self.assets = {}; self.assets.a = assets.image 'x'", "image"),
        ("ui.patch(self.ui[f(a, b)], { hidden = false, src = 'x' })", "image"),
        ("local patch = ui.patch; patch(w, { src = 'x' })", "image"),
        ("local a = assets; a['data']('x')", "data"),
        ("_G.assets.image 'x'", "image"),
        ("s = '--' .. assets.data 'x'", "data"),
    ],
)
def test_literals_are_found_with_their_line(text, kind):
    assert literals(f"--[[\r\n]]\n{text}") == [(kind, "x", 3)]


@pytest.mark.parametrize(
    "text",
    [
        "-- assets.image('x')",
        "--[=[ ]] assets.image('x') ]=]",
        's = "\\" assets.image(\'x\')"',
        "s = [[\nrequire 'x']]",
        "assets.image('x' .. n)",
        "assets.image(('x%d'):format(1))",
        "ui.image{ src = 'x' .. n }",
        "ui.image{ [src] = 'x', ['src' .. n] = 'x', f 'src' == 'x' }",
        "assets.data { src = 'x' }; ui:image { src = 'x' }; ui.image 'x'",
        "ui.image{ src = a and 'x' or 'y' }",
        "ui.image{ style = { src = 'x' } }; t = { src = 'x' }",
        "ui.image(options); t = { src = 'x' }",
        "ui.patch({ src = 'x' }, changes); ui.patch(w, f { src = 'x' })",
        "if jit then require 'x' end",
        "ui.label{ src = 'x' }",
        "self.assets.image('x'); obj:require('x'); my_assets.data('x')",
        "pcall(require, 'x')",
        "pcall(function() return require 'x' end)",
        "repeat local assets = {} until assets.data 'x'",
        "ui, n = mine, 1; ui.image{ src = 'x' }",
        "local os = {}; os.time()",
        "local assets = cache(); assets.image('x')",
        "local function f(a, ui) ui.image{ src = 'x' } end",
        "function M.x:f(require) require 'x' end",
        "for _, assets in pairs(t) do assets.data 'x' end",
        "function require(n) end require 'x'",
        "assets = {}; function f() assets.data 'x' end",
        "function assets.image(p) end assets.image 'x'",
    ],
)
def test_no_false_alarm(text):
    assert not [each for each in literals(text) if each.kind != "tried"]


def test_text_that_is_not_lua_is_survived():
    """`verify` scans whatever a cart holds."""
    words = "local function for in do end if then else repeat until { } ( ) [ ] = , . : :: < ui"
    words += " image src _G _ENV require rawget load pcall os 'x' [[ ' \\ 1 é .. .. format + #"
    pick = random.Random(1)
    for _ in range(3000):
        text = " ".join(pick.choices(words.split(), k=pick.randrange(9)))
        assert all(line == 1 for *_, line in scan_script(text.encode()).references), text
    assert not scan_script(b"{" * 100_000 + b"os.exit()" + b"}" * 100_000).is_understood


def found(text):
    return [f"{kind} {literal}".strip() for kind, literal, _ in scan_script(text).references]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        # Names that the device lacks
        (b"os.time() os.clock() gpio[1] = 0", ["library os", "library gpio"]),
        (b"math.pow.x = 1", ["function math.pow"]),
        (b"print(1 + math.PI, math.TAU / 2)", ["function math.PI", "function math.TAU"]),
        (b"print(1 + speed)", ["guard speed"]),
        (b"_G.require 'a'", ["function _G.require"]),
        (b"local pow = math.pow; local _ENV = _ENV; pow()", ["function math.pow"]),
        (b"local _ENV = {}; os.time()", []),
        (b"local t = {} function t:f() self.x() end", []),
        (b"local t = {} function t.f() self.x() end", ["library self"]),
        (b"x = y ::again::", ["guard x", "guard y"]),
        (b"if a then os.x() elseif b then end io.x()", ["guard a", "guard b", "library io"]),
        (b"if ui then elseif b then os.x() end", ["guard b"]),
        (b"if f() then os.x() end", ["function f", "library os"]),
        (b"if os.x then io.x() end", ["library os", "library io"]),
        (b"if _VERSION:find '1' then os.x() end", []),
        (b"pcall(function() end) local f = function() os.x() end", ["library os"]),
        (b"local function g() os.x() end xpcall(g, print)", []),
        # Names that a script may define
        (b"rawset(_G, 'x', 1)", ["guard x"]),
        (b"rawset(_G, 'x' .. 'y', 1)", ["guard *"]),
        (b"require '_G'.x = 1", ["guard *", "require _G"]),
        (b"require 'math'.x = 1", ["guard math.*", "require math"]),
        (b"print(ui, require 'ui', getmetatable(1))", ["require ui"]),
        (b"function Init() end", ["guard Init", "misnamed Init"]),
        (b"function Init() end Init()", ["guard Init", "function Init"]),
        (b"Init = 1 function init() end", ["guard Init", "guard init"]),
        # Modules
        (b"local load_it = require; load_it 'a'", ["require a"]),
        (b"pcall(require, 'a')", ["require *", "tried a"]),
        (b"xpcall(require, 'h', 'a')", ["require *", "tried a"]),
        (b"pcall(require) print(require, 'a')", ["require *"]),
        (b"pcall(function() require 'a' end)", ["require *", "tried a"]),
        (b"require = print; require 'a'", ["require *"]),
        # Files, and whether their absence is handled
        (b"print(assets.exists 'a')", ["exists a"]),
        (b"print(not assets.data 'a')", ["data a", "handled a"]),
        (b"print(assets.data('a') or '')", ["data a", "handled a"]),
        (b"local t = assets.data 'a'; if not t then end", ["data a", "handled a"]),
        (b"local t, why = assets.data('a') if t then end", ["data a", "handled a"]),
        (b"local t = assets.data('a') if true then print(t) end", ["data a"]),
        (b"local t = assets.data('a') print(t)", ["data a"]),
        (b"pcall(function() assets.data 'a' end)", ["data a", "handled a"]),
        # The rest
        (b"storage.get 'k'", ["storage"]),
        (b"print(storage.get)", []),
        (b"local t = { ['region'] = 1 }", ["region"]),
        (b"print 'regional' -- \xff", []),
        (b"print '\xff'", ["encoding"]),
    ],
)
def test_each_kind_of_reference(text, expected):
    assert found(text) == expected


def test_a_path_is_kept_for_each_line_and_a_name_only_for_the_first():
    references = scan_script(b"assets.data 'a' assets.data 'a' os.x()\n" * 2).references
    assert references == [("data", "a", 1), ("library", "os", 1), ("data", "a", 2)]


def test_a_script_with_no_global_is_still_searched_for_regions_and_bad_text():
    for text, kinds in ((b"return { region = 1 }", ["region"]), (b"return '\xff'", ["encoding"])):
        assert [each.kind for each in scan_script(text, False).references] == kinds


@pytest.mark.parametrize(
    ("text", "mentions"),
    [
        (b"local function f(require) require 'a' end", True),
        (b"_ENV.require 'a'", True),
        (b"_ENV['require'] 'a'", True),
        (b"t['require'] 'a' t.require 'a' t:require 'a'", False),
        (b"print(_ENV, 'require') require = nil", False),
    ],
)
def test_a_mention_of_require_is_seen_whatever_is_in_scope(text, mentions):
    assert scan_script(text).mentions_require == mentions
