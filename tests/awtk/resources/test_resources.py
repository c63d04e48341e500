"""Which outputs each kind of file in design/ gets."""

import io
import struct

import pytest
from PIL import Image

from tests.support import png, posix_only, snapshot

MONO = {"colorDepth": "1bit", "colorFormat": "MONO"}


def outputs(app, folder):
    return list(snapshot(app / "res/assets" / folder))


def test_a_theme_may_keep_its_files_in_a_raw_folder(app):
    app.design("raw/data/a.txt", "a", "dark")
    app.build()
    assert outputs(app, "dark/raw") == ["data/a.txt"]


@posix_only
def test_a_name_that_c_cannot_include_is_refused(app):
    app.design('data/a"b', "a")
    app.design("strings/s.xml", "<string/>")
    app.refuses("double quote", "has no <language")


def test_files_with_nothing_in_them_give_no_constant(app):
    app.design("strings/empty.xml", "<!-- none yet -->")
    app.design("ui/empty.xml", "")
    assert app.build().err == ""
    assert outputs(app, "default/inc/ui") == ["main.data"]


def test_loading_from_files_needs_no_constants(app):
    app.assets["loadFrom"] = "fs"
    app.themes["default"]["fonts"] = {"f": {"9": "A"}}
    app.font("f.ttf")
    app.design("data/a.txt", "a")
    app.build()
    assert outputs(app, "default/inc") == []
    assert app.raw("data/a.txt") == b"a"


def test_two_files_with_one_symbol_warn(app):
    app.design("images/x1/a/icons/i.png", png())
    app.design("images/x1/b/icons/i.png", png())
    assert "both become image_i_default_icons, which a C compiler" in app.build().err


@pytest.mark.parametrize(
    ("default_lcd", "dark_lcd", "formats"),
    [
        ({}, {}, {"f_8": 0}),
        (MONO, MONO, {"f_8": 1}),
        ({}, MONO, {"f_8": 1, "f_9": 1, "g_9": 1}),
        (MONO, {}, {"f_8": 0, "f_9": 0, "g_9": 0}),
    ],
)
def test_fonts_are_drawn_again_if_only_one_theme_is_mono(app, default_lcd, dark_lcd, formats):
    app.font("f.ttf")
    app.font("g.otf", is_truetype=False)
    fonts = {"f": {"9": "A"}, "g": {"9": "A", "bpp": "4bits"}, "no": {"9": "A"}}
    app.themes["default"].update(lcd=default_lcd, fonts=fonts)
    app.themes["dark"].update(lcd=dark_lcd, fonts={"f": {"8": "A"}, "no": {"text": "A"}})
    assert app.build().warnings == ["font-missing"]
    assert formats == {
        name.removesuffix(".data"): app.constant(f"fonts/{name}", "dark").payload[2]
        for name in outputs(app, "dark/inc/fonts")
    }


def test_a_bitmap_font_is_drawn_from_the_untrimmed_font(app):
    app.design("fonts/f.ttf", "not a font")
    app.font("origin/f.ttf")
    app.themes["default"]["fonts"] = {"f": {"10": "B"}}
    app.build()
    glyph = struct.pack("<2h3H2B", 0, -8, 5, 8, 5, 0, 5) + b"\xff" * 40
    assert app.constant("fonts/f_10.data").payload[24:] == glyph


@pytest.mark.parametrize(
    ("alphas", "is_top_first", "expected"),
    [((7, 9), False, [7, 9]), ((7, 9), True, [9, 7]), ((0, 0), False, [255, 255])],
)
def test_the_alpha_of_a_bmp(app, alphas, is_top_first, expected):
    image = Image.frombytes("RGBA", (1, 2), bytes([0, 0, 0, alphas[0], 0, 0, 0, alphas[1]]))
    stream = io.BytesIO()
    image.save(stream, "BMP")
    if is_top_first:
        struct.pack_into("<i", stream.getbuffer(), 22, -2)
    app.lcd["colorDepth"] = "32bit"
    app.design("images/x1/a.bmp", stream.getvalue())
    app.build()
    assert list(app.constant("images/a.data").payload[15::4]) == expected


def test_a_24_bit_bmp_is_opaque(app):
    stream = io.BytesIO()
    Image.new("RGB", (4, 1), "white").save(stream, "BMP")
    app.design("images/x1/a.bmp", stream.getvalue())
    app.build()
    assert app.constant("images/a.data").payload[12:] == b"\xff" * 8


def test_a_glyph_with_no_height_has_no_record(app):
    app.font("f.ttf")
    app.themes["default"]["fonts"] = {"f": {"10": "-"}}
    app.build()
    assert app.constant("fonts/f_10.data").payload[16:] == struct.pack("<HHI", 45, 0, 0)
