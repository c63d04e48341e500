"""font.lua: numbers, wrapping, measuring, garbage, and how a scenario reads the result."""

import random
import re
import string

import pytest
from lupa import lua54

from tests.xhgc.art import add_chunk, played, squares
from tests.xhgc.lua.library import ADVANCE, LINE_HEIGHT, Library

CHARACTERS = (
    string.ascii_letters + string.digits + string.punctuation + "你好世界门开了，。！「」…é\uff21"
)


@pytest.mark.parametrize(
    ("value", "written"),
    [
        ("math.mininteger", "-9223372036854775808"),
        ("0", "0"),
        ("7.0", "7"),
        ("1.25", "1.25"),
        ("10.007", "10.007"),
        ("-2.0004", "-2"),
        ("-0.0004", "0"),
        ("0.9996", "1"),
        ('{ "-", 1, { 2.5, "门" } }', "-12.5门"),
    ],
)
def test_numbers_are_written_without_the_c_library(value, written):
    library = Library(CHARACTERS)
    library.run(f"font.text('an earlier text', 0, 0):set({value})")
    assert library.lines() == [written]


@pytest.mark.parametrize(
    "step",
    [
        "text:move(n, n / 3)",
        "text:set(n * 7919)",
        "text:set(n / 7)",
        "parts[2] = n text:set(parts)",
        "text:set(n % 2 == 0 and long or 'no')",
        "parts[2] = n font.measure(parts, n)",
    ],
)
def test_what_a_game_does_on_each_frame_makes_no_garbage(step):
    setup = """long = "你好，世界。 The door  is open,\\n\\nand" .. (" "):rep(60) .. "the night is long."
    text, parts = font.text(long, 0, 0, "center", 100), { "Score ", 0 }"""
    assert Library(CHARACTERS).garbage_of(setup, step) == 0


def test_only_the_characters_that_change_are_redrawn():
    library = Library(CHARACTERS)
    library.run("font.text({ 'Score ', 120 }, 0, 0):set('Score 120'):move(0, 0):set('Score 130')")
    assert library.globals.patches == len("Score120") + 1


def test_a_text_moves_along_one_axis():
    library = Library("a")
    library.run("font.text('a', 0, 0):move(5, 0):move(5, 7)")
    assert library.shown() == [(5, 7, ord("a"))]


def test_a_character_that_takes_no_room_starts_no_line():
    assert Library("a").globals.font.measure("a\u0301", 1) == (ADVANCE, LINE_HEIGHT)


@pytest.mark.parametrize(
    ("text", "columns", "lines"),
    [
        ("one two three", 7, ["one two", "three"]),
        ("one two three", 6, ["one", "two", "three"]),
        ("one    two", 4, ["one", "two"]),
        ("one \n\n two", 3, ["one", "", " tw", "o"]),
        ("a wonderful day", 4, ["a", "wond", "erfu", "l", "day"]),
        ("café cafés", 7, ["café", "cafés"]),
        ("你好世界门开了", 3, ["你好世", "界门开", "了"]),
        ("你好世，门开了。", 3, ["你好", "世，门", "开了。"]),
        ("你好世界。」门", 4, ["你好世", "界。」门"]),
        ("你好「世界」", 3, ["你好", "「世", "界」"]),
        ("你好世……", 4, ["你好", "世……"]),
        ("你好door开了", 5, ["你好", "door开", "了"]),
        ("你好 1,250 了", 6, ["你好", "1,250", "了"]),
        ("stop!", 4, ["sto", "p!"]),
        ("oh no !", 6, ["oh", "no !"]),
        ('say "hi" now', 5, ["say", '"hi"', "now"]),
        ('"你好世"', 4, ['"你好', '世"']),
        ("!!!!!", 2, ["!!", "!!", "!"]),
        ("ab", 0.5, ["a", "b"]),
        ("\uff21\uff21 \uff21\uff21", 4, ["\uff21\uff21 \uff21", "\uff21"]),
    ],
)
def test_text_wraps(text, columns, lines):
    library = Library(CHARACTERS)
    font, width = library.globals.font, columns * ADVANCE
    library.run('text = font.text("", 0, 0, nil, ...)', width)
    library.run("text:move(0, 100):set(...):move(0, 0)", text)
    assert library.lines() == lines
    assert font.measure(text, width) == (max(map(len, lines)) * ADVANCE, len(lines) * LINE_HEIGHT)


