"""Compile Lua scripts to the device's bytecode, with the lupa library or an outside compiler."""

import codecs
import os
import re
import threading
from collections.abc import Sequence
from typing import BinaryIO

from cartbuild.core.files import read_limited
from cartbuild.core.items import Conversion, Facts, Source
from cartbuild.core.read.text import decode, detect_encoding
from cartbuild.core.report.diagnostics import CartbuildError, failure, note
from cartbuild.core.report.sizes import MIB
from cartbuild.installation import PACKAGE_FOLDER

BYTECODE_MAGIC = b"\x1bLua"
SCRIPT_SUFFIXES = (".lua", ".luac")
MAX_SCRIPT_SIZE = 32 * MIB
_LOADER_NAME = "cartbuild/loader.lua"
_COMPILE = b"""function(text, name)
  local chunk, problem = load(text, name, "t")
  return chunk and string.dump(chunk), problem
end"""
_per_thread = threading.local()  # a Lua state serves one thread at a time


def compile_conversion(script: Source, compiler: Source | None, is_entry: bool) -> Conversion:
    """Return the conversion that writes a script's bytecode. It gives these facts:

    is_ready_made  true if the file was bytecode already, and then there are no other facts
    references     what the script needs from the device and the cart; see lua/scanner.py
    uses_require   true for an entry that uses `require`
    loader         for such an entry, the bytecode of lua/loader.lua, in hexadecimal digits
    diagnostics    notes about the script, if there are any

    The loader is compiled here so that the link step never has to run a compiler.
    """
    if compiler:
        return Conversion("Compiling", script.name, _compile_file, (script, compiler), is_entry)
    return Conversion("Compiling", script.name, _compile_file, (script,), is_entry, ("lupa",))


def source_text(raw: bytes, name: str) -> bytes:
    """Return what `lua FILE` would compile: the text without a byte-order mark or `#!` line.

    UTF-16 and UTF-32 are converted to UTF-8.
    """
    if not detect_encoding(raw).startswith("utf-8"):
        raw = decode(raw, name).encode()
    return re.sub(rb"\A#[^\r\n]*", b"", raw.removeprefix(codecs.BOM_UTF8))


def own_script(name: str) -> bytes:
    """Return the text of cartbuild's own xhgc/lua/NAME.lua."""
    with open(os.path.join(PACKAGE_FOLDER, "xhgc", "lua", f"{name}.lua"), "rb") as stream:
        return stream.read()


def _compile_file(sources: Sequence[Source], is_entry: bool, out: BinaryIO) -> Facts:
    from cartbuild.xhgc.lua.loader import names_require, reads_global_require
    from cartbuild.xhgc.lua.scanner import scan_script

    script = sources[0]
    compiler = sources[1] if len(sources) > 1 else None
    raw = read_limited(script.path, script.name, MAX_SCRIPT_SIZE)
    if raw.startswith(BYTECODE_MAGIC):
        out.write(raw)
        return {"is_ready_made": True}
    text = source_text(raw, script.name)
    if text.startswith(BYTECODE_MAGIC[:1]):  # Lua would take it for bytecode
        raise failure(script.name, "starts with a terminal escape code; remove it", 1)
    scratch = os.path.dirname(out.name)
    code = compile_text(text, script.name, compiler, scratch)
    out.write(code)

    scan = scan_script(text, names_a_global=bool(compiler) or _names_a_global(text))
    facts: Facts = {"references": [list(each) for each in scan.references]}
    # The bytecode shows a plain global. Only the text shows one that is read through another _ENV.
    if is_entry and names_require(code) and (scan.mentions_require or reads_global_require(code)):
        facts["uses_require"] = True
        facts["loader"] = compile_loader(compiler, scratch).hex()
    if not scan.is_understood:
        message = "compiles, but cartbuild cannot follow it, so its names and paths are not checked"
        facts["diagnostics"] = [list(note(script.name, message))]
    return facts


def compile_loader(compiler: Source | None = None, scratch: str = "") -> bytes:
    """Return the bytecode of lua/loader.lua, which provides `require` on the device."""
    return compile_text(own_script("loader"), _LOADER_NAME, compiler, scratch)


def _names_a_global(text: bytes) -> bool:
    """Return whether a script may use a global. One that does not needs no scan.

    Asking Lua is many times faster than scanning, and a large table of data often uses none.
    """
    try:  # a function that names a global lists _ENV among its upvalues, as the top level does
        return compile_text(b"return function(...) %b\nend" % text, "").count(b"_ENV") > 1
    except CartbuildError:  # nested as deeply as Lua allows, and now once more
        return True


def compile_text(
    text: bytes, name: str, compiler: Source | None = None, scratch: str = ""
) -> bytes:
    """Return the bytecode of a script. An outside compiler works in the folder `scratch`."""
    if compiler:
        return _compile_outside(text, name, compiler, scratch)
    if not hasattr(_per_thread, "compile"):
        from lupa import lua54

        _per_thread.compile = lua54.LuaRuntime(encoding=None).eval(_COMPILE)
    code, problem = _per_thread.compile(text, b"@" + name.encode(errors="surrogateescape"))
    if code is None:
        raise _syntax_error(name, problem.decode(errors="replace"), text)
    return bytes(code)


def _compile_outside(text: bytes, name: str, compiler: Source, scratch: str) -> bytes:
    from cartbuild.core.convert.tools import INPUT, OUTPUT, run_tool

    inside = re.sub(r"^(\.\./)+", "", name)  # the copy must stay in the compiler's folder
    status, said, code = run_tool(compiler, ["--compile", INPUT, OUTPUT], inside, text, scratch)
    if status != 0:
        raise _syntax_error(name, said or f"the compiler ended with status {status}", text)
    if not code.startswith(BYTECODE_MAGIC):
        usage = "it is run as `TOOL --compile IN OUT`"
        raise failure(name, f"the Lua compiler wrote no bytecode ({usage}). {said}".strip())
    return code


def _syntax_error(name: str, message: str, text: bytes) -> CartbuildError:
    from cartbuild.xhgc.lua.syntax_errors import syntax_error

    return syntax_error(name, message, text)
