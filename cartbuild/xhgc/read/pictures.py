"""Read the keys of pack.json that say how pictures and fonts become the device's pixels."""

import re
from typing import NamedTuple

from cartbuild.core.convert.pixels import MAX_PIXELS, MAX_SIDE, MODES, RESAMPLERS, Resize
from cartbuild.core.read.fields import Field
from cartbuild.core.report.diagnostics import quote
from cartbuild.xhgc.read.values import read_strings, read_switch, read_word

_MAX_SCALE = 64
_MAX_FONT_SIZE = 480
_MAX_OUTLINE = 32
_MODULE_NAME = re.compile(r"[A-Za-z_][\w-]*(\.[\w-]+)*", re.ASCII)
_ASCII = "".join(map(chr, range(32, 127)))
REGULAR = 400  # a font's weight
_WEIGHTS = {  # as OpenType names them
    "Thin": 100,
    "ExtraLight": 200,
    "Light": 300,
    "Regular": REGULAR,
    "Medium": 500,
    "SemiBold": 600,
    "Bold": 700,
    "ExtraBold": 800,
    "Black": 900,
}
Colour = tuple[int, int, int, int]  # RGBA


class Pixels(NamedTuple):
    """How a chunk's pictures become raw pixels."""

    resize: Resize | None
    metadata: bool = False
    scale: int = 1  # after `resize`
    scale_resample: str = "nearest"


class Grid(NamedTuple):
    """How a picture is cut into equal cells, in its own pixels."""

    width: int
    height: int
    margin: int = 0  # around all the cells
    spacing: int = 0  # between them


class AtlasKeys(NamedTuple):
    """A chunk's keys for the atlas that its pictures go into."""

    name: str  # of its module
    grid: Grid | None


class FontKeys(NamedTuple):
    """The keys of a chunk's `font`."""

    name: str  # of its module
    size: int
    colour: Colour
    outline: int  # its width
    outline_colour: Colour
    characters: str
    characters_from: tuple[str, ...]  # globs
    face: str = ""  # of a collection
    weight: int | None = None


def read_pixels(chunk: Field) -> Pixels | None:
    """Read how a chunk's pictures become pixels. Return None if they are stored as they are."""
    converted = read_word(chunk["image_format"], ["none", "BGRA8888"], "none") != "none"
    preprocess = chunk["image_preprocess"].object(required=False)
    width, height = (preprocess[side].integer(1, MAX_SIDE, 0) for side in ("width", "height"))
    resize = read_resize(preprocess, width, height, "lanczos")
    scale = preprocess["scale"].integer(1, _MAX_SCALE, 1)
    if preprocess["width"].present != preprocess["height"].present:
        preprocess.error('give both "width" and "height", or neither')
    elif width * height * scale**2 > MAX_PIXELS:
        size = f"{width * scale} x {height * scale}"
        preprocess.error(f"{size} is over the limit of {MAX_PIXELS:,} pixels")
    metadata = read_switch(chunk["image_metadata"], False)
    if not (converted or chunk["atlas"].present or chunk["tile_map"].value):
        return None
    # "resample" is the filter for resizing. Only where there is none does it apply to "scale".
    if width and height:
        return Pixels(resize, metadata, scale)
    if preprocess["resample"].value:
        return Pixels(None, metadata, scale, resize.resample)
    return Pixels(None, metadata, scale)


def read_atlas(chunk: Field) -> AtlasKeys | None:
    """Read a chunk's `atlas` and `grid`. Return None if it has no atlas."""
    grid = chunk["grid"]
    sides = [side.integer(1, MAX_SIDE) for side in grid.items(required=False)]
    if grid.present and not chunk["atlas"].present:
        grid.error('cuts pictures into the frames of an atlas; add "atlas": "NAME" to this chunk')
    elif grid.present and len(sides) != 2:
        grid.error("must be a frame's width and height, as in [16, 16]")
    if not chunk["atlas"].present:
        return None
    name = _read_name(chunk["atlas"])
    gaps = [chunk["margin"], chunk["spacing"]]
    margin, spacing = (gap.integer(0, MAX_SIDE, 0) for gap in gaps)
    if len(sides) == 2:
        return AtlasKeys(name, Grid(sides[0], sides[1], margin, spacing))
    for gap in gaps:
        if gap.value and not grid.present:
            gap.error('is a gap in a grid; add "grid": [WIDTH, HEIGHT] to this chunk')
    return AtlasKeys(name, None)


def read_font(chunk: Field) -> FontKeys | None:
    """Read a chunk's `font`. Return None if it has none."""
    font = chunk["font"]
    if not font.present:
        return None
    outline = font.object()["outline"].object(required=False)
    globs = read_strings(font["characters_from"])
    return FontKeys(
        name=_read_name(font["name"]),
        size=font["size"].integer(4, _MAX_FONT_SIZE),
        colour=read_colour(font["color"]),
        outline=outline["width"].integer(0, _MAX_OUTLINE, int(outline.present)),
        outline_colour=read_colour(outline["color"]),
        characters=font["characters"].text("" if globs else _ASCII),
        characters_from=tuple(each.relative_path() for each in globs),
        face=font["face"].text(""),
        weight=_read_weight(font["weight"]),
    )


def _read_weight(field: Field) -> int | None:
    if isinstance(field.value, str) and field.value.isdecimal():
        field.error(f"is a number in quotes; write {field.value} without them")
        return None
    if isinstance(field.value, str):
        return _WEIGHTS[field.choice(_WEIGHTS, any_case=True)]
    if not field.present:
        return None
    return field.integer(1, 1000)


def read_resize(field: Field, width: int, height: int, resample: str) -> Resize:
    """Read how a picture is fitted to this size. `resample` is the default filter."""
    field.object(required=False)
    mode = read_word(field["mode"], MODES, "contain")
    background = read_colour(field["background"])
    resample = read_word(field["resample"], RESAMPLERS, resample)
    return Resize(width, height, mode, background, resample)


def read_colour(field: Field) -> Colour:
    """Read a colour in hexadecimal digits. The default is black."""
    colour = field.text("#000000")
    digits = colour.strip().lstrip("#")
    if len(digits) == 3:
        digits = "".join(2 * digit for digit in digits)
    if not re.fullmatch("(?:[0-9A-Fa-f]{2}){3,4}", digits):
        field.error(f'must be "#RGB", "#RRGGBB" or "#AARRGGBB", not {quote(colour)}')
        digits = "000000"
    alpha, red, green, blue = bytes.fromhex(digits.rjust(8, "f"))
    return red, green, blue, alpha


def _read_name(field: Field) -> str:
    """Read the name of a generated module."""
    name = field.text(max_bytes=100)
    if not field.failed and not _MODULE_NAME.fullmatch(name):
        field.error(
            f'{quote(name)} cannot be given to require; use a name like "cards" or "art.hud"'
        )
    return name
