"""Just enough of Lua's lexer to tell code from comments and strings."""

import re
from typing import NamedTuple

_TOKEN = re.compile(
    rb"""(?P<comment>--\[(?P<a>=*)\[.*?(?:\](?P=a)\]|\Z) | --[^\r\n]*)
       | (?P<string>\[(?P<b>=*)\[.*?(?:\](?P=b)\]|\Z)
           | "[^"\\]*(?:\\.[^"\\]*)*"? | '[^'\\]*(?:\\.[^'\\]*)*'?)
       | [A-Za-z_]\w* | \.?\d(?:[eEpP][+-]|[\w.])* | \.\.\.? | [=~<>]= | :: | \S""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPE = re.compile(
    rb"\\(?:x([0-9A-Fa-f]{2})|(\d{1,3})|u\{0*([0-9A-Fa-f]{1,8})\}|(z\s*)|(\r\n|\n\r|.))", re.DOTALL
)
_NAMED = dict(zip(b"abfnrtv\r", b"\a\b\f\n\r\t\v\n", strict=True))


class Token(NamedTuple):
    text: bytes
    at: int
    is_string: bool = False


def tokenize(source: bytes) -> list[Token]:
    return [
        Token(match[0], match.start(), match.lastgroup == "string")
        for match in _TOKEN.finditer(source)
        if match.lastgroup != "comment"
    ]


def string_value(token: Token) -> str:
    if token.text.startswith(b"["):
        edge = token.text.index(b"[", 1) + 1
        raw = re.sub(rb"\A(\r\n|\n\r|[\r\n])", b"", token.text[edge:-edge])
    else:
        raw = _ESCAPE.sub(_unescape, token.text[1:-1])
    return raw.decode(errors="replace")


def _unescape(match: re.Match[bytes]) -> bytes:
    hexadecimal, decimal, code_point, skipped, other = match.groups()
    if code_point:
        return chr(min(int(code_point, 16), 0x10FFFF)).encode(errors="surrogatepass")
    if hexadecimal or decimal:
        return bytes([int(hexadecimal, 16) if hexadecimal else int(decimal) & 0xFF])
    return b"" if skipped else bytes([_NAMED.get(other[0], other[0])])
