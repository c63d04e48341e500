"""Reading CSV and TSV as spreadsheets save them. What could be read in two ways is an error.

Python's `csv` does not say whether a cell was quoted, which decides whether its spaces count.
"""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cartbuild.core.read.text import decode
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, failure, quote

Value = str | int | float | bool
Table = list[dict[str, Value]] | list[list[Value]]

_AS_TEXT = ":text"  # after a column's name
_TOTALS = ("total", "totals", "grand total", "sum", "合计", "总计")
_QUOTED = r'"[^"]*(?:""[^"]*)*"'
_PLAIN = re.compile(r"-?(?:0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-]?[0-9]+)?")
_DECIMAL = re.compile(r"-?(?:0|[1-9][0-9]*)([.,])[0-9]+(?:[eE][+-]?[0-9]+)?")
_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}[.,][0-9]{3}")  # or three decimal places
_DIGITS_AND_MARKS = re.compile(r"[-+−(]?[.,]?\d[\d.,\s]*(?:[eE][+-]?\d+)?[-)]?")
_WITH_UNIT = re.compile(r"[-−]?[$€£¥￥]-?[\d.,]+|[-−]?[\d.,]+(?:\s?[%€元]|\s[^\W\d]{1,3})")
# How spreadsheets show numbers. A column of these was surely meant to be numbers.
_FORMATS = {
    "has thousands separators": re.compile(
        r"-?[1-9][0-9]{0,2}(?:(?:[,'’\xa0\u202f][0-9]{3})+(?:[.,][0-9]+)?"
        r"|(?:[. ][0-9]{3})+,[0-9]+|(?:\.[0-9]{3}){2})"
    ),
    "has a decimal comma": re.compile(r"-?(?:0|[1-9][0-9]*),[0-9]+"),
    "is a negative number without a plain minus sign": re.compile(r"\([0-9.,]+\)|−[0-9.,]+"),
    "is a formula's error": re.compile(r"#(?:N/A|DIV/0!|NAME\?|NULL!|NUM!|REF!|VALUE!)"),
}


class _Cell(NamedTuple):
    text: str
    line: int


def parse_csv(raw: bytes, name: str) -> tuple[Table, list[Diagnostic]]:
    """Records by the header's names, or rows if there are only numbers; and any notes."""
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise failure(name, 'is a workbook, not text; save it as "CSV UTF-8"')
    text = decode(raw, name).replace("\r\n", "\n").replace("\r", "\n")
    if declared := re.match(r'"?sep=([,;|\t])"?[,;\t]*(?=\n)', text):  # for Excel
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = "\t" if name.lower().endswith(".tsv") and "\t" in text else _separator(text)
    rows = list(_rows(text, separator, name))
    if not rows:
        raise failure(name, "is empty; it must hold a header row, or rows of numbers")
    if all(_DIGITS_AND_MARKS.fullmatch(cell.text) for cell in rows[0] if cell.text):
        return _grid(rows, separator, name), []
    records, notes = _records(rows[0], rows[1:], separator, name)
    if _PLAIN.fullmatch((first := rows[0][0]).text):
        fact = "this row starts with a number but also has text, so it is taken as the header"
        notes.append(Diagnostic("note", name, f"{fact}; correct it, or add one", first.line))
    last, *sums = rows[-1]
    if last.text.lower() in _TOTALS and any(_DIGITS_AND_MARKS.fullmatch(c.text) for c in sums):
        message = f"the row {quote(last.text)} becomes a record too; delete it if it only adds up"
        notes.append(Diagnostic("note", name, message, last.line))
    return records, notes


def _separator(text: str) -> str:
    """The one that most lines have. A comma loses a tie, as it may be a decimal comma."""
    bare = re.sub(rf"(?<![^\n\t ,;]){_QUOTED}|(?<=[,;])\t", "x", text)
    lines = [line for line in bare.split("\n") if line.strip()]
    counts = {mark: sum(mark in line for line in lines) for mark in "\t;,"}
    usable = [
        m for m, count in counts.items() if count and (m in lines[0] or 2 * count > len(lines))
    ]
    return max(usable, key=counts.__getitem__, default=",")


def _rows(text: str, separator: str, name: str) -> Iterator[list[_Cell]]:
    """Without blank rows, or the empty cells that end a row."""
    mark = re.escape(separator)
    cell = re.compile(rf"(?: *({_QUOTED}) *|([^{mark}\n]*))({mark}|\n)")
    row, line = list[_Cell](), 1
    for found in cell.finditer(text + "\n"):
        quoted, bare, end = found.groups()
        value = quoted[1:-1].replace('""', '"') if quoted else bare.strip(" \t")
        if not quoted and value.startswith('"') and separator != "\t":  # TSV need not quote
            fix = 'close it at the end of the cell, and write a quote inside it as ""'
            raise failure(
                name, f"a cell starts with a quote but does not end with one; {fix}", line
            )
        row.append(_Cell(value, line))
        line += found[0].count("\n")
        if end == "\n":
            while row and not row[-1].text:
                row.pop()
            yield from [row] if row else []
            row = []


