"""Quoted text in a scenario: the quotes and escapes that people type, and what they mean."""

import json
import re
import unicodedata
from typing import NamedTuple

_PAIRS = ('""', "''", "“”", "\u2018\u2019", "「」", "\uff02\uff02")
# A backslash hides the closing quote, unless the text could then not end, as in 'C:\'.
QUOTED = "|".join(rf"{a}(?:[^{z}\\]|\\.)*{z}|{a}[^{z}]*{z}" for a, z in map(tuple, _PAIRS))

_ESCAPE = re.compile(
    r"""(?P<json>(?:\\u[0-9a-fA-F]{4}|\\["\\/bfnrt])+)
      | (?P<bytes>(?:\\x[0-9a-fA-F]{2}|\\(?:25[0-5]|2[0-4][0-9]|[01]?[0-9]{1,2})(?![0-9]))+)
      | \\u\{(?P<code>[0-9a-fA-F]{1,5})\}
      | \\(?P<quote>['“”\u2018\u2019「」\uff02])""",
    re.VERBOSE,
)
# Besides these, NFKC knows the full-width forms, the odd spaces and the ellipsis.
_LOOK_ALIKES = str.maketrans("“”„\u2018\u2019\u2013—\u2212。、", '"""\'\'---.,', "\u200b\ufeff\xad")


class Words(NamedTuple):
    """A backslash can be read two ways: "a\\nb" has two lines, but "C:\\new" may be a path."""

    meant: str  # with the escapes of JSON and Lua resolved
    typed: str  # as it stands between the quotes
    is_json: bool  # written just as the manual says, so it has only one meaning

    @property
    def readings(self) -> list[str]:
        """What a step that looks for these words accepts."""
        found = [self.meant] if self.is_json else [self.meant, self.typed]
        return list(dict.fromkeys([*found, unicodedata.normalize("NFC", self.meant)]))

    def resemble(self, text: str) -> bool:
        """Does `text` hold them by any reading, if characters that look alike count as one?"""
        return any(
            _plain(each) in _plain(text) for each in (self.meant, self.typed) if _plain(each)
        )

    def why_unlike(self, text: str) -> str:
        """For a `text` that they resemble, but that does not hold them as they are read."""
        if _plain(self.meant) not in _plain(text):
            return "a backslash starts an escape, so write \\\\ for the character"
        odd = (c for c in self.meant + text if not c.isascii() and (c in text) != (c in self.meant))
        odd_one = next((c for c in odd if _plain(c) != c or unicodedata.combining(c)), None)
        return f"only one of the two has {describe_character(odd_one)}" if odd_one else ""


def unquote(quoted: str) -> Words:
    """`quoted` matches QUOTED. A backslash that starts no escape stands for itself."""
    typed = quoted[1:-1]
    try:
        return Words(json.loads(quoted, strict=False), typed, is_json=True)
    except ValueError:
        return Words(_ESCAPE.sub(_resolve, typed), typed, is_json=False)


def describe_character(character: str) -> str:
    return f"U+{ord(character):04X} {unicodedata.name(character, '')}".strip()


def _resolve(escape: re.Match[str]) -> str:
    if escape["json"]:
        return str(json.loads(f'"{escape[0]}"'))
    if escape["bytes"]:
        codes = (int(n[1:], 16) if n[0] == "x" else int(n) for n in escape[0].split("\\")[1:])
        return bytes(codes).decode(errors="surrogateescape")
    return escape["quote"] or chr(int(escape["code"], 16))


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text.translate(_LOOK_ALIKES))
