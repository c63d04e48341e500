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
