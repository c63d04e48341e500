"""Link modules into ENTRY, for firmware that has no `require`.

The loader is compiled with a placeholder string. Linking swaps that constant for an archive, so
an edit to a module compiles that module alone. The archive is the entry's path, then for each
script its path and its bytecode. A path follows its u16 size, and bytecode its u32 size.
"""

import struct
from collections.abc import Mapping
from contextlib import suppress

from cartbuild.xhgc.device import api
from cartbuild.xhgc.lua.bytecode import (
    LONG_STRING,
    SHORT_STRING,
    Op,
    global_operations,
    read_functions,
)

LIBRARIES = ("_G", *api.LIBRARIES)
PLACEHOLDER = b"cartbuild: the compiled scripts take the place of this string"
_SHORT_STRING, _LONG_STRING = bytes([SHORT_STRING]), bytes([LONG_STRING])


def reads_global_require(code: bytes) -> bool:
    """Tell whether the bytecode reads the global `require`."""
    return Op.GETTABUP in global_operations(code, b"require")


def needs_loader(code: bytes) -> bool:
    """Tell whether the bytecode reads the global `require`, and does not define its own."""
    return global_operations(code, b"require") == {Op.GETTABUP}


def names_require(code: bytes) -> bool:
    """Tell whether the bytecode has a global or a field named `require`.

    Such a name is one of its constants, and the name of a local is not.
    """
    return _SHORT_STRING + _dumped(b"require") in code


def has_loader(code: bytes) -> bool:
    """Tell whether the bytecode is our loader, by one of its messages."""
    return _SHORT_STRING + _dumped(b"require cycle: ") in code


def candidates(module: str, entry: str) -> list[str]:
    """Return the pack paths that the loader tries for a module, in its order."""
    stem = module.replace(".", "/")
    roots = dict.fromkeys((_folder_of(entry), ""))
    return [root + stem + ending for root in roots for ending in (".lua", "/init.lua")]


def module_names(path: str, entry: str) -> list[str]:
    """Return the names for which the loader tries this pack path, shortest first."""
    names = []
    for stem in (path.removeprefix(_folder_of(entry)), path):
        for ending in ("/init.lua", ".lua"):
            name = stem.removesuffix(ending).replace("/", ".")
            if name not in names and path in candidates(name, entry):
                names.append(name)
    return names


def link_modules(loader: bytes, entry: str, scripts: Mapping[str, bytes]) -> bytes:
    """Return ENTRY's bytes. Raise ValueError if `loader` was not compiled for Lua 5.4."""
    parts = [_path(entry)]
    for path, code in sorted(scripts.items()):
        parts += [_path(path), struct.pack("<I", len(code)), code]
    return with_placeholder_filled(loader, b"".join(parts))


def with_placeholder_filled(code: bytes, text: bytes) -> bytes:
    """Put `text` in the place of PLACEHOLDER. Raise ValueError if `code` is not for Lua 5.4."""
    before, placeholder, after = code.partition(_LONG_STRING + _dumped(PLACEHOLDER))
    if not placeholder:
        raise ValueError("the placeholder is not there")
    return before + _LONG_STRING + _dumped(text) + after


def linked_scripts(code: bytes) -> dict[str, bytes]:
    """Return the bytecode of each script that `link_modules` put in, by pack path."""
    if not has_loader(code):
        return {}
    scripts = {}
    with suppress(struct.error, IndexError):  # a damaged cart
        archive = read_functions(code)[0].constants[0] or b""
        at = 2 + struct.unpack_from("<H", archive)[0]
        while at < len(archive):
            (length,) = struct.unpack_from("<H", archive, at)
            path, size = struct.unpack_from(f"<{length}sI", archive, at + 2)
            at += 2 + length + 4 + size
            scripts[path.decode(errors="replace")] = archive[at - size : at]
    return scripts


def _folder_of(path: str) -> str:
    """Return the folder with its last slash, or "" at the root."""
    return path[: path.rfind("/") + 1]


def _path(path: str) -> bytes:
    return struct.pack("<H", len(path.encode())) + path.encode()


def _dumped(text: bytes) -> bytes:
    """Write a string as bytecode has it, after its size plus one in groups of 7 bits."""
    size = len(text) + 1
    groups = [size & 0x7F | 0x80]  # the last group has the top bit set
    while size >= 0x80:
        size >>= 7
        groups.append(size & 0x7F)
    return bytes(reversed(groups)) + text
