"""Find the frames, animations and text that a script asks of an atlas or a font.

A script is scanned alone, so this cannot know which modules are atlases; the checks do. A variable
or field is followed only if every value that the script gives to its name is of one kind.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from cartbuild.xhgc.lua.expressions import is_literal, suffix_starts
from cartbuild.xhgc.lua.references import ANY, Match
from cartbuild.xhgc.lua.tokens import is_name, is_string, string_value

_BEFORE_A_TEST = frozenset(b"if elseif while until not == ~=".split())
_AFTER_A_TEST = frozenset(b"and or then == ~= if".split())  # `if`: it may test the variable next
_CONTINUATIONS = frozenset(b"and or == ~= < > <= >= + - * / % ^ .. & | ~ [ ( {".split())
_LONGEST_CHAIN = 4  # of variables, from a module to one of its sprites and on


class _Value(NamedTuple):
    """What an expression is known to give."""

    kind: str  # "module", "frames", "sprite" or "text"; empty for anything else
    module: str = ""  # the name that was given to `require`


class _Function(NamedTuple):
    """A function of an atlas or a font."""

    argument: str  # the kind of reference that its first argument is
    result: str = ""  # the kind of value that it gives, if that is followed


class _Expression(NamedTuple):
    """A variable with its fields, calls and indexes, such as `art.sprite("a"):play "b"`."""

    value: _Value
    end: int  # the token after it
    matches: Sequence[Match] = ()


_UNKNOWN = _Value("")
_FUNCTIONS = {  # by the kind of value that has them, and how they are written after it
    ("module", b".sprite"): _Function("frame", result="sprite"),
    ("module", b".text"): _Function("characters", result="text"),
    ("module", b".measure"): _Function("characters"),
    ("sprite", b":show"): _Function("frame"),
    ("sprite", b":play"): _Function("animation"),
    ("text", b":set"): _Function("characters"),
}
_Variables = Mapping[bytes, _Value]  # by their whole names, such as b"self.ui.hero"


def art_names(tokens: Sequence[bytes]) -> Iterator[Match]:
    """Find each "frame", "animation", "characters" and "frame-guard"."""
    if {b"frames", b"sprite", b"text", b"measure"}.isdisjoint(tokens):
        return
    variables = _known_variables(tokens)
    last_names = {b"require", *(name.rpartition(b".")[2] for name in variables)}
    for at, token in enumerate(tokens):
        if token in last_names:
            yield from _follow(tokens, _variable_start(tokens, at), variables).matches


def _known_variables(tokens: Sequence[bytes]) -> _Variables:
    """Return the variables that always hold one kind of value. Each round follows one more step."""
    assignments = list(_assignments(tokens))
    variables: dict[bytes, _Value] = {}
    for _ in range(_LONGEST_CHAIN):
        values = defaultdict(set)
        for name, at in assignments:
            values[name].add(_assigned_value(tokens, at, variables))
        variables = {}
        for name, possible in values.items():
            if len(possible) == 1 and _UNKNOWN not in possible:
                variables[name] = possible.pop()
    return variables


def _assignments(tokens: Sequence[bytes]) -> Iterator[tuple[bytes, int | None]]:
    """Yield each variable that is given a value, and the value's first token if that is known."""
    for at, token in enumerate(tokens):
        if token == b"=":
            yield from _with_values(tokens, _targets(tokens, at), at + 1)
        elif token in (b"for", b"function"):  # a loop's variables, or a function's parameters
            for each in range(at + 1, len(tokens)):
                if tokens[each] in (b"=", b"in", b")"):
                    break
                yield tokens[each], None


def _targets(tokens: Sequence[bytes], equals: int) -> list[bytes]:
    """Return the variables on the left of an `=`, as far back as they are plain names."""
    targets: list[bytes] = []
    last = equals - 1
    while True:
        if tokens[last] == b">":  # `name <const>`
            last -= 3
        if not is_name(tokens[last]):
            return targets
        start = _variable_start(tokens, last)
        targets.insert(0, b"".join(tokens[start : last + 1]))
        if tokens[start - 1] != b",":
            return targets
        last = start - 2


