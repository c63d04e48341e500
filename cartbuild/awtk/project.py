"""Reading project.json."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from cartbuild.core.read.fields import Field
from cartbuild.core.report.diagnostics import quote, suggestion, warning

DEFAULT = "default"
_APPLICATION, _WIDGET, _SNIPPET = (
    "PROJECT_WIDGETS_APPLICATION",
    "PROJECT_CUSTOM_WIDGET",
    "PROJECT_UI_SNIPPET",
)
_RANGE = re.compile(
    r"\[\[(?:([ -~])-([ -~])"
    r"|0[xX]([0-9a-fA-F]{1,6})-0[xX]([0-9a-fA-F]{1,6})"
    r"|([0-9]{1,7})-([0-9]{1,7}))\]\]"
)


class Font(NamedTuple):
    key: str  # its place in project.json
    text: str  # what a subset keeps
    sizes: Mapping[int, str]  # each bitmap font's characters
    bits: int


class Theme(NamedTuple):
    name: str
    packaged: bool
    pixel_format: str
    lcd_size: tuple[int, int]
    fonts: Mapping[str, Font]


class Project(NamedTuple):
    identity: Mapping[str, str]
    output: str
    resources: bool  # constants that hold files as they are
    bitmaps: bool  # constants that hold pixels
    dpr: str
    rotation: int
    active_theme: str
    locale: tuple[str, str]
    themes: Sequence[Theme]  # the default one first

    @property
    def defines(self) -> dict[str, int | str]:
        theme = next(theme for theme in self.themes if theme.name == self.active_theme)
        return {
            **dict(zip(("LCD_WIDTH", "LCD_HEIGHT"), theme.lcd_size, strict=True)),
            **dict(zip(("APP_DEFAULT_LANGUAGE", "APP_DEFAULT_COUNTRY"), self.locale, strict=True)),
            "APP_THEME": theme.name,
        }


def read_project(document: Field, folders: Sequence[str]) -> Project:
    """`folders` are those of design/, which are the themes if the file lists none."""
    identity = _read_identity(document)
    assets = document["assets"].object()
    with tolerated(assets, 'it counts as "any"'):
        has_constants = assets["loadFrom"].choice(["any", "fs"], "any") == "any"
    const = _read_const(assets["const"])
    listing = assets["themes"]
    names = [DEFAULT, *(listing.members(required=False) if listing.present else folders)]
    themes = [_read_theme(name, listing[name]) for name in dict.fromkeys(names)]
    active = assets["activedTheme"]
    active_theme = active.text(DEFAULT) or DEFAULT
    if active_theme not in names:
        active.error(
            f"{quote(active_theme)} is not one of the themes{suggestion(active_theme, names)}"
        )
    elif not any(theme.packaged for theme in themes if theme.name == active_theme):
        fault = f"{quote(active_theme)} is not packaged, so assets_init will register nothing"
        active.warn("theme-not-packaged", f"{fault}; package it, or choose another")
    return Project(
        identity=identity,
        output=read_output(document),
        resources=has_constants and const != "bitmap_data",
        bitmaps=has_constants and const != "resource_data",
        dpr=assets["screenDPR"].choice(["x1", "x2", "x3", "x4"], "x1"),
        rotation=_read_rotation(assets),
        active_theme=active_theme,
        locale=(_code(assets["defaultLanguage"], "zh"), _code(assets["defaultCountry"], "CN")),
        themes=themes,
    )


def read_output(document: Field) -> str:
    return document["assets"]["outputDir"].path("res") or "res"


@contextmanager
def tolerated(field: Field, outcome: str = "AWTK ignores it") -> Iterator[None]:
    """Mistakes found within become warnings, since AWTK's generator takes such a project."""
    found, start = field.diagnostics, len(field.diagnostics)
    yield
    found[start:] = [
        warning("project-value", each.file, f"{each.message}; {outcome}", key=each.key)
        for each in found[start:]
    ]


def number(field: Field, low: int, high: int, default: int) -> int:
    """Designer writes numbers as strings, and people write them bare."""
    if isinstance(field.value, str) and re.fullmatch("[0-9]{0,12}", field.value):
        field.value = int(field.value) if field.value else None
    return field.integer(low, high, default)


def _flag(field: Field, default: bool) -> bool:
    value = bool(field.value) if field.present else default
    with tolerated(field, f"it counts as {quote(value)}"):
        field.boolean(default)
    return value


def _degrees(field: Field) -> int:
    degrees = number(field, 0, 270, 0)
    if degrees % 90:
        field.error(f"must be 0, 90, 180 or 270, not {degrees}")
    return degrees


def _read_rotation(assets: Field) -> int:
    if _flag(assets["lcdFastRotationMode"], False):
        return _degrees(assets["lcdOrientation"])
    with tolerated(assets, "no bitmap is turned without lcdFastRotationMode"):
        _degrees(assets["lcdOrientation"])
    return 0


