"""Find the frames of a sprite sheet, from a grid or from the JSON that lies beside it.

Aseprite and the texture packers write JSON of one shape, so the frames' places are read here for
both. They differ in how frames become animations: see aseprite.py and texture_packer.py.
"""

import posixpath
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from cartbuild.core.convert.pixels import MAX_PIXELS, MAX_SIDE
from cartbuild.core.items import Source
from cartbuild.core.read.fields import Field
from cartbuild.core.read.jsonfile import read_json
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, failure, quote
from cartbuild.xhgc.read.aseprite import find_order, read_tags
from cartbuild.xhgc.read.pictures import Grid
from cartbuild.xhgc.read.texture_packer import read_names

_DEFAULT_FRAME_MS = 100
_LONGEST_FRAME_MS = 86_400_000
_MOST_FRAMES = 10_000
_MOST_UNTRIMMED_PIXELS = 8 * MAX_PIXELS  # of all frames; each is made whole before it is resized
# Margins and spacings of tile sets. Extruding each tile by a pixel gives 1 and 2.
_USUAL_GAPS = ((0, 0), (0, 1), (1, 1), (0, 2), (1, 2), (2, 2), (2, 4))
_Size = tuple[int, int]


class Cut(NamedTuple):
    """Where a frame's pixels are in the sheet, and how to make the whole frame from them."""

    box: tuple[int, int, int, int]  # left, top, right and bottom, in the sheet
    size: _Size  # of the frame before it was trimmed
    corner: tuple[int, int] = (0, 0)  # where the pixels go in the frame
    is_rotated: bool = False  # the packer turned it clockwise by a quarter


class SheetFrames(NamedTuple):
    """What a sheet holds. A frame is given by its place in `cuts`."""

    cuts: Sequence[Cut]
    durations: Sequence[int]  # in milliseconds
    names: Mapping[str, int]  # the frames' own names, besides their numbers
    animations: Mapping[str, Sequence[int]]  # "" is the whole sheet
    notes: Sequence[Diagnostic] = ()


def read_grid(name: str, sheet: _Size, grid: Grid) -> SheetFrames:
    """Cut a picture into equal cells, row by row."""
    lefts = _cell_starts(sheet[0], grid.width, grid)
    tops = _cell_starts(sheet[1], grid.height, grid)
    fact = f"is {sheet[0]} x {sheet[1]}, which a grid of {grid.width} x {grid.height}"
    if grid.margin or grid.spacing:
        fact += f" with a margin of {grid.margin} and a spacing of {grid.spacing}"
    count = len(lefts) * len(tops)
    if not count:
        raise failure(name, f"{fact} does not divide; {_advise_on_grid(sheet, grid)}")
    if count > _MOST_FRAMES:
        raise failure(name, f"{fact} cuts into over {_MOST_FRAMES:,} frames; use a larger grid")
    size = grid.width, grid.height
    cuts = [Cut((x, y, x + grid.width, y + grid.height), size) for y in tops for x in lefts]
    return SheetFrames(cuts, [_DEFAULT_FRAME_MS] * count, {}, {"": range(count)})


def _advise_on_grid(sheet: _Size, grid: Grid) -> str:
    """Say how to fix a grid that does not fit, with the smallest margin and spacing that would."""
    otherwise = 'correct "grid", or move the picture to a chunk of its own'
    for margin, spacing in _USUAL_GAPS:
        # Only an even border is suggested. An uneven one may fit too, but be a pixel off.
        columns, spare_width = divmod(sheet[0] - 2 * margin + spacing, grid.width + spacing)
        rows, spare_height = divmod(sheet[1] - 2 * margin + spacing, grid.height + spacing)
        if columns > 0 and rows > 0 and spare_width == spare_height == 0:
            keys = f'"margin": {margin} and "spacing": {spacing}'
            return f"{keys} would give {columns} x {rows} cells; if that is wrong, {otherwise}"
    return otherwise


def _cell_starts(length: int, cell: int, grid: Grid) -> range:
    """Return where the cells start along one side, or nothing if they do not fit it exactly."""
    step = cell + grid.spacing
    # After the last cell, real tile sets have the margin, the spacing, both or neither.
    for rest in (grid.margin, 0, grid.spacing, grid.margin + grid.spacing):
        last = length - rest - cell
        if last >= grid.margin and (last - grid.margin) % step == 0:
            return range(grid.margin, last + 1, step)
    return range(0)


def read_sheet_json(source: Source, picture: str, sheet: _Size) -> SheetFrames:
    """Read the JSON of the picture that has this name and this size."""
    document = Field(_load(source), source.name)
    listed, about = _find_texture(document, posixpath.basename(picture))
    _check_sheet_size(about["size"], sheet)
    names, fields = _list_frames(listed)
    document.finish()
    is_aseprite = _is_from_aseprite(document["meta"], fields)
    cuts = [_read_cut(field, sheet, is_aseprite) for field in fields]
    if sum(cut.size[0] * cut.size[1] for cut in cuts) > _MOST_UNTRIMMED_PIXELS:
        fact = f'at their "sourceSize" they come to over {_MOST_UNTRIMMED_PIXELS:,} pixels'
        listed.error(f"{fact}; crop the canvas, or split the sheet")
    durations = [f["duration"].integer(1, _LONGEST_FRAME_MS, _DEFAULT_FRAME_MS) for f in fields]
    document.finish()
    if is_aseprite:
        order: Sequence[int] = find_order(names)
        names, fields = [names[at] for at in order], [fields[at] for at in order]
        own_names: dict[str, int] = {}
        animations = {"": list(range(len(cuts))), **read_tags(document["meta"], names, fields)}
    else:
        order, own_names, animations = read_names(document, names, fields)
    cuts, durations = [cuts[at] for at in order], [durations[at] for at in order]
    return SheetFrames(cuts, durations, own_names, animations, document.finish())


