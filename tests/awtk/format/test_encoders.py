"""The edges of each binary format, through its encoder."""

import struct

import pytest
from PIL import Image

from cartbuild.awtk.format import includes
from cartbuild.awtk.format.bitmap import encode_bitmap, mono_pitch
from cartbuild.awtk.format.bsvg import Drawing, Gradient, Segment, Shape, encode_bsvg
from cartbuild.awtk.format.constant import AssetType, Constant, encode_constant, short_name
from cartbuild.awtk.format.font import Face, Glyph, encode_font
from cartbuild.awtk.format.numbers import leading_integer
from cartbuild.awtk.format.strings import encode_strings
from cartbuild.awtk.format.style import encode_style
from cartbuild.awtk.format.ui import encode_ui
from cartbuild.awtk.markup import INCLUDE, Element
from cartbuild.core.report.diagnostics import CartbuildError
from tests.awtk.conftest import widget


def element(tag, attributes=None, children=(), texts=()):
    return Element(tag, list((attributes or {}).items()), 1, list(children), list(texts))


def include(filename, overrides=None):
    return element(INCLUDE, {"filename": filename, **(overrides or {})})


@pytest.mark.parametrize(
    ("text", "number"), [("50%", 50), (" -3", -3), ("#1f", 31), ("0X1f", 31), ("0b11", 3), ("c", 0)]
)
def test_leading_integer(text, number):
    assert leading_integer(text) == number


@pytest.mark.parametrize(
    ("pixel", "is_lit"),
    [
        ((10, 10, 10, 255), False),
        ((11, 11, 11, 255), True),
        ((0, 0, 100, 255), True),
        ((0, 19, 0, 255), True),
        ((255, 255, 255, 11), False),
        ((255, 255, 255, 12), True),
    ],
)
def test_a_mono_pixel_is_lit_above_a_brightness(pixel, is_lit):
    bitmap = encode_bitmap(Image.new("RGBA", (1, 1), pixel), "mono", None)
    assert bitmap[8:] == bytes([is_lit << 7, 0])


def test_mono_rows_are_whole_words():
    assert [mono_pitch(width) for width in (1, 16, 17)] == [2, 2, 4]


@pytest.mark.parametrize(
    ("size", "threshold"), [(24, 95), (25, 118), (49, 160), (71, 160), (72, 175), (96, 195)]
)
def test_a_larger_mono_font_needs_more_coverage(size, threshold):
    coverage = Image.frombytes("L", (2, 1), bytes([threshold, threshold + 1]))
    assert encode_font(Face(size, 0, 0, 0, {65: Glyph(0, 0, 0, coverage)}), 1)[-2:] == b"\x40\0"


def test_a_blank_glyph_other_than_space_has_no_record():
    font = encode_font(Face(9, 0, 0, 0, {0xA0: Glyph(0, 0, 5, None)}), 8)
    assert font[16:] == struct.pack("<HHI", 0xA0, 0, 0)


@pytest.mark.parametrize(("width", "stored"), [(0.2, 1), (2.6, 3), (300, 255)])
def test_the_older_bsvg_has_no_text_or_gradient(width, stored):
    outline = [Segment("M", ((1, 2),))]
    shapes = [
        Shape(outline, b"text", None, 1, "dropped"),
        Shape(outline, Gradient((0, 0), (1, 1), (b"frst", b"scnd")), None, width),
        Shape([], None, b"strk", 1),
    ]
    filled = bytes([7, 0, 0, stored, 0, 1, 0, 0]) + b"frst" + bytes(8)
    filled += struct.pack("<I2fI", 1, 1, 2, 0)
    stroked = bytes([7, 0, 0, 1, 1, 0, 0, 0]) + bytes(4) + b"strk" + bytes(8)
    assert encode_bsvg(Drawing(1, 1, shapes), 1)[40:] == filled + stroked + bytes(16)


def test_long_names_are_cut_as_awtk_cuts_them():
    constant = Constant(AssetType.DATA, 0, "a" + "b" * 70, "t")
    assert constant.symbol == "data_a" + "b" * 55
    assert b"0x61" not in b"".join(encode_constant(constant, [], 0))
    assert short_name(constant.name) == b"a" + b"b" * 30


def test_a_constant_does_not_depend_on_how_its_payload_is_split():
    constant = Constant(AssetType.DATA, 0, "a", "t")
    payload = bytes(range(70))
    whole = b"".join(encode_constant(constant, [payload], 70))
    assert b"".join(encode_constant(constant, [payload[:3], payload[3:]], 70)) == whole


def style_property(name, text):
    """Return the type and the bytes of the only property in a sheet."""
    roots = [element("w", {name: text}, [element("s", {}, [element("n")])])]
    block = encode_style("s.xml", roots, ["default", "icon"])[116:]
    return block[0], block[4 + block[1] :]


