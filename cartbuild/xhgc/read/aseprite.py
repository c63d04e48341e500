"""The JSON that Aseprite exports beside a sprite sheet, in its array form or its hash form."""

from typing import NamedTuple

from cartbuild.core.convert.pixels import MAX_SIDE
from cartbuild.core.items import Source
from cartbuild.core.read.fields import Field
from cartbuild.core.read.jsonfile import read_json
from cartbuild.core.report.diagnostics import failure, quote

DEFAULT_FRAME_MS = 100
_DIRECTIONS = ("forward", "reverse", "pingpong", "pingpong_reverse")


class SheetFrame(NamedTuple):
    box: tuple[int, int, int, int]  # its left, top, right and bottom in the sheet
    size: tuple[int, int]  # before it was trimmed
    corner: tuple[int, int] = (0, 0)  # of `box` within that
    ms: int = DEFAULT_FRAME_MS


def read_aseprite(
    source: Source, sheet: tuple[int, int]
) -> tuple[list[SheetFrame], dict[str, list[int]]]:
    """The frames of a sheet of this size, and each tag's frames in the order of playing, from 0."""
    document = Field(read_json(source.path, source.name), source.name)
    listed = document["frames"]
    if not listed.present:
        fact = "lies beside a picture of an atlas, but is not the JSON that Aseprite exports"
        raise failure(source.name, f"{fact}; rename it, or exclude it from the chunk")
    fields = list(listed.members().values()) if isinstance(listed.value, dict) else listed.items()
    if not fields:
        listed.error("is empty; export the sheet again")
    frames = [_read_frame(field.object(), sheet) for field in fields]
    tags: dict[str, list[int]] = {}
    for tag in document["meta"]["frameTags"].items(required=False):
        if (name := tag.object()["name"].text()) in tags or not name.isprintable():
            tag["name"].error(f"{quote(name)} is used twice, or cannot be printed; rename the tag")
        tags[name] = _read_order(tag, len(frames))
    document.finish()
    return frames, tags


def _read_frame(field: Field, sheet: tuple[int, int]) -> SheetFrame:
    x, y = (field["frame"].object()[key].integer(0, MAX_SIDE) for key in "xy")
    width, height = (field["frame"][key].integer(1, MAX_SIDE) for key in "wh")
    if x + width > sheet[0] or y + height > sheet[1]:
        fact = f"lies outside the sheet, which is {sheet[0]} x {sheet[1]}"
        field["frame"].error(f"{fact}; export both files again")
    if field["rotated"].boolean(False):
        field["rotated"].error("frames that are turned cannot be read; export without rotation")
    left, top = (field["spriteSourceSize"][key].integer(0, MAX_SIDE, 0) for key in "xy")
    whole = field["sourceSize"]
    size = (  # an inner padding makes a frame larger than its source
        max(whole["w"].integer(1, MAX_SIDE, 1), left + width),
        max(whole["h"].integer(1, MAX_SIDE, 1), top + height),
    )
    ms = field["duration"].integer(1, 86_400_000, DEFAULT_FRAME_MS)
    return SheetFrame((x, y, x + width, y + height), size, (left, top), ms)


def _read_order(tag: Field, count: int) -> list[int]:
    first = tag["from"].integer(0, max(count - 1, 0))
    order = list(range(first, tag["to"].integer(first, max(count - 1, 0)) + 1))
    direction = tag["direction"].choice(_DIRECTIONS, "forward")
    order = order[::-1] if direction.endswith("reverse") else order
    return order + order[-2:0:-1] if direction.startswith("pingpong") else order
