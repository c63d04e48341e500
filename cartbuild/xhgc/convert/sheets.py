"""`"atlas": NAME`: one picture becomes a sheet of device pixels, which link/atlases.py places.

A sheet that has several frames says so in its facts:

    regions     for each frame's name, x, y, width and height in the sheet
    animations  for each one's name, a list of [frame's name, milliseconds]

These names are what follows the picture's own name: "/1", "/walk", or nothing.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, BinaryIO

from cartbuild.core.convert.pixels import load_upright, resize
from cartbuild.core.items import Conversion, Facts, Source
from cartbuild.core.report.diagnostics import failure
from cartbuild.xhgc.convert.files import refuse_too_large, scaled, write_pixels
from cartbuild.xhgc.format.shelves import pack_shelves
from cartbuild.xhgc.read.aseprite import SheetFrame, read_aseprite
from cartbuild.xhgc.read.pictures import Pixels

if TYPE_CHECKING:
    from PIL.Image import Image

_MOST_FRAMES = 10_000  # of one picture
_Grid = tuple[int, int] | None


def sheet_conversion(
    picture: Source, aseprite: Source | None, pixels: Pixels, grid: _Grid
) -> Conversion:
    sources = (picture, aseprite) if aseprite else (picture,)
    return Conversion("Converting", picture.name, _write_sheet, sources, (pixels, grid), ("PIL",))


def write_frames(frames: Mapping[str, "Image"], name: str, out: BinaryIO) -> Facts:
    """Write the frames as one sheet, and give its facts with their regions."""
    import PIL.Image

    shelves = pack_shelves([image.size for image in frames.values()])
    refuse_too_large(shelves.size, name)
    sheet, regions = PIL.Image.new("RGBA", shelves.size), {}
    for (key, image), corner in zip(frames.items(), shelves.corners, strict=True):
        sheet.paste(image, corner)
        regions[key] = [*corner, *image.size]
    return {**write_pixels(sheet, out), "regions": regions}


def _write_sheet(sources: Sequence[Source], how: tuple[Pixels, _Grid], out: BinaryIO) -> Facts:
    (pixels, grid), name, picture = how, sources[0].name, load_upright(sources[0])

    def prepared(image: "Image") -> "Image":  # frame by frame, so that none bleeds into the next
        return scaled(resize(image, pixels.resize) if pixels.resize else image, pixels, name)

    if len(sources) > 1:
        frames, tags = read_aseprite(sources[1], picture.size)
    elif grid:
        frames, tags = _grid_frames(name, picture.size, grid), {}
    else:
        return write_pixels(prepared(picture), out)
    sizes = [pixels.resize[:2] if pixels.resize else each.size for each in frames]
    refuse_too_large(
        pack_shelves([(w * pixels.scale, h * pixels.scale) for w, h in sizes]).size, name
    )
    images = {f"/{at}": prepared(_cut(picture, each)) for at, each in enumerate(frames, 1)}
    orders = {"": range(len(frames)), **{f"/{tag}": order for tag, order in tags.items()}}
    animations = {
        key: [[f"/{at + 1}", frames[at].ms] for at in order] for key, order in orders.items()
    }
    return {**write_frames(images, name, out), "animations": animations}


def _grid_frames(name: str, size: tuple[int, int], grid: tuple[int, int]) -> list[SheetFrame]:
    (columns, odd_x), (rows, odd_y) = map(divmod, size, grid)
    fact = f"is {size[0]} x {size[1]}, which a grid of {grid[0]} x {grid[1]}"
    if odd_x or odd_y:
        raise failure(name, f"{fact} does not divide; change one, or give it a chunk of its own")
    if columns * rows > _MOST_FRAMES:
        raise failure(name, f"{fact} cuts into over {_MOST_FRAMES:,} frames; use a larger grid")
    corners = ((x * grid[0], y * grid[1]) for y in range(rows) for x in range(columns))
    return [SheetFrame((x, y, x + grid[0], y + grid[1]), grid) for x, y in corners]


def _cut(picture: "Image", frame: SheetFrame) -> "Image":
    """A trimmed frame gets its clear border back, so that an animation stays in place."""
    left, top = -frame.corner[0], -frame.corner[1]
    return picture.crop(frame.box).crop((left, top, left + frame.size[0], top + frame.size[1]))
