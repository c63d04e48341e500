import pytest

from tests.support import run_here
from tests.xhgc.art import BLUE, RED, add_chunk, strip


@pytest.fixture
def diagnostics(project):
    """Builds with the frames fox/1, fox/2, hero_left and hero_2, and a font of "ab"."""
    project.write("art/fox.png", strip([RED, BLUE]))
    for name in ("hero_left", "hero_2"):
        project.write(f"still/{name}.png", strip([RED]))
    project.chunks.append({"type": "RES", "glob": "still/*", "atlas": "art"})
    project.chunks.append({"type": "RES", "font": {"name": "font", "size": 9, "characters": "ab"}})

    def diagnostics(body):
        script = f'local art, font = require "art", require "font"\n{body}'
        add_chunk(project, script, glob="art/*", atlas="art", grid=[8, 8])
        found = run_here("build", project.root, "--json", status=0).json["diagnostics"]
        return [(each["line"], each["severity"], each["message"]) for each in found if each["line"]]

    return diagnostics


def test_a_name_that_is_built_from_a_number_gets_a_note_at_each_line(diagnostics, project):
    project.write("script/unused.lua", 'print("fox/" .. n)')
    found = diagnostics("""art.sprite("fox/" .. n, 0, 0)
    art.sprite("fox/" .. n, 0, 0)
    for n = 1, 2 do names[n] = "hero_" .. n end
    foe:show(kind .. "/" .. step)
    art.sprite("hero_" .. side, 0, 0)
    foe:play("fox/" .. action)
    print("Score " .. 1, "fox" .. 1)
    names, foe = {}, {}""")
    assert [(line, severity) for line, severity, _ in found] == [(n, "note") for n in (2, 3, 4, 5)]
    assert found[0][2] == (
        'this builds a name such as "fox/1" from a number, which a real device may print as "ld"; '
        'give the parts as a list: { "fox/", n }'
    )
    assert found[3][2].endswith('{ name, "/", n }')


def test_only_a_literal_that_is_surely_missing_is_reported(diagnostics):
    found = diagnostics("""art.sprite("fox/1", 0, 0):play("fox")
    art.sprite("hero_lfet", 0, 0):play("zebra")
    font.text("a b\\n", 0, 0):set("bxxy")
    if art.frames.extra then art.sprite("extra", 0, 0) end
    font.sprite("a") art.text("x") require("math").sprite("x")""")
    assert [(line, message) for line, _, message in found] == [
        (3, 'the atlas art has no frame "hero_lfet" (did you mean "hero_left"?)'),
        (3, 'the atlas art has no animation "zebra"; it has "fox"'),
        (4, 'the font font is built without "x", "y"; add to the font\'s "characters"'),
    ]


def test_an_atlas_that_gets_new_frames_may_still_lack_an_animation(diagnostics, project):
    project.write("script/unused.lua", 'local art = require "art" art.sprite("x", 0, 0):play("y")')
    found = diagnostics(
        """art.frames[...] = {} art.sprite("extra", 0, 0):play("zebra") -- any frame"""
    )
    assert [message for _, _, message in found] == [
        'the atlas art has no animation "zebra"; it has "fox"'
    ]


def test_only_the_first_50_missing_frames_get_a_suggestion(diagnostics):
    found = diagnostics("\n".join(f'art.sprite("hero_left{n}", 0, 0)' for n in range(51)))
    assert ["did you mean" in message for _, _, message in found] == [True] * 50 + [False]
