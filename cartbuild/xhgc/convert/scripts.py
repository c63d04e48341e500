"""Turning a script into the device's bytecode, with lupa or an outside compiler."""

import codecs
import os
import re
import threading
from collections.abc import Sequence
from typing import BinaryIO

from cartbuild.core.files import read_limited
from cartbuild.core.items import Conversion, Facts, Source
from cartbuild.core.read.text import decode, detect_encoding
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, failure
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
    """Its payload is the bytecode. An entry that uses `require` has the loader's after its own."""
    sources, libraries = ((script, compiler), ()) if compiler else ((script,), ("lupa",))
    return Conversion("Compiling", script.name, _compile_file, sources, is_entry, libraries)


def source_text(raw: bytes, name: str) -> bytes:
    """What `lua FILE` would compile: no byte-order mark or `#!` line. UTF-16 becomes UTF-8."""
    if not detect_encoding(raw).startswith("utf-8"):
        raw = decode(raw, name).encode()
    return re.sub(rb"\A#[^\r\n]*", b"", raw.removeprefix(codecs.BOM_UTF8))


def own_script(name: str) -> bytes:
    """The text of our xhgc/lua/NAME.lua."""
    with open(os.path.join(PACKAGE_FOLDER, "xhgc", "lua", f"{name}.lua"), "rb") as stream:
        return stream.read()


def _compile_file(sources: Sequence[Source], is_entry: bool, out: BinaryIO) -> Facts:
    from cartbuild.xhgc.lua.loader import names_require, reads_global_require
    from cartbuild.xhgc.lua.scanner import scan_script

    script, compiler = sources[0], sources[1] if len(sources) > 1 else None
    raw = read_limited(script.path, script.name, MAX_SCRIPT_SIZE)
    if raw.startswith(BYTECODE_MAGIC):
        out.write(raw)
        return {"size": len(raw)}
    scratch = os.path.dirname(out.name)
    text = source_text(raw, script.name)
    if text.startswith(BYTECODE_MAGIC[:1]):  # Lua would take it for bytecode
        raise failure(script.name, "starts with a terminal escape code; remove it", 1)
    code = compile_text(text, script.name, compiler, scratch)
    scan = scan_script(text, bool(compiler) or _names_a_global(text))
    out.write(code)
    # The bytecode shows a plain global. Only the text shows one that is read through another _ENV.
    if is_entry and names_require(code) and (scan.mentions_require or reads_global_require(code)):
        out.write(compile_loader(compiler, scratch))
    facts: Facts = {"size": len(code), "references": [list(each) for each in scan.references]}
    if not scan.is_understood:
        message = "compiles, but cartbuild cannot follow it, so its names and paths are not checked"
        facts["diagnostics"] = [list(Diagnostic("note", script.name, message))]
    return facts


def compile_loader(compiler: Source | None = None, scratch: str = "") -> bytes:
    return compile_text(own_script("loader"), _LOADER_NAME, compiler, scratch)


def _names_a_global(text: bytes) -> bool:
    """Asking Lua is many times faster than scanning, and a table of data often names none."""
    try:  # a function that names a global lists _ENV among its upvalues, as the top level does
        return compile_text(b"return function(...) %b\nend" % text, "").count(b"_ENV") > 1
    except CartbuildError:  # nested as deeply as Lua allows, and now once more
        return True


def compile_text(
    text: bytes, name: str, compiler: Source | None = None, scratch: str = ""
) -> bytes:
    """An outside compiler works in the folder `scratch`."""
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

    inside = re.sub(r"^(\.\./)+", "", name)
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
