"""Read a CSV or TSV file as a spreadsheet saves it, and give each column its type.

A value that would surely be wrong is an error. One that may be wrong gets a note.
"""

import math
import re
from collections.abc import Sequence

from cartbuild.core.read.csv_cells import Cell, Row, split_cells
from cartbuild.core.read.text import decode
from cartbuild.core.report.diagnostics import Diagnostic, failure, note, quote

Value = str | int | float | bool
Records = list[dict[str, Value]]
Grid = list[list[int | float | None]]

_SAVE_AS_UTF8 = 'save it as UTF-8, which Excel calls "CSV UTF-8"'
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_AS_TEXT = ":text"  # after a column's name
_TOTALS = ("total", "totals", "grand total", "sum", "合计", "总计")

_PLAIN = re.compile(r"-?(?:0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-]?[0-9]+)?")
_DECIMAL = re.compile(r"-?(?:0|[1-9][0-9]*)([.,])[0-9]+(?:[eE][+-]?[0-9]+)?")
_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}[.,][0-9]{3}")  # or three decimal places
_SHORTENED = re.compile(r"-?[1-9][.,][0-9]{1,5}E\+1[1-8]")  # how Excel shows a long whole number
_DIGITS_AND_MARKS = re.compile(r"[-+−(]?[.,]?\d[\d.,\s]*(?:[eE][+-]?\d+)?[-)]?")
_NEARLY_A_NUMBER = re.compile(
    r"[-−(]?[$€£¥￥]\s?-?[\d.,]+\)?|[-−]?[\d.,]+(?:\s?[%€元]|\s[^\W\d]{1,3}|-)"
    r"|\+[\d.,]+|-?[.,]\d+|-?\d{1,3}(?: \d{3})+"
)
# How spreadsheets show numbers. A column of these was surely meant to be numbers.
_NUMBER_FORMATS = {
    "has thousands separators": re.compile(
        r"-?[1-9][0-9]{0,2}(?:(?:[,'’\xa0\u202f][0-9]{3})+(?:[.,][0-9]+)?"
        r"|(?:[. ][0-9]{3})+,[0-9]+|(?:\.[0-9]{3}){2})"
    ),
    "has a decimal comma": re.compile(r"-?(?:0|[1-9][0-9]*),[0-9]+"),
    "is a negative number without a plain minus sign": re.compile(r"\([0-9.,]+\)|−[0-9.,]+"),
}

# The errors of Excel, Google Sheets and LibreOffice, and the commonest translations.
_FORMULA_ERROR = re.compile(
    r"#(?:N/A|N/D|N/B|NV|Н/Д|GETTING_DATA|¿?(?:NAME|NOM|NOMBRE|NOME|NAAM|ИМЯ)\?"
    r"|¡?(?:DIV/0|NULL|NUM|REF|VALUE|ERROR|SPILL|CALC|FIELD|BLOCKED|CONNECT|BUSY|UNKNOWN|PYTHON"
    r"|BEZUG|WERT|ZAHL|VALEUR|NOMBRE|VALOR|VALORE|RIF|ССЫЛКА|ЗНАЧ|ДЕЛ/0|ЧИСЛО)!)"
    r"|(?:Err|Fehler|错误) ?[:：] ?5[0-9]{2}"
)
_LIKE_A_FORMULA_ERROR = re.compile(r"#[¡¿]?[^\W\d]{2,}(?:/0)?[!?]")

# A spreadsheet saves its booleans in capitals, and in the language of its user.
# The Danish SAND is left out, because a game is more likely to mean the English word.
_TRUE = "TRUE WAHR VRAI VERDADERO VERDADEIRO VERO WAAR ИСТИНА PRAWDA PRAVDA SANT SANN TOSI"
_FALSE = "FALSE FALSCH FAUX FALSO ONWAAR ЛОЖЬ FAŁSZ NEPRAVDA FALSKT FALSK USANN EPÄTOSI"
_BOOLEANS = dict.fromkeys([*_TRUE.split(), "IGAZ", "DOĞRU"], True)
_BOOLEANS |= dict.fromkeys([*_FALSE.split(), "HAMIS", "YANLIŞ"], False)


