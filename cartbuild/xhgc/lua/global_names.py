"""Find the globals that a script uses and the device lacks, and those that the script defines.

A script may define a name or test for it. That is recorded as a "guard", and the checks then say
nothing about the name in any script.
"""

from collections.abc import Collection, Iterator, Sequence

from cartbuild.xhgc.device import api
from cartbuild.xhgc.lua.expressions import (
    ARITHMETIC,
    PCALLS,
    first_argument,
    is_assigned,
    is_called,
)
from cartbuild.xhgc.lua.references import ANY, Match
from cartbuild.xhgc.lua.scopes import Use
from cartbuild.xhgc.lua.tokens import is_string, string_value

# The functions and constants of each standard library and each of the device's modules.
MEMBERS: dict[str, Collection[str]] = {
    **api.LIBRARIES,
    **{name: module.functions for name, module in api.MODULES.items()},
}
# The device has `dofile` and `loadfile`, but they can open nothing.
USABLE_GLOBALS = frozenset((*api.GLOBALS, "_ENV", "require")) - {"dofile", "loadfile"}
_ENVIRONMENTS = ("_G", "_ENV")
_COMPARISONS = (b"==", b"~=", b"<", b">", b"<=", b">=")


def global_names(use: Use, tokens: Sequence[bytes], may_be_missing: bool) -> Iterator[Match]:
    """Find what one use of a global needs or defines.

    `may_be_missing` says that the script is ready for this code to fail, or not to run.
    """
    if missing := _missing_part(use.path):
        name = ".".join(missing)
        if kind := _kind_of_need(use, tokens, missing):
            if not may_be_missing:
                yield Match(kind, name, use.start)
        elif not use.is_alias:  # it is set, tested or passed on
            yield Match("guard", name, use.start)
    elif use.path[0] == "storage" and is_called(use, tokens):
        yield Match("storage", "", use.start)
    elif len(use.path) == 1 and not use.is_alias and (names := _may_define(use, tokens)):
        yield Match("guard", names, use.start)
    is_function = tokens[use.start - 1] == b"function"
    if is_function and callback_like(use.name) and tokens.count(use.name.encode()) == 1:
        yield Match("misnamed", use.name, use.start)


def callback_like(name: str) -> str | None:
    """Return the callback that this name misspells, as `Init`, `onInput` and `on_update` do."""

    def plain(text: str) -> str:
        return text.lower().replace("_", "").removeprefix("on")

    for callback in api.CALLBACKS:
        if callback != name and plain(callback) == plain(name):
            return callback
    return None


def without_environment(use: Use, tokens: Sequence[bytes]) -> Use:
    """Turn a use of `_G.x`, `_ENV.x` or `rawget(_G, "x")` into a use of `x`.

    `_G.require` stays as it is, because `require` is only in the app's `_ENV`.
    """
    path, after = use.path, tokens[use.end : use.end + 3]
    is_raw_access = tokens[use.start - 2] in (b"rawget", b"rawset") and after[0] == b","
    if is_raw_access and is_string(after[1]) and after[2] in (b",", b")"):
        path = (*path, string_value(after[1]))
    while len(path) > 1 and path[0] in _ENVIRONMENTS and path[:2] != ("_G", "require"):
        path = path[1:]
    if path == use.path:
        return use
    return use._replace(path=path)


def optional_blocks(
    uses: Sequence[Use], tokens: Sequence[bytes], defined: Collection[str]
) -> set[int]:
    """Return the first token of each block that the script is ready to see fail, or not run.

    These are the `if` statements that test for something which the device lacks, and the functions
    that are given to pcall. `defined` has the global names that the script sets.
    """
    blocks = set()
    for use in uses:
        if use.condition_of is None or use.name in defined or is_called(use, tokens):
            continue
        if _missing_part(use.path) == use.path:
            blocks.add(use.condition_of)
    protected = {tokens[use.end + 1] for use in uses if tokens[use.end - 1] in PCALLS}
    if not protected:
        return blocks
    protected.discard(b"(")  # or it would match every function with no name
    for at, token in enumerate(tokens):
        if token == b"function" and (tokens[at - 2] in PCALLS or tokens[at + 1] in protected):
            blocks.add(at)
    return blocks


def tests_lua_version(use: Use, tokens: Sequence[bytes]) -> bool:
    """Tell whether this compares or searches `_VERSION`.

    A script that does so is for several versions of Lua, and names things that this one lacks.
    """
    if use.path[0] != "_VERSION":
        return False
    is_compared = tokens[use.start - 1] in _COMPARISONS or tokens[use.end] in _COMPARISONS
    return is_compared or len(use.path) > 1


def _missing_part(path: tuple[str, ...]) -> tuple[str, ...]:
    """Return the start of the path that the device lacks: ("os",), ("math", "pow") or nothing."""
    if path[0] not in USABLE_GLOBALS:
        return path[:1]
    if len(path) == 1:
        return ()
    if path[0] == "_G":  # `_G.require`; see `without_environment`
        return path[:2]
    if path[0] in MEMBERS and path[1] not in MEMBERS[path[0]]:
        return path[:2]
    return ()


def _kind_of_need(use: Use, tokens: Sequence[bytes], missing: tuple[str, ...]) -> str | None:
    """Return "library" or "function" if this use fails when the missing part is nil."""
    before, after = tokens[use.start - 1], tokens[use.end]
    is_indexed = len(use.path) > len(missing) or after == b"["
    is_member = len(missing) == 2
    if is_indexed and not is_member:
        return "library"
    is_operand = is_member and (before in ARITHMETIC or after in ARITHMETIC)
    if is_indexed or is_operand or is_called(use, tokens):
        return "function"
    return None


def _may_define(use: Use, tokens: Sequence[bytes]) -> str | None:
    """Return the names that the script may define through this use, in ways that we cannot follow.

    That is ANY for `_G[name] = value`, and "math.*" for `math[name] = value`.
    """
    name, argument = use.path[0], first_argument(use, tokens)
    if name in (*_ENVIRONMENTS, "load"):
        return ANY
    if name == "getmetatable" and argument is not None:  # of a string
        return f"string.{ANY}"
    if name == "require" and argument is not None:  # it can give a library, or _G
        name = string_value(tokens[argument])
        if name == "_G":
            return ANY
    elif name in api.MODULES and (is_assigned(use, tokens) or tokens[use.start - 2] == b"rawset"):
        # The device's own modules are read-only, but a script may put its own in their place.
        return f"{name}.{ANY}"
    if name in api.LIBRARIES:
        return f"{name}.{ANY}"
    return None
