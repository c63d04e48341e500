"""Measuring and wrapping text exactly as the device does, whatever font then draws it."""

import pkgutil
import re
from collections.abc import Iterator

from cartbuild.simulator.display.shapes import Rect, Text

LINE_HEIGHT, BASELINE = 25, 19
MISSING_ADVANCE = 14
# Controls, direction marks, and bytes that are not UTF-8.
_INVISIBLE = re.compile(
    "[\x00-\x1f\u061c\u115f\u1160\u180b-\u180e\u200b-\u200f\u2028-\u202f\u205f-\u206f\ufeff\uf8ff"
    "\udc80-\udcff]"
)
# Chinese, kana and their punctuation may break anywhere, and so may what follows these marks.
_ALONE = " ,.;:\\-_\u2e80-\u2eff\u3000-\u30ff\u31c0-\u31ef\u4e00-\u9fff\ufe10-\ufe1f"
_ALONE += "\ufe30-\ufe4f\uff01-\uff5e"
_WORD = re.compile(f"[{_ALONE}]|[^{_ALONE}]+(?=([ ,.;:_-]?))")


def _read_advances() -> dict[str, int]:
    listed = (pkgutil.get_data(__package__, "advances.txt") or b"").decode()
    advances: dict[str, int] = {}
    for width, escaped in re.findall(r"^(\d+) (\S+)", listed, re.MULTILINE):
        characters = escaped.encode("ascii", "backslashreplace").decode("unicode_escape")
        advances.update(dict.fromkeys(characters, int(width)))
    return advances


ADVANCES = _read_advances()


def advance(character: str) -> int:
    return 0 if _INVISIBLE.match(character) else ADVANCES.get(character, MISSING_ADVANCE)


def width_of(text: str) -> int:
    return sum(map(advance, text))


def missing_from_font(text: str) -> list[str]:
    """The characters that show as a box."""
    return [each for each in dict.fromkeys(text) if each not in ADVANCES and advance(each)]


def wrap(text: str, width: int) -> Iterator[str]:
    """The lines, without their line breaks. Spaces at which a line wraps are dropped."""
    return (line for line, _ in lines_and_gaps(text, width))


def lines_and_gaps(text: str, width: int) -> Iterator[tuple[str, str]]:
    """Each line, with the dropped spaces or the line break that follows it in `text`."""
    parts = [*re.split("(\r\n|[\r\n])", text), ""]
    for paragraph, line_break in zip(parts[::2], parts[1::2], strict=True):
        start = 0
        while (end := _end_of_line(paragraph, start, width)) < len(paragraph):
            following = len(paragraph) - len(paragraph[end:].lstrip(" "))
            yield paragraph[start:end], paragraph[end:following]
            start = following
        yield paragraph[start:], line_break


def cells_of(text: Text) -> Iterator[tuple[str, Rect, bool]]:
    """Each character, its place on the screen, and whether anything is drawn there."""
    for row, (line, gap) in enumerate(text.lines):
        x, y = text.rect.x, text.rect.y + row * LINE_HEIGHT
        for character in line + gap:
            width = advance(character)
            is_blank = not width or (character.isspace() and character in ADVANCES)
            yield character, Rect(x, y, width, LINE_HEIGHT), not is_blank
            x += width


def _end_of_line(text: str, start: int, room: int) -> int:
    for word in _WORD.finditer(text, start):
        # A word goes to the next line unless the mark after it fits too.
        needed = 0
        for at in range(word.start(), word.end() + len(word[1] or "")):
            needed += advance(text[at])
            if needed > room:
                return max(at, start + 1) if word.start() == start else word.start()
        room -= width_of(word[0])
    return len(text)
