"""Finding the frames, animations and text that a script asks of an atlas or a font.

A script is scanned alone, so this cannot know which modules are atlases; the checks do. A variable
or field is followed only if every value that the script gives to its name is of one kind.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from cartbuild.xhgc.lua.expressions import is_literal, suffix_starts
from cartbuild.xhgc.lua.tokens import is_name, is_string, string_value

_BEFORE_A_TEST = frozenset(b"if elseif while until not == ~=".split())
_AFTER_A_TEST = frozenset(b"and or then == ~= if".split())  # `if`: it may test the variable next
_CONTINUATIONS = frozenset(b"and or == ~= < > <= >= + - * / % ^ .. & | ~ [ ( {".split())
# What a member of each kind of value gives, and what its first argument names.
_CALLS = {
    ("module", b".sprite"): ("sprite", "frame"),
    ("module", b".text"): ("text", "characters"),
    ("module", b".measure"): ("", "characters"),
    ("sprite", b":show"): ("", "frame"),
    ("sprite", b":play"): ("", "animation"),
    ("text", b":set"): ("", "characters"),
}
_LONGEST_CHAIN = 4  # of variables, from a module to one of its sprites and on


class _Value(NamedTuple):
    kind: str  # "module", "frames", "sprite" or "text"; empty for anything else
    module: str = ""


_Found = tuple[str, str, int]  # a kind of reference, "MODULE:NAME", and its token
_Known = Mapping[bytes, _Value]


def art_names(tokens: Sequence[bytes]) -> Iterator[_Found]:
    """Each "frame", "animation" and "characters"; and "frame-guard" if one is set or tested for."""
    if {b"frames", b"sprite", b"text", b"measure"}.isdisjoint(tokens):
        return
    bindings = list(_bindings(tokens))
    known: _Known = {}
    for _ in range(_LONGEST_CHAIN):
        values: dict[bytes, set[_Value]] = {}
        for name, at in bindings:
            values.setdefault(name, set()).add(_whole_value(tokens, at, known))
        known = {name: v.pop() for name, v in values.items() if len(v) == 1 and min(v).kind}
    starts = {b"require", *(name.rpartition(b".")[2] for name in known)}
    for at, text in enumerate(tokens):
        if text in starts:
            found: list[_Found] = []
            _follow(tokens, _variable_start(tokens, at), known, found)
            yield from found


def _bindings(tokens: Sequence[bytes]) -> Iterator[tuple[bytes, int | None]]:
    """Each variable that is given a value, and the value's first token if that is plain to see."""
    for at, text in enumerate(tokens):
        if text == b"=":
            targets, end = list[bytes](), at
            while is_name(tokens[last := end - (4 if tokens[end - 1] == b">" else 1)]):
                start = _variable_start(tokens, last)
                targets.insert(0, b"".join(tokens[start : last + 1]))
                end = start - 1
                if tokens[end] != b",":
                    break
            yield from _paired(tokens, targets, at + 1)
        elif text in (b"for", b"function"):  # the names up to a loop's values, or up to the body
            for each in range(at + 1, len(tokens)):
                if tokens[each] in (b"=", b"in", b")"):
                    break
                yield tokens[each], None


def _paired(
    tokens: Sequence[bytes], targets: Sequence[bytes], at: int | None
) -> Iterator[tuple[bytes, int | None]]:
    for target in targets:
        if at is None or tokens[at] != b"nil":
            yield target, at
        if at is not None and len(targets) > 1:
            end = suffix_starts(tokens, at + 1)[-1]
            at = end + 1 if tokens[end] == b"," else None


def _variable_start(tokens: Sequence[bytes], at: int) -> int:
    """From `hero` back to `self` in `self.ui.hero`."""
    while tokens[at - 1] == b"." and is_name(tokens[at - 2]):
        at -= 2
    return at


def _whole_value(tokens: Sequence[bytes], at: int | None, known: _Known) -> _Value:
    if at is None or not is_name(tokens[at]):
        return _Value("")
    value, end = _follow(tokens, at, known, [])
    return _Value("") if tokens[end] in _CONTINUATIONS else value


def _follow(
    tokens: Sequence[bytes], start: int, known: _Known, found: list[_Found]
) -> tuple[_Value, int]:
    """The value of the expression that starts here, and its end. What it names goes in `found`."""
    steps = suffix_starts(tokens, start + 1)
    value, name, call = _Value(""), b"", None
    if tokens[start - 1] in (b".", b":", b"function"):
        return value, steps[-1]
    for at, end in zip([start, *steps], steps, strict=False):
        step, literal = b"".join(tokens[at : min(end, at + 2)]), _literal(tokens, at)
        if call:
            value = value._replace(kind=call[0])
            found += [(call[1], f"{value.module}:{literal}", at)] if literal is not None else []
        elif value.kind == "frames":
            frame = tokens[at + 1].decode() if tokens[at] == b"." else literal
            is_tested = tokens[start - 1] in _BEFORE_A_TEST or tokens[end] in _AFTER_A_TEST
            if frame is not None or tokens[end] == b"=":
                kind = "frame-guard" if is_tested or tokens[end] == b"=" else "frame"
                found.append((kind, f"{value.module}:{'*' if frame is None else frame}", at))
            value = _Value("")
        elif value.kind:
            if (value.kind, step) not in _CALLS:
                is_frames = (value.kind, step) == ("module", b".frames")
                value = value._replace(kind="frames") if is_frames else _Value("")
        elif name == b"require" and literal is not None:
            value = _Value("module", literal)
        else:
            value = known.get(name + step, value)
        name += step
        call = None if call else _CALLS.get((value.kind, step))
    return value if value.kind and not call else _Value(""), steps[-1]


def _literal(tokens: Sequence[bytes], at: int) -> str | None:
    """The string of `"x"`, `("x", ...)` or `["x"]`."""
    if is_string(tokens[at]):
        return string_value(tokens[at])
    is_key = tokens[at] == b"[" and is_string(tokens[at + 1]) and tokens[at + 2] == b"]"
    is_argument = tokens[at] == b"(" and is_literal(tokens, at + 1)
    return string_value(tokens[at + 1]) if is_key or is_argument else None
