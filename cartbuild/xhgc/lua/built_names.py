"""Find the strings that a script builds with `..` or `format`, and that may name a frame.

A board may print a number as "ld", so a name such as `"fox/" .. n` can fail there. Each such string
is given as a template, which the checks compare with the names in the cart's atlases. In a
template, NUMBER stands for a part that is surely a number, and VALUE for any other unknown part.
"""

import re
from collections.abc import Collection, Iterator, Sequence

from cartbuild.xhgc.lua.expressions import (
    ARITHMETIC,
    after_block,
    is_literal,
    suffix_starts,
    value_start,
)
from cartbuild.xhgc.lua.references import Match
from cartbuild.xhgc.lua.tokens import PADDING, is_string, string_value

NUMBER, VALUE = "\n", "\t"  # the name of a frame can hold neither
_MOST_UNKNOWNS = 3  # the time to compare a template with a name grows with each
_FORMAT_FIELD = re.compile(r"%[-+ #0-9.]*(.)")
_KINDS = {
    b".sprite(": "built-frame",
    b":show(": "built-frame",
    b".frames[": "built-frame",
    b":play(": "built-animation",
}


def built_names(tokens: Sequence[bytes]) -> Iterator[Match]:
    """Find each template that could be a name.

    Its kind is "built-frame" or "built-animation" if the script uses it as one on the spot.
    Elsewhere it is "built-name", and it must start with a word to be worth comparing.
    """
    for start, template in _templates(tokens):
        unknowns = template.count(NUMBER) + template.count(VALUE)
        if not 1 <= unknowns <= _MOST_UNKNOWNS or not template.strip(VALUE):
            continue
        kind = _KINDS.get(b"".join(tokens[max(start - 3, 0) : start]))
        if kind:
            yield Match(kind, template, start)
        elif template[0].isalpha():
            yield Match("built-name", template, start)


def _templates(tokens: Sequence[bytes]) -> Iterator[tuple[int, str]]:
    """Yield the first token and the template of each string that is joined or formatted."""
    marks = [at for at, token in enumerate(tokens) if token in (b"..", b"for", b"format")]
    counters = {tokens[at + 1] for at in marks if tokens[at] == b"for" and tokens[at + 2] == b"="}
    seen = set()  # the `..` of the chains so far
    for at in marks:
        if tokens[at] == b".." and at not in seen:
            start = value_start(tokens, at - 1)
            template = _as_template(tokens[start:at], counters)
            while tokens[at] == b"..":
                seen.add(at)
                end = _operand_end(tokens, at + 1)
                template += _as_template(tokens[at + 1 : end], counters)
                at = end
            yield start, template
        elif tokens[at] == b"format":
            if tokens[at - 1] == b"." and tokens[at + 1] == b"(" and is_literal(tokens, at + 2):
                yield at - 2, _format_template(tokens[at + 2])  # string.format("x", ...)
            elif tokens[at - 1] == b":" and tokens[at - 4] == b"(" and is_literal(tokens, at - 3):
                yield at - 4, _format_template(tokens[at - 3])  # ("x"):format(...)


def _operand_end(tokens: Sequence[bytes], at: int) -> int:
    """Return the token after an operand of `..`. Any arithmetic is part of the operand."""
    while True:
        while tokens[at] in ARITHMETIC or tokens[at] == b"#":
            at += 1
        if not tokens[at]:  # the end of text that is not Lua
            return at
        at = suffix_starts(tokens, after_block(tokens, at))[-1]
        if tokens[at] not in ARITHMETIC:
            return at


def _as_template(operand: Sequence[bytes], counters: Collection[bytes]) -> str:
    """Return an operand's part of a template. `counters` are the variables of numeric loops."""
    if len(operand) == 1 and is_string(operand[0]):
        return _known(operand[0])
    if _is_number(operand, counters):
        return NUMBER
    return VALUE


def _is_number(operand: Sequence[bytes], counters: Collection[bytes]) -> bool:
    """Tell whether an operand is a numeral, a loop's counter, or the result of a calculation."""
    at = 0
    while at < len(operand) and operand[at] in (b"(", b"tostring"):
        at += 1
    outside = []  # an index or an argument says nothing about the result
    padded = [*operand, *PADDING]
    while at < len(operand):
        if operand[at] != b")":
            outside.append(operand[at])
        at = after_block(padded, at)
    if not outside or b"or" in outside:
        return False
    if len(outside) == 1:
        return outside[0] in counters or outside[0][:1].isdigit()
    return outside[0] in (b"#", b"math") or not ARITHMETIC.isdisjoint(outside)


def _format_template(literal: bytes) -> str:
    """Return the template of a string for `format`."""
    meanings = {"%": "%", "s": VALUE, "c": VALUE, "q": VALUE}
    return _FORMAT_FIELD.sub(lambda field: meanings.get(field[1], NUMBER), _known(literal))


def _known(literal: bytes) -> str:
    """Return a string's value, changed so that no part of it reads as NUMBER or VALUE."""
    return string_value(literal).replace(NUMBER, "\r").replace(VALUE, "\r")