def _grid(rows: Sequence[list[_Cell]], separator: str, name: str) -> list[list[Value]]:
    point = _decimal_point(rows, separator, name)

    def number(cell: _Cell) -> Value:
        if (value := _number(cell.text, point)) is None:
            fact = f"{quote(cell.text)} is not a plain number" if cell.text else "a cell is empty"
            fix = "a file that starts with numbers must be all numbers; correct it, or add a header"
            raise failure(name, f"{fact}, and {fix}", cell.line)
        return value

    return [[number(cell) for cell in row] for row in rows]


def _records(
    header: list[_Cell], rows: Sequence[list[_Cell]], separator: str, name: str
) -> tuple[list[dict[str, Value]], list[Diagnostic]]:
    columns: list[dict[int, _Cell]] = [{} for _ in header]  # the filled cells, by their rows
    for number, row in enumerate(rows):
        for at, cell in enumerate(row):
            if cell.text and (at >= len(header) or not header[at].text.strip()):
                raise _unnamed_column(name, cell, at, header[0].line, separator)
            if cell.text:
                columns[at][number] = cell
    named: dict[str, list[_Cell]] = {}
    filled: dict[str, dict[int, _Cell]] = {}
    for title, column in zip(header, columns, strict=True):
        key = title.text.strip().removesuffix(_AS_TEXT).rstrip()
        if key and key in filled:
            raise failure(name, f"two columns are named {quote(key)}; rename one", title.line)
        filled[key] = column
        if not title.text.strip().endswith(_AS_TEXT):
            named[key] = list(column.values())
    point = _decimal_point(list(named.values()), separator, name)
    records: list[dict[str, Value]] = [{} for _ in rows]
    notes: list[Diagnostic] = []
    for key, column in filled.items():
        typed = _typed(key, named[key], point, name, notes) if key in named else None
        for number, value in zip(column, typed or [c.text for c in column.values()], strict=True):
            records[number][key] = value
    return records, notes


def _unnamed_column(name: str, cell: _Cell, at: int, header: int, separator: str) -> CartbuildError:
    fact = (
        f"{quote(cell.text)} is in column {at + 1}, which the header on line {header} does not name"
    )
    fix = (
        f"name it, delete any rows above the header, or quote a cell that holds {quote(separator)}"
    )
    return failure(name, f"{fact}; {fix}", cell.line)


def _decimal_point(groups: Sequence[Sequence[_Cell]], separator: str, name: str) -> str:
    """Spreadsheets that write 1,5 for 1.5 separate cells with semicolons or tabs."""
    if separator == ",":
        return "."
    numeric = (g for g in groups if all(_DIGITS_AND_MARKS.fullmatch(cell.text) for cell in g))
    marked = [(m[1], cell) for g in numeric for cell in g if (m := _DECIMAL.fullmatch(cell.text))]
    marks = {mark for mark, _ in marked}
    if not marks or (marks == {"."} and separator != ";"):
        return "."
    doubtful = [cell for _, cell in marked if _THOUSANDS.fullmatch(cell.text)]
    if doubtful and (len(marks) > 1 or len(doubtful) == len(marked)):
        fact = f"{quote(doubtful[0].text)} may have a decimal mark or a thousands separator"
        fix = "save the file with decimal points, no thousands separators, and commas between cells"
        raise failure(name, f"{fact}; {fix}", doubtful[0].line)
    return "." if "." in marks else ","


def _number(text: str, point: str) -> int | float | None:
    """None unless it is a plain number that 64 bits hold."""
    if not (found := _PLAIN.fullmatch(text.replace(point, "."))):
        return None
    if found[1] or found[2]:
        return value if math.isfinite(value := float(found[0])) else None
    return int(text) if len(text) <= 20 and -(1 << 63) <= int(text) < 1 << 63 else None


def _typed(
    key: str, cells: Sequence[_Cell], point: str, name: str, notes: list[Diagnostic]
) -> list[Value] | None:
    """A column's numbers or booleans. None if it is text, with a note if that may be a slip."""
    if all(cell.text.lower() in ("true", "false") for cell in cells):
        return [cell.text.lower() == "true" for cell in cells]
    numbers = [_number(cell.text, point) for cell in cells]
    others = [cell for cell, number in zip(cells, numbers, strict=True) if number is None]
    if not others:
        return [number for number in numbers if number is not None]
    first, keep = others[0], f"or name the column {quote(key + _AS_TEXT)} if it is text"
    faults = [
        next((f for f, form in _FORMATS.items() if form.fullmatch(c.text)), "") for c in others
    ]
    if all(faults):
        fact = f"{quote(first.text)} in column {quote(key)} {faults[0]}"
        raise failure(name, f"{fact}; write plain numbers such as -1234.5, {keep}", first.line)
    is_code = all(re.fullmatch("0[0-9]+", cell.text) for cell in others)
    is_mostly_numbers = 2 * len(others) <= len(cells)
    if not is_code and (is_mostly_numbers or all(_WITH_UNIT.fullmatch(c.text) for c in others)):
        fact = f"column {quote(key)} is text, as {quote(first.text)} is not a plain number"
        notes.append(Diagnostic("note", name, f"{fact}; correct it, {keep}", first.line))
    return None
