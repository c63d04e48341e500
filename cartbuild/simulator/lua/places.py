"""Describe where in its scripts an app is running: the file, the line and the callers."""

import re
from collections.abc import Callable
from itertools import groupby
from typing import NamedTuple

_POSITION = re.compile(r"((?:\.\.\.)?[^\n:]+\.lua):(\d+): ")
_MOST_FRAMES_SHOWN = 12
_LONGEST_MESSAGE = 2000


class Frame(NamedTuple):
    """One level of Lua's call stack."""

    file: str
    line: int
    function: str


# A call stack, with the innermost frame first. It is empty if the bytecode has no line numbers.
Place = tuple[Frame, ...]


def read_place(listed: bytes) -> Place:
    """Parse a list of frames that frames.lua has written."""
    rows = re.findall(r"^(\d+)\t(.*?)\t(.*)$", listed.decode(errors="replace"), re.MULTILINE)
    return tuple(Frame(file, int(line), function) for line, function, file in rows)


def split_position(message: str, place: Place) -> tuple[str, Frame | None]:
    """Split a Lua error into its text and the `file:line:` in front of it, if there is one.

    An error that was raised again has several positions. The last is the original, and is returned.
    """
    frame = None
    start = 0
    while found := _POSITION.match(message, start):
        file = found[1]
        if file.startswith("..."):  # Lua keeps only the end of a long name
            file = next((each.file for each in place if each.file.endswith(file[3:])), file)
        frame = Frame(file, int(found[2][:9]), "")
        start = found.end()
    return message[start : start + _LONGEST_MESSAGE], frame


def with_files_renamed(message: str, rename: Callable[[str], str]) -> str:
    """Apply `rename` to each file name in a traceback that `describe_calls` added to a message."""
    return re.sub(r"(?m)(?<=^    ).+?(?=:\d+: in )", lambda file: rename(file[0]), message)


def describe_calls(place: Place) -> str:
    """Return a traceback to add to the end of a message. Each of its lines begins with a break."""
    lines = []
    for frame, repeats in groupby(place):
        line = f"\n    {frame.file}:{frame.line}: in {frame.function}"
        if len(list(repeats)) > 1:
            line += ", which calls itself"
        lines.append(line)
    if len(lines) > _MOST_FRAMES_SHOWN:
        lines[_MOST_FRAMES_SHOWN:] = ["\n    ..."]
    return "".join(lines)
