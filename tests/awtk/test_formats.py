import io
import struct

import pytest
from fontTools.ttLib import TTFont
from PIL import Image

from tests.awtk.conftest import widget
from tests.support import png, snapshot


def ui(app, text):
    app.design("ui/main.xml", text)
    app.build()
    assert app.raw("ui/main.bin")[:4] == b"\x12\x12\x22\x11"
    return app.raw("ui/main.bin")[4:]


def test_ui_order_layout_and_escapes(app):
    text = """<?xml version="1.0"?><!-- <no> -->
      <edit t='a&lt;&apos;&nbsp;\\n\\x41 & <b>' x="c" y="-5" w="50%" h=""
        input_type="int" options="o">
        <property name="tips"> <![CDATA[<中>]]> </property>
        <a x="1" self_layout="L"/><b self_layout="L" x="0x10"/><c self_layout="L" x="2"/>
      </edit>"""
    children = widget("a", "self_layout|L|", box=(1, 0, 0, 0))
    children += widget("b", "self_layout|default(x=0x10)|", box=(16, 0, 0, 0))
    children += widget("c", box=(2, 0, 0, 0))
    pairs = "self_layout|default(x=c,y=-5,w=50%)|input_type|int|options|o|"
    pairs += "t|a<&apos; \nA & <b>|tips|<中>|"
    assert ui(app, text) == widget("edit", pairs, children, (0, -5, 50, 0))
    assert app.constant("ui/main.data") == ("ui_main_default", 4, 1, "main", app.raw("ui/main.bin"))


def test_includes_and_their_overrides(app):
    app.design(
        "ui/c/outer.xml",
        '<view name="v"><?include filename="../part.inc" p-text="1" p-a="2"?></view>',
    )
    app.design("ui/part.inc", '<label name="p" text="0"/>')
    inner = widget("label", "name|p|text|3|a|2|")
    text = '<window><?include filename="c\\outer.xml" v.p-text="3" v-b="4"?></window>'
    assert ui(app, text) == widget("window", "", widget("view", "name|v|b|4|", inner))
    assert app.constant("ui/c/outer.data")[::3] == ("ui_outer_default_c", "c/outer")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_xml_as_windows_saves_it(app, encoding):
    assert ui(app, '<a\r\nt="中"/>\r\n'.encode(encoding)) == widget("a", "t|中|")


def test_a_declared_code_page_is_honoured(app):
    text = '<?xml version="1.0" encoding="GBK"?><a t="中"/>'
    assert ui(app, text.encode("gbk")) == widget("a", "t|中|")


def test_what_awtk_tolerates_is_built_with_a_warning(app):
    assert ui(app, '<!-- 注释 --><a k="1" k="C:\\dir"/>'.encode("gbk")) == widget("a", "k|1|k|C:|")
    assert app.build().warnings == ["duplicate-attribute", "unknown-escape"]


@pytest.mark.parametrize(
    ("name", "text", "place", "words"),
    [
        ("ui/main.xml", '\n<a x="1"', "main.xml:2", "it has no >"),
        ("ui/main.xml", "<a>\n1 < 2</a>", "main.xml:2", "&lt;"),
        ("ui/main.xml", "<a>\n\0</a>", "main.xml:2", "NUL"),
        ("ui/main.xml", "\n<!-- open", "main.xml:2", "malformed XML"),
        ("ui/main.xml", "just text", "main.xml:1", "has no widget"),
        ("ui/main.xml", "<a>" * 5000, "main.xml:1", "nested more than 100"),
        ("ui/main.xml", '\n<a t="中"/>'.encode("gbk"), "main.xml:2", "save the file as UTF-8"),
        ("ui/part.inc", '\n<?include filename="no.xml"?>', "part.inc:2", "does not exist"),
        ("ui/part.inc", '<?include filename="main.xml"?>', "part.inc:1", "cycle"),
        ("ui/part.inc", "\n\n<dialog/>", "part.inc:3", "cannot be included"),
        (
            "styles/default.xml",
            '<a>\n<style c="linear-gradient("/></a>',
            "default.xml:2",
            "write it",
        ),
        ("strings/s.xml", '<string name="k">\n<string><language name="en"/>', "s.xml:2", "only"),
        ("strings/s.xml", "\n<string", "s.xml:2", "malformed"),
        ("strings/s.xml", '<string><language name="en"/></string>', "s.xml:1", '"name"'),
        ("strings/s.xml", '<string name="k"><language name="../x"/></string>', "s.xml", "en_US"),
    ],
    ids=range(15),
)
def test_malformed_xml(app, name, text, place, words):
    app.build()
    app.design(name, text)
    app.refuses(f"{place}: error: ", words)


