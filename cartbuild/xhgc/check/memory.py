"""The least memory that the device needs to load a cart's code and to show its pictures."""

from collections.abc import Collection, Iterable

from cartbuild.xhgc.check.cart_facts import Asset
from cartbuild.xhgc.device import figures, rules
from cartbuild.xhgc.lua.bytecode import Prototype, read_functions
from cartbuild.xhgc.lua.loader import linked_scripts

_LONGEST_SHARED_STRING = 40
# No bytecode grows more than this when it is loaded: the worst is a list of two-letter strings.
MOST_HEAP_PER_BYTE = 24


def picture_bytes(asset: Asset) -> int:
    return rules.aligned(asset.pixel_bytes)


def copy_bytes(asset: Asset) -> int:
    """When it is shown whole, and not flipped."""
    return rules.copy_bytes(asset.entry.width, asset.entry.height) if asset.is_shown else 0


def heap_to_load(code: bytes, unused: Collection[str] = ()) -> int:
    """The Lua heap that ENTRY takes, with each linked module but the `unused` ones loaded.

    What the code makes when it runs is not counted, nor is the space lost between blocks.
    """
    functions = read_functions(code)
    if not functions:
        return len(code)
    shared: set[bytes] = set()
    kept, passing = figures.EMPTY_APP_HEAP + _cost(functions, shared), 0
    scripts = [(read_functions(c), c) for p, c in linked_scripts(code).items() if p not in unused]
    kept += sum(_cost(functions[1:], shared) for functions, _ in scripts)
    for functions, chunk in scripts:
        # A module's top level is freed once it has run, and so is the copy that it is loaded from.
        passing = max(passing, len(chunk) + _cost(functions[:1], set(shared)))
    return kept + passing


def _cost(functions: Iterable[Prototype], shared: set[bytes]) -> int:
    """By the sizes of Lua's structures with 32-bit pointers. Short strings are stored once."""
    sizes = []
    for function in functions:
        sizes += [80, len(function.code), 16 * len(function.constants), 4 * function.children]
        sizes += [8 * len(function.upvalues), 12 * function.local_count]
        sizes += [len(function.line_steps), 8 * len(function.line_marks)]
        for text in (*function.constants, *function.debug_names):
            if text and text not in shared:
                sizes.append(16 + len(text) + 1)
                if len(text) <= _LONGEST_SHARED_STRING:
                    shared.add(text)
    return sum(rules.heap_block_bytes(size) for size in sizes if size)
