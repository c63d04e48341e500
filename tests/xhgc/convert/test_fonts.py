import pytest

from tests.xhgc.art import RED, WHITE, add_chunk, played, printed, screens, squares

GOLD = (255, 221, 51)


def font(project, body, has="0123456789.-开", **keys):
    project.write("a.ttf", squares(has))
    keys = {"name": "score", "size": 50, "color": "#FFDD33", "characters": has, **keys}
    return add_chunk(
        project,
        f'local score = require "score"\nfunction init()\n{body}\nend',
        glob="a.ttf",
        font=keys,
    )


def runs(shot, y, colour):
    """Where each stretch of the colour starts."""
    return [
        x for x in range(1, 800) if shot.getpixel((x, y)) == colour != shot.getpixel((x - 1, y))
    ]


def test_text_is_coloured_aligned_and_can_shrink(project):
    font(
        project,
        'score.text(12345, 100, 100):set(12) score.text("1\\n开2", 400, 200, "center") score.text(-0.5, 0, 0, "right"):move(400, 400)',
    )
    (shot,) = screens(project, 50)
    assert [runs(shot, y, GOLD) for y in (120, 220, 270, 420)] == [
        [100, 135],
        [383],
        [365, 400],
        [260, 295, 330, 365],
    ]
    assert [shot.getpixel((101, y)) for y in (109, 110, 139, 140)] == [WHITE, GOLD, GOLD, WHITE]
    assert not any(name.endswith(".ttf") for name in project.cart.files)


def test_an_outline_surrounds_each_character(project):
    font(project, "score.text(1, 100, 100)", outline={"width": 3, "color": "#F00"})
    assert [screens(project, 50)[0].getpixel((x, 125)) for x in (99, 100, 103, 135, 136)] == [
        WHITE,
        RED,
        GOLD,
        RED,
        WHITE,
    ]


def test_numbers_are_written_without_the_c_library_and_setting_leaks_nothing(project):
    body = """local text = score.text(math.mininteger, 0, 0)
    for _, n in ipairs { math.mininteger, 0, 7.0, 1.25, -2.0004, 0.9996, { "-", 1, 2.5 } } do print(text:set(n).value) end
    local before = system.memory_info().resource_used
    for n = 1, 3000 do text:set(n * 7919) end
    print(system.memory_info().resource_used - before)"""
    font(project, body)
    assert printed(project) == ["-9223372036854775808", "0", "7", "1.25", "-2", "1", "-12.5", "0"]


def test_characters_come_from_files_and_an_edit_that_adds_none_draws_nothing(project):
    font(project, 'score.text("开", 0, 100)', has="开始", characters="", characters_from="words/*")
    project.write("words/a.txt", "开\r\n".encode("utf-16"))
    played(project)
    project.write("words/a.txt", "开 开")
    assert project.build("--json").json["converted"] == []
    project.write("words/b.json", "\\u59cb关")
    assert "a.ttf lacks 关 (U+5173); use another font" in project.build().err
    assert project.cartbuild("inspect", "--json").json["modules"][-1]["characters"] == " 始开"


@pytest.mark.parametrize("text", ['"1x"', '"1" .. "x"'])
def test_a_character_that_was_not_baked_is_named(project, text):
    font(project, f"score.text({text}, 0, 100)")
    assert (
        "main.lua:3: error: the font score" in (said := played(project, status=1).err)
        and '"x"' in said
    )


def test_pillows_own_font_serves_if_no_file_is_named(project):
    del font(project, 'score.text("Hi, 5!", 100, 100)', characters=None)["glob"]
    assert screens(project, 50)[0].getcolors(9999) and runs(screens(project, 50)[0], 130, GOLD)


def test_a_file_that_is_no_font_is_refused(project):
    chunk = font(project, "")
    project.write("a.ttf", "text")
    project.refuses("a.ttf: error: cannot be read as a font")
    chunk["glob"] = "none.ttf"
    project.refuses("/chunks/3/glob: must match one font file")


def test_a_scenario_reads_the_text_that_can_be_seen(project):
    body = 'score.text("12 -3", 0, 100) score.text(45, 400, 100) score.text(67, 0, 200) ui.container { rect = { 35, 190, 99, 99 } }'
    font(project, body)
    said = played(
        project,
        'wait 20\nexpect exact text "12 -3"\nexpect no text "45"\nexpect text "67"',
        status=1,
    ).err
    assert said.count("error") == 2 and 'shows "EXIT", "12 -3", "45", "6"\n' in said