def test_xml_may_be_nested_exactly_to_the_limit(app):
    assert ui(app, "<view>" * 100 + "</view>" * 100).count(b"view") == 100
    app.design("ui/main.xml", "<view>" * 100 + "<leaf/>" + "</view>" * 100)
    app.refuses("nested more than 100")


def test_styles(app):
    app.design(
        "styles/default.xml",
        """<w margin="1" font_name="12"><style name="s" margin="-3px" border="left,top" icon_at="x">
          <over a_color="gray" b_color="#fff" c_color="rgba(1, 2, 3, 0.5)" d_color="Red"
            focusable="x" text_align_h="right" bg_image_draw_type="auto"
            e="linear-gradient(to right, blue, #01020304 50%)"/>
        </style></w><v><style><normal/></style></v>""",
    )
    app.build()

    def entry(kind, name, value):
        value = struct.pack("<i", value) if isinstance(value, int) else value
        return struct.pack("<BBH", kind, len(name) + 1, len(value)) + name.encode() + b"\0" + value

    integers = {"bg_image_draw_type": 4, "border": 5, "icon_at": 1, "margin": -3, "text_align_h": 3}
    words = {"a_color": b"\xbe\xbe\xbe\xff", "b_color": 0, "c_color": b"\1\2\3\x7f"}
    words |= {"d_color": b"\xff\0\0\xff", "focusable": 1}
    gradient = struct.pack("<HBBf4Bf4B", 90, 1, 2, 0, 0, 0, 255, 255, 0.5, 1, 2, 3, 4)
    block = struct.pack("<I", 12) + b"".join(entry(6, *pair) for pair in integers.items())
    block += b"".join(entry(7, *pair) for pair in words.items())
    block += entry(21, "e", gradient) + entry(14, "font_name", b"12\0")
    items = struct.pack("<I32s32s32s", 212, b"over", b"s", b"w")
    items += struct.pack("<I32s32s32s", 212 + len(block), b"normal", b"default", b"v")
    assert app.raw("styles/default.bin") == struct.pack(
        "<3I", 0xFAFBFCFD, 0, 2
    ) + items + block + bytes(4)


def test_strings_are_sorted_untrimmed_and_merged_across_files(app):
    text = '<string name="a&amp;"><language name="en"> \\n\r\n</language>'
    text += '<language name="zh">中</language></string>'
    app.design("strings/t.xml", text + '<!-- <language name="no"> -->')
    app.build()
    table = struct.pack("<HH4I", 0, 2, 28, 31, 36, 38) + bytes(8)
    assert app.raw("strings/en.bin") == table + b"a&\0 \\n\n\0k\0v\0"
    assert list(snapshot(app / "res/assets/default/raw/strings")) == ["en.bin", "zh.bin"]


def two_pixels(alpha, kind="PNG"):
    image, stream = Image.new("RGBA", (2, 1), (255, 8, 16, 255)), io.BytesIO()
    image.putpixel((1, 0), (0, 0, 90, alpha))
    image.save(stream, kind)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("depth", "colours", "opaque", "other"),
    [
        ("16bit", "BGR(A)", (6, "42f8 0b00"), (1, "ff0810ff 00005a07")),
        ("16bit", "RGB(A)", (5, "5f10 0058"), (1, "ff0810ff 00005a07")),
        ("32bit", "BGR(A)", (3, "1008ffff 5a0000ff"), (3, "1008ffff 5a000007")),
        ("32bit", "RGB(A)", (1, "ff0810ff 00005aff"), (1, "ff0810ff 00005a07")),
        ("1bit", "MONO", (10, "8000"), (10, "8000")),
    ],
)
def test_bitmaps_in_every_lcd_format(app, depth, colours, opaque, other):
    app.lcd.update(colorDepth=depth, colorFormat=colours)
    app.design("images/x1/a.png", two_pixels(255))
    app.design("images/x1/b.png", two_pixels(7))
    app.build()
    for name, flags, (number, pixels) in (("a", 0x0B, opaque), ("b", 0x0A, other)):
        head = struct.pack("<4HI", 2, 1, flags, number, 0)
        assert app.constant(f"images/{name}.data").payload == head + bytes.fromhex(pixels)


