"""What all kinds of asset share: access to design/, and the `Resource` record for an output."""

import os
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from cartbuild.awtk import conversions
from cartbuild.awtk.format.constant import Constant
from cartbuild.awtk.project import Project
from cartbuild.awtk.sdk import Sdk
from cartbuild.core.items import Conversion, Item, Source, sources_of
from cartbuild.core.link.output_tree import unportable
from cartbuild.core.read.globbing import find_files
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic


class Resource(NamedTuple):
    """One output file of a theme."""

    path: str  # in the theme's output folder; it starts with raw/ or inc/
    item: Item  # where its content comes from
    constant: Constant | None = None  # what it defines, if it is in inc/
    is_payload: bool = False  # the item is not C source yet, so the link step makes it a C array

    @property
    def sources(self) -> list[str]:
        """The names of the files that it is made from."""
        return [source.name for source in sources_of(self.item)]


class Design:
    """An app's design/ folder, with the settings of the build.

    `diagnostics` collects the problems that are found while its resources are listed.
    """

    def __init__(
        self, tree: SourceTree, project_file: str, project: Project, sdk: Sdk, subset_fonts: bool
    ) -> None:
        self.tree = tree
        self.project_file = project_file
        self.project = project
        self.sdk = sdk
        self.subset_fonts = subset_fonts
        self.diagnostics: list[Diagnostic] = []
        self._listings: dict[str, Mapping[str, Source]] = {}

    def files(self, theme: str, folder: str) -> Mapping[str, Source]:
        """Return the files under one of a theme's folders, by their paths within that folder."""
        theme_folder = f"design/{theme}"
        if "raw" in self.tree.list(theme_folder):  # AWTK also accepts design/THEME/raw/ui and so on
            theme_folder += "/raw"
        root = f"{theme_folder}/{folder}/"
        if root not in self._listings:
            sources = find_files(self.tree, f"{root}**/*", self.diagnostics)
            if errors := list(unportable(sources)):
                raise CartbuildError(*errors)
            self._listings[root] = {source.name.removeprefix(root): source for source in sources}
        return self._listings[root]

    def nonempty_files(
        self, theme: str, folder: str, suffix: str | tuple[str, ...] = ""
    ) -> dict[str, Source]:
        """Return those of `files` that have a suffix, except empty ones, which AWTK skips."""
        return {
            name: source
            for name, source in self.files(theme, folder).items()
            if name.lower().endswith(suffix) and not _is_empty(source)
        }

    def note_older_sdk(self, key: str, feature: str, outcome: str) -> None:
        """Add a note that the setting at `key` needs a feature that the SDK does not have."""
        message = f"the SDK's AWTK has no {feature}, so {outcome}"
        note = Diagnostic("note", self.project_file, message, key=key, name="older-sdk")
        self.diagnostics.append(note)

    def file_and_constant(
        self, raw_path: str, inc_path: str, item: Item, constant: Constant
    ) -> Iterator[Resource]:
        """Yield an item as a file in raw/, and also in inc/ if the project has constants."""
        yield Resource(f"raw/{raw_path}", item)
        if self.project.has_constants:
            yield Resource(f"inc/{inc_path}", item, constant, is_payload=True)


def embedded_file(path: str, source: Source, constant: Constant) -> Resource:
    """Return the resource for a constant that holds a file unchanged."""
    conversion = Conversion("Embedding", source.name, conversions.embed_file, (source,), constant)
    return Resource(path, conversion, constant)


def _is_empty(source: Source) -> bool:
    try:
        return os.path.getsize(source.path) == 0
    except OSError:  # it has not been generated yet
        return False
