"""Compute the least memory that the device needs to load a cart's code and show its pictures."""

from collections.abc import Collection, Iterable

from cartbuild.xhgc.check.cart_facts import Asset
from cartbuild.xhgc.device import figures, rules
from cartbuild.xhgc.lua.bytecode import Prototype, read_functions
from cartbuild.xhgc.lua.loader import linked_scripts

_LONGEST_SHARED_STRING = 40  # Lua keeps only one copy of each string up to this length
# No bytecode grows more than this when it is loaded: the worst is a list of two-letter strings.
MOST_HEAP_PER_BYTE = 24


def picture_bytes(asset: Asset) -> int:
    """Return the picture memory that a file takes once it is loaded."""
    return rules.aligned(asset.pixel_bytes)


def copy_bytes(asset: Asset) -> int:
    """Return the extra picture memory that a file takes when it is shown whole and not flipped."""
    if not asset.is_shown:
        return 0
    return rules.copy_bytes(asset.entry.width, asset.entry.height)


def heap_to_load(code: bytes, unused: Collection[str] = ()) -> int:
    """Return the Lua heap that ENTRY takes once all its modules but the `unused` ones are loaded.

    What the code creates when it runs is not counted, nor is the space lost between blocks.
    """
    functions = read_functions(code)
    if not functions:
        return len(code)
    shared: set[bytes] = set()
    kept = figures.EMPTY_APP_HEAP + _cost(functions, shared)
    modules = []
    for path, chunk in linked_scripts(code).items():
        if path not in unused:
            module_functions = read_functions(chunk)
            kept += _cost(module_functions[1:], shared)
            modules.append((chunk, module_functions[:1]))
    # A module's top level is freed once it has run, and so is the copy that it is loaded from.
    # So only the largest of those counts.
    temporary = [len(chunk) + _cost(top_level, set(shared)) for chunk, top_level in modules]
    return kept + max(temporary, default=0)


def _cost(functions: Iterable[Prototype], shared: set[bytes]) -> int:
    """Return the heap that functions take, from the sizes of Lua's structures with 32-bit pointers.

    `shared` holds the short strings that are already counted, and new ones are added to it.
    """
    sizes = []
    for function in functions:
        sizes += [
            80,  # the function's own structure
            len(function.code),
            figures.LUA_VALUE_BYTES * len(function.constants),
            4 * function.children,
            8 * len(function.upvalues),
            12 * function.local_count,
            len(function.line_steps),
            8 * len(function.line_marks),
        ]
        for text in (*function.constants, *function.debug_names):
            if text and text not in shared:
                sizes.append(16 + len(text) + 1)  # its structure, its text and a closing zero
                if len(text) <= _LONGEST_SHARED_STRING:
                    shared.add(text)
    return sum(rules.heap_block_bytes(size) for size in sizes if size)