@pytest.mark.parametrize(
    ("name", "text", "value_type", "value"),
    [
        ("image_draw_type", "icon", 6, 1),
        ("image_draw_type", "odd", 6, 0),
        ("text_align_v", "bottom", 6, 3),
        ("text_align_v", "left", 6, 0),
        ("border", "all", 6, 0xFFFF),
        ("border", "3 top", 6, 3),
        ("border", "right,bottom", 6, 10),
        ("icon_at", "right_bottom", 6, 9),
        ("icon_at", "auto", 6, 0),
        ("feedback", "", 7, 0),
        ("clear_bg", "0", 7, 0),
        ("focusable", "False", 7, 0),
        ("margin", "12px", 7, 12),
        ("margin", "-x", 14, b"-x\0"),
        ("icon", "12", 14, b"12\0"),
        (
            "bg_color",
            "radial-gradient(red)",
            21,
            struct.pack("<HBBf", 0, 1, 1, -1) + b"\xff\0\0\xff",
        ),
    ],
)
def test_the_type_of_a_style_property(name, text, value_type, value):
    if isinstance(value, int):
        value = struct.pack("<i", value)
    assert style_property(name, text) == (value_type, value)


def test_the_longest_style_property():
    assert style_property("k" * 254, "v" * 65534) == (14, b"v" * 65534 + b"\0")
    for name, text in (("k" * 255, "v"), ("k", "v" * 65535)):
        with pytest.raises(CartbuildError, match="too long"):
            style_property(name, text)


def test_the_largest_string_table():
    def table(count):
        language = element("language", {"name": "en"}, texts=["v"] * count)
        return encode_strings("en", {"s.xml": [element("string", {"name": "k"}, [language])]})

    assert table(65535)[:4] == b"\0\0\xff\xff"
    with pytest.raises(CartbuildError, match="more than 65,535 strings"):
        table(65536)


def test_a_string_file_has_only_strings_at_its_top():
    with pytest.raises(CartbuildError, match="found <text> where only <string>"):
        encode_strings("en", {"s.xml": [element("text", {"name": "k"})]})


def test_input_type_comes_first_only_in_an_editor():
    attributes = {"a": "1", "input_type": "int", "visible_nr": "2"}
    roots = [element("spin_box", attributes), element("label", attributes)]
    expected = widget("spin_box", "input_type|int|visible_nr|2|a|1|")
    expected += widget("label", "visible_nr|2|a|1|input_type|int|")
    assert encode_ui("m", {"m": roots})[0][4:] == expected


def test_an_override_reaches_only_the_widget_that_it_names():
    overrides = {"p-": "no", "q-k": "no", "..p-k": "deep", "p-k": "top"}
    files = {
        "m": [include("i", overrides)],
        "i": [element("a", {}, [element("b", {"name": "p"})]), element("c", {"name": "p"})],
    }
    expected = widget("a", "", widget("b", "name|p|k|deep|")) + widget("c", "name|p|k|top|")
    assert encode_ui("m", files)[0][4:] == expected


def test_the_limits_on_includes_are_exact(monkeypatch):
    monkeypatch.setattr(includes, "_MAX_WIDGETS", 4)
    monkeypatch.setattr(includes, "MAX_XML_SIZE", 24)
    part = [element("a", {"k": "vv"})]
    includes.check_includes("m", {"m": [include("i")] * 2, "i": part})
    for files in (
        {"m": [include("i"), include("i"), element("b")], "i": part},
        {"m": [include("i")] * 2, "i": [element("a", {"k": "vvv"})]},
    ):
        with pytest.raises(CartbuildError, match="expands to more than"):
            includes.check_includes("m", files)


def test_depth_is_counted_through_includes():
    def nest(depth, inner):
        for _ in range(depth):
            inner = element("v", {}, [inner])
        return inner

    part = [nest(49, element("leaf"))]
    for first in ([], [include("i")]):  # the file is new, or has been measured before
        includes.check_includes("m", {"m": [*first, nest(50, include("i"))], "i": part})
        with pytest.raises(CartbuildError, match="100 levels"):
            includes.check_includes("m", {"m": [*first, nest(51, include("i"))], "i": part})
    chain = {str(number): [include(str(number + 1))] for number in range(2000)}
    with pytest.raises(CartbuildError, match="100 levels"):
        includes.check_includes("0", chain)


def test_a_cycle_is_shown_without_the_files_that_lead_to_it():
    files = {"m": [include("a")], "a": [include("b")], "b": [include("a")]}
    with pytest.raises(CartbuildError, match=r"b:1: .*\(a -> b -> a\)"):
        includes.check_includes("m", files)