def _read_const(field: Field) -> str:
    with tolerated(field, 'it counts as "bitmap_data"'):
        const = field.choice(["resource_data", "bitmap_data", "all_data"], "all_data")
    return "bitmap_data" if field.failed else const


def _read_identity(document: Field) -> dict[str, str]:
    """No resource depends on any of it."""
    name, entry = document["name"].text(), document["entry"].text()
    creator, subtype = document["creator"].object(), document["subType"]
    with tolerated(document):
        version = document["version"].text("1.0.0")
        kinds = [_APPLICATION, _WIDGET, "PROJECT_THEME", _SNIPPET]
        given = document["type"].text("")
        kind = document["type"].choice(kinds, _APPLICATION) if given else _APPLICATION
        part = subtype.text("")
        if kind == _SNIPPET:
            subtype.choice(["system_bar", "keyboard"], "")
        if kind == _WIDGET and name and not re.fullmatch("[a-z][a-z0-9_]*", name):
            document["name"].error("a custom widget's name must be like my_widget")
        for key in ("date", "team", "author", "desc", "copyright"):
            document[key].text("")
        creator["name"].choice(["AWTK Designer"])
        creator["version"].text()
    return {
        "name": name,
        "version": version,
        "type": given or kind,
        "subType": part,
        "entry": entry,
    }


def _read_theme(name: str, field: Field) -> Theme:
    if not re.fullmatch("[A-Za-z0-9_]+", name):
        field.error("a theme's name becomes part of C names; use only A-Z, a-z, 0-9 and _")
    field.object(required=False)
    lcd = field["lcd"].object(required=False)
    with tolerated(field):
        for key in ("activedSystemBar", "activedBottomSystemBar"):
            field[key].text("")
        _degrees(lcd["orientation"])
    pixel_format = _read_pixel_format(lcd)
    size = number(lcd["width"], 1, 0xFFFF, 800), number(lcd["height"], 1, 0xFFFF, 480)
    fonts = {key: _read_font(key, each) for key, each in field["fonts"].members(False).items()}
    return Theme(name, _flag(field["packaged"], True), pixel_format, size, fonts)


def _read_pixel_format(lcd: Field) -> str:
    colours = lcd["colorFormat"]
    with tolerated(lcd, 'it counts as "RGB(A)"'):
        order = colours.choice(["BGR(A)", "RGB(A)", "MONO"], "RGB(A)")
    with tolerated(lcd, 'the depth counts as "32bit"'):
        depth = lcd["colorDepth"].choice(["1bit", "16bit", "24bit", "32bit"], "32bit")
        if depth == "1bit" and order != "MONO":
            colours.error('must be "MONO" when colorDepth is "1bit"')
    return "mono" if order == "MONO" else order[:3].lower() + ("565" if depth == "16bit" else "a")


def _read_font(name: str, field: Field) -> Font:
    if not name.isprintable() or re.search(r'[/\\"]|^\.*$', name):
        field.error("is not a font's name; use its file name in fonts/, without the extension")
    sizes = {}
    for key, member in field.members().items():
        if re.fullmatch("[0-9]+", key):
            characters = _characters(member)
            if len(key) > 3 or not 0 < int(key) < 256:
                member.error("is not a bitmap font's size, which must be from 1 to 255")
            elif characters[-1:] > "\uffff":
                member.error(f"has {quote(characters[-1])}, but a bitmap font ends at U+FFFF")
            elif characters:
                sizes[int(key)] = characters
    with tolerated(field, 'it counts as "8bits"'):
        bits = field["bpp"].choice(["8bits", "4bits"], "8bits")
    return Font(field.key, _characters(field["text"]), sizes, int(bits[0]))


def _characters(field: Field) -> str:
    """Sorted, once each, with ranges such as [[a-z]] and [[0x4e00-0x4e10]] written out."""
    text = field.text("")
    codes = set(map(ord, _RANGE.sub("", text)))
    for first, last, *numbers in set(_RANGE.findall(text)):
        if first:
            low, high = ord(first), ord(last)
        else:
            low, high = (int(each, 16 if numbers[0] else 10) for each in numbers if each)
        if low > high or high > 0x10FFFF:
            field.error("has a range that runs backwards or past the end of Unicode; correct it")
            return ""
        codes.update(range(low, high + 1))
    return "".join(chr(code) for code in sorted(codes) if code and not 0xD800 <= code <= 0xDFFF)


def _code(field: Field, default: str) -> str:
    code = field.text(default)
    if not re.fullmatch("[A-Za-z0-9_-]*", code):
        field.error(f"must be a code like {quote(default)}, not {quote(code)}")
    return code
