"""Finding the literal paths and module names that a script hands to the device's API.

When in doubt it finds nothing: a check that cries wolf gets switched off.
"""

import re
from bisect import bisect
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cartbuild.xhgc.lua.tokens import Token, string_value, tokenize

_WATCHED = frozenset((b"require", b"assets", b"ui"))
_MENTION = re.compile(rb"\b(?:require|assets|ui)\b")
_ASSET_CALLS = (b"image", b"data", b"exists")
_OPENERS = frozenset((b"function", b"do", b"then", b"else", b"repeat", b"{"))
_CLOSERS = frozenset((b"end", b"elseif", b"else", b"until", b"}"))
_LOOKAHEAD = 8


class Reference(NamedTuple):
    kind: str  # "require", "image", "data", "exists", or "encoding" for text that is not UTF-8
    literal: str
    line: int


class Scan(NamedTuple):
    references: Sequence[Reference] = ()
    mentions_require: bool = False


class _Scope(NamedTuple):
    opener: bytes
    names: set[bytes]


def scan_script(source: bytes) -> Scan:
    is_utf8 = _is_utf8(source)
    if is_utf8 and not _MENTION.search(source):
        return Scan()
    tokens = tokenize(source) + [Token(b"", len(source))] * _LOOKAHEAD
    uses = list(_global_uses(tokens))
    # A script that defines one of these names means its own by it.
    redefined = {tokens[at].text for at in uses if _is_definition(tokens, at)}
    found = [hit for at in uses if tokens[at].text not in redefined for hit in _literal(tokens, at)]
    if not is_utf8:
        found += [("encoding", t) for t in tokens if t.is_string and not _is_utf8(t.text)][:1]
    breaks = [match.start() for match in re.finditer(rb"\r\n|\n\r|[\r\n]", source)] if found else []
    references = [
        Reference(kind, string_value(token), bisect(breaks, token.at) + 1) for kind, token in found
    ]
    mentions = any(
        token.text == b"require"
        and (tokens[at - 1].text not in (b".", b":") or tokens[at - 2].text == b"_ENV")
        and tokens[at + 1].text != b"="
        for at, token in enumerate(tokens)
    )
    return Scan(references, mentions)


def _global_uses(tokens: Sequence[Token]) -> Iterator[int]:
    """Where a watched name stands for the global: not a local, a field or a table's key."""
    scopes = [_Scope(b"", set())]
    declared: set[int] = set()
    loop_names: set[bytes] = set()
    for at, (text, _, _) in enumerate(tokens):
        if text in _CLOSERS and len(scopes) > 1:
            scopes.pop()
        if text in _OPENERS:
            scopes.append(_Scope(text, set()))
        if text == b"do":
            scopes[-1].names.update(loop_names)
            loop_names = set()
        elif text in (b"local", b"for", b"function"):
            places = _declared_names(tokens, at)
            declared.update(places)
            names = {tokens[place].text for place in places} - _aliases(tokens, places)
            (loop_names if text == b"for" else scopes[-1].names).update(names & _WATCHED)
        elif text in _WATCHED and at not in declared:
            is_key = scopes[-1].opener == b"{" and tokens[at + 1].text == b"="
            is_field = tokens[at - 1].text in (b".", b":", b"::", b"goto")
            if not (is_key or is_field or any(text in scope.names for scope in scopes)):
                yield at


def _declared_names(tokens: Sequence[Token], at: int) -> list[int]:
    """The places of the names that `local`, `for` or a function's parameter list declares."""
    if tokens[at].text == b"function":
        at += 1
        while tokens[at].text in (b".", b":") or tokens[at].text.replace(b"_", b"a").isalnum():
            at += 1
    elif tokens[at + 1].text == b"function":
        return [at + 2]
    places = []
    while tokens[at].text:
        places.append(at + 1)
        at += 5 if tokens[at + 2].text == b"<" else 2  # `name <const>`
        if tokens[at].text != b",":
            break
    return places


def _aliases(tokens: Sequence[Token], places: Sequence[int]) -> set[bytes]:
    """`local ui, assets = ui, assets` still means the device's."""
    if not places:
        return set()
    at = places[-1] + (4 if tokens[places[-1] + 1].text == b"<" else 1)
    names = [tokens[place].text for place in places]
    same = [token.text for token in tokens[at : at + 2 * len(names) + 1]]
    repeats = same[0] == b"=" and same[1::2] == names and same[-1] not in (b".", b"(", b"[", b":")
    return set(names) if repeats else set()


def _is_definition(tokens: Sequence[Token], at: int) -> bool:
    after = at + (3 if tokens[at + 1].text == b"." else 1)
    return tokens[at - 1].text == b"function" or tokens[after].text == b"="


def _literal(tokens: Sequence[Token], at: int) -> Iterator[tuple[str, Token]]:
    name, dot, member = (token.text for token in tokens[at : at + 3])
    if name == b"require":
        yield from _string_argument("require", tokens, at + 1)
    elif name == b"assets" and dot == b"." and member in _ASSET_CALLS:
        yield from _string_argument(member.decode(), tokens, at + 3)
    elif name == b"ui" and dot == b"." and member == b"image":
        yield from _src_field(tokens, at + (4 if tokens[at + 3].text == b"(" else 3))


def _string_argument(kind: str, tokens: Sequence[Token], at: int) -> Iterator[tuple[str, Token]]:
    if tokens[at].is_string:
        yield kind, tokens[at]
    elif tokens[at].text == b"(" and tokens[at + 1].is_string and tokens[at + 2].text in b",)":
        yield kind, tokens[at + 1]


def _src_field(tokens: Sequence[Token], start: int) -> Iterator[tuple[str, Token]]:
    """`src = "..."` in the table that opens at `start`, and not in anything nested there."""
    depth = 0
    for at in range(start, len(tokens) - _LOOKAHEAD) if tokens[start].text == b"{" else ():
        text = tokens[at].text
        depth += (text in _OPENERS) - (text in _CLOSERS)
        if depth == 0:
            return
        if depth == 1 and text in (b"{", b",", b";"):
            key, inner = tokens[at + 1], tokens[at + 2]
            bracketed = key.text == b"[" and inner.is_string and string_value(inner) == "src"
            equals, value, end = tokens[at + 4 : at + 7] if bracketed else tokens[at + 2 : at + 5]
            is_src = (bracketed or key.text == b"src") and equals.text == b"="
            if is_src and value.is_string and end.text in (b",", b";", b"}"):
                yield "image", value


def _is_utf8(raw: bytes) -> bool:
    try:
        raw.decode()
    except UnicodeDecodeError:
        return False
    return True
