"""Choosing a font's face and weight."""

import pytest
from fontTools.ttLib import TTCollection, newTable

from cartbuild.core.read.fields import Field
from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.xhgc.read.pictures import read_font
from cartbuild.xhgc.read.typeface import open_typeface
from tests.xhgc.fonts import bars, bitmap_font, saved, variable_font


def opened(content, **keys):
    """Return the width of the bar that "1" is drawn as, in hundredths of an em, and the notes."""
    chunk = Field({"font": {"name": "f", "size": 100, **keys}}, "pack.json")
    font = open_typeface(content, "a.ttc", read_font(chunk), chunk["font"]).font
    return font.getmask("1").getbbox()[2], "\n".join(map(str, chunk.finish()))


def refusal(content, **keys):
    with pytest.raises(CartbuildError) as raised:
        opened(content, **keys)
    return str(raised.value)


def collection(*fonts):
    both = TTCollection()
    both.fonts = [each.font for each in fonts]
    return saved(both)


@pytest.fixture(scope="module")
def faces():
    chinese = bars({"1": 400}, "Bars SC")
    chinese.font["name"].setName("横条", 1, 3, 1, 0x804)
    return collection(
        bars({"1": 100}, "Bars JP"),
        bars({"1": 200}, "Bars SC", "Italic"),
        bars({"1": 300}, "Bars SC", "Bold", weight=700),
        chinese,
    )


@pytest.mark.parametrize(
    ("keys", "width"),
    [
        ({"face": "Bars JP"}, 10),
        ({"face": "Bars SC"}, 40),
        ({"face": "横条"}, 40),
        ({"face": "bars-sc italic"}, 20),
        ({"face": "Bars SC Bold"}, 30),
        ({"face": "Bars SC", "weight": "bold"}, 30),
    ],
)
def test_a_face_is_chosen_by_its_family_or_its_full_name(faces, keys, width):
    assert opened(faces, **keys) == (width, "")


def test_the_faces_are_listed_if_none_or_a_wrong_one_is_named(faces):
    others = '"Bars SC Italic", "Bars SC Bold", "Bars SC"'
    note = f'a.ttc has 4 faces, and the first, "Bars JP", is drawn; set "face" to it, or to one of {others}'
    assert opened(faces) == (10, f"pack.json: note: /font: {note}")
    error = f'/font/face: a.ttc has no face "Bars"; it has "Bars JP", {others}'
    assert refusal(faces, face="Bars").endswith(error)
    assert opened(collection(bars({"1": 100}))) == (10, "")
    face = bars({"1": 100})
    assert refusal(collection(*[face] * 40), face="x").endswith('"Bars"')
    assert refusal(collection(*[face] * 42), face="x").endswith('"Bars" and 2 more')


@pytest.mark.parametrize(
    ("axis", "keys", "width"),
    [
        ((100, 900), {}, 34),
        ((100, 900), {"weight": 100}, 4),
        ((100, 900), {"weight": 900}, 84),
        ((100, 900), {"weight": "Medium"}, 44),
        ((100, 300), {}, 84),
        ((500, 900), {}, 4),
        ((1, 5, 2), {}, 24),
    ],
)
def test_a_variable_font_is_drawn_regular_unless_a_weight_is_given(axis, keys, width):
    assert opened(variable_font(*axis), **keys) == (width, "")


def test_a_weight_that_the_font_lacks_is_refused():
    assert "/weight: must be from 100 to 300 for a.ttc" in refusal(
        variable_font(100, 300), weight=301
    )
    assert '"Bars" in a.ttc has only the weight 400' in refusal(saved(bars({"1": 10})), weight=700)
    assert 'did you mean "Bold"' in refusal(variable_font(100, 900), weight="Bolt")


def test_a_font_of_bitmaps_names_its_sizes():
    assert opened(bitmap_font(16), size=16) == (8, "")
    assert "/size: a.ttc has only bitmaps, of the sizes 16; use one" in refusal(bitmap_font(16))


def test_a_font_of_colour_pictures_is_refused_unless_it_has_outlines_too():
    font = bars({"1": 100}).font
    font["sbix"] = newTable("sbix")
    assert opened(saved(font)) == (10, "")
    font = bars({"1": 100}).font
    font.recalcBBoxes = False
    del font["glyf"], font["loca"]
    font["CBDT"] = newTable("DUMY")
    font["CBDT"].data = bytes(4)
    assert "a.ttc has only colour pictures" in refusal(saved(font))
