import pytest

from cartbuild.xhgc.lua.built_names import NUMBER, VALUE
from cartbuild.xhgc.lua.references import BUILT_NAMES
from cartbuild.xhgc.lua.scanner import scan_script


def templates(text):
    """Return each kind and template, with # for a number and ? for any other value."""
    found = [each for each in scan_script(text.encode()).references if each.kind in BUILT_NAMES]
    return [
        f"{kind.removeprefix('built-')} {template.replace(NUMBER, '#').replace(VALUE, '?')}"
        for kind, template, _ in found
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('art.sprite("fox/" .. n, 0, 0)', ["frame fox/?"]),
        ('foes[i]:show(foes[i].kind .. "/" .. self.step)', ["frame ?/?"]),
        ("x = art.frames[name(a, b) .. 1]", ["frame ?#"]),
        ('s:play((a or b) .. "/" .. t[n + 1] .. f(2))', ["animation ?/??"]),
        ('for n = 1, 2 do names[n] = "fox/" .. n end', ["name fox/#"]),
        ('for n in each() do x = "fox/" .. n end', ["name fox/?"]),
        ('for n = 1, 2 do x = "fox/" .. n.kind end', ["name fox/?"]),
        ('for n = 1, 2 do x = "fox/" .. tostring(n) end', ["name fox/#"]),
        ('return "a" .. n // 2 .. "b" .. -m .. "c"', ["name a#b#c"]),
        ('x = "a" .. (n % 4 + 1) .. "b" .. #t .. "c" .. math.floor(y) y = 1', ["name a#b#c#"]),
        ('x = "a" .. (n - 1 > 0 and "b" or "c")', ["name a?"]),
        ('x = "a" .. f("b" .. n)', ["name a?", "name b?"]),
        ('s:show(("%s/%02d%%"):format(kind, n))', ["frame ?/#%"]),
        ('s:show(string.format("fox/%i", n))', ["frame fox/#"]),
        ('x = "a\\n\\t" .. n', ["name a\r\r?"]),
        ('x = "fox/" .. "1"', []),
        ('x = a .. "/" .. b', []),
        ("menu:show(a .. b)", []),
        ('x = "a" .. a .. b .. c .. d', []),
        ('x = t.format(a) y = format("a%d") z = f(b, "a%d"):format(1)', []),
        ('art.sprite({ "fox/", n }, 0, 0)', []),
    ],
)
def test_a_joined_or_formatted_string_gives_its_template(text, expected):
    assert templates(text) == expected
