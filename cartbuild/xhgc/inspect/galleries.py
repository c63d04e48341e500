"""Finding a cart's atlases, fonts and maps, and making named pictures of them for the HTML page."""

import posixpath
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING

from cartbuild.core.inspect.gallery import Animation, Figure, Gallery
from cartbuild.core.report.diagnostics import plural
from cartbuild.core.report.sizes import format_size
from cartbuild.xhgc.format.index import IMAGE
from cartbuild.xhgc.format.reader import CartImage
from cartbuild.xhgc.inspect.verification import running_code
from cartbuild.xhgc.lua.art_index import ATLAS_LIBRARY, ArtIndex, linked_art
from cartbuild.xhgc.lua.loader import linked_scripts, module_names
from cartbuild.xhgc.read.tiled.maps import MAP_SUFFIXES

if TYPE_CHECKING:
    from PIL.Image import Image

_KEPT_SHEETS = 8  # frames that follow each other in an index lie on only a few sheets
_TALLEST_LINE = 4096  # pixels; more than this is damage, and must not decide an allocation
ReadPicture = Callable[[str], "Image | None"]  # given a file's path in the cart


def find_galleries(cart: CartImage, read_picture: ReadPicture) -> Iterator[Gallery]:
    """Yield a gallery for each atlas and font that is linked into ENTRY, and for each map."""
    code = running_code(cart)[0]
    modules = linked_scripts(code)
    file_sizes = {entry.path: entry.size for entry in reversed(cart.entries)}
    read_sheet = lru_cache(maxsize=_KEPT_SHEETS)(read_picture)
    for path, art in linked_art(code).items():
        name = next(iter(module_names(path, cart.meta.entry)), path)
        size = _describe_size(len(modules[path]), art, file_sizes)
        if art.kind == ATLAS_LIBRARY:
            animations = [_animation(each, art.steps[each]) for each in art.animations]
            counts = f"{plural(len(art.frames), 'frame')}, {plural(len(animations), 'animation')}"
            frames = _frames(art, read_sheet)
            yield Gallery("atlas", name, f"{counts}. {size}", frames, animations, art.pages, path)
        else:
            counts = f"{plural(len(art.frames), 'character')}, in lines of {_line_height(art)} px"
            characters = _characters(art, read_sheet)
            yield Gallery("font", name, f"{counts}. {size}", characters, (), art.pages, path)
    for entry in cart.entries:
        if entry.type == IMAGE and entry.path.lower().endswith(MAP_SUFFIXES):
            # A map's picture keeps the path of its file, and its module is named after that.
            name = posixpath.splitext(entry.path)[0].replace("/", ".")
            module = name.replace(".", "/") + ".lua"
            figures = _whole_picture(entry.path, read_picture)
            summary = f"Its picture takes {format_size(entry.size)}."
            yield Gallery("map", name, summary, figures, (), [entry.path], module)


def _whole_picture(path: str, read_picture: ReadPicture) -> Iterator[Figure]:
    yield Figure(path, read_picture(path))


def _describe_size(module_size: int, art: ArtIndex, file_sizes: Mapping[str, int]) -> str:
    pixels = sum(file_sizes.get(page, 0) for page in art.pages)
    sheets = f"{format_size(pixels)} in {plural(len(art.pages), 'sheet')}"
    total = format_size(module_size + pixels)
    return f"It takes {total}: {sheets}, and {format_size(module_size)} in its module."


def _frames(art: ArtIndex, read_sheet: ReadPicture) -> Iterator[Figure]:
    for name, fields in art.frames.items():
        yield Figure(name, _cut(art, _numbers(fields), read_sheet))


def _characters(art: ArtIndex, read_sheet: ReadPicture) -> Iterator[Figure]:
    """Yield each character in a box as tall as a line, so that they all share a baseline."""
    import PIL.Image

    line_height = _line_height(art)
    for character, fields in art.frames.items():
        numbers = _numbers(fields)
        glyph = _cut(art, numbers, read_sheet)
        if glyph is None or len(numbers) < 8:
            yield Figure(character, None)
            continue
        top = max(0, min(numbers[6], line_height))
        box = PIL.Image.new("RGBA", (max(1, glyph.width), max(1, line_height, top + glyph.height)))
        box.paste(glyph, (0, top))
        yield Figure(character, box)


def _line_height(art: ArtIndex) -> int:
    numbers = _numbers(art.line)
    if numbers and 0 <= numbers[-1] <= _TALLEST_LINE:
        return numbers[-1]
    return 0


def _cut(art: ArtIndex, numbers: list[int], read_sheet: ReadPicture) -> "Image | None":
    """Cut out the region that a line of the index names. Return None if it is not there."""
    if len(numbers) < 5 or min(numbers[:5]) < 0 or not 1 <= numbers[0] <= len(art.pages):
        return None
    page, x, y, width, height = numbers[:5]
    sheet = read_sheet(art.pages[page - 1])
    if sheet is None or x + width > sheet.width or y + height > sheet.height:
        return None
    return sheet.crop((x, y, x + width, y + height))


def _animation(name: str, fields: str) -> Animation:
    parts = fields.split("\t")
    times = _numbers("\t".join(parts[1::2]))
    return Animation(name, list(zip(parts[::2], times, strict=False)))


def _numbers(fields: str) -> list[int]:
    """Read the numbers of a line of the index. A damaged line has none."""
    try:
        return [int(field) for field in fields.split("\t")]
    except ValueError:
        return []