@pytest.mark.parametrize(
    ("align", "lines"),
    [("right", ["     one", "   three"]), ("center", ["      one", "     three"])],
)
def test_each_wrapped_line_is_aligned_without_its_last_space(align, lines):
    library = Library(CHARACTERS)
    library.globals.font.text("one three", 80, 0, align, 60)
    assert library.lines() == lines


def test_measure_without_a_width_shows_and_logs_nothing():
    library = Library("ab")
    measure = library.globals.font.measure
    assert [measure(each) for each in ("", "ab ", "a\nbbx\n")] == [(0, 20), (30, 20), (20, 60)]
    assert library.shown() == [] and len(library.globals.warnings) == 0
    library.run("font.text('xax', 0, 0)")
    assert list(library.globals.warnings.values()) == [
        'cartbuild: the font font was built without "x"'
    ]


def test_any_text_wraps_within_its_width_and_loses_nothing():
    pick = random.Random(1)
    words = ["a", "door", "wonderful", " ", " ", "\n", "门", "你好", "了。", "「开」", "so,"]
    library = Library(CHARACTERS)
    for _ in range(200):
        text, columns = "".join(pick.choices(words, k=pick.randrange(14))), pick.randrange(3, 12)
        library.run("text = font.text(...)", text, 0, 0, "left", columns * ADVANCE)
        lines = library.lines()
        library.run("text:remove()")
        assert "".join(text.split()) == "".join("".join(lines).split())
        assert all(len(line) <= columns and not line.startswith(tuple("。」,")) for line in lines)
        # A box that is made as wide as the text must not make it wrap in another way.
        size = library.globals.font.measure(text, columns * ADVANCE)
        if size[0] and not any(line.startswith(" ") for line in text.split("\n")):
            assert library.globals.font.measure(text, size[0]) == size, (text, columns)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("font.text('a', 0, 0, 'left', 0)", "width must be a number of pixels above 0"),
        ("font.measure('a', '90')", "width must be"),
        ("font.measure('a', 0 / 0)", "width must be"),
        ("font.text('a', 0, 0, 300)", "align must be .* a width goes after it"),
        ("font.measure()", "the text is nil"),
        ("font.measure(false)", "the text must be a string"),
        ("font.text(0 / 0, 0, 0)", "the text must be"),
        ("font.text('a', 0, 0):set { 'a', { true } }", "the text must be"),
        ("local a = font.text('a', 0, 0) a:remove() a:remove() a:set 'b'", "this text has been"),
    ],
)
def test_an_error_names_the_callers_line(call, words):
    with pytest.raises(lua54.LuaError, match=f":2: {words}"):
        Library("a").run(f"\n{call}")


def test_a_scenario_reads_a_text_as_it_was_written(project):
    script = """local font = require "font"
    function init()
      font.text("ab cd 你好世界", 0, 60, "left", 65)
      font.text("e\\n\\nf  g", 200, 60, "center")
      font.text("hi", 300, 60) font.text("jk", 300, 60 + font.line_height)
      font.text("l m", 400, 60, "left", 30):set("l\\nm")
      font.text("no pq rs", 500, 60, "left", 50)
      ui.container { rect = { 490, 60 + font.line_height, 99, font.line_height } }
    end"""
    characters = string.ascii_lowercase + "你好世界"
    project.write("a.ttf", squares(characters))
    font = {"name": "font", "size": 30, "characters": characters}
    add_chunk(project, script, glob="a.ttf", font=font)
    steps = r"""wait 20
    expect exact text "ab cd 你好世界"
    expect text "e\n\nf  g"
    expect exact text "f  g"
    expect text "l\nm"
    expect exact text "rs"
    expect no text "abcd"
    expect no text "ij"
    expect no text "i j"
    expect no text "i\nj"
    expect no text "l m"
    expect no text "no rs"
    expect no text "b cd 你"
    expect exact text "ab"
    """
    said = played(project, steps, status=1).err
    assert re.findall(r"scenario:(\d+): error", said) == ["13", "14"]


def test_many_missing_characters_give_one_warning_and_no_note_about_the_log(project):
    script = f"""local font, line = require "font", "{string.ascii_letters}"
    function init() font.text(line:rep(1), 0, 60) end"""
    add_chunk(project, script, font={"name": "font", "size": 9, "characters": "0"})
    (message,) = played(project, status=1).err.splitlines()
    assert message.endswith('"characters", and use a font file that has it [glyph-missing]')
