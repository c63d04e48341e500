"""Finding what a script needs of the device and of the cart: names, paths and modules.

When in doubt it finds nothing: a check that cries wolf gets switched off.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from cartbuild.xhgc.device import api
from cartbuild.xhgc.lua.art_names import art_names
from cartbuild.xhgc.lua.built_names import built_names
from cartbuild.xhgc.lua.expressions import (
    ARITHMETIC,
    after_block,
    first_argument,
    is_assigned,
    is_called,
    is_literal,
    is_result_tested,
    item_starts,
    nests_like_lua,
    table_fields,
)
from cartbuild.xhgc.lua.scopes import LOOKAHEAD, Use, global_uses
from cartbuild.xhgc.lua.tokens import is_string, line_numbers, string_value, tokenize

ANY = "*"
MEMBERS: dict[str, Collection[str]] = {
    **api.LIBRARIES,
    **{name: module.functions for name, module in api.MODULES.items()},
}
# The device has `dofile` and `loadfile`, but they can open nothing.
USABLE_GLOBALS = frozenset((*api.GLOBALS, "_ENV", "require")) - {"dofile", "loadfile"}
_ENVIRONMENTS = ("_G", "_ENV")
BUILT_NAMES = ("built-frame", "built-animation", "built-name")
_AT_EACH_PLACE = {"image", "data", "handled", "require", "frame", "animation", "characters"}
_AT_EACH_PLACE.update(BUILT_NAMES)
_PCALLS = (b"pcall", b"xpcall")


class Reference(NamedTuple):
    """Its kind says what the literal is:

    image, data, exists  a pack path that is given to the API
    handled              such a path, where the script is ready for the call to fail
    require              a module's name; ANY if it is computed, or may be missing
    tried                a module's name, in a `require` that the script is ready to see fail
    frame, animation     "MODULE:NAME", which is asked for as if the module were an atlas
    frame-guard          such a frame, which is set or tested for; NAME may be ANY
    characters           "MODULE:TEXT", which is shown as if the module were a font
    built-frame, built-animation, built-name
                         the template of a string that may be such a name; see built_names.py
    library, function    a name that the device lacks, which is indexed, or else called
    guard                a name that is defined or tested for; "*" and "math.*" cover many
    misnamed             a function that the script never uses, named almost as a callback is
    storage, region      nothing: the script uses `storage`, or shows a part of a picture
    encoding             nothing: a string is not UTF-8
    """

    kind: str
    literal: str
    line: int


class Scan(NamedTuple):
    references: Sequence[Reference] = ()
    mentions_require: bool = False
    is_understood: bool = True  # if not, the script may define and require anything


_Found = tuple[str, str, int]  # a reference's kind and literal, and its token


def scan_script(source: bytes, names_a_global: bool = True) -> Scan:
    if not names_a_global and b"region" not in source and _is_utf8(source):
        return Scan()
    tokens = tokenize(source) + [b""] * LOOKAHEAD
    if not nests_like_lua(tokens):
        return Scan([Reference("guard", ANY, 1), Reference("require", ANY, 1)], True, False)
    uses = [_unqualified(use, tokens) for use in global_uses(tokens)]
    defined = {".".join(use.path) for use in uses if is_assigned(use, tokens)}
    optional = _optional_blocks(uses, tokens, defined)
    is_portable = any(_tests_version(use, tokens) for use in uses)
    found: list[_Found] = []
    for use in uses:
        is_optional = not optional.isdisjoint(use.blocks)
        found += _names(use, tokens, is_optional or is_portable)
        if tokens[use.start - 1] == b"function" and callback_like(name := ".".join(use.path)):
            found += [("misnamed", name, use.start)] * (tokens.count(name.encode()) == 1)
        # A script that defines one of these names means its own by it.
        if defined.isdisjoint((use.path[0], ".".join(use.path))):
            found += _arguments(use, tokens, is_optional)
        elif use.path == ("require",):  # though its own may well call ours
            found.append(("require", ANY, use.start))
    if b"require" in source:
        tried = [range(at, after_block(tokens, at)) for at in optional]
        found += [each for each in art_names(tokens) if not any(each[2] in span for span in tried)]
    if b".." in source or b"format" in source:
        found += built_names(tokens)
    if b"region" in source:
        found += [("region", "", at) for at, t in enumerate(tokens) if t.strip(b"\"'") == b"region"]
    if not _is_utf8(source):
        found += [("encoding", "", at) for at, text in enumerate(tokens) if not _is_utf8(text)]
    mentions = b"require" in source and any(_reads_require(tokens, at) for at in range(len(tokens)))
    return Scan(_with_lines(found, source), mentions)


def callback_like(name: str) -> str | None:
    """The callback that this name misspells, as `Init`, `onInput` and `on_update` do."""

    def plain(text: str) -> str:
        return text.lower().replace("_", "").removeprefix("on")

    return next(
        (each for each in api.CALLBACKS if each != name and plain(each) == plain(name)), None
    )


def _with_lines(found: Sequence[_Found], source: bytes) -> list[Reference]:
    """A path is reported at each place; anything else only at its first."""
    if not found:
        return []
    lines = line_numbers(source)
    kept: dict[object, Reference] = {}
    for kind, literal, at in found:
        each = Reference(kind, literal, lines[at])
        kept.setdefault(each if kind in _AT_EACH_PLACE else each[:2], each)
    return list(kept.values())


def _unqualified(use: Use, tokens: Sequence[bytes]) -> Use:
    """`_G.x` and `rawget(_G, "x")` name `x`. But `require` is in the app's `_ENV` alone."""
    path, after = use.path, tokens[use.end : use.end + 3]
    is_raw = tokens[use.start - 2] in (b"rawget", b"rawset") and after[0] == b","
    if is_raw and is_string(after[1]) and after[2] in (b",", b")"):
        path = (*path, string_value(after[1]))
    while len(path) > 1 and path[0] in _ENVIRONMENTS and path[:2] != ("_G", "require"):
        path = path[1:]
    return use if path is use.path else use._replace(path=path)


