"""Where in its scripts an app is."""

import re
from collections.abc import Callable
from itertools import groupby
from typing import NamedTuple

_POSITION = re.compile(r"((?:\.\.\.)?[^\n:]+\.lua):(\d+): ")
_MOST_SHOWN, _LONGEST_MESSAGE = 12, 2000


class Frame(NamedTuple):
    file: str
    line: int
    function: str


Place = tuple[Frame, ...]  # innermost first; empty if the bytecode has no line numbers


def read_place(listed: bytes) -> Place:
    """From the form in which frames.lua lists frames."""
    rows = re.findall(r"^(\d+)\t(.*?)\t(.*)$", listed.decode(errors="replace"), re.MULTILINE)
    return tuple(Frame(file, int(line), function) for line, function, file in rows)


def blamed(message: str, place: Place) -> tuple[str, Frame | None]:
    """An error's message without the positions at its start, and the last of those."""
    frame, start = None, 0
    while found := _POSITION.match(message, start):
        # Lua keeps only the end of a long name.
        whole = (each.file for each in place if each.file.endswith(found[1].removeprefix("...")))
        file = next(whole, found[1]) if found[1].startswith("...") else found[1]
        start, frame = found.end(), Frame(file, int(found[2][:9]), "")
    return message[start : start + _LONGEST_MESSAGE], frame


def with_files_renamed(message: str, rename: Callable[[str], str]) -> str:
    """For a message that ends with the lines of `describe_calls`."""
    return re.sub(r"(?m)(?<=^    ).+?(?=:\d+: in )", lambda file: rename(file[0]), message)


def describe_calls(place: Place) -> str:
    """A traceback, to follow a message."""
    lines = []
    for each, same in groupby(place):
        again = ", which calls itself" if len(list(same)) > 1 else ""
        lines.append(f"\n    {each.file}:{each.line}: in {each.function}{again}")
    return "".join(lines[:_MOST_SHOWN]) + ("\n    ..." if len(lines) > _MOST_SHOWN else "")
