"""The index of an atlas or a font: one string in its module, which art.lua searches.

A table for each frame would take a fifth of the device's heap for a thousand frames. The first line
has the pack paths of the pages. Each other line is a name and its fields, all parted by tabs:

    NAME    PAGE  X  Y  WIDTH  HEIGHT      a frame; a font's has three more numbers
    (empty) NAME  FRAME  MS  FRAME  MS     an animation
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cartbuild.xhgc.lua.bytecode import read_functions
from cartbuild.xhgc.lua.literals import lua_literal
from cartbuild.xhgc.lua.loader import PLACEHOLDER, linked_scripts

ATLAS_LIBRARY, FONT_LIBRARY = "atlas", "font"  # our NAME.lua; both require art.lua


class ArtIndex(NamedTuple):
    kind: str  # one of the two libraries
    pages: Sequence[str]
    frames: Mapping[str, str]  # each one's fields, by its name; a font's are its characters
    animations: Sequence[str]
    steps: Mapping[str, str]  # each animation's fields, by its name
    line: str  # the fields of a font's "line"; the last is the height of a line


def module_text(name: str, library: str) -> bytes:
    given = map(lua_literal, (f"cartbuild.{library}", PLACEHOLDER.decode(), name))
    return b"return require(%b)(%b, %b)" % tuple(given)


def encode_art_index(
    pages: Sequence[str],
    frames: Mapping[str, Sequence[int]],
    animations: Mapping[str, Sequence[tuple[str, int]]],
) -> bytes:
    """A frame's numbers start with its page, from 1. A font's line height is named "line"."""
    rows: list[Sequence[object]] = [pages]
    rows += [(name or "line", *numbers) for name, numbers in frames.items()]
    rows += [
        ("", name, *(each for step in steps for each in step)) for name, steps in animations.items()
    ]
    return "\n".join("\t".join(map(str, row)) for row in rows).encode()


def linked_art(entry: bytes) -> dict[str, ArtIndex]:
    """The atlases and fonts that are linked into ENTRY, by the path of each one's module."""
    found = ((path, _read_index(code)) for path, code in linked_scripts(entry).items())
    return {path: names for path, names in found if names}


def _read_index(module: bytes) -> ArtIndex | None:
    functions = read_functions(module) if b"cartbuild." in module[:1000] else []
    constants = [(each or b"").decode(errors="replace") for f in functions for each in f.constants]
    kind = constants[1].removeprefix("cartbuild.") if len(constants) >= 3 else ""
    if kind not in (ATLAS_LIBRARY, FONT_LIBRARY):
        return None
    pages, *lines = constants[2].split("\n")
    rows = [line.partition("\t")[::2] for line in lines]
    frames = {
        name: rest for name, rest in rows if name and (kind == ATLAS_LIBRARY or len(name) == 1)
    }
    steps = dict(rest.partition("\t")[::2] for name, rest in rows if not name)
    line = dict(rows).get("line", "")
    return ArtIndex(kind, pages.split("\t"), frames, list(steps), steps, line)
