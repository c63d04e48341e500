"""Finding the SDK, and following what it has."""

import json
import struct

import pytest

from tests.support import needs, posix_only

BSVGGEN = """
text = open(sys.argv[1], "rb").read()
if b"broken" in text:
    print("2:9 attribute value must be quoted")
if b"junk" not in text:
    open(sys.argv[2], "wb").write(bytes.fromhex("15111820") + text)
"""
SQUARE = '<svg width="4" height="3"><path d="M0 0L1 2Z" stroke="red" stroke-width="2"/></svg>'
OLDER_TYPES = ["DEFAULT = 0", *"ABCDEFGHIJK", "PATCH9"]


def write_sdk(app, types, root="sdk"):
    members = ",\n".join(f"/* IMAGE_DRAW_NOT_THIS }} */ IMAGE_DRAW_{name}" for name in types)
    app.write(f"{root}/src/base/bitmap.h", f"typedef enum _image_draw_type_t {{{members}}} t;")


def patch9(app, *arguments):
    app.design("styles/default.xml", '<a><s><n bg_image_draw_type="patch9"/></s></a>')
    result = app.build_here(*arguments)
    return app.raw("styles/default.bin")[-4], result.warnings


def test_the_sdks_bsvggen_is_used_once_it_is_there(app):
    app.project["awtkRoot"] = "sdk"
    app.design("images/svg/s.svg", "<svg/>")
    app.build_here()
    assert len(app.raw("images/svg/s.bsvg")) == 24
    app.write_tool("sdk/bin/bsvggen", BSVGGEN)
    app.build_here()
    constant = "image_s_default", 2, 5, "s", b"\x15\x11\x18\x20<svg/>"
    assert app.constant("images/s.bsvg") == constant
    assert app.scons("AWTK_ROOT=sdk").rebuilt == []
    app.write_tool("sdk/bin/bsvggen", BSVGGEN + "\n")
    assert app.build_here().rebuilt == ["design/default/images/svg/s.svg"]
    app.design("images/svg/s.svg", "broken")
    assert "s.svg:2: warning: bsvggen says: attribute value" in app.build_here().err
    app.design("images/svg/s.svg", "junk")
    assert "could not convert" in app.build_here(status=1).err


def test_uses_sdk_is_checked_when_the_sdk_has_a_release_id(app):
    app.project.update(
        awtkRoot="sdk", usesSdk={"awtk:minSdkVersion": "20", "awtk:maxSdkVersion": "30"}
    )
    for component in ({}, {"release_id": "30"}):
        app.write("sdk/component.json", json.dumps(component))
        app.build_here()
    for release, words in (("19", "20 or later"), (31, "30 or earlier")):
        app.write("sdk/component.json", json.dumps({"release_id": release}))
        assert words in app.build_here(status=1).err


@pytest.mark.parametrize("name", ["AWTK_SDK_PATH", "DesignerPath"])
def test_variables_in_awtk_root(app, monkeypatch, name):
    write_sdk(app, OLDER_TYPES, "kit/awtk")
    app.project["awtkRoot"] = f"${{{name}}}\\awtk"
    monkeypatch.delenv(name, raising=False)
    assert patch9(app) == (13, [])
    monkeypatch.setenv(name, str(app / "kit"))
    assert patch9(app) == (12, [])
    monkeypatch.delenv(name)
    assert app.scons(f"{name}=kit").rebuilt == []


def test_draw_types_follow_the_sdk_as_it_changes(app):
    app.project["awtkRoot"] = "sdk"
    write_sdk(app, OLDER_TYPES)
    assert patch9(app) == (12, [])
    write_sdk(app, ["FILL", *OLDER_TYPES])
    assert patch9(app) == (13, [])


@pytest.mark.parametrize(
    ("claim", "warns"),
    [
        ({"usesSdk": {"awtk:maxSdkVersion": "20090"}}, True),
        ({"usesSdk": {"awtk:targetSdkVersion": 2210}}, True),
        ({"dependencies": {"awtk": ">=2106 <=2112"}}, True),
        ({"dependencies": {"awtk": ">=2112"}}, False),
        ({"usesSdk": {"awtk:minSdkVersion": "20070", "awtk:maxSdkVersion": "24090"}}, False),
    ],
)
def test_a_project_for_an_older_sdk_warns_unless_that_is_at_hand(app, claim, warns):
    app.project.update(claim)
    assert patch9(app) == (13, ["older-sdk"] * warns)
    write_sdk(app, OLDER_TYPES)
    assert patch9(app, "--awtk-root", app / "sdk") == (12, [])


def test_an_older_sdk_gets_the_older_bsvg(app):
    write_sdk(app, OLDER_TYPES)
    app.design("images/svg/s.svg", SQUARE)
    app.build_here("--awtk-root", app / "sdk")
    head = struct.pack("<I4B24x2I", 0x20181115, 1, 0, 0, 1, 4, 3)
    shape = bytes.fromhex("07 00 00 02 00 00 0000 00000000 ff0000ff 00000000")
    outline = struct.pack("<I2fI2f2I", 1, 0, 0, 3, 1, 2, 19, 0)
    assert app.raw("images/svg/s.bsvg") == head + shape + outline + bytes(16)