def _load(source: Source) -> Any:
    try:
        return read_json(source.path, source.name)
    except CartbuildError as problem:
        found = problem.diagnostics[0]
        if not found.message.startswith("duplicate key"):
            raise
        # Aseprite writes such files itself, for Split Grid or for names with no frame number.
        message = f'{found.message}, or export the JSON as "Array" rather than "Hash"'
        raise CartbuildError(found._replace(message=message)) from None


def _find_texture(document: Field, picture: str) -> tuple[Field, Field]:
    """Return the list of the picture's frames, and the object that describes the picture."""
    if document["frames"].present:
        return document["frames"], document["meta"]
    if not document["textures"].present:
        fact = "is not the JSON that Aseprite exports, or a texture packer's"
        fix = "rename it, or exclude it from the chunk"
        raise failure(document.file, f"lies beside a picture of an atlas, but {fact}; {fix}")
    # This is the form for Phaser 3, in which one file may describe several pictures.
    textures = document["textures"].items()
    if len(textures) == 1:
        return textures[0]["frames"], textures[0]
    fix = "export one JSON file for each picture, with the picture's name"
    for texture in textures:
        if texture["image"].value == picture:
            document["textures"].remark(f"only the frames of {quote(picture)} are read; {fix}")
            return texture["frames"], texture
    raise failure(document.file, f"does not describe {quote(picture)}; {fix}", key="/textures")


def _check_sheet_size(field: Field, sheet: _Size) -> None:
    """Report a picture that is not the size that its JSON says."""
    width = field["w"].integer(0, MAX_SIDE, sheet[0])
    height = field["h"].integer(0, MAX_SIDE, sheet[1])
    if (width, height) == sheet:
        return
    fact = f"is {width} x {height}, but the picture is {sheet[0]} x {sheet[1]}"
    if width * sheet[1] == height * sheet[0]:
        field.error(f"{fact}, so it would be cut in the wrong places; export both files again")
    else:  # people do add a border, or more art, to a sheet whose frames stay where they were
        field.remark(f"{fact}; if its frames have moved, export both files again")


def _list_frames(listed: Field) -> tuple[list[str], list[Field]]:
    """Return the frames' names and their objects, from the array form or the hash form."""
    if isinstance(listed.value, dict | list) and len(listed.value) > _MOST_FRAMES:
        fact = f"has {len(listed.value):,} frames, over the limit of {_MOST_FRAMES:,}"
        raise failure(listed.file, f"{fact}; split the sheet", key=listed.key)
    if isinstance(listed.value, dict):
        names, fields = list(listed.value), list(listed.members().values())
    else:
        fields = listed.items()
        names = [str(field["filename"].value or "") for field in fields]
    if not fields:
        listed.error("is empty; export the sheet again")
    return names, [field.object() for field in fields]


def _is_from_aseprite(meta: Field, frames: Sequence[Field]) -> bool:
    """Tell by the tags or the writer's name. With neither, only Aseprite gives durations."""
    if meta["frameTags"].present:
        return True
    if meta["app"].present:
        app = str(meta["app"].value).lower()
        return "aseprite" in app or "libresprite" in app
    return frames[0]["duration"].present


def _read_cut(field: Field, sheet: _Size, is_aseprite: bool) -> Cut:
    place, trimmed = field["frame"].object(), field["spriteSourceSize"]
    x, y = (place[key].integer(0, MAX_SIDE) for key in "xy")
    width, height = (place[key].integer(1, MAX_SIDE) for key in "wh")
    if is_aseprite:  # its Inner Padding is counted in "frame", but not in "spriteSourceSize"
        padding = (width - trimmed["w"].integer(1, MAX_SIDE, width)) // 2
        if padding > 0 and height - 2 * padding == trimmed["h"].value:
            x, y = x + padding, y + padding
            width, height = width - 2 * padding, height - 2 * padding
    is_rotated = field["rotated"].boolean(False)
    box = x, y, x + width, y + height
    if is_rotated:  # the width and the height are those of the upright frame
        box = x, y, x + height, y + width
    if box[2] > sheet[0] or box[3] > sheet[1]:
        fact = f"lies outside the sheet, which is {sheet[0]} x {sheet[1]}"
        place.error(f"{fact}; export both files again")
    size, corner = _read_trimming(field, width, height)
    return Cut(box, size, corner, is_rotated)


def _read_trimming(field: Field, width: int, height: int) -> tuple[_Size, tuple[int, int]]:
    """Return the size of the whole frame, and the corner of its stored pixels within it."""
    whole = field["sourceSize"]
    size = whole["w"].integer(1, MAX_SIDE, 1), whole["h"].integer(1, MAX_SIDE, 1)
    if size == (width, height):
        # Nothing was trimmed. After Split Grid, "spriteSourceSize" has the cell's place instead.
        return size, (0, 0)
    left, top = (field["spriteSourceSize"][key].integer(0, MAX_SIDE, 0) for key in "xy")
    size = max(size[0], left + width), max(size[1], top + height)
    if size[0] * size[1] > MAX_PIXELS:
        fact = f"is {size[0]} x {size[1]}, over the limit of {MAX_PIXELS:,} pixels"
        whole.error(f"{fact}; crop the canvas, and export the sheet again")
    return size, (left, top)
