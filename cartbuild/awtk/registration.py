"""The .inc files that an app includes, to hand its constants to AWTK's assets manager."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from string import Template
from typing import NamedTuple

from cartbuild.awtk.options import ENTRY_FILE
from cartbuild.awtk.project import DEFAULT, Project, Theme
from cartbuild.core.link.c_source import GENERATED_MARK

_COMPILED_IN = "#if !defined(WITH_FS_RES) || defined(AWTK_WEB)"
_ALWAYS = ("strings", "styles", "ui", "xml", "data", "flows")


class _Listed(NamedTuple):
    theme: str
    path: str  # under inc/
    symbol: str


def registration_names(project: Project) -> list[str]:
    themes = [theme.name for theme in project.themes if theme.packaged]
    patterns = ("assets/__assets_{}.inc", "assets_{}.inc")
    return [ENTRY_FILE, *(pattern.format(theme) for theme in themes for pattern in patterns)]


def registration_files(
    project: Project, symbols: Mapping[str, Mapping[str, str]], has_theme_event: bool
) -> dict[str, str]:
    """`symbols` has, for each theme, the symbol that each file under its inc/ defines."""
    packaged = [theme for theme in project.themes if theme.packaged]
    texts = [_entry_points(project, packaged, has_theme_event)]
    for theme in packaged:
        listed = [_Listed(theme.name, *pair) for pair in sorted(symbols[theme.name].items())]
        inherited = (pair for pair in sorted(symbols[DEFAULT].items()))
        listed += [
            _Listed(DEFAULT, *pair) for pair in inherited if pair[0] not in symbols[theme.name]
        ]
        # Beside other themes, the default one's own file has defined what this one inherits.
        defined = DEFAULT if project.themes[0].packaged and theme.name != DEFAULT else None
        texts.append(_theme_file(theme.name, f"assets_init_{theme.name}", listed, "", defined))
        texts.append(_theme_file(theme.name, "assets_init", listed, "assets/", None))
    return dict(zip(registration_names(project), texts, strict=True))


def _entry_points(project: Project, themes: Sequence[Theme], has_theme_event: bool) -> str:
    template = Template(Path(__file__).with_name("assets.inc.in").read_text(encoding="utf-8"))
    names = [theme.name for theme in themes]
    return template.substitute(
        mark=GENERATED_MARK,
        includes="".join(f'#include "assets/__assets_{name}.inc"\n' for name in names),
        themes="".join(f'    {{"{name}", assets_init_{name}}},\n' for name in names),
        active=project.active_theme,
        has_theme_event=int(has_theme_event),
    )


def _theme_file(
    theme: str, function: str, listed: Sequence[_Listed], root: str, defined: str | None
) -> str:
    def define(each: _Listed) -> str:
        if each.theme == defined:
            return f"extern TK_CONST_DATA_ALIGN(const unsigned char {each.symbol}[]);"
        return f'#include "{root}{each.theme}/inc/{each.path}"'

    lines = [
        GENERATED_MARK,
        *('#include "awtk.h"', '#include "base/assets_manager.h"', ""),
        *(_COMPILED_IN, *_guarded(listed, define), "#endif", ""),
        f"ret_t {function}(void) {{",
        "  assets_manager_t* manager = assets_manager();",
        f'  assets_manager_set_theme(manager, "{theme}");',
        _COMPILED_IN,
        *_guarded(listed, lambda each: f"  assets_manager_add(manager, {each.symbol});"),
        *("#else", f'  assets_manager_preload(manager, ASSET_TYPE_STYLE, "{DEFAULT}");', "#endif"),
        *("  tk_init_assets();", "  return RET_OK;", "}", ""),
    ]
    return "\n".join(lines)


def _guarded(listed: Sequence[_Listed], line: Callable[[_Listed], str]) -> Iterator[str]:
    by_folder = defaultdict(list)
    for each in listed:
        by_folder[each.path.partition("/")[0]].append(each)

    def group(folder: str, suffix: str = "") -> list[str]:
        return [line(each) for each in by_folder[folder] if each.path.endswith(suffix)]

    for folder in _ALWAYS:
        yield from group(folder)
    files, bitmaps = group("images", ".res"), group("images", ".data")
    if files and not bitmaps:
        bitmaps = ['#error "These images need WITH_STB_IMAGE, or const set to bitmap_data"']
    # Bitmaps need no decoder, so they serve either way.
    yield from ("#ifndef AWTK_WEB", "#ifdef WITH_STB_IMAGE", *(files or bitmaps), "#else", *bitmaps)
    yield from ("#endif", "#ifdef WITH_TRUETYPE_FONT", *group("fonts", ".res"))
    yield from ("#else", *group("fonts", ".data"), "#endif", *group("scripts"), "#endif")
    yield from ("#ifdef WITH_VGCANVAS", *group("images", ".bsvg"), "#endif")
