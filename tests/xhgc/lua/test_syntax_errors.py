import pytest

from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.xhgc.convert.scripts import compile_text


@pytest.mark.parametrize(
    ("text", "line", "ending"),
    [
        ("\nx = = 1", 2, "unexpected symbol near '='"),
        ("x = 'a\n", 1, "unfinished string near ''a'"),
        ("x = 'a\\q'", 1, "invalid escape sequence near ''a\\q'"),
        ("x = 'a\\图片'", 1, "near ''a\\图'; write a backslash as \\\\"),
        ("x = 'a\u2019\n", 1, "; close it with an ASCII quote, not \u2019"),
        ("x = '\u2019' '\u2019'", 1, "near ''\u2019''"),
        ("x = '好'\n\ny = 1\uff1b", 3, "near '\uff1b'; type the ASCII ; instead"),
        ("x =\u00a01", 1, "near U+00A0 (no-break space); type an ordinary space instead"),
        ("x = 分", 1, "near '分'; names must be ASCII, and text needs quotes"),
        ("x = ★", 1, "near '★'; delete it, or put it in a string"),
        ("x = \udca3", 1, "; outside strings and comments, Lua allows only ASCII"),
        ("x = " + "(" * 300, None, "move inner parts into locals"),
    ],
)
def test_the_message_says_what_was_typed_and_what_to_do(text, line, ending):
    with pytest.raises(CartbuildError) as refusal:
        compile_text(text.encode(errors="surrogateescape"), "main.lua")
    (found,) = refusal.value.diagnostics
    assert (found.file, found.line) == ("main.lua", line) and found.message.endswith(ending)
