"""Lists the resources made from a theme's fonts: font files, and bitmap fonts.

AWTK Designer trims the fonts in fonts/ to the characters that the app uses, and keeps the whole
ones in fonts/origin/. Those are never shipped, but they are the preferred source of glyphs.
"""

import posixpath
from collections.abc import Iterator, Mapping

from cartbuild.awtk import conversions
from cartbuild.awtk.format.constant import AssetType, Constant
from cartbuild.awtk.naming import BITMAP_FONT, TRUETYPE_FONT, stem
from cartbuild.awtk.project import DEFAULT_THEME, Font, Theme
from cartbuild.awtk.resources.design import Design, Resource, embedded_file
from cartbuild.core.items import Conversion, Source
from cartbuild.core.report.diagnostics import warning

_SUFFIXES = (".ttf", ".otf")
_LIBRARIES = ("fontTools", "PIL")


def font_files(design: Design, theme: Theme) -> Iterator[Resource]:
    """Yield each font file and its constant, trimmed if the build asks for that."""
    files = design.nonempty_files(theme.name, "fonts", _SUFFIXES)
    for name, source in files.items():
        if "origin" in posixpath.dirname(name):
            continue
        font = theme.fonts.get(stem(name))
        raw_path = f"raw/fonts/{name}"
        inc_path = f"inc/fonts/{stem(name)}.res"
        base = posixpath.basename(stem(name))
        constant = Constant(AssetType.FONT, TRUETYPE_FONT, base, theme.name)
        if design.subset_fonts and font and font.text:
            # `text` may have gained characters since Designer trimmed the font.
            whole = _find_font(files, f"origin/{stem(name)}") or source
            subset = Conversion(
                "Trimming", whole.name, conversions.subset_font, (whole,), font.text, _LIBRARIES
            )
            yield Resource(raw_path, subset)
            embedded = Resource(inc_path, subset, constant, is_payload=True)
        else:
            yield Resource(raw_path, source)
            embedded = embedded_file(inc_path, source, constant)
        if design.project.embeds_files:
            yield embedded


def bitmap_fonts(design: Design, theme: Theme) -> Iterator[Resource]:
    """Yield a constant for each size of each font that project.json lists characters for."""
    if not design.project.embeds_bitmaps:
        return
    # A theme can use the default theme's bitmap fonts, unless only one of the two is MONO. Then
    # they are drawn again for this theme.
    default = design.project.default_theme
    redrawn: Mapping[str, Font] = {}
    if (theme.pixel_format == "mono") != (default.pixel_format == "mono"):
        redrawn = default.fonts

    for name in {**redrawn, **theme.fonts}:
        font = theme.fonts.get(name)
        sizes: dict[int, str] = {}
        if name in redrawn:
            sizes.update(redrawn[name].sizes)
        if font:
            sizes.update(font.sizes)
        if not sizes:
            continue
        bits = _bits_per_pixel(design, theme, font)
        if source := _glyph_source(design, theme, name):
            for size, characters in sorted(sizes.items()):
                constant = Constant(AssetType.FONT, BITMAP_FONT, f"{name}_{size}", theme.name)
                options = conversions.BitmapFontOptions(constant, size, bits, characters)
                yield _bitmap_font(source, options)
        elif font and font.sizes:
            message = f"there is no fonts/{name}.ttf, so its bitmap fonts are left out; add it"
            missing = warning("font-missing", design.project_file, message, key=font.key)
            design.diagnostics.append(missing)


def _bits_per_pixel(design: Design, theme: Theme, font: Font | None) -> int:
    if theme.pixel_format == "mono":
        return 1
    if font is None:
        return 8
    if font.bits == 4 and not design.sdk.has_4_bit_glyphs:
        design.note_older_sdk(f"{font.key}/bpp", "4-bit glyphs", "this font gets 8 bits")
        return 8
    return font.bits


def _bitmap_font(source: Source, options: conversions.BitmapFontOptions) -> Resource:
    conversion = Conversion(
        verb=f"Drawing size {options.size} of",
        name=source.name,
        run=conversions.draw_bitmap_font,
        sources=(source,),
        options=options,
        libraries=_LIBRARIES,
    )
    return Resource(f"inc/fonts/{options.constant.name}.data", conversion, options.constant)


def _glyph_source(design: Design, theme: Theme, name: str) -> Source | None:
    """Return the file to draw a bitmap font from: the theme's own, or else the default theme's."""
    for owner in (theme.name, DEFAULT_THEME):
        files = design.files(owner, "fonts")
        if source := _find_font(files, f"origin/{name}") or _find_font(files, name):
            return source
    return None


def _find_font(files: Mapping[str, Source], name: str) -> Source | None:
    for suffix in _SUFFIXES:
        if name + suffix in files:
            return files[name + suffix]
    return None
