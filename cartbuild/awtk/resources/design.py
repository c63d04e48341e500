"""The files in design/, and what every kind of resource is made into."""

import os
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from cartbuild.awtk import conversions
from cartbuild.awtk.format.constant import Constant
from cartbuild.awtk.project import Project
from cartbuild.awtk.sdk import Sdk
from cartbuild.core.items import Conversion, Item, Source
from cartbuild.core.link.output_tree import unportable
from cartbuild.core.read.globbing import find_files
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic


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
    def __init__(
        self, tree: SourceTree, name: str, project: Project, sdk: Sdk, subset_fonts: bool
    ) -> None:
        self.tree, self.name, self.project = tree, name, project
        self.sdk, self.subset_fonts = sdk, subset_fonts
        self.has_constants = project.resources or project.bitmaps
        self.diagnostics: list[Diagnostic] = []
        self._listings: dict[str, Mapping[str, Source]] = {}

    def files(self, theme: str, folder: str) -> Mapping[str, Source]:
        """The files under one of a theme's folders, by their names from there."""
        home = f"design/{theme}"
        root = f"{home}/raw/{folder}/" if "raw" in self.tree.list(home) else f"{home}/{folder}/"
        if root not in self._listings:
            sources = find_files(self.tree, f"{root}**/*", self.diagnostics)
            if faults := list(unportable(sources)):
                raise CartbuildError(*faults)
            self._listings[root] = {source.name.removeprefix(root): source for source in sources}
        return self._listings[root]

    def filled(self, theme: str, folder: str, *suffixes: str) -> dict[str, Source]:
        """Those that are not empty, since AWTK makes nothing of an empty file."""
        files, wanted = self.files(theme, folder).items(), suffixes or ""
        return {n: each for n, each in files if n.lower().endswith(wanted) and not _is_empty(each)}

    def note_older_sdk(self, key: str, lacks: str) -> None:
        message = f"the SDK's AWTK has no {lacks}"
        self.diagnostics.append(Diagnostic("note", self.name, message, key=key, name="older-sdk"))

    def compiled(self, raw: str, inc: str, item: Item, constant: Constant) -> Iterator[Resource]:
        """One payload, as a file and as a constant."""
        yield Resource(f"raw/{raw}", item)
        if self.has_constants:
            yield Resource(f"inc/{inc}", item, constant, is_bare=True)


def embedded(path: str, source: Source, constant: Constant) -> Resource:
    """A constant that holds a file as it is."""
    text = Conversion("Embedding", source.name, conversions.file_constant, (source,), constant)
    return Resource(path, text, constant)


def _is_empty(source: Source) -> bool:
    try:
        return os.path.getsize(source.path) == 0
    except OSError:  # not generated yet
        return False
