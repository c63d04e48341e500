"""Format the reports of `inspect` and `diff` as plain text."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from cartbuild.core.inspect.cart import describe_kind, describe_module, describe_use, flatten_meta
from cartbuild.core.report.diagnostics import quote
from cartbuild.core.report.sizes import format_size


def describe_cart(report: Mapping[str, Any]) -> Iterator[str]:
    """Yield the lines that `inspect` prints: the meta, layout, files, modules and limits."""
    yield from _table(list(flatten_meta(report["meta"]).items()), "<<")

    yield f"\nLayout, {format_size(report['size'])} ({report['size']:,} bytes) in all"
    parts = [
        (f"0x{part['offset']:08X}", f"{part['size']:,}", part["name"], part.get("crc32") or "")
        for part in report["layout"]
    ]
    yield from _table(parts, "<><<")

    files = [(f"{file['size']:,}", describe_kind(file), file["path"]) for file in report["files"]]
    if files:
        yield "\nFiles"
        yield from _table(files, "><<")
    else:
        yield "\nFiles: none"

    if modules := report.get("modules"):
        yield "\nModules in ENTRY"
        rows = [(f"{each['size']:,}", describe_module(each), each["path"]) for each in modules]
        yield from _table(rows, "><<")

    if report["limits"]:
        yield "\nDevice limits"
        yield from _table([(use["label"], describe_use(use)) for use in report["limits"]], "<<")


def describe_difference(report: Mapping[str, Any]) -> Iterator[str]:
    """Yield the lines that `diff` prints: one for each change, and then the two sizes."""
    for change in report["meta"]:
        yield f"meta {change['key']}: {quote(change['old'])} -> {quote(change['new'])}"
    for part in report["parts"]:
        yield f"changed  [{part['name']}] ({part['delta']:+,} bytes)"
    for kind in ("added", "removed", "changed"):
        for file in report[kind]:
            yield f"{kind:8} {file['path']} ({file['delta']:+,} bytes)"
    if not report["same"]:
        if report["same_content"]:
            yield "same content, but the layout or checksums differ"
        size = report["size"]
        yield f"size {size['old']:,} -> {size['new']:,} ({size['delta']:+,} bytes)"


def _table(rows: Sequence[Sequence[str]], alignments: str) -> Iterator[str]:
    """Yield indented rows with aligned columns. `alignments` has a `<` or `>` for each column."""
    rows = [[cell.replace("\n", "\\n") for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = []
        for cell, width, alignment in zip(row, widths, alignments, strict=True):
            gap = " " * (width - _width(cell))
            if alignment == "<":
                cells.append(cell + gap)
            else:
                cells.append(gap + cell)
        yield ("  " + "  ".join(cells)).rstrip()


def _width(text: str) -> int:
    """Return how many columns of a terminal the text takes. A Chinese character takes two."""
    wide = [letter for letter in text if unicodedata.east_asian_width(letter) in ("W", "F")]
    return len(text) + len(wide)
