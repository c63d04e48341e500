"""`"data_format": "table"`: a JSON, CSV or TSV file becomes a module that returns its content.

The device has no parsers, and Lua loads its own tables faster than a script could read text.
"""

import math
import posixpath
import re
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

from cartbuild.core.files import read_limited
from cartbuild.core.items import Conversion, Facts, Source
from cartbuild.core.read.jsonfile import MAX_JSON_SIZE, locate, parse_json
from cartbuild.core.report.diagnostics import Diagnostic, failure
from cartbuild.xhgc.convert.modules import GeneratedModule, generated_module
from cartbuild.xhgc.read.pack import Chunk

_CSV_SUFFIXES = (".csv", ".tsv")
DATA_SUFFIXES = (*_CSV_SUFFIXES, ".json", ".tmj", ".tsj")  # the last two are Tiled's
_HALF_A_CHARACTER = re.compile("[\ud800-\udfff]")


def data_module(
    path: str, source: Source, chunk: Chunk, compiler: Source | None
) -> GeneratedModule:
    """Return a data file's module. Like a script, it is named after its pack path."""
    name = posixpath.splitext(path)[0].replace("/", ".")
    writer = Conversion("Compiling", source.name, _write_module, (source,))
    return generated_module(name, source.name, chunk, writer, compiler)


def _write_module(sources: Sequence[Source], options: None, out: BinaryIO) -> Facts:
    from cartbuild.core.read.csvfile import parse_csv
    from cartbuild.xhgc.lua.literals import lua_literal
    from cartbuild.xhgc.read.tiled.tile_data import decode_json_layers

    (source,) = sources
    notes: list[Diagnostic] = []
    raw = read_limited(source.path, source.name, MAX_JSON_SIZE)
    if source.name.lower().endswith(_CSV_SUFFIXES):
        value, notes = parse_csv(raw, source.name)
    else:
        value = parse_json(raw, source.name)
        if inexact := next(_inexact_values(value, ""), None):
            pointer, fault = inexact
            raise failure(source.name, fault, locate(source.path, pointer)[0])
        decode_json_layers(value, source.name)
    out.write(b"return " + lua_literal(value))
    if not notes:
        return {}
    return {"diagnostics": [list(note) for note in notes]}


def _inexact_values(value: Any, pointer: str) -> Iterator[tuple[str, str]]:
    """Yield the JSON pointer of each value that Lua would change, and what is wrong with it."""
    if isinstance(value, list):
        for at, item in enumerate(value):
            yield from _inexact_values(item, f"{pointer}/{at}")
    elif isinstance(value, dict):
        for key, item in value.items():
            inner = f"{pointer}/{key.replace('~', '~0').replace('/', '~1')}"
            yield from _inexact_values(key, inner)
            yield from _inexact_values(item, inner)
    elif value is None and not pointer:
        yield pointer, "holds only null, which require cannot return; write {} for no data"
    elif isinstance(value, int) and not -(1 << 63) <= value < 1 << 63:
        yield pointer, f"{value} does not fit in Lua's 64-bit integers; quote it, or add .0"
    elif isinstance(value, float) and math.isinf(value):
        yield pointer, "a number here is too large for Lua's floats, which end near 1.8e308"
    elif isinstance(value, str) and (half := _HALF_A_CHARACTER.search(value)):
        yield pointer, f"\\u{ord(half[0]):04x} is half of a character; add the rest, or remove it"
