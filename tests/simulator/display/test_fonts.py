"""The shapes of characters, on a machine that has only Pillow's font."""

import pytest

from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.simulator.display import fonts
from cartbuild.simulator.display.text import advance


@pytest.fixture
def glyphs(monkeypatch):
    monkeypatch.setattr(fonts, "_FOLDERS", ())
    return fonts.Glyphs(None)


def test_a_letter_is_as_wide_as_on_the_device_and_stands_on_the_baseline(glyphs):
    mask = glyphs.mask("H")
    assert (mask.size, mask.getbbox()[3]) == ((advance("H"), 25), 19)
    assert mask.getextrema()[1] > 200


def test_a_character_that_the_device_lacks_is_an_outlined_box(glyphs):
    mask = glyphs.mask("😀")
    assert [mask.getpixel(point) for point in ((0, 0), (13, 24), (7, 12))] == [255, 255, 0]


@pytest.mark.parametrize(
    ("character", "box", "level"),
    [("一", (1, 3, 19, 21), 96), ("あ", (1, 3, 19, 21), 64), ("。", (2, 14, 8, 20), 96)],
)
def test_a_character_that_only_this_machine_lacks_is_a_grey_block(glyphs, character, box, level):
    mask = glyphs.mask(character)
    assert (mask.getbbox(), mask.getextrema()) == (box, (0, level))


def test_a_file_that_is_no_font_is_refused(tmp_path):
    (tmp_path / "a.ttf").write_text("text")
    with pytest.raises(CartbuildError, match="is not a font"):
        fonts.Glyphs(str(tmp_path / "a.ttf"))
