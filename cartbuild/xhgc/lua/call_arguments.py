"""Find the modules and the files that a script's calls name with literal strings."""

from collections.abc import Iterator, Sequence

from cartbuild.xhgc.device import api
from cartbuild.xhgc.lua.expressions import (
    PCALLS,
    first_argument,
    is_called,
    is_literal,
    is_result_tested,
    item_starts,
    table_fields,
)
from cartbuild.xhgc.lua.references import ANY, Match
from cartbuild.xhgc.lua.scopes import Use
from cartbuild.xhgc.lua.tokens import string_value


def required_modules(use: Use, tokens: Sequence[bytes], is_optional: bool) -> Iterator[Match]:
    """Find the module that a use of `require` loads.

    `is_optional` says that the script is ready for this code to fail, or not to run.
    """
    if use.is_alias:  # the calls of the alias are uses too
        return
    name_at = first_argument(use, tokens)
    if name_at is not None and not is_optional:
        yield Match("require", string_value(tokens[name_at]), name_at)
        return
    yield Match("require", ANY, use.start)
    if name_at is None:
        name_at = _protected_argument(use, tokens)
    if name_at is not None:
        yield Match("tried", string_value(tokens[name_at]), name_at)


def asset_paths(use: Use, tokens: Sequence[bytes], is_optional: bool) -> Iterator[Match]:
    """Find the pack paths that a call of the device's API is given. Other uses have none."""
    function = _called_function(use, tokens)
    if function is None:
        return
    starts = [use.end]  # a single string or table needs no brackets
    if tokens[use.end] == b"(":
        starts = list(item_starts(tokens, use.end))
    for parameter, at in zip(function.parameters, starts, strict=False):
        if tokens[at] == b"{":
            yield from _paths_in_table(parameter, tokens, at)
        elif parameter.asset and at == first_argument(use, tokens):
            path = string_value(tokens[at])
            yield Match(parameter.asset, path, at)
            if is_optional or is_result_tested(use, tokens):
                yield Match("handled", path, at)


def _called_function(use: Use, tokens: Sequence[bytes]) -> api.Function | None:
    """Return the device's function that this use calls. A `:` would shift its arguments."""
    if len(use.path) != 2 or use.path[0] not in api.MODULES:
        return None
    if tokens[use.end - 2] == b":" or not is_called(use, tokens):
        return None
    return api.MODULES[use.path[0]].functions.get(use.path[1])


def _paths_in_table(parameter: api.Value, tokens: Sequence[bytes], brace: int) -> Iterator[Match]:
    """Find the paths in a table of properties, such as an image's `src`."""
    kinds = {}
    for table in parameter.type.split("|"):
        for field in api.TABLES.get(table, ()):
            if field.asset:
                kinds[field.name] = field.asset
    if not kinds:
        return
    for key, at in table_fields(tokens, brace):
        if key in kinds and is_literal(tokens, at):
            yield Match(kinds[key], string_value(tokens[at]), at)


def _protected_argument(use: Use, tokens: Sequence[bytes]) -> int | None:
    """Return the token of the literal in `pcall(USE, "x")` or `xpcall(USE, handler, "x")`."""
    caller = tokens[use.start - 2]
    if caller not in PCALLS or tokens[use.start - 1] != b"(":
        return None
    starts = list(item_starts(tokens, use.start - 1))
    position = 2 if caller == b"xpcall" else 1
    if position < len(starts) and is_literal(tokens, starts[position]):
        return starts[position]
    return None