def _lacking(path: Sequence[str]) -> int:
    """How many parts of the path name something that the device lacks; 0 if it lacks none."""
    if path[0] not in USABLE_GLOBALS:
        return 1
    members = () if path[0] == "_G" else MEMBERS.get(path[0])
    return 2 if len(path) > 1 and members is not None and path[1] not in members else 0


def _names(use: Use, tokens: Sequence[bytes], is_optional: bool) -> Iterator[_Found]:
    path, before, after = use.path, tokens[use.start - 1], tokens[use.end]
    if parts := _lacking(path):
        name = ".".join(path[:parts])
        is_indexed = len(path) > parts or after == b"["
        is_operand = parts == 2 and (before in ARITHMETIC or after in ARITHMETIC)
        if is_indexed or is_operand or is_called(use, tokens):
            if not is_optional:
                yield "library" if is_indexed and parts == 1 else "function", name, use.start
        elif not use.is_alias:
            yield "guard", name, use.start
    elif path[0] == "storage" and is_called(use, tokens):
        yield "storage", "", use.start
    elif len(path) == 1 and not use.is_alias and (table := _may_add_to(use, tokens)):
        yield "guard", table, use.start


def _may_add_to(use: Use, tokens: Sequence[bytes]) -> str | None:
    """The names that code which we cannot follow may define, as `_G[name] = value` does."""
    name, argument = use.path[0], first_argument(use, tokens)
    if name in (*_ENVIRONMENTS, "load"):
        return ANY
    if name == "getmetatable" and argument is not None:
        return f"string.{ANY}"
    if name == "require" and argument is not None:
        name = string_value(tokens[argument])
        return ANY if name == "_G" else f"{name}.{ANY}" if name in api.LIBRARIES else None
    # The device's own modules are read-only, but a script may put its own in their place.
    is_replaced = is_assigned(use, tokens) or tokens[use.start - 2] == b"rawset"
    return f"{name}.{ANY}" if name in api.LIBRARIES or (name in MEMBERS and is_replaced) else None


