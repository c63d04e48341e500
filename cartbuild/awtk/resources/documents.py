"""Strings, styles and UI, which are compiled, and the folders that are only copied."""

import re
from collections.abc import Iterator
from functools import cache

from cartbuild.awtk import conversions
from cartbuild.awtk.format.constant import AssetType, Constant
from cartbuild.awtk.format.includes import included_name
from cartbuild.awtk.markup import INCLUDE, find_attribute, parse
from cartbuild.awtk.naming import asset_name, constant_file, file_constant, stem
from cartbuild.awtk.project import Theme
from cartbuild.awtk.resources.design import Design, Resource, embedded
from cartbuild.core.items import Conversion, Source
from cartbuild.core.report.diagnostics import failure, quote

_COPIED = {"data": ".data", "xml": ".data", "scripts": ".res", "flows": ".flows"}


def strings(design: Design, theme: Theme) -> Iterator[Resource]:
    languages: dict[str, tuple[Source, ...]] = {}
    files = design.filled(theme.name, "strings", ".xml").values()
    for source in filter(design.tree.can_read, files):
        for language in _languages(source):
            languages[language] = (*languages.get(language, ()), source)
    for language, sources in sorted(languages.items()):
        verb, path = f"Compiling {language} from", f"strings/{language}"
        table = Conversion(verb, sources[0].name, conversions.strings, sources, language)
        constant = Constant(AssetType.STRINGS, 0, language, theme.name)
        yield from design.compiled(f"{path}.bin", f"{path}.data", table, constant)


def styles(design: Design, theme: Theme) -> Iterator[Resource]:
    for name, source in design.filled(theme.name, "styles", ".xml").items():
        run, draw_types = conversions.style, design.sdk.draw_types
        sheet = Conversion("Compiling", source.name, run, (source,), draw_types, ("PIL",))
        constant = Constant(AssetType.STYLE, 0, asset_name(stem(name)), theme.name)
        path = f"styles/{stem(name)}"
        yield from design.compiled(f"{path}.bin", constant_file(path, ".data"), sheet, constant)


def ui(design: Design, theme: Theme) -> Iterator[Resource]:
    @cache
    def includes(source: Source) -> list[Source]:
        """Those that exist. Compiling reports a missing one, with its line."""
        named = find_attribute(source, INCLUDE, "filename") if design.tree.can_read(source) else ()
        found = {design.tree.find(included_name(source.name, each)) for each in named}
        return sorted(filter(None, found))

    for name, source in design.filled(theme.name, "ui", ".xml").items():
        sources = [source]
        for each in sources:  # it grows as includes are found
            sources += [found for found in includes(each) if found not in sources]
        page = Conversion("Compiling", source.name, conversions.ui, tuple(sources))
        constant, path = Constant(AssetType.UI, 1, stem(name), theme.name), f"ui/{stem(name)}"
        yield from design.compiled(f"{path}.bin", constant_file(path, ".data"), page, constant)


def copies(design: Design, theme: Theme) -> Iterator[Resource]:
    for kind, suffix in _COPIED.items():
        for name, source in design.files(theme.name, kind).items():
            yield Resource(f"raw/{kind}/{name}", source)
        for name, source in design.filled(theme.name, kind).items() if design.has_constants else ():
            inc = constant_file(f"inc/{kind}/{name if kind == 'data' else stem(name)}", suffix)
            yield embedded(inc, source, file_constant(kind, name, theme.name))


def _languages(source: Source) -> set[str]:
    found = set(find_attribute(source, "language", "name"))
    if not found and parse(source).roots:
        raise failure(source.name, 'has no <language name="..."> in it; add one', 1)
    for language in sorted(found):
        if not re.fullmatch("[A-Za-z0-9_-]+", language):
            message = f"{quote(language)} is not a language's name; write one like en_US"
            raise failure(source.name, message)
    return found
