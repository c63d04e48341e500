"""The index of an atlas or a font: one string in its module, which art.lua searches.

A table for each frame would take a fifth of the device's heap for a thousand frames. The first line
has the pack paths of the pages. Each other line is a name and its fields, all parted by tabs:

    NAME    PAGE  X  Y  WIDTH  HEIGHT      a frame
    (empty) NAME  FRAME  MS  FRAME  MS     an animation

A font's frame has three more numbers; see convert/fonts.py. A large frame that is alone on a page
has one more, the page's width, if that is more than its own.
"""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import NamedTuple

from cartbuild.xhgc.lua.bytecode import read_functions
from cartbuild.xhgc.lua.literals import lua_literal
from cartbuild.xhgc.lua.loader import PLACEHOLDER, linked_scripts

ATLAS_LIBRARY, FONT_LIBRARY = "atlas", "font"  # our NAME.lua; both require art.lua


class ArtIndex(NamedTuple):
    """An index as it is read back from a cart. Fields are left as text, with their tabs."""

    kind: str  # one of the two libraries
    pages: Sequence[str]
    frames: Mapping[str, str]  # each one's fields, by its name; a font's are its characters
    animations: Sequence[str]
    steps: Mapping[str, str]  # each animation's fields, by its name
    line: str  # the fields of a font's "line"; the last is the height of a line


def module_text(name: str, library: str) -> bytes:
    """Return the Lua of an atlas's or a font's module, with a placeholder for its index."""
    given = map(lua_literal, (f"cartbuild.{library}", PLACEHOLDER.decode(), name))
    return b"return require(%b)(%b, %b)" % tuple(given)


def encode_art_index(
    pages: Sequence[str],
    frames: Mapping[str, Sequence[int]],
    animations: Mapping[str, Sequence[tuple[str, int]]],
) -> bytes:
    """Write an index. A frame's numbers start with its page, from 1.

    A font's line height is given as the frame "", and written as "line".
    """
    rows: list[Sequence[object]] = [pages]
    rows += [(name or "line", *numbers) for name, numbers in frames.items()]
    for name, steps in animations.items():
        rows.append(("", name, *chain.from_iterable(steps)))
    return "\n".join("\t".join(map(str, row)) for row in rows).encode()


def linked_art(entry: bytes) -> dict[str, ArtIndex]:
    """Return the atlases and fonts that are linked into ENTRY, by the path of each one's module."""
    found = {}
    for path, code in linked_scripts(entry).items():
        if index := _read_index(code):
            found[path] = index
    return found


def _read_index(module: bytes) -> ArtIndex | None:
    """Read the index from a module's bytecode, if the module is one that `module_text` wrote."""
    if b"cartbuild." not in module[:1000]:  # most scripts need not be read
        return None
    constants = [each or b"" for function in read_functions(module) for each in function.constants]
    if len(constants) < 3:
        return None
    _require, library, index = (each.decode(errors="replace") for each in constants[:3])
    kind = library.removeprefix("cartbuild.")
    if kind not in (ATLAS_LIBRARY, FONT_LIBRARY):
        return None
    pages, *rows = index.split("\n")
    frames, steps, line = {}, {}, ""
    for row in rows:
        name, _, fields = row.partition("\t")
        if not name:
            name, _, fields = fields.partition("\t")
            steps[name] = fields
        elif kind == ATLAS_LIBRARY or len(name) == 1:
            frames[name] = fields
        elif name == "line":
            line = fields
    return ArtIndex(kind, pages.split("\t"), frames, list(steps), steps, line)
