"""What the tokens around a name say: whether it is called or assigned, and with what."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, takewhile

from cartbuild.xhgc.lua.scopes import LOOKAHEAD, Use
from cartbuild.xhgc.lua.tokens import is_name, is_string, string_value

ARITHMETIC = frozenset((b"+", b"-", b"*", b"/", b"%", b"^"))  # `//` is two tokens
_DEPTH_STEPS = {
    **dict.fromkeys((b"function", b"do", b"if", b"repeat", b"{", b"(", b"["), 1),
    **dict.fromkeys((b"end", b"until", b"}", b")", b"]"), -1),
}
_LUA_LIMIT = 255  # it allows no deeper nesting, and no longer assignment


def nests_like_lua(tokens: Sequence[bytes]) -> bool:
    """`verify` scans whatever a cart holds, and deep nesting would take it very long."""
    depths = [0, *accumulate(filter(None, map(_DEPTH_STEPS.get, tokens)))]
    return min(depths) == depths[-1] == 0 and max(depths) <= _LUA_LIMIT


def first_argument(use: Use, tokens: Sequence[bytes]) -> int | None:
    """Its token, if it is a string and nothing more."""
    if is_string(tokens[use.end]):
        return use.end
    return use.end + 1 if tokens[use.end] == b"(" and is_literal(tokens, use.end + 1) else None


def item_starts(tokens: Sequence[bytes], bracket: int) -> Iterator[int]:
    """Where each argument or field starts, in the brackets that open here."""
    depth = 0
    for at in range(bracket, len(tokens) - LOOKAHEAD):
        depth += _DEPTH_STEPS.get(tokens[at], 0)
        if depth == 0:
            return
        if at == bracket or (depth == 1 and tokens[at] in (b",", b";")):
            yield at + 1


def after_block(tokens: Sequence[bytes], opener: int) -> int:
    """Return the token after the block or brackets that open here, or else the next token."""
    if _DEPTH_STEPS.get(tokens[opener]) != 1:
        return opener + 1
    depth, end = 0, len(tokens) - LOOKAHEAD
    for at in range(opener, end):
        depth += _DEPTH_STEPS.get(tokens[at], 0)
        if depth == 0:
            return at + 1
    return end


def suffix_starts(tokens: Sequence[bytes], at: int) -> list[int]:
    """Return where each field, call and index from here on starts, and then where they end."""
    starts = [at]
    while True:
        if tokens[at] in (b".", b":") and is_name(tokens[at + 1]):
            at += 2
        elif tokens[at] in (b"(", b"[", b"{") or is_string(tokens[at]):
            at = after_block(tokens, at)
        else:
            return starts
        starts.append(at)


def value_start(tokens: Sequence[bytes], last: int) -> int:
    """Return the first token of the value that ends here, such as `hero.names[n]` or `f(x)`."""
    at = last
    while at > 0:
        if tokens[at] in (b")", b"]"):
            at = _opener(tokens, at)
            if not (is_name(tokens[at - 1]) or tokens[at - 1] in (b")", b"]")):
                return at
            at -= 1
        elif tokens[at - 1] in (b".", b":"):
            at -= 2
        else:
            return at
    return 0


def _opener(tokens: Sequence[bytes], closer: int) -> int:
    depth = 0
    for at in range(closer, 0, -1):
        depth += _DEPTH_STEPS.get(tokens[at], 0)
        if depth == 0:
            return at
    return 0


def table_fields(tokens: Sequence[bytes], brace: int) -> Iterator[tuple[str, int]]:
    for at in item_starts(tokens, brace):
        if is_name(tokens[at]) and tokens[at + 1] == b"=":
            yield tokens[at].decode(), at + 2
        elif tokens[at] == b"[" and is_string(tokens[at + 1]) and tokens[at + 3] == b"=":
            yield string_value(tokens[at + 1]), at + 4


def is_literal(tokens: Sequence[bytes], at: int) -> bool:
    return is_string(tokens[at]) and tokens[at + 1] in (b",", b";", b")", b"}")


def is_called(use: Use, tokens: Sequence[bytes]) -> bool:
    opens_arguments = tokens[use.end] in (b"(", b"{") or is_string(tokens[use.end])
    return opens_arguments and tokens[use.start - 1] != b"function"


def is_result_tested(use: Use, tokens: Sequence[bytes]) -> bool:
    """Of a call with one literal: it is a condition, has a default, or an `if` on it is next."""
    end = use.end + (3 if tokens[use.end] == b"(" else 1)
    if tokens[use.start - 1] == b"not" or tokens[end] in (b"then", b"and", b"or", b"==", b"~="):
        return True
    end += tokens[end] == b";"
    if tokens[use.start - 1] != b"=" or tokens[end] != b"if":
        return False
    variables = {tokens[use.start - 2]}
    if tokens[use.start - 3] == b",":  # the result, and the message
        variables.add(tokens[use.start - 4])
    return not variables.isdisjoint(takewhile(b"then".__ne__, tokens[end : end + LOOKAHEAD]))


def is_assigned(use: Use, tokens: Sequence[bytes]) -> bool:
    """As in `function ui.image()`, `ui = ...` or `ui, t.x = ...`."""
    at = use.end
    in_table = use.blocks and tokens[use.blocks[-1]] == b"{"
    for _ in () if in_table else range(_LUA_LIMIT):
        if tokens[at] not in (b",", b".") or not is_name(tokens[at + 1]):
            break
        at += 2
    return tokens[use.start - 1] == b"function" or tokens[at] == b"="