def test_a_32_bit_bmp_keeps_its_alpha(app):
    app.design("images/x1/a.bmp", two_pixels(7, "BMP"))
    app.build()
    assert app.constant("images/a.data").payload[12:] == bytes.fromhex("ff0810ff 00005a07")


def test_fast_rotation_turns_the_pixels_and_keeps_the_size(app):
    app.assets.update(lcdOrientation="90", lcdFastRotationMode=True)
    app.design("images/x1/a.png", two_pixels(255))
    app.build()
    head = struct.pack("<4HI", 2, 1, 0x2B, 6, 90)
    assert app.constant("images/a.data").payload == head + bytes.fromhex("0b00 42f8")


@pytest.mark.parametrize(
    ("name", "inc", "constant"),
    [
        (
            "images/x1/a/b/my-pic.png",
            "images/a/b/my_pic.res",
            ("image_my_pic_default_b", 2, 3, "b/my-pic"),
        ),
        ("images/xx/UP.PNG", "images/UP.res", ("image_UP_PNG_default", 2, 3, "UP.PNG")),
        (
            "data/level-1.json",
            "data/level_1_json.data",
            ("data_level_1_json_default", 9, 3, "level-1.json"),
        ),
        ("data/d.xml", "data/d_xml.data", ("xml_d_default", 5, 0, "d")),
        ("data/" + "x" * 40, f"data/{'x' * 40}.data", (f"data_{'x' * 40}_default", 9, 0, "x" * 31)),
        ("scripts/s.js", "scripts/s.res", ("script_s_default", 7, 1, "s")),
        ("flows/f.json", "flows/f.flows", ("flow_f_default", 8, 0, "f")),
        ("fonts/f.ttf", "fonts/f.res", ("font_f_default", 1, 1, "f")),
    ],
)
def test_names_and_types_of_files_kept_as_they_are(app, name, inc, constant):
    app.design(name, png())
    app.build()
    assert app.constant(inc) == (*constant, png())
    assert app.raw(name) == png()


@pytest.mark.parametrize(
    ("file", "bits", "number", "row"),
    [
        ("f.ttf", 8, 0, b"\xff\xff\x80"),
        ("f.otf", 4, 4, b"\xff\x08"),
        ("origin/f.ttf", 1, 1, b"\xe0\0"),
    ],
)
def test_bitmap_fonts(app, file, bits, number, row):
    app.font(file, is_truetype=file.endswith("ttf"))
    app.themes["default"]["fonts"] = {
        "f": {"10": "A [[0x41-0x41]]中", "bpp": f"{max(bits, 4)}bits"}
    }
    if bits == 1:
        app.lcd.update(colorDepth="1bit", colorFormat="MONO")
    app.build()
    size = 3 * len(row)
    notdef = {8: b"\xff", 4: b"\x0f", 1: b"\x80\0"}[bits]
    expected = struct.pack("<3H5h", 0, number, 3, 10, 8, -2, 1, 0)
    expected += struct.pack("<HHIHHIHHI", 32, 0, 40, 65, size, 52, 0x4E2D, len(notdef), 64 + size)
    expected += struct.pack("<2h3H2B", 0, 0, 0, 0, 5, number, 0)
    expected += struct.pack("<2h3H2B", 1, -2, 3, 3, 5, number, len(row)) + row * 3
    expected += struct.pack("<2h3H2B", 0, -1, 1, 1, 5, number, len(notdef)) + notdef
    assert app.constant("fonts/f_10.data") == ("font_f_10_default", 1, 2, "f_10", expected)
    assert (app / "res/assets/default/raw/fonts").exists() == ("origin" not in file)


def test_fonts_are_trimmed_only_on_request(app):
    whole = app.font("f.ttf").read_bytes()
    app.themes["default"]["fonts"] = {"f": {"text": "A"}, "none": {"12": "A"}}
    assert app.build().warnings == ["font-missing"]
    assert app.raw("fonts/f.ttf") == whole
    app.build("--subset-fonts")
    assert list(TTFont(io.BytesIO(app.raw("fonts/f.ttf"))).getBestCmap()) == [65]
    assert app.constant("fonts/f.res").payload == app.raw("fonts/f.ttf")
    app.design("fonts/f.ttf", whole[:99])
    app.refuses("f.ttf: error: is not a usable font", arguments=["--subset-fonts"])