def parse_csv(raw: bytes, name: str) -> tuple[Records | Grid, list[Diagnostic]]:
    """Return the file's records, or its rows if it has only numbers, and any notes about it."""
    if raw.startswith(_WORKBOOK_SIGNATURES):
        raise failure(name, 'is a workbook, not text; save it as "CSV UTF-8"')
    notes: list[Diagnostic] = []
    rows, separator = split_cells(decode(raw, name, _SAVE_AS_UTF8), name, notes)
    filled = [row for row in rows if _is_filled(row)]
    if not filled:
        raise failure(name, "is empty; it must hold a header row, or rows of numbers")
    if all(_DIGITS_AND_MARKS.fullmatch(cell.trimmed) for cell in filled[0] if cell.trimmed):
        return _read_grid(rows, separator, name, notes), notes
    records = _read_records(filled[0], filled[1:], separator, name, notes)
    _note_odd_rows(filled[0], filled[-1], name, notes)
    return records, notes


def _is_filled(row: Row) -> bool:
    return any(cell.trimmed for cell in row)


def _read_grid(rows: list[Row], separator: str, name: str, notes: list[Diagnostic]) -> Grid:
    """Return rows of numbers. An empty cell or row keeps its place, unless it is at the end."""
    while not _is_filled(rows[-1]):
        rows.pop()
    if any(len(row) > 1 for row in rows):  # then an empty row would have separators
        if any(len(row) < 2 and not _is_filled(row) for row in rows):
            fix = f"for an empty row, write {quote(separator)} on its line"
            notes.append(note(name, f"its blank lines are skipped, so later rows move up; {fix}"))
        rows = [row for row in rows if len(row) > 1 or _is_filled(row)]
    cells = [cell for row in rows for cell in row if cell.trimmed]
    point = _decimal_point([cells], separator, name)
    for cell in cells:
        if _number(cell, point) is None:
            fact = f"{quote(cell.text)} is not a plain number"
            fix = "a file that starts with numbers must be all numbers; correct it, or add a header"
            raise failure(name, f"{fact}, and {fix}", cell.line)
    _note_doubtful_numbers(cells, name, notes)
    grid = [[_number(cell, point) for cell in row] for row in rows]
    for numbers in grid:
        while numbers and numbers[-1] is None:
            numbers.pop()
    return grid


def _read_records(
    header: Row, rows: Sequence[Row], separator: str, name: str, notes: list[Diagnostic]
) -> Records:
    """Return a record for each row, with no key for an empty cell."""
    titles = [cell.trimmed for cell in header]
    keys = [title.removesuffix(_AS_TEXT).rstrip() for title in titles]
    _check_header(header, keys, name)
    columns: list[dict[int, Cell]] = [{} for _ in header]  # the filled cells, by their rows
    for number, row in enumerate(rows):
        for at, cell in enumerate(row):
            is_named = at < len(keys) and keys[at]
            if is_named and (cell.trimmed or (cell.text and titles[at].endswith(_AS_TEXT))):
                columns[at][number] = cell
            elif cell.trimmed:
                fact = f"is in column {at + 1}, which the header on line {header[0].line} does not"
                fix = "name it, delete any rows above the header, or quote a cell that holds"
                message = f"{quote(cell.text)} {fact} name; {fix} {quote(separator)}"
                raise failure(name, message, cell.line)

    typed = [at for at, title in enumerate(titles) if not title.endswith(_AS_TEXT)]
    point = _decimal_point([list(columns[at].values()) for at in typed], separator, name)
    records: Records = [{} for _ in rows]
    for title, key, column in zip(titles, keys, columns, strict=True):
        cells = list(column.values())
        is_text = title.endswith(_AS_TEXT)
        _check_formula_errors(cells, key, is_text, name, notes)
        values: Sequence[Value] = [cell.text for cell in cells]
        if not is_text:
            values = _typed_column(cells, key, point, name, notes)
        for number, value in zip(column, values, strict=True):
            records[number][key] = value
    return records


