"""Linking modules into ENTRY, for firmware that has no `require`.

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
    return Op.GETTABUP in global_operations(code, b"require")


def needs_loader(code: bytes) -> bool:
    """Whether it reads the global `require`, and brings none of its own."""
    return global_operations(code, b"require") == {Op.GETTABUP}


def names_require(code: bytes) -> bool:
    """The name of a global or a field is a constant of the bytecode, and a local's is not."""
    return _SHORT_STRING + _dumped(b"require") in code


def has_loader(code: bytes) -> bool:
    return _SHORT_STRING + _dumped(b"require cycle: ") in code


def candidates(module: str, entry: str) -> list[str]:
    """The pack paths that the loader tries for a module, in its order."""
    stem, folder = module.replace(".", "/"), entry[: entry.rfind("/") + 1]
    roots = dict.fromkeys((folder, ""))
    return [root + stem + ending for root in roots for ending in (".lua", "/init.lua")]


def module_names(path: str, entry: str) -> list[str]:
    """The names for which the loader tries this pack path, shortest first."""
    stems = (path.removeprefix(entry[: entry.rfind("/") + 1]), path)
    names = (s.removesuffix(end).replace("/", ".") for s in stems for end in ("/init.lua", ".lua"))
    return [name for name in dict.fromkeys(names) if path in candidates(name, entry)]


def link_modules(loader: bytes, entry: str, scripts: Mapping[str, bytes]) -> bytes:
    """ENTRY's bytes. ValueError if `loader` was not compiled for Lua 5.4."""
    parts = [_path(entry)]
    for path, code in sorted(scripts.items()):
        parts += [_path(path), struct.pack("<I", len(code)), code]
    return with_placeholder_filled(loader, b"".join(parts))


def with_placeholder_filled(code: bytes, text: bytes) -> bytes:
    """ValueError if `code` was not compiled for Lua 5.4."""
    before, placeholder, after = code.partition(_LONG_STRING + _dumped(PLACEHOLDER))
    if not placeholder:
        raise ValueError("the placeholder is not there")
    return before + _LONG_STRING + _dumped(text) + after


def linked_scripts(code: bytes) -> dict[str, bytes]:
    """The bytecode of each script that `link_modules` put in, by pack path."""
    functions, scripts = read_functions(code) if has_loader(code) else [], {}
    with suppress(struct.error, IndexError):  # a damaged cart
        archive = functions[0].constants[0] or b""
        at = 2 + struct.unpack_from("<H", archive)[0]
        while at < len(archive):
            (length,) = struct.unpack_from("<H", archive, at)
            path, size = struct.unpack_from(f"<{length}sI", archive, at + 2)
            at += 2 + length + 4 + size
            scripts[path.decode(errors="replace")] = archive[at - size : at]
    return scripts


def _path(path: str) -> bytes:
    return struct.pack("<H", len(path.encode())) + path.encode()


def _dumped(text: bytes) -> bytes:
    """A string in bytecode: its size plus one in groups of 7 bits, the last one marked."""
    size = len(text) + 1
    groups = [size & 0x7F | 0x80]
    while size := size >> 7:
        groups.append(size & 0x7F)
    return bytes(reversed(groups)) + text
