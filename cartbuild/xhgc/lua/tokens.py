"""Split Lua into tokens: just enough of its lexer to tell code from comments and strings."""

import re
from bisect import bisect

# Group 1 is a token. The lines match, in turn: a name or an operator; a number; a long string; a
# quoted string; any other character; and, outside the group, a comment or the end.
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


def tokenize(source: bytes) -> list[bytes]:
    """Return each token's text. Comments are left out."""
    return [text for text, _, _ in _TOKEN.findall(source) if text]


def token_offsets(source: bytes) -> list[int]:
    """Return where each token starts. Few scripts need this, and it is as slow as `tokenize`."""
    return [match.start(1) for match in _TOKEN.finditer(source) if match[1]]


def line_numbers(source: bytes) -> list[int]:
    """Return the line on which each token starts."""
    breaks = [match.start() for match in re.finditer(rb"\r\n|\n\r|[\r\n]", source)]
    return [bisect(breaks, offset) + 1 for offset in token_offsets(source)]


def is_name(token: bytes) -> bool:
    """Tell whether the token is the name of a variable or a field."""
    return (token[:1].isalpha() or token[:1] == b"_") and token not in KEYWORDS


def is_string(token: bytes) -> bool:
    """Tell whether the token is a string, in quotes or in long brackets."""
    return token.startswith((b'"', b"'", b"[[", b"[="))


def string_value(token: bytes) -> str:
    """Return the text that a string token stands for, with its escapes resolved."""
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
    if hexadecimal:
        return bytes([int(hexadecimal, 16)])
    if decimal:
        return bytes([int(decimal) & 0xFF])
    if skipped:  # \z, and the spaces after it
        return b""
    return bytes([_NAMED.get(other[0], other[0])])