def _check_header(header: Row, keys: Sequence[str], name: str) -> None:
    """Refuse a column's name that is repeated, or that a formula failed to give."""
    seen = set()
    for cell, key in zip(header, keys, strict=True):
        if key and key in seen:
            raise failure(name, f"two columns are named {quote(key)}; rename one", cell.line)
        if _FORMULA_ERROR.fullmatch(key):
            raise failure(name, f"{quote(key)} is a formula's error; correct it", cell.line)
        seen.add(key)


def _note_odd_rows(header: Row, last: Row, name: str, notes: list[Diagnostic]) -> None:
    """Note a header that looks like data or was not split, and a last row that is a sum."""
    first = header[0]
    numbers = [cell for cell in header if _PLAIN.fullmatch(cell.trimmed)]
    if _PLAIN.fullmatch(first.trimmed) or 2 * len(numbers) > len(header):
        fact = "this row has numbers but also text, so it is taken as the header"
        notes.append(note(name, f"{fact}; correct it, or add one", first.line))
    if first.text.count("|") > 1 or (len(header) == 1 and re.search(r"\||  ", first.trimmed)):
        fact = f"{quote(first.text)} is read as one column; use commas, semicolons or tabs"
        notes.append(note(name, fact, first.line))
    label, *sums = last
    has_sums = any(_DIGITS_AND_MARKS.fullmatch(cell.trimmed) for cell in sums)
    if label.trimmed.lower() in _TOTALS and has_sums:
        fact = f"the row {quote(label.text)} becomes a record too"
        notes.append(note(name, f"{fact}; delete it if it only adds up", label.line))


def _check_formula_errors(
    cells: Sequence[Cell], key: str, is_text: bool, name: str, notes: list[Diagnostic]
) -> None:
    """Refuse a formula's error. It gets only a note in a column that is declared as text."""
    suspects = []
    for cell in cells:
        is_error = _FORMULA_ERROR.fullmatch(cell.trimmed)
        if is_error and not is_text:
            fact = f"{quote(cell.text)} in column {quote(key)} is a formula's error"
            raise failure(name, f"{fact}; correct the formula, {_or_as_text(key)}", cell.line)
        if is_error or (_LIKE_A_FORMULA_ERROR.fullmatch(cell.trimmed) and cell.text.isupper()):
            suspects.append(cell)
    if suspects:
        fact = f"{quote(suspects[0].text)} in column {quote(key)} looks like a formula's error"
        notes.append(note(name, f"{fact}, and is kept as text", suspects[0].line))


def _typed_column(
    cells: Sequence[Cell], key: str, point: str, name: str, notes: list[Diagnostic]
) -> Sequence[Value]:
    """Return a column's booleans or numbers, or its texts if any cell is something else."""
    booleans = [value for value in map(_boolean, cells) if value is not None]
    if len(booleans) == len(cells):
        return booleans
    parsed = (_number(cell, point) for cell in cells)
    numbers = [value for value in parsed if value is not None]
    if len(numbers) == len(cells):
        _note_doubtful_numbers(cells, name, notes)
        return numbers
    _check_text_column(cells, key, point, name, notes)
    return [cell.text for cell in cells]


