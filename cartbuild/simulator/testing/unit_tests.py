"""Unit tests: each global `test_*` function of a Lua file, in an app of its own.

That app is the cart with another entry, which loads the file in `init` and calls one function.
"""

import os
import posixpath
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from cartbuild.core.files import name_to_text, read_limited, relative_to, shown
from cartbuild.core.report.diagnostics import (
    CartbuildError,
    Diagnostic,
    error,
    has_errors,
    raise_errors,
)
from cartbuild.simulator.cartridge import Cartridge
from cartbuild.simulator.records import Line
from cartbuild.simulator.simulator import Settings, Simulator
from cartbuild.simulator.testing.run import Result, TestRun
from cartbuild.xhgc.convert.scripts import (
    MAX_SCRIPT_SIZE,
    compile_loader,
    compile_text,
    source_text,
)
from cartbuild.xhgc.format.index import SCRIPT
from cartbuild.xhgc.lua.bytecode import read_functions
from cartbuild.xhgc.lua.literals import lua_literal
from cartbuild.xhgc.lua.loader import link_modules, linked_scripts
from cartbuild.xhgc.lua.tokens import tokenize

_MARK = "cartbuild's unit test: "  # starts what the entry prints
_ENTRY = b"""local print, pairs, type, sub, mark, name = print, pairs, type, string.sub, %b, %b
function init(self)
  require "cartbuild.unit_tests"
  if name then _ENV[name](self) end
  for key, value in pairs(_ENV) do
    local is_test = type(key) == "string" and sub(key, 1, 5) == "test_"
    if is_test and type(value) == "function" then print(mark .. key) end
  end
  print(mark)
end"""
_LONGEST_MS = 60_000  # a test may yield, to let timers run
_OF_WHOLE_APPS = ("callback-ignored", "callback-local", "commit-lost", "exit-covered")


class UnitTest(NamedTuple):
    path: str
    function: str | None  # None only loads the file
    code: bytes  # of the file


def find_unit_tests(
    path: str, cartridge: Cartridge, settings: Settings
) -> tuple[list[UnitTest], list[Diagnostic]]:
    """A file's tests, in its order, and notes of what will not be run."""
    text = source_text(read_limited(path, path, MAX_SCRIPT_SIZE), path)
    name = name_to_text(relative_to(path, settings.sources or os.getcwd())).replace(os.sep, "/")
    try:
        file = UnitTest(path, None, compile_text(text, name))
    except CartbuildError as problem:
        raise CartbuildError(*(each._replace(file=path) for each in problem.diagnostics)) from None
    run, names = _play(file, cartridge, settings)
    words = b" ".join(tokenize(text)).decode(errors="replace")
    written = re.findall(
        r"(local )?(?:function (test_\w*) \(|(?<![.:{,] )\b(test_\w*) = function)", words
    )
    if any(not is_local for is_local, _, _ in written):  # if not, it may need another framework
        raise_errors(run.diagnostics)
    order = [first or second for _, first, second in written]
    notes = [
        Diagnostic("note", path, f"{each} is not a global function, so it is not run")
        for each in order
        if names and each not in names and len(re.findall(rf"\b{each}\b", words)) == 1
    ]
    names.sort(key=lambda each: (order.index(each) if each in order else len(order), each))
    return [file._replace(function=each) for each in names], notes


def run_unit_test(test: UnitTest, cartridge: Cartridge, settings: Settings) -> Result:
    result = _play(test, cartridge, settings)[0].result(f"{shown(test.path)}: {test.function}")
    found = [
        each._replace(message=f"{test.function}: {each.message}")
        if each.severity == "error"
        else each
        for each in result.diagnostics
        if each.severity != "note" and each.name not in _OF_WHOLE_APPS
    ]
    return result._replace(diagnostics=found)


def _play(test: UnitTest, cartridge: Cartridge, settings: Settings) -> tuple[TestRun, list[str]]:
    """Also gives the names of the file's tests."""
    with Simulator(cartridge, settings, entry=_entry(test, cartridge)) as device:
        run = TestRun(test.path, device)
        while device.state == "running" and device.now < _LONGEST_MS and not _is_over(run.lines):
            run.wait(max(10, device.now // 2))
        if not _is_over(run.lines) and not has_errors(run.diagnostics):
            fact = f"did not return within {_LONGEST_MS // 1000} virtual seconds, or closed the app"
            run.diagnostics.append(error(test.path, fact))
        run.stop()
    names = [line.text.removeprefix(_MARK) for line in run.lines if line.text.startswith(_MARK)]
    run.lines = [line for line in run.lines if not line.text.startswith(_MARK)]
    return run, list(filter(None, names))


def _is_over(lines: Sequence[Line]) -> bool:
    return any(line.text == _MARK for line in lines)


def _entry(test: UnitTest, cartridge: Cartridge) -> bytes:
    """A cart whose own entry requires nothing has its modules only among its files."""
    code, entry = cartridge.launch(0, {}).entry, cartridge.image.meta.entry
    scripts = linked_scripts(code)
    for file in () if scripts else cartridge.image.entries:
        if file.type == SCRIPT and file.path.endswith(".lua"):
            with suppress(CartbuildError):  # require will not find it
                text = source_text(cartridge.read(file.path, 0, file.size), file.path)
                scripts[file.path] = compile_text(text, _source_name(file.path, entry, code))
    start = _ENTRY % (lua_literal(_MARK), lua_literal(test.function))
    path = posixpath.join(posixpath.dirname(entry), "?")  # modules lie beside it
    scripts |= {
        path: compile_text(start, "cartbuild/start.lua"),
        "cartbuild/unit_tests.lua": test.code,
    }
    return link_modules(compile_loader(), path, scripts)


def _source_name(path: str, entry: str, code: bytes) -> str:
    """A script's name in the project, if it was packed by the same rule as the entry."""
    names = [each.debug_names[0].decode(errors="replace") for each in read_functions(code)[:1]]
    folder = posixpath.dirname(names[0].removeprefix("@") if names else entry)
    return posixpath.normpath(
        posixpath.join(folder, posixpath.relpath(path, posixpath.dirname(entry)))
    )
