"""Read the tokens around a name: whether it is called or assigned, and with what."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

from cartbuild.xhgc.lua.scopes import Use
from cartbuild.xhgc.lua.tokens import PADDING, is_name, is_string, string_value

ARITHMETIC = frozenset((b"+", b"-", b"*", b"/", b"%", b"^"))  # `//` is two tokens
PCALLS = (b"pcall", b"xpcall")
_DEPTH_STEPS = {
    **dict.fromkeys((b"function", b"do", b"if", b"repeat", b"{", b"(", b"["), 1),
    **dict.fromkeys((b"end", b"until", b"}", b")", b"]"), -1),
}
_CONDITION_TOKENS = 8  # how far into an `if` a result is looked for
_LUA_LIMIT = 255  # it allows no deeper nesting, and no longer assignment


def nests_like_lua(tokens: Sequence[bytes]) -> bool:
    """Tell whether the blocks and brackets pair up, and are no deeper than Lua allows.

    `verify` scans whatever a cart holds, and deep nesting would take it very long.
    """
    depths = [0, *accumulate(filter(None, map(_DEPTH_STEPS.get, tokens)))]
    return min(depths) == depths[-1] == 0 and max(depths) <= _LUA_LIMIT


def first_argument(use: Use, tokens: Sequence[bytes]) -> int | None:
    """Return the token of a call's first argument, if that is a string and nothing more."""
    if is_string(tokens[use.end]):
        return use.end
    if tokens[use.end] == b"(" and is_literal(tokens, use.end + 1):
        return use.end + 1
    return None


def item_starts(tokens: Sequence[bytes], bracket: int) -> Iterator[int]:
    """Yield where each argument or field starts, in the brackets that open here."""
    depth = 0
    for at in range(bracket, len(tokens) - len(PADDING)):
        depth += _DEPTH_STEPS.get(tokens[at], 0)
        if depth == 0:
            return
        if at == bracket or (depth == 1 and tokens[at] in (b",", b";")):
            yield at + 1


def after_block(tokens: Sequence[bytes], opener: int) -> int:
    """Return the token after the block or brackets that open here, or else the next token."""
    if _DEPTH_STEPS.get(tokens[opener]) != 1:
        return opener + 1
    depth, end = 0, len(tokens) - len(PADDING)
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
    """Yield each named key of the table that opens here, and where its value starts."""
    for at in item_starts(tokens, brace):
        if is_name(tokens[at]) and tokens[at + 1] == b"=":
            yield tokens[at].decode(), at + 2
        elif tokens[at] == b"[" and is_string(tokens[at + 1]) and tokens[at + 3] == b"=":
            yield string_value(tokens[at + 1]), at + 4


def is_literal(tokens: Sequence[bytes], at: int) -> bool:
    """Tell whether the argument or field that starts here is a string and nothing more."""
    return is_string(tokens[at]) and tokens[at + 1] in (b",", b";", b")", b"}")


def is_called(use: Use, tokens: Sequence[bytes]) -> bool:
    """Tell whether the use is followed by the arguments of a call."""
    opens_arguments = tokens[use.end] in (b"(", b"{") or is_string(tokens[use.end])
    return opens_arguments and tokens[use.start - 1] != b"function"


def is_result_tested(use: Use, tokens: Sequence[bytes]) -> bool:
    """Tell whether the script looks at the result of a call that has one literal argument.

    It does if the call is a condition or has a default, or if the next statement is an `if` on the
    variable that took the result.
    """
    end = use.end + 1
    if tokens[use.end] == b"(":
        end += 2
    if tokens[use.start - 1] == b"not" or tokens[end] in (b"then", b"and", b"or", b"==", b"~="):
        return True
    if tokens[end] == b";":
        end += 1
    if tokens[use.start - 1] != b"=" or tokens[end] != b"if":
        return False
    variables = {tokens[use.start - 2]}
    if tokens[use.start - 3] == b",":  # the result, and the message
        variables.add(tokens[use.start - 4])
    for token in tokens[end : end + _CONDITION_TOKENS]:
        if token == b"then":
            break
        if token in variables:
            return True
    return False


def is_assigned(use: Use, tokens: Sequence[bytes]) -> bool:
    """Tell whether the use is given a value: `function ui.image()`, `ui = 1` or `ui, t.x = 1`."""
    if tokens[use.start - 1] == b"function":
        return True
    at = use.end
    is_in_table = use.blocks and tokens[use.blocks[-1]] == b"{"  # there, a comma ends the item
    if not is_in_table:
        for _ in range(_LUA_LIMIT):
            if tokens[at] not in (b",", b".") or not is_name(tokens[at + 1]):
                break
            at += 2
    return tokens[at] == b"="
