"""From one theme's folder in design/ to the files of its raw/ and inc/ trees."""

import os
import posixpath
import re
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from importlib.util import find_spec
from typing import NamedTuple

from cartbuild.awtk import conversions, naming
from cartbuild.awtk.format.constant import AssetType, Constant
from cartbuild.awtk.format.ui import included_name
from cartbuild.awtk.markup import INCLUDE, find_attribute, parse
from cartbuild.awtk.naming import asset_name, constant_file, stem
from cartbuild.awtk.project import DEFAULT, Project, Theme
from cartbuild.awtk.sdk import Sdk, find_bsvggen
from cartbuild.core.diagnostics import CartbuildError, Diagnostic, failure, quote, warning
from cartbuild.core.globbing import find_files
from cartbuild.core.output_tree import unportable
from cartbuild.core.plan import Conversion, Item, Source
from cartbuild.core.tree import SourceTree

_DPRS = ("x1", "x2", "x3", "x4", "xx")
_FONT_SUFFIXES = (".ttf", ".otf")
_COPIED = {"data": ".data", "xml": ".data", "scripts": ".res", "flows": ".flows"}


class Resource(NamedTuple):
    path: str  # under the theme's output folder
    item: Item
    constant: Constant | None = None  # what a file in inc/ defines
    is_bare: bool = False  # the item is only the payload, which the link step makes into C

    @property
    def sources(self) -> list[str]:
        items = self.item.sources if isinstance(self.item, Conversion) else [self.item]
        return [each.name for each in items]


