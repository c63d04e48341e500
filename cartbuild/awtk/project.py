"""Reads project.json, the project file that AWTK Designer writes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from cartbuild.core.read.fields import Field
from cartbuild.core.report.diagnostics import quote, suggestion, warning

DEFAULT_THEME = "default"  # every other theme uses this one's assets where it has none of its own
_APPLICATION = "PROJECT_WIDGETS_APPLICATION"
_CUSTOM_WIDGET = "PROJECT_CUSTOM_WIDGET"
_UI_SNIPPET = "PROJECT_UI_SNIPPET"
_PROJECT_TYPES = (_APPLICATION, _CUSTOM_WIDGET, "PROJECT_THEME", _UI_SNIPPET)
# A range in a font's list of characters: [[a-z]], [[0x4e00-0x4e10]] or [[48-57]].
_RANGE = re.compile(
    r"\[\[(?:(?P<first>[ -~])-(?P<last>[ -~])"
    r"|0[xX](?P<first_hex>[0-9a-fA-F]{1,6})-0[xX](?P<last_hex>[0-9a-fA-F]{1,6})"
    r"|(?P<first_decimal>[0-9]{1,7})-(?P<last_decimal>[0-9]{1,7}))\]\]"
)
_LAST_CODE_POINT = 0x10FFFF
_SURROGATES = range(0xD800, 0xE000)


class Font(NamedTuple):
    """The settings of one font in a theme."""

    key: str  # its place in project.json
    text: str  # the characters that a subset of it keeps
    sizes: Mapping[int, str]  # the characters of each bitmap font, by its size
    bits: int  # per pixel, in its bitmap fonts


class Theme(NamedTuple):
    """The settings of one theme, whose files are in design/NAME/."""

    name: str
    packaged: bool  # whether it is part of the app
    pixel_format: str  # rgba, bgra, rgb565, bgr565 or mono
    lcd_width: int
    lcd_height: int
    fonts: Mapping[str, Font]


class Project(NamedTuple):
    """The settings in project.json."""

    identity: Mapping[str, str]  # the name, version and so on, for the lock
    output: str  # outputDir
    embeds_files: bool  # whether image and font files become constants unchanged
    embeds_bitmaps: bool  # whether images and fonts become constants that hold pixels
    dpr: str  # the screen's device pixel ratio, x1 to x4, which names a folder of images/
    rotation: int  # of the bitmaps, in degrees
    active_theme: str
    language: str
    country: str
    themes: Sequence[Theme]  # the default theme is first

    @property
    def has_constants(self) -> bool:
        """Whether any assets are compiled into the app. If not, it loads them all from files."""
        return self.embeds_files or self.embeds_bitmaps

    @property
    def default_theme(self) -> Theme:
        """The theme that the others fall back on."""
        return self.themes[0]

    @property
    def defines(self) -> dict[str, int | str]:
        """The C macros that the app is compiled with."""
        theme = next(theme for theme in self.themes if theme.name == self.active_theme)
        return {
            "LCD_WIDTH": theme.lcd_width,
            "LCD_HEIGHT": theme.lcd_height,
            "APP_DEFAULT_LANGUAGE": self.language,
            "APP_DEFAULT_COUNTRY": self.country,
            "APP_THEME": theme.name,
        }


def read_project(document: Field, folders: Sequence[str]) -> Project:
    """Read project.json, and record any mistakes in `document.diagnostics`.

    `folders` has the names of the folders in design/. They are the themes if the file lists none.
    """
    identity = _read_identity(document)
    assets = document["assets"].object()
    with errors_as_warnings(assets, 'it counts as "any"'):
        has_constants = assets["loadFrom"].choice(["any", "fs"], "any") == "any"
    const = _read_const(assets["const"])
    themes = _read_themes(assets["themes"], folders)
    active_theme = _read_active_theme(assets["activedTheme"], themes)
    return Project(
        identity=identity,
        output=read_output(document),
        embeds_files=has_constants and const != "bitmap_data",
        embeds_bitmaps=has_constants and const != "resource_data",
        dpr=assets["screenDPR"].choice(["x1", "x2", "x3", "x4"], "x1"),
        rotation=_read_rotation(assets),
        active_theme=active_theme,
        language=_read_locale_code(assets["defaultLanguage"], "zh"),
        country=_read_locale_code(assets["defaultCountry"], "CN"),
        themes=themes,
    )


def read_output(document: Field) -> str:
    """Return the output folder that project.json names."""
    return document["assets"]["outputDir"].path("res") or "res"


@contextmanager
def errors_as_warnings(field: Field, outcome: str = "AWTK ignores it") -> Iterator[None]:
    """Turn the errors that a `with` block finds in the field's document into warnings.

    This is for mistakes that AWTK's own generator accepts. `outcome` tells the user what happens
    with the wrong value.
    """
    diagnostics = field.diagnostics
    start = len(diagnostics)
    yield
    diagnostics[start:] = [
        warning("project-value", each.file, f"{each.message}; {outcome}", key=each.key)
        for each in diagnostics[start:]
    ]


def read_number(field: Field, low: int, high: int, default: int) -> int:
    """Read a whole number, which may be in quotes as Designer writes it. "" means the default."""
    if field.value == "":
        field.value = None
    elif isinstance(field.value, str) and re.fullmatch("[0-9]{1,12}", field.value):
        field.value = int(field.value)
    return field.integer(low, high, default)


def _read_flag(field: Field, default: bool) -> bool:
    """Read true or false. Any other value counts as true unless it is 0 or empty, as in AWTK."""
    if not field.present:
        return default
    value = bool(field.value)
    with errors_as_warnings(field, f"it counts as {quote(value)}"):
        field.boolean()
    return value


def _read_degrees(field: Field) -> int:
    degrees = read_number(field, 0, 270, 0)
    if degrees % 90:
        field.error(f"must be 0, 90, 180 or 270, not {degrees}")
    return degrees


def _read_rotation(assets: Field) -> int:
    if _read_flag(assets["lcdFastRotationMode"], False):
        return _read_degrees(assets["lcdOrientation"])
    with errors_as_warnings(assets, "no bitmap is rotated without lcdFastRotationMode"):
        _read_degrees(assets["lcdOrientation"])
    return 0


def _read_const(field: Field) -> str:
    with errors_as_warnings(field, 'it counts as "bitmap_data"'):
        const = field.choice(["resource_data", "bitmap_data", "all_data"], "all_data")
    if field.failed:
        return "bitmap_data"
    return const


def _read_locale_code(field: Field, default: str) -> str:
    code = field.text(default)
    if not re.fullmatch("[A-Za-z0-9_-]*", code):
        field.error(f"must be a code like {quote(default)}, not {quote(code)}")
    return code


def _read_identity(document: Field) -> dict[str, str]:
    """Read the keys that describe the project. No resource depends on any of them."""
    name = document["name"].text()
    entry = document["entry"].text()
    creator = document["creator"].object()
    with errors_as_warnings(document):
        version = document["version"].text("1.0.0")
        project_type = document["type"].text("") or _APPLICATION
        if project_type != _APPLICATION:
            document["type"].choice(_PROJECT_TYPES)
        subtype_field = document["subType"]
        subtype = subtype_field.text("")
        if project_type == _UI_SNIPPET:
            subtype_field.choice(["system_bar", "keyboard"], "")
        if project_type == _CUSTOM_WIDGET and name and not re.fullmatch("[a-z][a-z0-9_]*", name):
            document["name"].error("a custom widget's name must be like my_widget")
        for key in ("date", "team", "author", "desc", "copyright"):
            document[key].text("")
        creator["name"].choice(["AWTK Designer"])
        creator["version"].text()
    return {
        "name": name,
        "version": version,
        "type": project_type,
        "subType": subtype,
        "entry": entry,
    }


def _read_themes(field: Field, folders: Sequence[str]) -> list[Theme]:
    names = folders
    if field.present:
        names = list(field.members(required=False))
    return [_read_theme(name, field[name]) for name in dict.fromkeys([DEFAULT_THEME, *names])]


def _read_active_theme(field: Field, themes: Sequence[Theme]) -> str:
    name = field.text(DEFAULT_THEME) or DEFAULT_THEME
    by_name = {theme.name: theme for theme in themes}
    if name not in by_name:
        field.error(f"{quote(name)} is not one of the themes{suggestion(name, by_name)}")
    elif not by_name[name].packaged:
        problem = f"{quote(name)} is not packaged, so assets_init will register nothing"
        field.warn("theme-not-packaged", f"{problem}; package it, or choose another")
    return name


def _read_theme(name: str, field: Field) -> Theme:
    if not re.fullmatch("[A-Za-z0-9_]+", name):
        field.error("a theme's name becomes part of C names; use only A-Z, a-z, 0-9 and _")
    field.object(required=False)
    lcd = field["lcd"].object(required=False)
    with errors_as_warnings(field):  # these are only checked
        field["activedSystemBar"].text("")
        field["activedBottomSystemBar"].text("")
        _read_degrees(lcd["orientation"])
    return Theme(
        name=name,
        pixel_format=_read_pixel_format(lcd),
        lcd_width=read_number(lcd["width"], 1, 0xFFFF, 800),
        lcd_height=read_number(lcd["height"], 1, 0xFFFF, 480),
        fonts={
            font_name: _read_font(font_name, settings)
            for font_name, settings in field["fonts"].members(required=False).items()
        },
        packaged=_read_flag(field["packaged"], True),
    )


def _read_pixel_format(lcd: Field) -> str:
    format_field = lcd["colorFormat"]
    with errors_as_warnings(lcd, 'it counts as "RGB(A)"'):
        colour_format = format_field.choice(["BGR(A)", "RGB(A)", "MONO"], "RGB(A)")
    with errors_as_warnings(lcd, 'the depth counts as "32bit"'):
        depth = lcd["colorDepth"].choice(["1bit", "16bit", "24bit", "32bit"], "32bit")
        if depth == "1bit" and colour_format != "MONO":
            format_field.error('must be "MONO" when colorDepth is "1bit"')
    if colour_format == "MONO":
        return "mono"
    channels = colour_format.removesuffix("(A)").lower()
    if depth == "16bit":
        return f"{channels}565"
    return f"{channels}a"


def _read_font(name: str, field: Field) -> Font:
    if not name.isprintable() or re.search(r'[/\\"]|^\.*$', name):
        field.error("is not a font name; use the file's name in fonts/, without the extension")
    sizes = {}
    for key, member in field.members().items():
        if not re.fullmatch("[0-9]+", key):
            continue
        characters = _read_characters(member)
        if len(key) > 3 or not 1 <= int(key) <= 255:
            member.error("is not a valid size for a bitmap font; use 1 to 255")
        elif characters and ord(characters[-1]) > 0xFFFF:
            member.error(
                f"has {quote(characters[-1])}, but a bitmap font holds only characters up to "
                "U+FFFF; remove it"
            )
        elif characters:
            sizes[int(key)] = characters
    with errors_as_warnings(field, 'it counts as "8bits"'):
        bpp = field["bpp"].choice(["8bits", "4bits"], "8bits")
    return Font(field.key, _read_characters(field["text"]), sizes, int(bpp.removesuffix("bits")))


def _read_characters(field: Field) -> str:
    """Return a list of characters with its ranges expanded, sorted and without repeats."""
    text = field.text("")
    codes = set(map(ord, _RANGE.sub("", text)))
    for first, last in set(map(_range_ends, _RANGE.finditer(text))):
        if first > last or last > _LAST_CODE_POINT:
            field.error("has a range that runs backwards or past the end of Unicode; fix it")
            return ""
        codes.update(range(first, last + 1))
    return "".join(chr(code) for code in sorted(codes) if code != 0 and code not in _SURROGATES)


def _range_ends(match: re.Match[str]) -> tuple[int, int]:
    """Return the first and the last code point of a range."""
    if match["first"]:
        return ord(match["first"]), ord(match["last"])
    if match["first_hex"]:
        return int(match["first_hex"], 16), int(match["last_hex"], 16)
    return int(match["first_decimal"]), int(match["last_decimal"])
