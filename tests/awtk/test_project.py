"""Reading project.json."""

import pytest

from cartbuild.awtk.project import read_project
from cartbuild.core.read.fields import Field
from tests.xhgc.read.test_pack import put

THEME = "/assets/themes/default"


def read(changes):
    """Return the project, and the severity and the key of each diagnostic."""
    creator = {"name": "AWTK Designer", "version": "1"}
    value = {"name": "a", "entry": "main", "creator": creator, "assets": {}}
    for key, each in changes.items():
        put(value, key, each)
    document = Field(value, "project.json")
    project = read_project(document, ["dark"])
    return project, [(each.severity, each.key) for each in document.diagnostics]


def test_the_defaults():
    project, diagnostics = read({"/assets/outputDir": "", "/assets/activedTheme": ""})
    assert diagnostics == []
    assert list(project.defines.values()) == [800, 480, "zh", "CN", "default"]
    assert (project.output, project.dpr, project.rotation) == ("res", "x1", 0)
    assert project.embeds_files and project.embeds_bitmaps
    assert [theme[:3] for theme in project.themes] == [
        ("default", True, "rgba"),
        ("dark", True, "rgba"),
    ]
    assert list(project.identity.values()) == [
        "a",
        "1.0.0",
        "PROJECT_WIDGETS_APPLICATION",
        "",
        "main",
    ]


def test_numbers_may_be_quoted_or_blank():
    project, diagnostics = read({f"{THEME}/lcd": {"width": "", "height": "9"}})
    assert (project.default_theme[3:5], diagnostics) == ((800, 9), [])


@pytest.mark.parametrize(
    ("text", "characters"),
    [
        ("ba[[a-c]]", "abc"),
        ("[[48-50]][[0x41-0X42]]", "012AB"),
        ("[[0-1]][[a-a]]", "01a"),
        ("[[0x0-0x1]][[0xd7ff-0xe000]]", "\x01\ud7ff\ue000"),
        ("[[0x10ffff-0x10ffff]]", "\U0010ffff"),
    ],
    ids=range(5),
)
def test_ranges_of_characters(text, characters):
    project, diagnostics = read({f"{THEME}/fonts/f/text": text})
    assert (project.default_theme.fonts["f"].text, diagnostics) == (characters, [])


@pytest.mark.parametrize(
    ("size", "text"), [("0", "a"), ("256", "a"), ("0009", "a"), ("9", "a\U00010000")]
)
def test_a_bitmap_font_that_the_format_cannot_hold(size, text):
    assert read({f"{THEME}/fonts/f": {size: text}})[1] == [("error", f"{THEME}/fonts/f/{size}")]


def test_the_sizes_of_bitmap_fonts():
    project, diagnostics = read({f"{THEME}/fonts/f": {"1": "a", "255": "\uffff", "9": ""}})
    assert (project.default_theme.fonts["f"].sizes, diagnostics) == ({1: "a", 255: "\uffff"}, [])


@pytest.mark.parametrize(
    ("severity", "key", "value"),
    [
        ("error", f"{THEME}/fonts/f/text", "[[0x10ffff-0x110000]]"),
        ("error", f"{THEME}/fonts/..", {}),
        ("error", f"{THEME}/fonts/a\tb", {}),
        ("error", THEME, []),
        ("warning", f"{THEME}/activedSystemBar", 1),
        ("warning", f"{THEME}/activedBottomSystemBar", 1),
        ("warning", f"{THEME}/lcd/orientation", "45"),
        ("warning", "/creator/version", 1),
        ("warning", "/assets/lcdFastRotationMode", 0),
    ],
    ids=range(9),
)
def test_each_mistake_is_reported_at_its_key(severity, key, value):
    assert read({key: value})[1] == [(severity, key)]


@pytest.mark.parametrize(
    "changes",
    [
        {"/name": "My App", "/subType": "anything"},
        {"/type": "PROJECT_CUSTOM_WIDGET", "/name": "my_widget"},
        {"/type": "PROJECT_UI_SNIPPET", "/subType": "keyboard"},
        {f"{THEME}/lcd": {"colorDepth": "1bit", "colorFormat": "MONO"}},
    ],
)
def test_what_is_valid_gets_no_warning(changes):
    assert read(changes)[1] == []
