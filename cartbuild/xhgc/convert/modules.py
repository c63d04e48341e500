"""Compile the Lua modules that cartbuild writes: for atlases, fonts, data and its own libraries.

Each module is one conversion, which writes bytecode. It is linked into ENTRY with the user's
scripts, and is never a file of the cart.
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
    """A Lua module that cartbuild writes."""

    path: str  # where the loader finds it, as if it were a script: "cards.lua"
    origin: str  # the file that messages and the lock name
    chunk: Chunk | None  # None for a library of ours
    compiled: Conversion


def generated_module(
    name: str, origin: str, chunk: Chunk | None, writer: Conversion, compiler: Source | None
) -> GeneratedModule:
    """Return the module for `require(name)`.

    `writer` writes the module's source text. It is wrapped in a conversion that also compiles the
    text, and returns the same facts.
    """
    path = name.replace(".", "/") + ".lua"

    def run(sources: Sequence[Source], options: Any, out: BinaryIO) -> Facts:
        text = io.BytesIO()
        facts = writer.run([each for each in sources if each != compiler], writer.options, text)
        code = compile_text(text.getvalue(), path, compiler, os.path.dirname(out.name))
        out.write(code)
        return facts

    sources = writer.sources
    libraries = writer.libraries
    if compiler:
        sources += (compiler,)
    else:
        libraries += ("lupa",)
    options = path, writer.run.__module__, writer.run.__qualname__, writer.options
    compiled = Conversion(writer.verb, writer.name, run, sources, options, libraries)
    return GeneratedModule(path, origin, chunk, compiled)


def library_module(name: str, compiler: Source | None) -> GeneratedModule:
    """Return the module for `require "cartbuild.NAME"`, which is our xhgc/lua/NAME.lua."""
    path = f"cartbuild/{name}.lua"
    writer = Conversion("Compiling", path, _write_library, (), name)
    return generated_module(f"cartbuild.{name}", path, None, writer, compiler)


def art_module(
    name: str, library: str, chunk: Chunk, pack_name: str, compiler: Source | None
) -> GeneratedModule:
    """Return the module of an atlas or a font.

    It has a placeholder string, which the link step replaces with the index of the frames.
    """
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
    """Yield an error for each generated module whose name also means something else.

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
        taken = [name for name in names if name in owners]
        if taken:
            fact = f"require {quote(taken[0])} would mean both {owners[taken[0]]} and {owner}"
            key = module.chunk.key if module.chunk else None
            yield error(pack_name, f"{fact}; rename or exclude one", key=key)
        owners |= dict.fromkeys(names, owner)
