"""Font files, whole or trimmed, and bitmap fonts."""

import posixpath
from collections.abc import Iterator

from cartbuild.awtk import conversions
from cartbuild.awtk.format.constant import AssetType, Constant
from cartbuild.awtk.naming import BITMAP_FONT, TRUETYPE, stem
from cartbuild.awtk.project import DEFAULT, Theme
from cartbuild.awtk.resources.design import Design, Resource, embedded
from cartbuild.core.items import Conversion, Source
from cartbuild.core.report.diagnostics import warning

_SUFFIXES = (".ttf", ".otf")


def font_files(design: Design, theme: Theme) -> Iterator[Resource]:
    files = design.filled(theme.name, "fonts", *_SUFFIXES)
    for name, source in files.items():
        if "origin" in posixpath.dirname(name):  # the untrimmed originals that Designer keeps
            continue
        font = theme.fonts.get(stem(name))
        raw, inc = f"raw/fonts/{name}", f"inc/fonts/{stem(name)}.res"
        constant = Constant(AssetType.FONT, TRUETYPE, posixpath.basename(stem(name)), theme.name)
        if design.subset_fonts and font and font.text:
            originals = (files.get(f"origin/{stem(name)}{suffix}") for suffix in _SUFFIXES)
            source = next(filter(None, originals), source)  # `text` may have grown since its trim
            run, libraries = conversions.font_subset, ("fontTools", "PIL")
            trimmed = Conversion("Trimming", source.name, run, (source,), font.text, libraries)
            as_file, as_constant = Resource(raw, trimmed), Resource(inc, trimmed, constant, True)
        else:
            as_file, as_constant = Resource(raw, source), embedded(inc, source, constant)
        yield from (as_file, as_constant) if design.project.resources else (as_file,)


def bitmap_fonts(design: Design, theme: Theme) -> Iterator[Resource]:
    default, is_mono = design.project.themes[0], theme.pixel_format == "mono"
    # The default theme's bitmap fonts serve another theme unless just one of the two is MONO.
    inherited = default.fonts if is_mono != (default.pixel_format == "mono") else {}
    for name in {**inherited, **theme.fonts} if design.project.bitmaps else ():
        own, other = theme.fonts.get(name), inherited.get(name)
        sizes = {**(other.sizes if other else {}), **(own.sizes if own else {})}
        bits = 1 if is_mono else own.bits if own else 8
        if own and sizes and bits == 4 and not design.sdk.has_4_bit_glyphs:
            design.note_older_sdk(f"{own.key}/bpp", "4-bit glyphs, so this font gets 8 bits")
            bits = 8
        if sizes and (source := _find(design, theme.name, name)):
            for size, characters in sorted(sizes.items()):
                constant = Constant(AssetType.FONT, BITMAP_FONT, f"{name}_{size}", theme.name)
                yield _drawn(source, (constant, size, bits, characters))
        elif own and own.sizes:
            message = f"there is no fonts/{name}.ttf, so its bitmap fonts are left out; add it"
            design.diagnostics.append(warning("font-missing", design.name, message, key=own.key))


def _drawn(source: Source, options: tuple[Constant, int, int, str]) -> Resource:
    constant, verb, run = options[0], f"Drawing size {options[1]} of", conversions.font_constant
    libraries = ("fontTools", "PIL")
    face = Conversion(verb, source.name, run, (source,), options, libraries)
    return Resource(f"inc/fonts/{constant.name}.data", face, constant)


def _find(design: Design, theme: str, name: str) -> Source | None:
    names = [folder + name + suffix for folder in ("origin/", "") for suffix in _SUFFIXES]
    found = (design.files(owner, "fonts").get(each) for owner in (theme, DEFAULT) for each in names)
    return next(filter(None, found), None)
