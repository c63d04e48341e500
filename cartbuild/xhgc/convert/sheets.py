"""Cut one picture of an atlas into frames of device pixels, which link/atlases.py places.

The payload is the pixels of one frame after another. The facts are:

    sizes       each stored frame's width and height
    frames      for each name, the place of its frame in `sizes`; several names may share one
    animations  for each name, a list of [frame's name, milliseconds]
    optional    the names that a packer's file gave, which give way to those of other pictures

These names are what follows the picture's own name: "/1", "/walk", or nothing.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from cartbuild.core.convert.pixels import load_upright, read_size, resize
from cartbuild.core.items import Conversion, Facts, Source
from cartbuild.core.report.diagnostics import failure
from cartbuild.core.report.sizes import MIB, format_size
from cartbuild.xhgc.convert.files import refuse_too_large, scaled, write_pixels
from cartbuild.xhgc.read.pictures import Grid, Pixels

if TYPE_CHECKING:
    from PIL.Image import Image

    from cartbuild.xhgc.read.sheet import Cut, SheetFrames

LARGEST_ATLAS = 256 * MIB
_Size = tuple[int, int]


class _Settings(NamedTuple):
    pixels: Pixels
    grid: Grid | None


def sheet_conversion(
    sources: tuple[Source, ...], pixels: Pixels, grid: Grid | None, check: Callable[[int], None]
) -> Conversion:
    """Plan the frames of a picture, which is followed in `sources` by its JSON if it has one.

    `check` is given the size of the payload before any of it is written, and may refuse it.
    """

    def convert(sources: Sequence[Source], settings: _Settings, out: BinaryIO) -> Facts:
        picture = load_upright(sources[0])
        sheet = _find_frames(sources, settings.grid, picture.size)
        check(_payload_size(sources[0].name, picture.size, sheet, settings.pixels))
        if sheet:
            return _write_frames(sources[0].name, picture, sheet, settings.pixels, out)
        size = _write_frame(sources[0].name, picture, settings.pixels, out)
        return {"sizes": [size], "frames": {"": 0}}

    settings = _Settings(pixels, grid)
    return Conversion("Converting", sources[0].name, convert, sources, settings, ("PIL",))


def measure_sheet(conversion: Conversion) -> int:
    """Return the size of a sheet's payload, without decoding its picture."""
    assert isinstance(conversion.options, _Settings)
    pixels, grid = conversion.options
    size = read_size(conversion.sources[0])
    return _payload_size(
        conversion.name, size, _find_frames(conversion.sources, grid, size), pixels
    )


def refuse_large_atlas(size: int, what: str, file: str, key: str | None = None) -> None:
    """Raise an error if pixels of this many bytes are too many for one atlas."""
    if size > LARGEST_ATLAS:
        fact = (
            f"{what} comes to {format_size(size)}, over the limit of {format_size(LARGEST_ATLAS)}"
        )
        raise failure(file, f"{fact}; make it smaller", key=key)


def _find_frames(sources: Sequence[Source], grid: Grid | None, size: _Size) -> "SheetFrames | None":
    """Return a picture's frames, from its JSON or the grid, or None if it is one frame."""
    if len(sources) == 1 and not grid:
        return None
    from cartbuild.xhgc.read.sheet import read_grid, read_sheet_json

    if len(sources) == 1 and grid:
        return read_grid(sources[0].name, size, grid)
    return read_sheet_json(sources[1], sources[0].name, size)


def _payload_size(name: str, picture: _Size, sheet: "SheetFrames | None", pixels: Pixels) -> int:
    """Return the bytes that a picture's frames will take, and refuse them if they are too many."""
    sizes = [cut.size for cut in set(sheet.cuts)] if sheet else [picture]
    total = 0
    for size in sizes:
        width, height = pixels.resize[:2] if pixels.resize else size
        refuse_too_large((width * pixels.scale, height * pixels.scale), name)
        total += 4 * width * height * pixels.scale**2
    refuse_large_atlas(total, "this sheet", name)
    return total


def _write_frames(
    name: str, picture: "Image", sheet: "SheetFrames", pixels: Pixels, out: BinaryIO
) -> Facts:
    # Exporters store equal frames once, and so do we.
    stored = {cut: at for at, cut in enumerate(dict.fromkeys(sheet.cuts))}
    # Each is resized alone, so that none bleeds into the next.
    sizes = [_write_frame(name, _cut_out(picture, cut), pixels, out) for cut in stored]
    frames = {f"/{at + 1}": stored[cut] for at, cut in enumerate(sheet.cuts)}
    frames |= {f"/{own_name}": stored[sheet.cuts[at]] for own_name, at in sheet.names.items()}
    animations = {}
    for tag, order in sheet.animations.items():
        animations[f"/{tag}" if tag else ""] = [[f"/{n + 1}", sheet.durations[n]] for n in order]
    return {
        "sizes": sizes,
        "frames": frames,
        "animations": animations,
        "optional": [f"/{each}" for each in (*sheet.names, *sheet.animations) if sheet.names],
        "diagnostics": [list(note) for note in sheet.notes],
    }


def _write_frame(name: str, image: "Image", pixels: Pixels, out: BinaryIO) -> list[int]:
    """Resize and write one frame, and return its new size."""
    if pixels.resize:
        image = resize(image, pixels.resize)
    image = scaled(image, pixels, name)
    write_pixels(image, out)
    return list(image.size)


def _cut_out(picture: "Image", cut: "Cut") -> "Image":
    """Return one frame. A trimmed one gets its clear border back, so animations stay in place."""
    from PIL.Image import Transpose

    image = picture.crop(cut.box)
    if cut.is_rotated:
        image = image.transpose(Transpose.ROTATE_90)
    left, top = -cut.corner[0], -cut.corner[1]
    return image.crop((left, top, left + cut.size[0], top + cut.size[1]))
