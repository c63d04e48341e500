import pytest

from cartbuild.xhgc.lua.scanner import scan_script

KINDS = ("frame", "animation", "characters", "frame-guard")


def names(text):
    found = scan_script(f'local art = require "art"\n{text}'.encode()).references
    return [f"{kind} {literal}" for kind, literal, _ in found if kind in KINDS]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            'art.sprite("a", 0, 0):show "b" art.sprite(n):play("c")',
            ["frame art:a", "frame art:b", "animation art:c"],
        ),
        (
            'require("ui.big").text("a", 0, 0):set [[b]]',
            ["characters ui.big:a", "characters ui.big:b"],
        ),
        ('art.measure("a", 90)', ["characters art:a"]),
        ('f(art.frames.a, art.frames["b c"], art.frames[n])', ["frame art:a", "frame art:b c"]),
        ("local frames = art.frames f(frames.a)", ["frame art:a"]),
        ('self.ui.hero = art.sprite(n) self.ui.hero:play "a"', ["animation art:a"]),
        ('local n <const>, s = f(1, 2), art.sprite(n) s:play "a"', ["animation art:a"]),
        ('local s <const> = art.sprite(n) s:play "a"', ["animation art:a"]),
        ('s = nil s = art.sprite(n) local t = s t:play "a"', ["animation art:a"]),
        (
            'a, b = art.sprite(n), art.text(n) a:show "a" b:set "b"',
            ["frame art:a", "characters art:b"],
        ),
        ("if art.frames.a then end", ["frame-guard art:a"]),
        ("x = not art.frames.a", ["frame-guard art:a"]),
        ("x = art.frames.a or y", ["frame-guard art:a"]),
        ("art.frames.a = {}", ["frame-guard art:a"]),
        ("art.frames[n] = {}", ["frame-guard art:*"]),
    ],
)
def test_literals_are_followed_from_the_module(text, expected):
    assert names(text) == expected


@pytest.mark.parametrize(
    "text",
    [
        'art.sprite("a" .. n, 0, 0)',
        'art.sprite({ "a", 1 }, 0, 0)',
        'x = art.frames["a" .. n]',
        'self.art.sprite "a" self:art().sprite "a"',
        'x = f().art.sprite "a"',
        'art.other.sprite "a" art.frames[n].sprite "a"',
        'art = other art.sprite "a"',
        'local function f(art) art.sprite "a" end',
        'for _, art in pairs(t) do art.sprite "a" end',
        'local s = art.sprite(n) or other s:play "a"',
        'local s = art.sprite s:play "a"',
        'local s = art.sprite(n) s = sound s:play "a"',
        'local s, t = art.sprite(n) t:play "a"',
        'local s = art.text(n) s:play "a"',
        'local s = art.sprite(n).other s:play "a"',
        "function art.frames.a() end",
        'pcall(function() art.sprite "a" end)',
        'require(n).sprite "a"',
    ],
)
def test_nothing_is_found_where_the_value_is_not_certain(text):
    assert names(text) == []