def _with_values(
    tokens: Sequence[bytes], targets: Sequence[bytes], at: int | None
) -> Iterator[tuple[bytes, int | None]]:
    """Pair the targets with the values that start at `at`. A nil says nothing, and is left out."""
    for target in targets:
        if at is None or tokens[at] != b"nil":
            yield target, at
        if at is not None and len(targets) > 1:
            end = suffix_starts(tokens, at + 1)[-1]
            at = end + 1 if tokens[end] == b"," else None


def _variable_start(tokens: Sequence[bytes], at: int) -> int:
    """Go back from `hero` to `self` in `self.ui.hero`."""
    while tokens[at - 1] == b"." and is_name(tokens[at - 2]):
        at -= 2
    return at


def _assigned_value(tokens: Sequence[bytes], at: int | None, variables: _Variables) -> _Value:
    """Return the value that starts here, unless it is only a part of a longer expression."""
    if at is None or not is_name(tokens[at]):
        return _UNKNOWN
    expression = _follow(tokens, at, variables)
    if tokens[expression.end] in _CONTINUATIONS:
        return _UNKNOWN
    return expression.value


def _follow(tokens: Sequence[bytes], start: int, variables: _Variables) -> _Expression:
    """Follow the expression that starts here, one field, call or index at a time."""
    starts = suffix_starts(tokens, start + 1)
    if tokens[start - 1] in (b".", b":", b"function"):
        return _Expression(_UNKNOWN, starts[-1])
    value, written = _UNKNOWN, b""
    matches: list[Match] = []
    function = None  # the one that the next step calls
    for at, end in pairwise([start, *starts]):
        step, literal = b"".join(tokens[at : min(end, at + 2)]), _literal(tokens, at)
        if function:
            if literal is not None:
                matches.append(Match(function.argument, f"{value.module}:{literal}", at))
            value = _Value(function.result, value.module) if function.result else _UNKNOWN
            function = None
        elif value.kind == "frames":
            matches += _frame_matches(tokens, start, range(at, end), value.module)
            value = _UNKNOWN
        elif (value.kind, step) in _FUNCTIONS:
            function = _FUNCTIONS[value.kind, step]
        elif value.kind == "module" and step == b".frames":
            value = _Value("frames", value.module)
        elif value.kind:
            value = _UNKNOWN
        elif written == b"require" and literal is not None:
            value = _Value("module", literal)
        else:
            value = variables.get(written + step, _UNKNOWN)
        written += step
    if function:  # it is named, but not called
        value = _UNKNOWN
    return _Expression(value, starts[-1], matches)


def _frame_matches(tokens: Sequence[bytes], start: int, key: range, module: str) -> Iterator[Match]:
    """Find the frame that a key of `frames` names. `start` is where the whole expression starts."""
    if tokens[key.start] == b".":
        name: str | None = tokens[key.start + 1].decode()
    else:
        name = _literal(tokens, key.start)
    is_set = tokens[key.stop] == b"="
    is_tested = tokens[start - 1] in _BEFORE_A_TEST or tokens[key.stop] in _AFTER_A_TEST
    if name is None:
        if is_set:
            yield Match("frame-guard", f"{module}:{ANY}", key.start)
    elif is_set or is_tested:
        yield Match("frame-guard", f"{module}:{name}", key.start)
    else:
        yield Match("frame", f"{module}:{name}", key.start)


def _literal(tokens: Sequence[bytes], at: int) -> str | None:
    """Return the string of `"x"`, `("x", ...)` or `["x"]`."""
    if is_string(tokens[at]):
        return string_value(tokens[at])
    is_key = tokens[at] == b"[" and is_string(tokens[at + 1]) and tokens[at + 2] == b"]"
    is_argument = tokens[at] == b"(" and is_literal(tokens, at + 1)
    if is_key or is_argument:
        return string_value(tokens[at + 1])
    return None
