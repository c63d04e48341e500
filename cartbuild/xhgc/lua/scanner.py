"""Finding the literal paths and module names that a script hands to the device's API.

When in doubt it finds nothing: a check that cries wolf gets switched off.
"""

import re
from bisect import bisect
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cartbuild.xhgc.lua.tokens import Token, string_value, tokenize

_ABSENT = (b"io", b"os", b"package")  # libraries that the device does not open
_WATCHED = frozenset((b"require", b"assets", b"ui", *_ABSENT))
_MENTION = re.compile(rb"\b(?:require|assets|ui|io|os|package)\b")
_ASSET_CALLS = (b"image", b"data", b"exists")
_OPENERS = frozenset((b"function", b"do", b"then", b"else", b"repeat", b"{"))
_CLOSERS = frozenset((b"end", b"elseif", b"else", b"until", b"}"))
_LOOKAHEAD = 8


class Reference(NamedTuple):
    # "require", "image", "data" or "exists" for a call; "encoding" for a string that is not UTF-8;
    # "absent" for a use of a library that the device lacks, and "guard" for a test of one.
    kind: str
    literal: str
    line: int


class Scan(NamedTuple):
    references: Sequence[Reference] = ()
    mentions_require: bool = False


class _Scope(NamedTuple):
    opener: bytes
    names: set[bytes]
    is_protected: bool


def scan_script(source: bytes) -> Scan:
    is_utf8 = _is_utf8(source)
    if is_utf8 and not _MENTION.search(source):
        return Scan()
    tokens = tokenize(source) + [Token(b"", len(source))] * _LOOKAHEAD
    uses = dict(_global_uses(tokens))
    # A script that defines one of these names means its own by it.
    redefined = {tokens[at].text for at in uses if _is_definition(tokens, at)}
    found = []
    for at, is_protected in uses.items():
        name, next_text = tokens[at].text, tokens[at + 1].text
        if name in _ABSENT:
            is_use = next_text == b"." and name not in redefined and not is_protected
            found.append(("absent" if is_use else "guard", name.decode(), tokens[at].at))
        elif name not in redefined and not (is_protected and name == b"require"):
            found += [(kind, string_value(each), each.at) for kind, each in _literal(tokens, at)]
    if not is_utf8:
        found += [("encoding", "", t.at) for t in tokens if t.is_string and not _is_utf8(t.text)][
            :1
        ]
    breaks = [match.start() for match in re.finditer(rb"\r\n|\n\r|[\r\n]", source)] if found else []
    references = [Reference(kind, literal, bisect(breaks, at) + 1) for kind, literal, at in found]
    return Scan(references, any(_reads_require(tokens, at) for at in range(len(tokens))))


def _reads_require(tokens: Sequence[Token], at: int) -> bool:
    """Whatever is in scope: to link a loader needlessly does no harm, but to omit it does."""
    if tokens[at].text.strip(b"\"'") != b"require":
        return False
    before = tokens[at - 2].text, tokens[at - 1].text
    if tokens[at].is_string:
        return before == (b"_ENV", b"[")
    return (before[1] not in (b".", b":") or before[0] == b"_ENV") and tokens[at + 1].text != b"="


def _global_uses(tokens: Sequence[Token]) -> Iterator[tuple[int, bool]]:
    """Where a watched name stands for the global: not a local, a field or a table's key.

    Each place comes with whether it lies in a function that is handed to pcall.
    """
    scopes = [_Scope(b"", set(), False)]
    declared: set[int] = set()
    loop_names: set[bytes] = set()
    for at, (text, _, _) in enumerate(tokens):
        if text in _CLOSERS and len(scopes) > 1:
            names = scopes.pop().names
            scopes[-1].names.update(names if text == b"until" else ())  # its condition sees them
        if text in _OPENERS:
            is_tried = text == b"function" and tokens[at - 2].text in (b"pcall", b"xpcall")
            scopes.append(_Scope(text, set(), is_tried or scopes[-1].is_protected))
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
                yield at, scopes[-1].is_protected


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
    same = set()
    for place in places:
        before, value, after = (token.text for token in tokens[at : at + 3])
        if before != (b"=" if place == places[0] else b",") or after in (b".", b"(", b"[", b":"):
            break
        same |= {value} & {tokens[place].text}
        at += 2
    return same


def _is_definition(tokens: Sequence[Token], at: int) -> bool:
    """Of the name itself, as in `ui, x = ...`, or of a function of it that we check."""
    after = at + 1
    if tokens[after].text == b".":
        if tokens[after + 1].text not in _ASSET_CALLS:
            return False
        after += 2
    while tokens[after].text == b"," and tokens[after + 1].text.replace(b"_", b"a").isalnum():
        after += 2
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
