"""Lists the resources made from a theme's images: picture files, bitmaps and SVG drawings."""

from collections.abc import Iterator, Sequence

from cartbuild.awtk import conversions
from cartbuild.awtk.format.constant import AssetType, Constant
from cartbuild.awtk.naming import BITMAP, BSVG, asset_name, constant_path, file_constant, stem
from cartbuild.awtk.project import DEFAULT_THEME, Theme
from cartbuild.awtk.resources.design import Design, Resource, embedded_file
from cartbuild.awtk.sdk import find_bsvggen
from cartbuild.core.items import Conversion, Source

# images/ has a folder for each device pixel ratio (DPR), and xx for pictures that suit them all.
_DPR_FOLDERS = ("x1", "x2", "x3", "x4", "xx")


def picture_files(design: Design, theme: Theme) -> Iterator[Resource]:
    """Yield a copy of every picture, and a constant for each one that suits the app's screen."""
    for dpr in _DPR_FOLDERS:
        for name, source in design.files(theme.name, f"images/{dpr}").items():
            yield Resource(f"raw/images/{dpr}/{name}", source)
    if design.project.embeds_files:
        for name, source in _pictures_for_screen(design, [theme.name]):
            path = constant_path(f"inc/images/{stem(name)}", ".res")
            yield embedded_file(path, source, file_constant("images", name, theme.name))


def bitmaps(design: Design, theme: Theme) -> Iterator[Resource]:
    """Yield a constant of decoded pixels for each picture that suits the app's screen."""
    project = design.project
    if not project.embeds_bitmaps:
        return
    owners = [theme.name]
    if theme.pixel_format != project.default_theme.pixel_format:
        owners.append(DEFAULT_THEME)  # its pictures must be converted again, to this format
    degrees = None
    if design.sdk.has_rotation:
        degrees = project.rotation
    elif project.rotation:
        key = "/assets/lcdFastRotationMode"
        design.note_older_sdk(key, "fast rotation", "no bitmap is rotated")
    for name, source in _pictures_for_screen(design, owners):
        constant = Constant(AssetType.IMAGE, BITMAP, asset_name(stem(name)), theme.name)
        bitmap = Conversion(
            verb="Converting",
            name=source.name,
            run=conversions.convert_bitmap,
            sources=(source,),
            options=conversions.BitmapOptions(constant, theme.pixel_format, degrees),
            libraries=("PIL",),
        )
        yield Resource(constant_path(f"inc/images/{stem(name)}", ".data"), bitmap, constant)


def drawings(design: Design, theme: Theme) -> Iterator[Resource]:
    """Yield the BSVG form of each SVG file in the theme's images/svg/ folder."""
    for name, source in design.nonempty_files(theme.name, "images/svg", ".svg").items():
        yield from design.file_and_constant(
            raw_path=f"images/svg/{stem(name)}.bsvg",
            inc_path=constant_path(f"images/{stem(name)}", ".bsvg"),
            item=_svg_conversion(design, source),
            constant=Constant(
                AssetType.IMAGE, BSVG, asset_name(name).replace(".svg", ""), theme.name
            ),
        )


def _svg_conversion(design: Design, source: Source) -> Conversion:
    """Use the SDK's converter if there is one, and cartbuild's own if not."""
    if bsvggen := find_bsvggen(design.tree, design.sdk):
        return Conversion("Converting", source.name, conversions.run_bsvggen, (source, bsvggen))
    return Conversion(
        verb="Converting",
        name=source.name,
        run=conversions.convert_svg,
        sources=(source,),
        options=design.sdk.bsvg_version,
        libraries=("fontTools", "PIL"),
    )


def _pictures_for_screen(design: Design, themes: Sequence[str]) -> Iterator[tuple[str, Source]]:
    """Yield the pictures in the folder for the screen's DPR and in xx, with their names there.

    If two have the same name, the earlier theme wins, and then the DPR's folder wins over xx.
    """
    taken: set[str] = set()
    for theme in themes:
        for dpr in (design.project.dpr, "xx"):
            pictures = design.nonempty_files(theme, f"images/{dpr}")
            for name, source in pictures.items():
                if stem(name) not in taken:
                    yield name, source
            taken.update(map(stem, pictures))