class Design:
    """Gives each theme's resources. Where two have one path, the one given first is to win."""

    def __init__(
        self, tree: SourceTree, name: str, project: Project, sdk: Sdk, subset_fonts: bool
    ) -> None:
        self._tree, self._name, self._project = tree, name, project
        self._sdk, self._subset_fonts = sdk, subset_fonts
        self._has_constants = project.resources or project.bitmaps
        self._files = cache(self._list)
        self._includes = cache(self._read_includes)
        self.diagnostics: list[Diagnostic] = []

    def resources(self, theme: Theme) -> list[Resource]:
        kinds: tuple[Callable[[Theme], Iterator[Resource]], ...] = (
            *(self._strings, self._styles, self._ui, self._copies, self._images),
            *(self._svg, self._fonts, self._bitmap_fonts),
        )
        resources: list[Resource] = []
        for kind in kinds:
            try:
                resources += kind(theme)
            except CartbuildError as problem:  # so that one run reports each kind's mistakes
                self.diagnostics += problem.diagnostics
        return resources

    def _list(self, theme: str, folder: str) -> Mapping[str, Source]:
        """The files under one of a theme's folders, by their names from there."""
        root = (
            f"design/{theme}/raw"
            if "raw" in self._tree.list(f"design/{theme}")
            else f"design/{theme}"
        )
        sources = find_files(self._tree, f"{root}/{folder}/**/*", self.diagnostics)
        if faults := list(unportable(sources)):
            raise CartbuildError(*faults)
        return {source.name[len(f"{root}/{folder}/") :]: source for source in sources}

    def _having(
        self, theme: str, folder: str, suffix: str | tuple[str, ...] = ""
    ) -> dict[str, Source]:
        """Those with that suffix that are not empty: AWTK makes nothing of an empty file."""
        files = self._files(theme, folder).items()
        return {n: each for n, each in files if n.lower().endswith(suffix) and not _is_empty(each)}

    def _compiled(
        self, raw: str, inc: str, conversion: Conversion, constant: Constant
    ) -> Iterator[Resource]:
        yield Resource(f"raw/{raw}", conversion)
        if self._has_constants:
            yield Resource(f"inc/{inc}", conversion, constant, is_bare=True)

    def _strings(self, theme: Theme) -> Iterator[Resource]:
        languages: dict[str, list[Source]] = {}
        files = self._having(theme.name, "strings", ".xml").values()
        for source in filter(self._tree.can_read, files):
            found = dict.fromkeys(find_attribute(source, "language", "name"))
            if not found and parse(source):
                raise failure(source.name, 'has no <language name="..."> in it; add one', 1)
            for language in found:
                if not re.fullmatch("[A-Za-z0-9_-]+", language):
                    message = f"{quote(language)} is not a language's name; write one like en_US"
                    raise failure(source.name, message)
                languages.setdefault(language, []).append(source)
        for language, sources in sorted(languages.items()):
            table = Conversion(
                f"Compiling {language} from",
                sources[0].name,
                conversions.strings,
                tuple(sources),
                language,
            )
            constant = Constant(AssetType.STRINGS, 0, language, theme.name)
            yield from self._compiled(
                f"strings/{language}.bin", f"strings/{language}.data", table, constant
            )

    def _styles(self, theme: Theme) -> Iterator[Resource]:
        for name, source in self._having(theme.name, "styles", ".xml").items():
            sheet = Conversion(
                "Compiling", source.name, conversions.style, (source,), None, ("PIL",)
            )
            constant = Constant(AssetType.STYLE, 0, asset_name(stem(name)), theme.name)
            inc = constant_file(f"styles/{stem(name)}", ".data")
            yield from self._compiled(f"styles/{stem(name)}.bin", inc, sheet, constant)

    def _ui(self, theme: Theme) -> Iterator[Resource]:
        for name, source in self._having(theme.name, "ui", ".xml").items():
            sources = [source]
            for each in sources:  # it grows as includes are found
                sources += [found for found in self._includes(each) if found not in sources]
            page = Conversion("Compiling", source.name, conversions.ui, tuple(sources))
            constant = Constant(AssetType.UI, 1, stem(name), theme.name)
            inc = constant_file(f"ui/{stem(name)}", ".data")
            yield from self._compiled(f"ui/{stem(name)}.bin", inc, page, constant)

    def _read_includes(self, source: Source) -> list[Source]:
        """Those that exist. Compiling reports a missing one, with its line."""
        named = find_attribute(source, INCLUDE, "filename") if self._tree.can_read(source) else ()
        found = (self._tree.find(included_name(source.name, each)) for each in set(named))
        return sorted(filter(None, found))

    def _copies(self, theme: Theme) -> Iterator[Resource]:
        for kind, suffix in _COPIED.items():
            for name, source in self._files(theme.name, kind).items():
                yield Resource(f"raw/{kind}/{name}", source)
            for name, source in (
                self._having(theme.name, kind).items() if self._has_constants else ()
            ):
                inc = constant_file(f"inc/{kind}/{name if kind == 'data' else stem(name)}", suffix)
                yield _embedded(inc, source, naming.file_constant(kind, name, theme.name))

    def _images(self, theme: Theme) -> Iterator[Resource]:
        project = self._project
        for dpr in _DPRS:
            for name, source in self._files(theme.name, f"images/{dpr}").items():
                yield Resource(f"raw/images/{dpr}/{name}", source)
        # A theme in another pixel format needs its own bitmaps of the default theme's pictures.
        differs = project.bitmaps and theme.pixel_format != project.themes[0].pixel_format
        owners = [theme.name, DEFAULT] if differs else [theme.name] if self._has_constants else []
        taken: set[str] = set()
        for owner, dpr in ((owner, dpr) for owner in owners for dpr in (project.dpr, "xx")):
            pictures = self._having(owner, f"images/{dpr}")
            for name, source in pictures.items():
                if stem(name) in taken:
                    continue
                inc = constant_file(f"inc/images/{stem(name)}", "")
                if project.resources and owner == theme.name:
                    yield _embedded(
                        f"{inc}.res", source, naming.file_constant("images", name, theme.name)
                    )
                if project.bitmaps:
                    constant = Constant(
                        AssetType.IMAGE, naming.BITMAP, asset_name(stem(name)), theme.name
                    )
                    options = constant, theme.pixel_format, project.rotation
                    bitmap = Conversion(
                        "Converting",
                        source.name,
                        conversions.bitmap_constant,
                        (source,),
                        options,
                        ("PIL",),
                    )
                    yield Resource(f"{inc}.data", bitmap, constant)
            taken.update(map(stem, pictures))

    def _svg(self, theme: Theme) -> Iterator[Resource]:
        for name, source in self._having(theme.name, "images/svg", ".svg").items():
            sources = source, find_bsvggen(self._tree, self._sdk, source)
            drawing = Conversion("Converting", source.name, conversions.svg, sources)
            constant = Constant(
                AssetType.IMAGE, naming.BSVG, asset_name(name).replace(".svg", ""), theme.name
            )
            inc = constant_file(f"images/{stem(name)}", ".bsvg")
            yield from self._compiled(f"images/svg/{stem(name)}.bsvg", inc, drawing, constant)

    def _fonts(self, theme: Theme) -> Iterator[Resource]:
        for name, source in self._having(theme.name, "fonts", _FONT_SUFFIXES).items():
            if "origin" in posixpath.dirname(name):  # the untrimmed originals that Designer keeps
                continue
            font, inc = theme.fonts.get(stem(name)), f"inc/fonts/{stem(name)}.res"
            constant = Constant(
                AssetType.FONT, naming.TRUETYPE, posixpath.basename(stem(name)), theme.name
            )
            if self._subset_fonts and font and font.text:
                trimmed = Conversion(
                    "Trimming",
                    source.name,
                    conversions.font_subset,
                    (source,),
                    font.text,
                    _font_libraries(source),
                )
                yield Resource(f"raw/fonts/{name}", trimmed)
                if self._project.resources:
                    yield Resource(inc, trimmed, constant, is_bare=True)
            else:
                yield Resource(f"raw/fonts/{name}", source)
                if self._project.resources:
                    yield _embedded(inc, source, constant)

    def _bitmap_fonts(self, theme: Theme) -> Iterator[Resource]:
        default, is_mono = self._project.themes[0], theme.pixel_format == "mono"
        inherited = default.fonts if is_mono != (default.pixel_format == "mono") else {}
        for name in {**inherited, **theme.fonts} if self._project.bitmaps else ():
            own, other = theme.fonts.get(name), inherited.get(name)
            sizes = {**(other.sizes if other else {}), **(own.sizes if own else {})}
            source = self._find_font(theme.name, name) if sizes else None
            if source is None:
                if own and own.sizes:
                    message = (
                        f"there is no fonts/{name}.ttf, so its bitmap fonts are left out; add it"
                    )
                    self.diagnostics.append(
                        warning("font-missing", self._name, message, key=own.key)
                    )
                continue
            for size, characters in sorted(sizes.items()):
                constant = Constant(
                    AssetType.FONT, naming.BITMAP_FONT, f"{name}_{size}", theme.name
                )
                options = constant, size, 1 if is_mono else own.bits if own else 8, characters
                face = Conversion(
                    f"Drawing size {size} of",
                    source.name,
                    conversions.font_constant,
                    (source,),
                    options,
                    _font_libraries(source),
                )
                yield Resource(f"inc/fonts/{name}_{size}.data", face, constant)

    def _find_font(self, theme: str, name: str) -> Source | None:
        names = [folder + name + suffix for folder in ("origin/", "") for suffix in _FONT_SUFFIXES]
        places = (
            self._files(owner, "fonts").get(each) for owner in (theme, DEFAULT) for each in names
        )
        return next(filter(None, places), None)


def _embedded(path: str, source: Source, constant: Constant) -> Resource:
    text = Conversion("Embedding", source.name, conversions.file_constant, (source,), constant)
    return Resource(path, text, constant)


def _is_empty(source: Source) -> bool:
    try:
        return os.path.getsize(source.path) == 0
    except OSError:  # not generated yet
        return False


def _font_libraries(font: Source) -> tuple[str, ...]:
    if find_spec("fontTools") is None:
        fix = 'install cartbuild with its "awtk" extra, or run `pip install fonttools`'
        raise failure(font.name, f"bitmap fonts and font subsets need fontTools; {fix}")
    return ("fontTools", "PIL")