# Just enough of AWTK to switch a theme, with or without the event that announces it.
HEADER = """
#pragma once
#include <stdio.h>
#include <string.h>
#define TK_CONST_DATA_ALIGN(declaration) declaration
typedef int ret_t, bool_t, assets_manager_t, widget_t;
typedef struct { const char* name; } event_t;
typedef struct { const char* data; } asset_info_t;
enum { RET_OK, RET_NOT_IMPL, RET_BAD_PARAMS, ASSET_TYPE_STYLE, EVT_THEME_CHANGED };
#define assets_manager_set_theme(manager, name) puts(name)
#define widget_dispatch(widget, event) puts("changed")
#ifdef HAS_EVENT
typedef event_t theme_change_event_t;
enum { EVT_THEME_WILL_CHANGE = 9 };
static ret_t (*listener)(void*, event_t*);
#define theme_change_event_cast(event) (event)
#define theme_change_event_init(event, type, name) (event)
#define widget_on(widget, type, function, context) ((void)type, listener = function)
#define widget_set_theme(widget, name) listener(NULL, &(event_t){name})
#else
#define event_init(type, target) ((event_t){NULL})
#endif
"""
UNUSED = """assets_manager assets_manager_add assets_manager_clear_all assets_manager_ref
assets_manager_unref font_manager_unload_all image_manager_unload_all locale_info_reload
theme_set_theme_data tk_init_assets widget_get_assets_manager widget_invalidate_force
widget_reset_canvas window_manager"""
MAIN = """
#include "res/assets.inc"
int main(void) { return assets_init() || assets_set_global_theme("dark"); }
"""


@posix_only
@needs("cc")
@pytest.mark.parametrize("has_event", [False, True])
def test_assets_inc_switches_themes_on_either_sdk(app, has_event):
    write_sdk(app, OLDER_TYPES)
    app.write("sdk/src/base/events.h", "EVT_THEME_WILL_CHANGE" if has_event else "EVT_CLICK")
    app.build_here("--awtk-root", app / "sdk")
    stubs = "".join(f"#define {name}(...) 0\n" for name in UNUSED.split())
    app.write("awtk.h", "#define HAS_EVENT\n" * has_event + HEADER + stubs)
    app.write("base/assets_manager.h", "")
    app.write("main.c", MAIN)
    app.run("cc", "-I.", "main.c", "-o", "app")
    assert app.run(app / "app").out.split() == ["default", "dark", "changed"]


@pytest.mark.parametrize("is_older", [False, True])
def test_bitmaps_and_glyphs_suit_the_sdk(app, is_older):
    write_sdk(app, OLDER_TYPES)
    app.write("sdk/src/base/image_manager.h", "format; " + "orientation;" * (not is_older))
    app.write("sdk/src/base/font.h", "GLYPH_FMT_ALPHA, " + "GLYPH_FMT_ALPHA4" * (not is_older))
    app.assets.update(lcdFastRotationMode=True, lcdOrientation=90)
    app.themes["default"]["fonts"] = {"f": {"18": "A", "bpp": "4bits"}}
    app.font("f.ttf")
    said = app.build_here("--awtk-root", app / "sdk", "--strict").err
    head = "0100 0100 0b00 0600" if is_older else "0100 0100 2b00 0600 5a000000"
    assert app.constant("images/dot.data").payload == bytes.fromhex(head + "42f8")
    assert app.constant("fonts/f_18.data").payload[2] == (0 if is_older else 4)
    assert said.count("[older-sdk]") == 2 * is_older


def test_a_named_folder_with_no_awtk_in_it_warns(app):
    write_sdk(app, OLDER_TYPES, "kit/awtk")
    for wrong in ("kit", "kit/awtk/src"):
        result = app.build_here("--awtk-root", app / wrong)
        assert result.warnings == ["not-an-sdk"]
        assert result.err.rstrip().endswith("awtk [not-an-sdk]")
    app.project["awtkRoot"] = "kit"
    assert app.build_here().warnings == ["not-an-sdk"]
    (app / "unfetched").mkdir()
    app.project["awtkRoot"] = "unfetched"
    assert app.build_here().err == ""


@pytest.mark.parametrize(
    ("body", "reason"),
    [(BSVGGEN + "sys.exit(3)", "(status 3)"), (BSVGGEN + "print('gen fail')", "(gen fail)")],
    ids=["status", "message"],
)
def test_a_failure_of_bsvggen_counts_even_if_it_left_a_file(app, body, reason):
    app.write_tool("sdk/bin/bsvggen", body)
    app.design("images/svg/s.svg", "<svg/>")
    said = app.refuses(reason, arguments=["--awtk-root", "sdk"]).err
    assert "not-an-sdk" not in said


def test_awtk_root_may_be_left_out(app):
    del app.project["awtkRoot"]
    app.write("sdk/component.json", "not read without usesSdk")
    assert app.build("--awtk-root", "sdk").err == ""
    app.project["creator"]["version"] = "0.1.7"
    assert app.build().err == ""


def test_a_wrong_awtk_root_is_reported(app):
    app.refuses("AWTK_ROOT is not a folder", arguments=["--awtk-root", "missing"])
    (app / "empty").mkdir()
    assert "name the folder that has AWTK's src/" in app.build("--awtk-root", "empty").err
    app.project["awtkRoot"] = "missing"
    assert app.build().err == ""


@pytest.mark.parametrize(
    ("uses_sdk", "warnings"),
    [
        ({"awtk:minSdkVersion": 2301, "awtk:maxSdkVersion": 2301}, []),
        ({"awtk:minSdkVersion": 2303, "awtk:maxSdkVersion": 2302}, ["project-value"]),
        ({"awtk:targetSdkVersion": "new"}, ["project-value"]),
        ({"awtk:targetSdkVersion": 2211}, ["older-sdk"]),
        ({"awtk:targetSdkVersion": 2212}, []),
        ([], ["project-value"]),
    ],
)
def test_the_edges_of_uses_sdk(app, uses_sdk, warnings):
    app.project.update(awtkRoot="sdk", usesSdk=uses_sdk)
    app.write("sdk/component.json", '{"release_id": "2301"}')
    assert app.build().warnings == warnings
