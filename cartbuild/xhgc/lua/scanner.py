"""Find what a script needs from the device and the cart: names, paths and modules.

The scanner does not parse Lua. It splits the script into tokens (tokens.py), and follows the scopes
to find each use of a global (scopes.py). Four modules then look for one sort of reference each:

    global_names.py    globals that the device lacks, or that the script defines
    call_arguments.py  the modules and files that calls name
    art_names.py       the frames, animations and text asked of atlases and fonts
    built_names.py     names that are joined or formatted from parts

When in doubt they find nothing, because users switch off a check that gives false warnings.
Throughout, `at` is the number of a token.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cartbuild.xhgc.lua.art_names import art_names
from cartbuild.xhgc.lua.built_names import built_names
from cartbuild.xhgc.lua.call_arguments import asset_paths, required_modules
from cartbuild.xhgc.lua.expressions import after_block, is_assigned, nests_like_lua
from cartbuild.xhgc.lua.global_names import (
    global_names,
    optional_blocks,
    tests_lua_version,
    without_environment,
)
from cartbuild.xhgc.lua.references import ANY, BUILT_NAMES, Match, Reference
from cartbuild.xhgc.lua.scopes import global_uses
from cartbuild.xhgc.lua.tokens import PADDING, is_string, line_numbers, tokenize

# A reference of these kinds is kept for each line that has it, and any other only for the first.
_ON_EACH_LINE = frozenset(
    ("image", "data", "handled", "require", "frame", "animation", "characters", *BUILT_NAMES)
)


class Scan(NamedTuple):
    """What the scanner found in one script."""

    references: Sequence[Reference] = ()
    mentions_require: bool = False
    is_understood: bool = True  # if not, the script may define and require anything


def scan_script(source: bytes, names_a_global: bool = True) -> Scan:
    """Scan a script's text. If the caller knows that it names no global, that is much quicker."""
    if not names_a_global and b"region" not in source and _is_utf8(source):
        return Scan()
    tokens = [*tokenize(source), *PADDING]
    if not nests_like_lua(tokens):
        anything = [Reference("guard", ANY, 1), Reference("require", ANY, 1)]
        return Scan(anything, mentions_require=True, is_understood=False)
    # Each search of the source's bytes saves a pass over the tokens that would find nothing.
    found, optional = _follow_globals(tokens)
    mentions_require = False
    if b"require" in source:
        mentions_require = any(_reads_require(tokens, at) for at in range(len(tokens)))
        found += _outside_blocks(art_names(tokens), optional, tokens)
    if b".." in source or b"format" in source:
        found += built_names(tokens)
    if b"region" in source:
        for at, token in enumerate(tokens):
            if token.strip(b"\"'") == b"region":
                found.append(Match("region", "", at))
    if not _is_utf8(source):
        for at, token in enumerate(tokens):
            if not _is_utf8(token):
                found.append(Match("encoding", "", at))
    return Scan(_with_lines(found, source), mentions_require)


def _follow_globals(tokens: Sequence[bytes]) -> tuple[list[Match], set[int]]:
    """Return what the uses of globals refer to, and the blocks that are allowed to fail."""
    uses = [without_environment(use, tokens) for use in global_uses(tokens)]
    defined = {use.name for use in uses if is_assigned(use, tokens)}
    optional = optional_blocks(uses, tokens, defined)
    is_portable = any(tests_lua_version(use, tokens) for use in uses)
    found: list[Match] = []
    for use in uses:
        is_optional = not optional.isdisjoint(use.blocks)
        found += global_names(use, tokens, may_be_missing=is_optional or is_portable)
        is_the_scripts_own = use.path[0] in defined or use.name in defined
        if use.path == ("require",):
            if is_the_scripts_own:  # it may well call ours, with any name
                found.append(Match("require", ANY, use.start))
            else:
                found += required_modules(use, tokens, is_optional)
        elif not is_the_scripts_own:
            found += asset_paths(use, tokens, is_optional)
    return found, optional


def _outside_blocks(
    matches: Iterator[Match], blocks: set[int], tokens: Sequence[bytes]
) -> list[Match]:
    spans = [range(at, after_block(tokens, at)) for at in blocks]
    return [each for each in matches if not any(each.token in span for span in spans)]


def _with_lines(found: Sequence[Match], source: bytes) -> list[Reference]:
    """Give each match its line, and drop those that repeat."""
    if not found:
        return []
    lines = line_numbers(source)
    kept: dict[object, Reference] = {}
    for kind, literal, at in found:
        reference = Reference(kind, literal, lines[at])
        if kind in _ON_EACH_LINE:
            kept.setdefault(reference, reference)
        else:
            kept.setdefault((kind, literal), reference)
    return list(kept.values())


def _reads_require(tokens: Sequence[bytes], at: int) -> bool:
    """Tell whether this token may read the global `require`.

    Scopes are ignored: to link a loader needlessly does no harm, but to leave it out does.
    """
    if tokens[at].strip(b"\"'") != b"require":
        return False
    is_in_environment = tokens[at - 2] == b"_ENV"
    if is_string(tokens[at]):
        return is_in_environment and tokens[at - 1] == b"["
    is_field = tokens[at - 1] in (b".", b":") and not is_in_environment
    return not is_field and tokens[at + 1] != b"="


def _is_utf8(raw: bytes) -> bool:
    try:
        raw.decode()
    except UnicodeDecodeError:
        return False
    return True
