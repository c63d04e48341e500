"""Pictures as files and as bitmaps, and SVG drawings."""

from collections.abc import Iterator, Sequence

from cartbuild.awtk import conversions
from cartbuild.awtk.format.constant import AssetType, Constant
from cartbuild.awtk.naming import BITMAP, BSVG, asset_name, constant_file, file_constant, stem
from cartbuild.awtk.project import DEFAULT, Theme
from cartbuild.awtk.resources.design import Design, Resource, embedded
from cartbuild.awtk.sdk import find_bsvggen
from cartbuild.core.items import Conversion, Source

_DPRS = ("x1", "x2", "x3", "x4", "xx")


def picture_files(design: Design, theme: Theme) -> Iterator[Resource]:
    for dpr in _DPRS:
        for name, source in design.files(theme.name, f"images/{dpr}").items():
            yield Resource(f"raw/images/{dpr}/{name}", source)
    for name, source in _chosen(design, [theme.name]) if design.project.resources else ():
        inc = constant_file(f"inc/images/{stem(name)}", ".res")
        yield embedded(inc, source, file_constant("images", name, theme.name))


def bitmaps(design: Design, theme: Theme) -> Iterator[Resource]:
    project, run = design.project, conversions.bitmap_constant
    # A theme in another pixel format needs its own bitmaps of the default theme's pictures.
    differs = theme.pixel_format != project.themes[0].pixel_format
    owners = [theme.name, DEFAULT] if differs else [theme.name]
    degrees = project.rotation if design.sdk.has_rotation else None
    if project.bitmaps and project.rotation and degrees is None:
        design.note_older_sdk(
            "/assets/lcdFastRotationMode", "fast rotation, so no bitmap is turned"
        )
    for name, source in _chosen(design, owners) if project.bitmaps else ():
        constant = Constant(AssetType.IMAGE, BITMAP, asset_name(stem(name)), theme.name)
        options = constant, theme.pixel_format, degrees
        bitmap = Conversion("Converting", source.name, run, (source,), options, ("PIL",))
        yield Resource(constant_file(f"inc/images/{stem(name)}", ".data"), bitmap, constant)


def drawings(design: Design, theme: Theme) -> Iterator[Resource]:
    for name, source in design.filled(theme.name, "images/svg", ".svg").items():
        drawing = _drawing(design, source)
        constant = Constant(AssetType.IMAGE, BSVG, asset_name(name).replace(".svg", ""), theme.name)
        inc = constant_file(f"images/{stem(name)}", ".bsvg")
        yield from design.compiled(f"images/svg/{stem(name)}.bsvg", inc, drawing, constant)


def _drawing(design: Design, source: Source) -> Conversion:
    if tool := find_bsvggen(design.tree, design.sdk):
        return Conversion("Converting", source.name, conversions.svg_by_sdk, (source, tool))
    version, libraries = design.sdk.bsvg_version, ("fontTools", "PIL")
    return Conversion("Converting", source.name, conversions.svg, (source,), version, libraries)


def _chosen(design: Design, themes: Sequence[str]) -> Iterator[tuple[str, Source]]:
    """The pictures that become constants. A name in an earlier theme, or in the DPR's folder,
    hides the same name in a later theme or in xx."""
    taken: set[str] = set()
    for theme in themes:
        for dpr in (design.project.dpr, "xx"):
            pictures = design.filled(theme, f"images/{dpr}")
            yield from ((name, each) for name, each in pictures.items() if stem(name) not in taken)
            taken.update(map(stem, pictures))
