"""All of one theme's resources."""

from collections.abc import Sequence

from cartbuild.awtk.project import Theme
from cartbuild.awtk.resources import documents, fonts, images
from cartbuild.awtk.resources.design import Design, Resource
from cartbuild.core.link.output_tree import case_clashes
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, warning

_KINDS = (
    *(documents.strings, documents.styles, documents.ui, documents.copies),
    *(images.picture_files, images.bitmaps, images.drawings, fonts.font_files, fonts.bitmap_fonts),
)


def theme_resources(design: Design, theme: Theme) -> list[Resource]:
    resources: list[Resource] = []
    for kind in _KINDS:
        try:
            resources += kind(design, theme)
        except CartbuildError as problem:  # so that one run reports each kind's mistakes
            design.diagnostics += problem.diagnostics
    return _without_clashes(resources, design.diagnostics)


def _without_clashes(resources: Sequence[Resource], found: list[Diagnostic]) -> list[Resource]:
    kept: dict[str, Resource] = {}
    symbols: dict[str, Resource] = {}
    for each in resources:
        first, outcome = kept.setdefault(each.path, each), f"{each.path}, so it is left out"
        if first is each and each.constant:
            symbol = each.constant.symbol
            first, outcome = symbols.setdefault(symbol, each), f"{symbol}, which C will refuse"
        if first.item.name != each.item.name:
            message = f'it and "{first.item.name}" both become {outcome}; rename one'
            found.append(warning("name-clash", each.item.name, message))
    found += case_clashes(
        (each.path, each.item.name) for each in kept.values() if not each.constant
    )
    return list(kept.values())
