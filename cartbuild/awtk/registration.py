"""Generates the .inc files that register an app's constants with AWTK's assets manager.

- assets.inc is for an app that can switch themes. It includes assets/__assets_THEME.inc for each.
- assets_THEME.inc is for an app that has only that theme.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from string import Template
from typing import NamedTuple

from cartbuild.awtk.options import ENTRY_FILE
from cartbuild.awtk.project import DEFAULT_THEME, Project
from cartbuild.core.link.c_source import GENERATED_MARK

_IF_COMPILED_IN = "#if !defined(WITH_FS_RES) || defined(AWTK_WEB)"
_UNCONDITIONAL_FOLDERS = ("strings", "styles", "ui", "xml", "data", "flows")
# For each theme, the C symbol that each file under its inc/ defines.
_Symbols = Mapping[str, Mapping[str, str]]


class _Asset(NamedTuple):
    """A constant that a theme registers."""

    owner: str  # the theme whose inc/ has the file
    path: str  # under inc/
    symbol: str


def registration_names(project: Project) -> list[str]:
    """Return the paths of the .inc files, relative to the output folder."""
    names = [ENTRY_FILE]
    for theme in _packaged_themes(project):
        names += [_shared_file_name(theme), _single_file_name(theme)]
    return names


def registration_files(
    project: Project, symbols: _Symbols, has_theme_event: bool
) -> dict[str, str]:
    """Return the text of each .inc file, by its path relative to the output folder."""
    files = {ENTRY_FILE: _entry_file(project, has_theme_event)}
    for theme in _packaged_themes(project):
        assets = _assets_of(theme, symbols)
        # In assets.inc, the default theme's file comes first and defines its own constants.
        defined_theme = None
        if project.default_theme.packaged and theme != DEFAULT_THEME:
            defined_theme = DEFAULT_THEME
        files[_shared_file_name(theme)] = _theme_file(
            theme, assets, function=f"assets_init_{theme}", defined_theme=defined_theme
        )
        files[_single_file_name(theme)] = _theme_file(
            theme, assets, function="assets_init", include_prefix="assets/"
        )
    return files


def _packaged_themes(project: Project) -> list[str]:
    return [theme.name for theme in project.themes if theme.packaged]


def _shared_file_name(theme: str) -> str:
    return f"assets/__assets_{theme}.inc"


def _single_file_name(theme: str) -> str:
    return f"assets_{theme}.inc"


def _assets_of(theme: str, symbols: _Symbols) -> list[_Asset]:
    """Return a theme's own constants, then those that it inherits from the default theme."""
    assets = [_Asset(theme, path, symbol) for path, symbol in sorted(symbols[theme].items())]
    for path, symbol in sorted(symbols[DEFAULT_THEME].items()):
        if path not in symbols[theme]:
            assets.append(_Asset(DEFAULT_THEME, path, symbol))
    return assets


def _entry_file(project: Project, has_theme_event: bool) -> str:
    template = Template(Path(__file__).with_name("assets.inc.in").read_text(encoding="utf-8"))
    themes = _packaged_themes(project)
    return template.substitute(
        mark=GENERATED_MARK,
        includes="".join(f'#include "{_shared_file_name(theme)}"\n' for theme in themes),
        themes="".join(f'    {{"{theme}", assets_init_{theme}}},\n' for theme in themes),
        active=project.active_theme,
        has_theme_event=int(has_theme_event),
    )


def _theme_file(
    theme: str,
    assets: Sequence[_Asset],
    function: str,
    include_prefix: str = "",
    defined_theme: str | None = None,
) -> str:
    """Return C source that defines a theme's constants, and a `function` that registers them.

    The constants of `defined_theme` are only declared, because another file has defined them.
    """

    def define(asset: _Asset) -> str:
        if asset.owner == defined_theme:
            return f"extern TK_CONST_DATA_ALIGN(const unsigned char {asset.symbol}[]);"
        return f'#include "{include_prefix}{asset.owner}/inc/{asset.path}"'

    def register(asset: _Asset) -> str:
        return f"  assets_manager_add(manager, {asset.symbol});"

    lines = [
        GENERATED_MARK,
        '#include "awtk.h"',
        '#include "base/assets_manager.h"',
        "",
        _IF_COMPILED_IN,
        *_guarded_lines(assets, define),
        "#endif",
        "",
        f"ret_t {function}(void) {{",
        "  assets_manager_t* manager = assets_manager();",
        f'  assets_manager_set_theme(manager, "{theme}");',
        _IF_COMPILED_IN,
        *_guarded_lines(assets, register),
        "#else",
        '  assets_manager_preload(manager, ASSET_TYPE_STYLE, "default");',
        "#endif",
        "  tk_init_assets();",
        "  return RET_OK;",
        "}",
        "",
    ]
    return "\n".join(lines)


def _guarded_lines(assets: Sequence[_Asset], line_for: Callable[[_Asset], str]) -> list[str]:
    """Return a line for each asset, inside the #ifdef of the AWTK feature that the asset needs."""
    by_folder = defaultdict(list)
    for asset in assets:
        by_folder[asset.path.partition("/")[0]].append(asset)

    def lines(folder: str, suffix: str = "") -> list[str]:
        return [line_for(asset) for asset in by_folder[folder] if asset.path.endswith(suffix)]

    image_files = lines("images", ".res")
    bitmaps = lines("images", ".data")
    if image_files and not bitmaps:
        bitmaps = ['#error "These images need WITH_STB_IMAGE, or const set to bitmap_data"']
    return [
        *(line for folder in _UNCONDITIONAL_FOLDERS for line in lines(folder)),
        "#ifndef AWTK_WEB",
        "#ifdef WITH_STB_IMAGE",
        *(image_files or bitmaps),  # bitmaps need no decoder, so they work in both cases
        "#else",
        *bitmaps,
        "#endif",
        "#ifdef WITH_TRUETYPE_FONT",
        *lines("fonts", ".res"),
        "#else",
        *lines("fonts", ".data"),
        "#endif",
        *lines("scripts"),
        "#endif",
        "#ifdef WITH_VGCANVAS",
        *lines("images", ".bsvg"),
        "#endif",
    ]
