"""Just enough of Lua's lexer to tell code from comments and strings."""

import re
from bisect import bisect
from typing import NamedTuple

_TOKEN = re.compile(
    rb"""\s*(?: ( [A-Za-z_]\w* | \.\.\.? | [=~<>]= | ::
                 | 0[xX](?:[pP][+-]|[\w.])* | \.?\d(?:[eE][+-]|[\w.])*
                 | \[(?P<a>=*)\[.*?(?:\](?P=a)\]|\Z)
                 | "[^"\\]*(?:\\.[^"\\]*)*"? | '[^'\\]*(?:\\.[^'\\]*)*'?
                 | (?!--)\S )
               | --\[(?P<b>=*)\[.*?(?:\](?P=b)\]|\Z) | --[^\r\n]* | \Z )""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPE = re.compile(
    rb"\\(?:x([0-9A-Fa-f]{2})|(\d{1,3})|u\{0*([0-9A-Fa-f]{1,8})\}|(z\s*)|(\r\n|\n\r|.))", re.DOTALL
)
_NAMED = dict(zip(b"abfnrtv\r", b"\a\b\f\n\r\t\v\n", strict=True))
KEYWORDS = frozenset(
    b"and break do else elseif end false for function goto if in local nil not or repeat return "
    b"then true until while".split()
)
# The code that follows a script reads a few tokens ahead, and so wants these after the last one.
PADDING = (b"",) * 8


class Match(NamedTuple):
    """Something that was found in a script: a `Reference` of scanner.py, before it has its line."""

    kind: str
    literal: str
    token: int


def tokenize(source: bytes) -> list[bytes]:
    """Each token's text. Comments are left out."""
    return [text for text, _, _ in _TOKEN.findall(source) if text]


def token_offsets(source: bytes) -> list[int]:
    """Return where each token starts. Few scripts need this, and it is as slow as `tokenize`."""
    return [match.start(1) for match in _TOKEN.finditer(source) if match[1]]


def line_numbers(source: bytes) -> list[int]:
    """Return the line on which each token starts."""
    breaks = [match.start() for match in re.finditer(rb"\r\n|\n\r|[\r\n]", source)]
    return [bisect(breaks, offset) + 1 for offset in token_offsets(source)]


def is_name(token: bytes) -> bool:
    return (token[:1].isalpha() or token[:1] == b"_") and token not in KEYWORDS


def is_string(token: bytes) -> bool:
    return token.startswith((b'"', b"'", b"[[", b"[="))


def string_value(token: bytes) -> str:
    if token.startswith(b"["):
        edge = token.index(b"[", 1) + 1
        raw = re.sub(rb"\A(\r\n|\n\r|[\r\n])", b"", token[edge:-edge])
    else:
        raw = _ESCAPE.sub(_unescape, token[1:-1])
    return raw.decode(errors="replace")


def _unescape(match: re.Match[bytes]) -> bytes:
    hexadecimal, decimal, code_point, skipped, other = match.groups()
    if code_point:
        return chr(min(int(code_point, 16), 0x10FFFF)).encode(errors="surrogatepass")
    if hexadecimal or decimal:
        return bytes([int(hexadecimal, 16) if hexadecimal else int(decimal) & 0xFF])
    return b"" if skipped else bytes([_NAMED.get(other[0], other[0])])
