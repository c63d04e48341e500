"""Lists the resources made from a theme's strings, styles and UI files, and its copied files."""

import re
from collections.abc import Iterator
from functools import cache

from cartbuild.awtk import conversions
from cartbuild.awtk.format.constant import AssetType, Constant
from cartbuild.awtk.format.includes import included_name
from cartbuild.awtk.markup import INCLUDE, find_attribute, parse
from cartbuild.awtk.naming import BINARY_UI, asset_name, constant_path, file_constant, stem
from cartbuild.awtk.project import Theme
from cartbuild.awtk.resources.design import Design, Resource, embedded_file
from cartbuild.core.items import Conversion, Source
from cartbuild.core.report.diagnostics import failure, quote

# The folders whose files are copied, each with the suffix of its constants' files.
_COPIED_FOLDERS = {"data": ".data", "xml": ".data", "scripts": ".res", "flows": ".flows"}


def string_tables(design: Design, theme: Theme) -> Iterator[Resource]:
    """Yield a string table for each language in the theme's strings/ folder."""
    sources_by_language: dict[str, list[Source]] = {}
    for source in design.nonempty_files(theme.name, "strings", ".xml").values():
        if design.tree.can_read(source):
            for language in _languages_in(source):
                sources_by_language.setdefault(language, []).append(source)
    for language, sources in sorted(sources_by_language.items()):
        table = Conversion(
            verb=f"Compiling {language} from",
            name=sources[0].name,
            run=conversions.compile_strings,
            sources=tuple(sources),
            options=language,
        )
        constant = Constant(AssetType.STRINGS, 0, language, theme.name)
        path = f"strings/{language}"
        yield from design.file_and_constant(f"{path}.bin", f"{path}.data", table, constant)


def style_sheets(design: Design, theme: Theme) -> Iterator[Resource]:
    """Yield the compiled form of each XML file in the theme's styles/ folder."""
    for name, source in design.nonempty_files(theme.name, "styles", ".xml").items():
        sheet = Conversion(
            verb="Compiling",
            name=source.name,
            run=conversions.compile_style,
            sources=(source,),
            options=design.sdk.draw_types,
            libraries=("PIL",),  # for the names of colours
        )
        constant = Constant(AssetType.STYLE, 0, asset_name(stem(name)), theme.name)
        path = f"styles/{stem(name)}"
        inc_path = constant_path(path, ".data")
        yield from design.file_and_constant(f"{path}.bin", inc_path, sheet, constant)


def ui_files(design: Design, theme: Theme) -> Iterator[Resource]:
    """Yield the compiled form of each XML file in the theme's ui/ folder."""

    @cache
    def direct_includes(source: Source) -> list[Source]:
        """Return the included files that exist. Compiling reports a missing one, with its line."""
        if not design.tree.can_read(source):
            return []
        filenames = find_attribute(source, INCLUDE, "filename")
        found = {design.tree.find(included_name(source.name, each)) for each in filenames}
        return sorted(each for each in found if each)

    for name, source in design.nonempty_files(theme.name, "ui", ".xml").items():
        sources = [source]
        for including in sources:  # the list grows, so includes of includes are found too
            sources += [each for each in direct_includes(including) if each not in sources]
        ui = Conversion("Compiling", source.name, conversions.compile_ui, tuple(sources))
        constant = Constant(AssetType.UI, BINARY_UI, stem(name), theme.name)
        path = f"ui/{stem(name)}"
        inc_path = constant_path(path, ".data")
        yield from design.file_and_constant(f"{path}.bin", inc_path, ui, constant)


def copied_files(design: Design, theme: Theme) -> Iterator[Resource]:
    """Yield each file of data/, xml/, scripts/ and flows/ unchanged, and as a constant."""
    for folder, suffix in _COPIED_FOLDERS.items():
        for name, source in design.files(theme.name, folder).items():
            yield Resource(f"raw/{folder}/{name}", source)
        if not design.project.has_constants:
            continue
        for name, source in design.nonempty_files(theme.name, folder).items():
            path = f"inc/{folder}/{name}"
            if folder != "data":  # only a data file keeps its extension
                path = stem(path)
            constant = file_constant(folder, name, theme.name)
            yield embedded_file(constant_path(path, suffix), source, constant)


def _languages_in(source: Source) -> set[str]:
    languages = set(find_attribute(source, "language", "name"))
    if not languages and parse(source).roots:
        raise failure(source.name, 'has no <language name="..."> in it; add one', 1)
    for language in sorted(languages):
        if not re.fullmatch("[A-Za-z0-9_-]+", language):
            message = f"{quote(language)} is not a language name; write one like en_US"
            raise failure(source.name, message)
    return languages
