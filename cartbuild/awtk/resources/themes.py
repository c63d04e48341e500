"""Collects all the resources of one theme, and reports those whose names clash."""

from collections.abc import Sequence

from cartbuild.awtk.project import Theme
from cartbuild.awtk.resources import documents, fonts, images
from cartbuild.awtk.resources.design import Design, Resource
from cartbuild.core.link.output_tree import case_clashes
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, warning

_RESOURCE_LISTERS = (
    documents.string_tables,
    documents.style_sheets,
    documents.ui_files,
    documents.copied_files,
    images.picture_files,
    images.bitmaps,
    images.drawings,
    fonts.font_files,
    fonts.bitmap_fonts,
)


def theme_resources(design: Design, theme: Theme) -> list[Resource]:
    """Return every output file of a theme, and record any problems in `design.diagnostics`."""
    resources: list[Resource] = []
    for list_resources in _RESOURCE_LISTERS:
        try:
            resources += list_resources(design, theme)
        except CartbuildError as problem:  # continue, so that one run reports more mistakes
            design.diagnostics += problem.diagnostics
    return _remove_clashes(resources, design.diagnostics)


def _remove_clashes(resources: Sequence[Resource], diagnostics: list[Diagnostic]) -> list[Resource]:
    """Keep the first resource for each path. Warn of two that share a path or a C symbol."""
    by_path: dict[str, Resource] = {}
    by_symbol: dict[str, Resource] = {}

    def check_same_source(first: Resource, second: Resource, outcome: str) -> None:
        if first.item.name != second.item.name:
            message = f'this file and "{first.item.name}" both become {outcome}; rename one'
            diagnostics.append(warning("name-clash", second.item.name, message))

    for resource in resources:
        path = resource.path
        if path in by_path:
            check_same_source(by_path[path], resource, f"{path}, so this one is left out")
            continue
        by_path[path] = resource
        if resource.constant:
            symbol = resource.constant.symbol
            first = by_symbol.setdefault(symbol, resource)
            check_same_source(first, resource, f"{symbol}, which a C compiler will refuse")
    diagnostics += case_clashes(
        (resource.path, resource.item.name)
        for resource in by_path.values()
        if not resource.constant
    )
    return list(by_path.values())
