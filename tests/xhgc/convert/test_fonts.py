import io

import pytest
from fontTools.ttLib import woff2

from cartbuild.core.items import Source
from cartbuild.core.read.fields import Field
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic
from cartbuild.xhgc.convert.fonts import font_conversion
from cartbuild.xhgc.read.pictures import read_font
from tests.xhgc.art import RED, WHITE, add_chunk, played, printed, screens, squares
from tests.xhgc.fonts import bars, saved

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


def drawn(folder, content, characters, found="", **keys):
    """Convert a font at 100 pixels. `found` is what the files of "characters_from" hold."""
    (folder / "a.ttf").write_bytes(content)
    keys = {"name": "f", "size": 100, "characters": characters, **keys}
    keys = read_font(Field({"font": keys}, "pack.json"))
    source, out = Source("a.ttf", str(folder / "a.ttf")), io.BytesIO()
    conversion = font_conversion(source, keys, characters + found, "pack.json", 2)
    facts = conversion.run(conversion.sources, conversion.options, out)
    assert out.tell() == sum(4 * width * height for width, height in facts["sizes"])
    said = "\n".join(str(Diagnostic(*each)) for each in facts["diagnostics"])
    return facts, said, out.getvalue()


def test_glyphs_are_stored_with_their_metrics_and_straight_alpha(tmp_path):
    content = saved(bars({"a": 100, "b": 200, "\u3000": 300}))
    facts, said, pixels = drawn(tmp_path, content, " ab\u3000", color="#80112233")
    assert facts["frames"] == {" ": None, "a": 0, "b": 1, "\u3000": None, "": None} and not said
    assert facts["metrics"]["a"] == [0, 20, 70] and facts["metrics"][" "] == [0, 0, 33]
    assert pixels[:4] == bytes([0x33, 0x22, 0x11, 0x80]) and facts["metrics"][""] == [0, 0, 100]
    facts, _, pixels = drawn(tmp_path, content, " a", outline={"width": 2, "color": "#F00"})
    assert [facts["metrics"][each] for each in ("a", " ", "")] == [
        [0, 20, 72],
        [0, 0, 35],
        [0, 0, 104],
    ]
    row = pixels[4 * facts["sizes"][0][0] * 30 :]
    assert facts["sizes"][0][1] == 64 and row[4:12] == bytes([0, 0, 255, 255, 0, 0, 0, 255])


def test_a_character_with_no_width_needs_no_glyph(tmp_path):
    invisible = "\u200b\u200d\xad\ufe0f\x7f"
    facts, said, _ = drawn(tmp_path, saved(bars({"\xad": 100, "\u2800": 0})), invisible + "\u2800")
    assert not said and set(facts["frames"].values()) == {None} and facts["sizes"] == [[1, 1]]
    assert [facts["metrics"][each] for each in invisible] == [[0, 0, 0]] * 5


def test_a_visible_character_that_would_be_blank_is_named(tmp_path):
    made = bars({"★": 0, "a": 100})
    assert drawn(tmp_path, saved(made), "a★")[1] == (
        "pack.json: warning: /chunks/2/font: a.ttf has no outline for ★ (U+2605), so nothing is "
        "drawn; use another font, or leave those out [glyph-missing]"
    )
    made.setupCPAL([[(1, 0, 0, 1)]])
    made.setupCOLR({"g9733": [("g97", 0)]})
    assert "its colour glyphs are not read" in drawn(tmp_path, saved(made), "a★")[1]


def test_only_the_first_missing_characters_are_listed(tmp_path):
    content = saved(bars({"a": 100}))
    assert "H (U+0048); use" in drawn(tmp_path, content, "ABCDEFGH")[1]
    assert "H (U+0048) and 2 more; use" in drawn(tmp_path, content, "ABCDEFGHIJ")[1]


def test_a_font_for_some_files_can_also_write_any_number(tmp_path):
    content = saved(bars(dict.fromkeys("a0123456789-", 100)))
    facts, said, _ = drawn(tmp_path, content, "", "a1.", characters_from="*.lua")
    assert "".join(facts["frames"]) == "-0123456789a" and not said
    assert "lacks . (U+002E)" in drawn(tmp_path, content, ".", characters_from="*.lua")[1]
    assert "".join(drawn(tmp_path, content, "a1")[0]["frames"]) == "1a"


def test_a_font_too_large_for_an_atlas_is_refused_before_it_is_drawn(tmp_path):
    characters = "".join(map(chr, range(0x4E00, 0x4E00 + 200)))
    content = saved(bars(dict.fromkeys(characters, 3000)))
    with pytest.raises(CartbuildError, match=r"/chunks/2/font: the font f comes to 31\d\b.* MiB"):
        drawn(tmp_path, content, characters, size=480)


@pytest.mark.skipif(woff2.haveBrotli, reason="with Brotli, the file is read")
def test_a_woff2_file_is_refused_with_advice(tmp_path):
    with pytest.raises(CartbuildError, match=r"a\.ttf: error: is a WOFF2 file.*\.ttf or \.otf"):
        drawn(tmp_path, b"wOF2" + bytes(100), "a")


def test_a_woff_file_is_read(tmp_path):
    made = bars({"a": 100})
    made.font.flavor = "woff"
    assert drawn(tmp_path, saved(made), "a")[0]["frames"] == {"a": 0, "": None}


def test_a_character_with_no_width_can_be_shown(project):
    font(project, 'score.text("1\u200b2", 100, 100)', has="12", characters="12\u200b")
    assert runs(screens(project, 50)[0], 120, GOLD) == [100, 135]