def _optional_blocks(uses: Sequence[Use], tokens: Sequence[bytes], defined: set[str]) -> set[int]:
    """Functions that go to pcall, and `if` statements that test for something absent."""
    blocks = {
        use.condition_of
        for use in uses
        if use.condition_of is not None
        and _lacking(use.path) == len(use.path)
        and not is_called(use, tokens)
        and ".".join(use.path) not in defined
    }
    tried = {tokens[use.end + 1] for use in uses if tokens[use.end - 1] in _PCALLS}
    for at, text in enumerate(tokens) if tried else ():
        if text == b"function" and (tokens[at - 2] in _PCALLS or tokens[at + 1] in tried - {b"("}):
            blocks.add(at)
    return blocks


def _tests_version(use: Use, tokens: Sequence[bytes]) -> bool:
    """A script for several versions of Lua names things that this one lacks."""
    if use.path[0] != "_VERSION":
        return False
    beside = {tokens[use.start - 1], tokens[use.end]}
    return len(use.path) > 1 or not beside.isdisjoint((b"==", b"~=", b"<", b">", b"<=", b">="))


def _arguments(use: Use, tokens: Sequence[bytes], is_optional: bool) -> Iterator[_Found]:
    first = first_argument(use, tokens)
    if use.path == ("require",) and not use.is_alias:
        if first is None or is_optional:
            yield "require", ANY, use.start
            if name := first or _protected_argument(use, tokens):
                yield "tried", string_value(tokens[name]), name
        else:
            yield "require", string_value(tokens[first]), first
    module = api.MODULES.get(use.path[0]) if len(use.path) == 2 else None
    function = module and module.functions.get(use.path[1])
    if not function or tokens[use.end - 2] == b":" or not is_called(use, tokens):
        return
    starts = item_starts(tokens, use.end) if tokens[use.end] == b"(" else [use.end]
    for parameter, at in zip(function.parameters, starts, strict=False):
        if parameter.asset and (at == use.end or is_literal(tokens, at)) and is_string(tokens[at]):
            yield parameter.asset, string_value(tokens[at]), at
            if is_optional or is_result_tested(use, tokens):
                yield "handled", string_value(tokens[at]), at
        tables = (api.TABLES.get(name, ()) for name in parameter.type.split("|"))
        paths = {field.name: field.asset for table in tables for field in table if field.asset}
        for key, value in table_fields(tokens, at) if paths and tokens[at] == b"{" else ():
            if key in paths and is_literal(tokens, value):
                yield paths[key], string_value(tokens[value]), value


def _protected_argument(use: Use, tokens: Sequence[bytes]) -> int | None:
    """The literal of `pcall(USE, "x")` or `xpcall(USE, handler, "x")`."""
    if tokens[use.start - 2] not in _PCALLS or tokens[use.start - 1] != b"(":
        return None
    arguments = list(item_starts(tokens, use.start - 1))[1 + (tokens[use.start - 2] == b"xpcall") :]
    return arguments[0] if arguments and is_literal(tokens, arguments[0]) else None


def _reads_require(tokens: Sequence[bytes], at: int) -> bool:
    """Whatever is in scope: to link a loader needlessly does no harm, but to omit it does."""
    if tokens[at].strip(b"\"'") != b"require":
        return False
    before = tokens[at - 2], tokens[at - 1]
    if is_string(tokens[at]):
        return before == (b"_ENV", b"[")
    return (before[1] not in (b".", b":") or before[0] == b"_ENV") and tokens[at + 1] != b"="


def _is_utf8(raw: bytes) -> bool:
    try:
        raw.decode()
    except UnicodeDecodeError:
        return False
    return True
