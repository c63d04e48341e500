"""Read quoted text in a scenario, with the kinds of quotes and escapes that people type."""

import json
import re
import unicodedata
from typing import NamedTuple

_PAIRS = ('""', "''", "“”", "\u2018\u2019", "「」", "\uff02\uff02")
# A backslash hides the closing quote, unless the text could then not end, as in 'C:\'.
QUOTED = "|".join(
    rf"{left}(?:[^{right}\\]|\\.)*{right}|{left}[^{right}]*{right}"
    for left, right in map(tuple, _PAIRS)
)

_ESCAPE = re.compile(
    r"""(?P<json>(?:\\u[0-9a-fA-F]{4}|\\["\\/bfnrt])+)
      | (?P<bytes>(?:\\x[0-9a-fA-F]{2}|\\(?:25[0-5]|2[0-4][0-9]|[01]?[0-9]{1,2})(?![0-9]))+)
      | \\u\{(?P<code>[0-9a-fA-F]{1,5})\}
      | \\(?P<quote>['“”\u2018\u2019「」\uff02])""",
    re.VERBOSE,
)
# NFKC normalization handles the others: full-width forms, unusual spaces and the ellipsis.
_LOOK_ALIKES = str.maketrans("“”„\u2018\u2019\u2013—\u2212。、", '"""\'\'---.,', "\u200b\ufeff\xad")


class Words(NamedTuple):
    """A quoted text from a scenario, in both of the ways that it can be read.

    A backslash is ambiguous: "a\\nb" has two lines, but "C:\\new" may be a path.
    """

    meant: str  # with the escapes of JSON and Lua resolved
    typed: str  # as it stands between the quotes
    is_json: bool  # it is a valid JSON string, so it has only one meaning

    @property
    def readings(self) -> list[str]:
        """The texts that a step accepts when it looks for these words."""
        found = [self.meant]
        if not self.is_json:
            found.append(self.typed)
        found.append(unicodedata.normalize("NFC", self.meant))
        return list(dict.fromkeys(found))

    def resemble(self, text: str) -> bool:
        """Tell whether `text` contains the words, if characters that look alike count as equal."""
        for reading in (_plain(self.meant), _plain(self.typed)):
            if reading and reading in _plain(text):
                return True
        return False

    def why_unlike(self, text: str) -> str:
        """Explain why the words do not match a text that they resemble. Return "" if unknown."""
        if _plain(self.meant) not in _plain(text):
            return "a backslash starts an escape, so write \\\\ for the character"
        for character in self.meant + text:
            is_in_both = character in text and character in self.meant
            is_look_alike = _plain(character) != character or unicodedata.combining(character)
            if is_look_alike and not is_in_both:
                return f"only one of the two has {describe_character(character)}"
        return ""


def unquote(quoted: str) -> Words:
    """Read a text that matches QUOTED. A backslash that starts no escape stands for itself."""
    typed = quoted[1:-1]
    try:
        return Words(json.loads(quoted, strict=False), typed, is_json=True)
    except ValueError:
        return Words(_ESCAPE.sub(_resolve, typed), typed, is_json=False)


def describe_character(character: str) -> str:
    """Return a character's code and name, as in "U+00A0 NO-BREAK SPACE"."""
    return f"U+{ord(character):04X} {unicodedata.name(character, '')}".strip()


def _resolve(escape: re.Match[str]) -> str:
    """Return the text that a match of _ESCAPE stands for."""
    if escape["json"]:
        return str(json.loads(f'"{escape[0]}"'))
    if escape["bytes"]:
        codes = bytearray()
        for number in escape[0].split("\\")[1:]:
            if number.startswith("x"):
                codes.append(int(number[1:], 16))
            else:
                codes.append(int(number))
        return codes.decode(errors="surrogateescape")
    return escape["quote"] or chr(int(escape["code"], 16))


def _plain(text: str) -> str:
    """Replace each look-alike character with its ordinary form."""
    return unicodedata.normalize("NFKC", text.translate(_LOOK_ALIKES))
