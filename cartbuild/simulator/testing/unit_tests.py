"""Run unit tests: each global `test_*` function of a Lua file, in a fresh app.

That app is the cart with another entry script, which loads the file in `init` and calls one
function. It then prints the names of the file's tests, and a last line to say that it has finished.
"""

import os
import posixpath
from collections import Counter
from collections.abc import Iterator, Sequence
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
from cartbuild.xhgc.lua.tokens import line_numbers, tokenize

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
# These warnings are about a whole app, and mean nothing for a unit test.
_IGNORED_WARNINGS = ("callback-ignored", "callback-local", "commit-lost", "exit-covered")


class _Definition(NamedTuple):
    """A place where a file defines a function whose name starts with test_."""

    name: str
    line: int
    is_local: bool


class UnitTest(NamedTuple):
    """One test function of a file."""

    path: str
    function: str | None  # None only loads the file
    code: bytes  # of the file


def find_unit_tests(
    path: str, cartridge: Cartridge, settings: Settings
) -> tuple[list[UnitTest], list[Diagnostic]]:
    """Return a file's tests, in its order, and a note for each function that will not be run."""
    text = source_text(read_limited(path, path, MAX_SCRIPT_SIZE), path)
    name = name_to_text(relative_to(path, settings.sources or os.getcwd())).replace(os.sep, "/")
    try:
        file = UnitTest(path, None, compile_text(text, name))
    except CartbuildError as problem:
        raise CartbuildError(*(each._replace(file=path) for each in problem.diagnostics)) from None
    run, names = _play(file, cartridge, settings)
    tokens = [*tokenize(text), b"", b""]  # padded, so that every token has neighbours
    definitions = list(_definitions(tokens, line_numbers(text)))
    # A file with no global test may be for another framework, so it need not load without errors.
    if not all(each.is_local for each in definitions):
        raise_errors(run.diagnostics)
    defined = dict.fromkeys(each.name for each in definitions)
    generated = sorted(name for name in names if name not in defined)  # as by a loop
    names = [name for name in defined if name in names] + generated
    notes = []
    if names:
        notes = list(_notes_on_lost_tests(path, tokens, definitions, names))
    return [file._replace(function=each) for each in names], notes


def _definitions(tokens: Sequence[bytes], lines: Sequence[int]) -> Iterator[_Definition]:
    """Find each `function test_x(` and `test_x = function`, but not the fields of a table."""
    for at, token in enumerate(tokens):
        if not token.startswith(b"test_"):
            continue
        before = tokens[at - 1]
        if before == b"function" and tokens[at + 1] == b"(":
            yield _Definition(token.decode(), lines[at], is_local=tokens[at - 2] == b"local")
        elif tokens[at + 1 : at + 3] == [b"=", b"function"] and before not in (b".", b"{", b","):
            yield _Definition(token.decode(), lines[at], is_local=before == b"local")


def _notes_on_lost_tests(
    path: str, tokens: Sequence[bytes], definitions: Sequence[_Definition], tests: Sequence[str]
) -> Iterator[Diagnostic]:
    """Report the functions that look like tests, but are local or share a name."""
    mentions = Counter(tokens)
    lines_by_name: dict[str, list[int]] = {}
    for each in definitions:
        lines_by_name.setdefault(each.name, []).append(each.line)
    for name, lines in lines_by_name.items():
        if name not in tests:
            is_helper = mentions[name.encode()] > len(lines)  # the file itself uses it
            if not is_helper:
                fact = f"{name} is not a global function, so it is not run"
                yield Diagnostic("note", path, fact, lines[0])
            continue
        for line in lines[1:]:
            fact = f"{name} is also defined at line {lines[0]}, and only one of them is run"
            yield Diagnostic("note", path, f"{fact}; give each test its own name", line)


def run_unit_test(test: UnitTest, cartridge: Cartridge, settings: Settings) -> Result:
    """Run one test in a fresh app."""
    run, _ = _play(test, cartridge, settings)
    result = run.result(f"{shown(test.path)}: {test.function}")
    found = []
    for each in result.diagnostics:
        if each.severity == "note" or each.name in _IGNORED_WARNINGS:
            continue
        if each.severity == "error":
            each = each._replace(message=f"{test.function}: {each.message}")
        found.append(each)
    return result._replace(diagnostics=found)


def _play(test: UnitTest, cartridge: Cartridge, settings: Settings) -> tuple[TestRun, list[str]]:
    """Load the file and call the test. Return the run, and the names of the file's tests."""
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
    return run, [name for name in names if name]


def _is_over(lines: Sequence[Line]) -> bool:
    return any(line.text == _MARK for line in lines)


def _entry(test: UnitTest, cartridge: Cartridge) -> bytes:
    """Link the entry that runs a test, with the cart's modules.

    A cart whose own entry requires nothing has its modules only among its files.
    """
    code = cartridge.launch(0, {}).entry
    entry = cartridge.image.meta.entry
    scripts = linked_scripts(code)
    if not scripts:
        for file in cartridge.image.entries:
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
    """Return a script's name in the project, if it was packed by the same rule as the entry."""
    entry_source = entry
    if functions := read_functions(code):
        entry_source = functions[0].debug_names[0].decode(errors="replace").removeprefix("@")
    from_entry = posixpath.relpath(path, posixpath.dirname(entry))
    return posixpath.normpath(posixpath.join(posixpath.dirname(entry_source), from_entry))
