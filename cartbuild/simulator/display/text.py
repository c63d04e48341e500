"""Measure and wrap text as the device does, whichever font is used to draw it here.

A character's advance is its width in pixels. Its cell is the rectangle that is as wide as its
advance and as high as a line.
"""

import pkgutil
import re
from collections.abc import Iterator

from cartbuild.simulator.display.shapes import Rect, Text

LINE_HEIGHT = 25
BASELINE = 19  # pixels from the top of a line
MISSING_ADVANCE = 14  # the width of the box that stands for a missing character
# Controls, direction marks, and bytes that are not UTF-8.
_INVISIBLE = re.compile(
    "[\x00-\x1f\u061c\u115f\u1160\u180b-\u180e\u200b-\u200f\u2028-\u202f\u205f-\u206f\ufeff\uf8ff"
    "\udc80-\udcff]"
)
# Each of these counts as a word, so a line may break at it: some ASCII marks, Chinese and kana.
_BREAKS = " ,.;:\\-_\u2e80-\u2eff\u3000-\u30ff\u31c0-\u31ef\u4e00-\u9fff\ufe10-\ufe1f"
_BREAKS += "\ufe30-\ufe4f\uff01-\uff5e"
# The group is the mark that follows the word, if there is one.
_WORD = re.compile(f"[{_BREAKS}]|[^{_BREAKS}]+(?=([ ,.;:_-]?))")


def _read_advances() -> dict[str, int]:
    """Read the advance of each character that the device's font has."""
    listed = (pkgutil.get_data(__package__, "advances.txt") or b"").decode()
    advances: dict[str, int] = {}
    for width, escaped in re.findall(r"^(\d+) (\S+)", listed, re.MULTILINE):
        characters = escaped.encode("ascii", "backslashreplace").decode("unicode_escape")
        advances.update(dict.fromkeys(characters, int(width)))
    return advances


ADVANCES = _read_advances()


def advance(character: str) -> int:
    """Return the width in pixels of a character on the device."""
    if _INVISIBLE.match(character):
        return 0
    return ADVANCES.get(character, MISSING_ADVANCE)


def width_of(text: str) -> int:
    """Return the width in pixels of one line of text."""
    return sum(map(advance, text))


def missing_from_font(text: str) -> list[str]:
    """Return the characters that the device's font lacks. It draws a box for each."""
    return [each for each in dict.fromkeys(text) if each not in ADVANCES and advance(each)]


def wrap(text: str, width: int) -> Iterator[str]:
    """Split text into lines that fit the width, without the spaces or breaks between them."""
    return (line for line, _ in lines_and_gaps(text, width))


def lines_and_gaps(text: str, width: int) -> Iterator[tuple[str, str]]:
    """Yield each wrapped line with its gap: the dropped spaces or the line break that follow it."""
    parts = [*re.split("(\r\n|[\r\n])", text), ""]
    for paragraph, line_break in zip(parts[::2], parts[1::2], strict=True):
        start = 0
        end = _end_of_line(paragraph, start, width)
        while end < len(paragraph):
            next_start = len(paragraph) - len(paragraph[end:].lstrip(" "))
            yield paragraph[start:end], paragraph[end:next_start]
            start = next_start
            end = _end_of_line(paragraph, start, width)
        yield paragraph[start:], line_break


def cells_of(text: Text) -> Iterator[tuple[str, Rect, bool]]:
    """Yield each character, its cell on the screen, and whether anything is drawn there."""
    for row, (line, gap) in enumerate(text.lines):
        x, y = text.rect.x, text.rect.y + row * LINE_HEIGHT
        for character in line + gap:
            width = advance(character)
            is_blank = not width or (character.isspace() and character in ADVANCES)
            yield character, Rect(x, y, width, LINE_HEIGHT), not is_blank
            x += width


def _end_of_line(text: str, start: int, room: int) -> int:
    """Return the index at which a line ends, if it begins at `start` and has `room` pixels."""
    for word in _WORD.finditer(text, start):
        # A word goes to the next line unless the mark after it fits too.
        needed = 0
        for at in range(word.start(), word.end() + len(word[1] or "")):
            needed += advance(text[at])
            if needed > room:
                if word.start() > start:
                    return word.start()
                return max(at, start + 1)  # a word that is longer than a line is split
        room -= width_of(word[0])
    return len(text)
