"""Mistakes that AWTK's generator builds past, and the limits on includes."""

import json
import struct

import pytest

from tests.awtk.conftest import widget
from tests.xhgc.read.test_pack import put

B = widget("b")


@pytest.mark.parametrize(
    ("text", "payload", "line", "words"),
    [
        ("<a><b>\n</c></a>", widget("a", "", B), 2, "closes <b> from line 1; write </b>"),
        ("<a>\n<b>\n</a>", widget("a", "", B)[:-1], 3, "add the missing </b>"),
        ("\n<a><b/>", widget("a", "", B)[:-1], 2, "<a> is never closed"),
        ("<a><b/>\n<c>", widget("a", "", B)[:-1], 2, "<c> is never closed"),
        ("<b/>\n</b>", B + b"\0", 2, "nothing is open"),
        ("<b>\n</></b>", B, 2, "closes nothing"),
        ("<b>\n</property></b>", B, 2, "closes nothing"),
        ("<b>\n</b x>", B, 2, "write </b>"),
        ('<a>\n<property name="k">v<b/></a>', widget("a", "k|v|", B), 2, "add </property>"),
        ('<b\n i k="1"/>', widget("b", "k|1|"), 2, 'the stray word "i"'),
        ('<b k="1""/>', widget("b", "k|1|"), 1, "the stray word"),
        ("<b\n k=v/>", widget("b", "k|v|"), 2, 'read as "k"="v"'),
        ('<b k "v"/>', widget("b", "k|v|"), 1, 'read as "k"="v"'),
        ('<b k="1",j="2"/>', widget("b", "k|1|,j|2|"), 1, 'read as ",j"="2"'),
        ("<b/ x>", B, 1, "end it with > or />"),
        ("< b/>", B, 1, "directly after"),
        ('<?include filename="part.inc"/>', widget("label"), 1, "end it with ?>"),
    ],
    ids=range(17),
)
def test_a_mistake_in_a_tag_gives_awtks_bytes(app, text, payload, line, words):
    app.design("ui/main.xml", text)
    result = app.build_here()
    assert app.raw("ui/main.bin")[4:] == payload
    assert result.warnings == ["malformed-xml"]
    assert f"main.xml:{line}: warning: " in result.err and words in result.err
    assert f"main.xml:{line}: error: " in app.build_here("--strict", status=1).err


@pytest.mark.parametrize(
    ("text", "items"),
    [
        ("<a><style><normal/></style>", ["normal default a"]),
        ("<a><style><normal/><over>", ["normal default a"]),
        ("<a><style><normal><over/></style></a>", ["over default a"]),
        ("<a><s><n/></s></a></a><b><s><n/></s></b>", ["n default a"]),
        ('</a><a><b><s name="x"><n/></s></b></a>', ["n x b"]),
    ],
)
def test_styles_lose_the_states_that_awtk_loses(app, text, items):
    app.design("styles/default.xml", text)
    assert app.build_here().warnings == ["malformed-xml"]
    sheet = app.raw("styles/default.bin")
    rows = struct.iter_unpack("<4x32s32s32s", sheet[12 : 12 + 100 * sheet[8]])
    assert [b" ".join(name.rstrip(b"\0") for name in row).decode() for row in rows] == items


def test_strings_are_found_past_a_stray_word(app):
    app.design("strings/s.xml", '<string name="k"><language i name=de>&quota;</lang>')
    assert app.build_here().warnings == ["malformed-xml"] * 4
    assert app.raw("strings/de.bin").endswith(b'k\0";\0')


def test_the_mistake_behind_an_error_is_shown_with_it(app):
    string = '<string name="k"><language name="en">v</language></string>\n'
    app.design("strings/s.xml", f"{string}</string>\n{string}")
    said = app.build_here(status=1).err
    assert "s.xml:2: warning: found </string>" in said and "s.xml:3: error: " in said


@pytest.mark.parametrize(
    ("key", "value", "outcome"),
    [
        ("/type", "PROJECT_CUSTOM_WIDGET_MVVM", "AWTK ignores it"),
        ("/author", 1, "AWTK ignores it"),
        ("/creator/name", "me", "AWTK ignores it"),
        ("/usesSdk/awtk:minSdkVersion", "new", "AWTK ignores it"),
        ("/assets/loadFrom", "rom", 'counts as "any"'),
        ("/assets/lcdOrientation", "45", "no bitmap is rotated"),
        ("/assets/themes/dark/packaged", "no", "counts as true"),
        ("/assets/themes/default/fonts/f/bpp", "2bits", 'counts as "8bits"'),
    ],
)
def test_a_value_that_awtk_reads_loosely_changes_nothing(app, key, value, outcome):
    app.build_here()
    before = json.loads((app / "res/assets.lock.json").read_bytes())["files"]
    put(app.project, key, value)
    result = app.build_here()
    assert result.warnings == ["project-value"] and outcome in result.err
    assert json.loads((app / "res/assets.lock.json").read_bytes())["files"] == before
    assert f"project.json: error: {key}: " in app.build_here("--strict", status=1).err


@pytest.mark.parametrize(
    "identity",
    [
        {"type": "PROJECT_CUSTOM_WIDGET", "name": "my-widget"},
        {"type": "PROJECT_UI_SNIPPET", "subType": "menu"},
    ],
)
def test_an_odd_name_is_kept_in_the_lock(app, identity):
    app.project.update(identity)
    assert app.build_here().warnings == ["project-value"]
    locked = json.loads((app / "res/assets.lock.json").read_bytes())["project"]
    assert identity.items() <= locked.items()


@pytest.mark.parametrize(
    ("depth", "colours", "pixel"),
    [("16bit", "ARGB", "5f10"), ("8bit", "BGR(A)", "1008ffff"), ("1bit", "BGR(A)", "1008ffff")],
)
def test_other_colour_formats(app, depth, colours, pixel):
    app.lcd.update(colorDepth=depth, colorFormat=colours)
    assert app.build_here().warnings == ["project-value"] * 2  # one for each theme
    assert app.constant("images/dot.data").payload[12:] == bytes.fromhex(pixel)


def test_an_unknown_const_gives_bitmaps(app):
    app.assets["const"] = "both"
    assert app.build_here().warnings == ["project-value"]
    assert [path.name for path in (app / "res/assets/default/inc/images").iterdir()] == ["dot.data"]


def chain(app, levels, leaf):
    app.design("ui/main.xml", '<?include filename="0.inc"?>')
    for at in range(levels):
        app.design(f"ui/{at}.inc", f'<?include filename="{at + 1}.inc"?>' * 10)
    app.design(f"ui/{levels}.inc", leaf)


@pytest.mark.parametrize(("levels", "size"), [(13, 1), (40, 1), (4, 2000)])
def test_includes_are_counted_before_they_are_expanded(app, levels, size):
    chain(app, levels, f'<b t="{"x" * size}"/>')
    assert "main.xml: error: expands to more than" in app.build_here(status=1).err


def test_a_file_that_is_included_often_takes_each_override_once(app):
    chain(app, 3, '<b name="n"/>')
    app.design("ui/main.xml", '<?include filename="0.inc"?><?include filename="0.inc" n-k="v"?>')
    app.build_here()
    plain = widget("b", "name|n|")
    assert app.raw("ui/main.bin")[4:] == plain * 1000 + widget("b", "name|n|k|v|") + plain * 999
