"""What quoted text in a scenario means."""

import pytest

from cartbuild.simulator.testing.quoting import unquote


@pytest.mark.parametrize(
    ("quoted", "readings"),
    [
        (r'"a\nb"', ["a\nb"]),
        (r"'a\nb'", ["a\nb", r"a\nb"]),
        (r"'\65\x42\u{43}\''", ["ABC'", r"\65\x42\u{43}\'"]),
        (r"'\xe4\xbd\xa0'", ["你", r"\xe4\xbd\xa0"]),
        (r'"C:\games"', [r"C:\games"]),
        ("「你」", ["你"]),
        ('"e\u0301"', ["e\u0301", "é"]),
    ],
)
def test_the_readings_of_a_text(quoted, readings):
    assert unquote(quoted).readings == readings


@pytest.mark.parametrize(
    ("quoted", "shown", "reason"),
    [
        ('"it\'s 你"', "it\u2019s 你", "has U+2019 RIGHT SINGLE QUOTATION MARK"),
        ('"a\xa0b"', "你 a b", "has U+00A0 NO-BREAK SPACE"),
        ('"é"', "e\u0301", "has U+0301 COMBINING ACUTE ACCENT"),
        (r'"C:\new"', r"C:\new", r"write \\ for the character"),
    ],
)
def test_a_look_alike_is_explained(quoted, shown, reason):
    words = unquote(quoted)
    assert words.resemble(shown)
    assert words.why_unlike(shown).endswith(reason)


def test_other_words_and_invisible_words_resemble_nothing():
    assert not unquote('"ab"').resemble("ba")
    assert not unquote('"\u200b"').resemble("ab")
