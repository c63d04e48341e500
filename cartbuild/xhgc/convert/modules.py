"""Lua modules that cartbuild writes: an atlas's, a font's, a data file's, and our libraries.

Each is one conversion, whose payload is bytecode. It is linked into ENTRY with the scripts, and
is never a file of the cart.
"""

import io
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, BinaryIO, NamedTuple

from cartbuild.core.items import Conversion, Facts, Source
from cartbuild.core.report.diagnostics import Diagnostic, error, quote
from cartbuild.xhgc.convert.scripts import compile_text, own_script
from cartbuild.xhgc.read.pack import Chunk


class GeneratedModule(NamedTuple):
    path: str  # where the loader finds it, as if it were a script: "cards.lua"
    origin: str  # the file that messages and the lock name
    chunk: Chunk | None  # None for a library of ours
    compiled: Conversion


def generated_module(
    name: str, origin: str, chunk: Chunk | None, writer: Conversion, compiler: Source | None
) -> GeneratedModule:
    """The module for `require(name)`. `writer` writes its text; its facts are kept."""
    path = name.replace(".", "/") + ".lua"

    def run(sources: Sequence[Source], options: Any, out: BinaryIO) -> Facts:
        text = io.BytesIO()
        facts = writer.run([each for each in sources if each != compiler], writer.options, text)
        code = compile_text(text.getvalue(), path, compiler, os.path.dirname(out.name))
        out.write(code)
        return facts

    sources = (*writer.sources, compiler) if compiler else writer.sources
    libraries = writer.libraries if compiler else (*writer.libraries, "lupa")
    options = path, writer.run.__module__, writer.run.__qualname__, writer.options
    compiled = Conversion(writer.verb, writer.name, run, sources, options, libraries)
    return GeneratedModule(path, origin, chunk, compiled)


def library_module(name: str, compiler: Source | None) -> GeneratedModule:
    """Our xhgc/lua/NAME.lua, for `require "cartbuild.NAME"`."""
    path = f"cartbuild/{name}.lua"
    writer = Conversion("Compiling", path, _write_library, (), name)
    return generated_module(f"cartbuild.{name}", path, None, writer, compiler)


def art_module(
    name: str, library: str, chunk: Chunk, pack_name: str, compiler: Source | None
) -> GeneratedModule:
    """An atlas's or a font's. The link step puts its index in the place of a string."""
    writer = Conversion("Compiling", f"the module {name}", _write_art_module, (), (name, library))
    return generated_module(name, pack_name, chunk, writer, compiler)


def _write_art_module(sources: Sequence[Source], names: tuple[str, str], out: BinaryIO) -> Facts:
    from cartbuild.xhgc.lua.art_index import module_text

    out.write(module_text(*names))
    return {}


def _write_library(sources: Sequence[Source], name: str, out: BinaryIO) -> Facts:
    out.write(own_script(name))
    return {}


def check_module_names(
    modules: Sequence[GeneratedModule], scripts: Mapping[str, str], entry: str, pack_name: str
) -> Iterator[Diagnostic]:
    """No name may mean both a generated module and anything else.

    `scripts` has each script's name in the project, by its pack path.
    """
    if not modules:
        return
    from cartbuild.xhgc.lua.loader import LIBRARIES, module_names

    owners = dict.fromkeys(LIBRARIES, "a standard library of Lua")
    for path, origin in scripts.items():
        owners |= dict.fromkeys(module_names(path, entry), quote(origin))
    for module in modules:
        if module.chunk is None:
            owner = "a library that cartbuild links"
        elif module.origin == pack_name:
            owner = f"the module of {module.chunk.key}"
        else:
            owner = quote(module.origin)
        names = module_names(module.path, entry)
        if name := next((each for each in names if each in owners), None):
            fact = f"require {quote(name)} would mean both {owners[name]} and {owner}"
            key = module.chunk.key if module.chunk else None
            yield error(pack_name, f"{fact}; rename or exclude one", key=key)
        owners |= dict.fromkeys(names, owner)