def _check_text_column(
    cells: Sequence[Cell], key: str, point: str, name: str, notes: list[Diagnostic]
) -> None:
    """Report a column of text that seems to be meant as booleans or numbers."""
    others = [cell for cell in cells if _boolean(cell) is None]
    # The same slip may be copied down many rows, so the different words are counted too.
    words = {cell.text for cell in cells}
    other_words = {cell.text for cell in others}
    if 2 * len(others) <= len(cells) or 2 * len(other_words) <= len(words):
        fact = f"column {quote(key)} is text, as {quote(others[0].text)} is not true or false"
        message = f'{fact}, and Lua takes the text "false" as true; correct it, {_or_as_text(key)}'
        notes.append(note(name, message, others[0].line))

    others = [cell for cell in cells if _number(cell, point) is None]
    first = others[0]
    if all(map(_number_format, others)):
        fact = f"{quote(first.text)} in column {quote(key)} {_number_format(first)}"
        fix = f"write plain numbers such as -1234.5, {_or_as_text(key)}"
        raise failure(name, f"{fact}; {fix}", first.line)
    if all(re.fullmatch("0[0-9]+", cell.trimmed) for cell in others):  # codes, such as 007
        return
    is_mostly_numbers = 2 * len(others) <= len(cells)
    if is_mostly_numbers or all(_NEARLY_A_NUMBER.fullmatch(cell.trimmed) for cell in others):
        fact = f"column {quote(key)} is text, as {quote(first.text)} is not a plain number"
        notes.append(note(name, f"{fact}; correct it, {_or_as_text(key)}", first.line))


def _note_doubtful_numbers(cells: Sequence[Cell], name: str, notes: list[Diagnostic]) -> None:
    """Note a point that may separate thousands, and a number that may have lost digits."""
    pointed = [cell for cell in cells if "." in cell.text]
    if pointed and all(_THOUSANDS.fullmatch(cell.trimmed) for cell in pointed):
        text = pointed[0].trimmed
        fact = f"{quote(text)} is read as {float(text)}, but its point may separate thousands"
        fix = f"write {text.replace('.', '')} if it does, and {text}0 if not"
        notes.append(note(name, f"{fact}; {fix}", pointed[0].line))
    shortened = [cell for cell in cells if _SHORTENED.fullmatch(cell.trimmed)]
    if shortened:
        fact = f"{quote(shortened[0].text)} may be a long number that the spreadsheet rounded"
        fix = "format its cell to show every digit"
        notes.append(note(name, f"{fact}; {fix}", shortened[0].line))


def _decimal_point(columns: Sequence[Sequence[Cell]], separator: str, name: str) -> str:
    """Return the file's decimal mark. Only semicolons or tabs leave the comma free to be that."""
    if separator == ",":
        return "."
    marks = set()
    decimals = []
    for cells in columns:
        if all(_DIGITS_AND_MARKS.fullmatch(cell.trimmed) for cell in cells):
            for cell in cells:
                if decimal := _DECIMAL.fullmatch(cell.trimmed):
                    marks.add(decimal[1])
                    decimals.append(cell)
    if marks <= {"."} and separator != ";":
        return "."
    doubtful = [cell for cell in decimals if _THOUSANDS.fullmatch(cell.trimmed)]
    if doubtful and (len(marks) > 1 or len(doubtful) == len(decimals)):
        fact = f"{quote(doubtful[0].text)} may have a decimal mark or a thousands separator"
        fix = "save the file with decimal points, no thousands separators, and commas between cells"
        raise failure(name, f"{fact}; {fix}", doubtful[0].line)
    return "," if marks == {","} else "."


def _boolean(cell: Cell) -> bool | None:
    """Return the cell's boolean, if it has one. English ones may be in any letter case."""
    if cell.trimmed.lower() in ("true", "false"):
        return cell.trimmed.lower() == "true"
    return _BOOLEANS.get(cell.trimmed)


def _number(cell: Cell, point: str) -> int | float | None:
    """Return the cell's number, if it has a plain one that fits in 64 bits."""
    found = _PLAIN.fullmatch(cell.trimmed.replace(point, "."))
    if not found:
        return None
    if found[1] or found[2]:
        value = float(found[0])
        return value if math.isfinite(value) else None
    if len(found[0]) <= 20 and -(1 << 63) <= int(found[0]) < 1 << 63:
        return int(found[0])
    return None


def _number_format(cell: Cell) -> str | None:
    """Return what keeps the cell from being a plain number, if that is only its format."""
    for fault, pattern in _NUMBER_FORMATS.items():
        if pattern.fullmatch(cell.trimmed):
            return fault
    return None


def _or_as_text(key: str) -> str:
    return f"or name the column {quote(key + _AS_TEXT)} if it is text"
