"""Where lines wrap, and where each character lies."""

import pytest

from cartbuild.simulator.display.shapes import SCREEN, Rect, Text
from cartbuild.simulator.display.text import cells_of, lines_and_gaps, missing_from_font, width_of


@pytest.mark.parametrize(
    ("text", "width", "lines"),
    [
        ("ab cd", width_of("ab cd"), [("ab cd", "")]),
        ("ab cd", width_of("ab cd") - 1, [("ab ", ""), ("cd", "")]),
        ("ab   cd", width_of("ab "), [("ab ", "  "), ("cd", "")]),
        ("a bb,", width_of("a bb"), [("a ", ""), ("bb,", "")]),
        ("aaaa", width_of("aaa"), [("aaa", ""), ("a", "")]),
        ("ab", 1, [("a", ""), ("b", "")]),
        ("你好吗", 40, [("你好", ""), ("吗", "")]),
        ("a\r\nb\n", 99, [("a", "\r\n"), ("b", "\n"), ("", "")]),
    ],
)
def test_lines_wrap_at_words_and_keep_what_was_dropped(text, width, lines):
    assert list(lines_and_gaps(text, width)) == lines


def test_only_visible_characters_are_missing_from_the_font():
    assert missing_from_font("a😀\u200b\n😀你") == ["😀"]
    assert width_of("😀\u200b") == 14


def test_cells_follow_each_other_and_only_letters_have_ink():
    text = Text(Rect(10, 100, 99, 50), SCREEN, 255, 0, [("i ", "\n"), ("你", "")])
    space = width_of(" ")
    assert list(cells_of(text)) == [
        ("i", (10, 100, 5, 25), True),
        (" ", (15, 100, space, 25), False),
        ("\n", (15 + space, 100, 0, 25), False),
        ("你", (10, 125, 20, 25), True),
    ]
