"""Split the text of a CSV or TSV file into rows of cells.

The file does not say how it was written, so three things are worked out from its text: the
separator, whether quotes enclose cells, and whether spaces only line the cells up. Where the
text leaves a doubt, a note says which reading was chosen.
"""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from cartbuild.core.report.diagnostics import Diagnostic, failure, note, quote

_SEPARATORS = "\t;,"  # in order of preference: a comma may also be a decimal mark
_DECLARATION = re.compile(r'"?sep=([,;|\t])"?[,;\t]*\n')  # a first line that Excel understands
_QUOTED = r'"[^"]*(?:""[^"]*)*"'
_QUOTED_CELL = re.compile(rf"(?<![^\n\t ,;|]){_QUOTED}")
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|（[^（）]*）")
_LETTER = re.compile(r"[^\W\d_eE]")  # an e may be part of a number


class Cell(NamedTuple):
    """A cell's text, and the line of the file on which it starts."""

    text: str
    line: int

    @property
    def trimmed(self) -> str:
        """Return the text without the spaces at its ends."""
        return self.text.strip()


Row = list[Cell]


def split_cells(text: str, name: str, notes: list[Diagnostic]) -> tuple[list[Row], str]:
    """Return the rows of the file `name` and its separator. A blank line is a row of no cells."""
    # On Windows, a script that writes \r\n to a text file gets \r\r\n.
    text = re.sub("\r\r\n|\r\n?", "\n", text)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise failure(name, 'has a NUL byte, so it is not text; save it as "CSV UTF-8"', line)
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))

    first_line = 1
    if declaration := _DECLARATION.match(text):
        separator = declaration[1]
        text = text[declaration.end() :]
        first_line = 2
    else:
        separator = _guess_separator(text, name, notes)
    has_quoting = separator != "\t" or _tsv_has_quoting(text, name, notes)
    if _is_padded(text, separator, name, notes):
        text = _remove_padding(text, separator, has_quoting)
    return list(_read_rows(text, separator, has_quoting, name, first_line)), separator


def _read_rows(text: str, separator: str, has_quoting: bool, name: str, line: int) -> Iterator[Row]:
    """Yield each row, counting the lines from `line`."""
    lines = (each + "\n" for each in text.removesuffix("\n").split("\n"))
    try:
        if has_quoting:
            reader = csv.reader(lines, delimiter=separator, strict=True)
        else:
            reader = csv.reader(lines, delimiter=separator, quoting=csv.QUOTE_NONE)
        for texts in reader:
            row = []
            for cell in texts:
                row.append(Cell(cell, line))
                line += cell.count("\n")
            yield row
            line += 1
    except csv.Error:
        fact = "a cell starts with a quote but does not end with one"
        fix = 'close it at the end of the cell, and write a quote inside it as ""'
        raise failure(name, f"{fact}; {fix}", line) from None


def _filled_lines(text: str) -> list[str]:
    """Return the lines that are not blank, with a 0 in place of each quoted cell."""
    return [line for line in _QUOTED_CELL.sub("0", text).split("\n") if line.strip()]


def _guess_separator(text: str, name: str, notes: list[Diagnostic]) -> str:
    """Return the separator that the header has, and that gives most rows the header's length."""
    is_tsv = name.lower().endswith(".tsv")
    if is_tsv and "\t" in text:
        return "\t"
    header, *body = _filled_lines(re.sub("(?<=[,;])\t+", " ", text)) or [""]
    # In a title such as "drop (item;count)", the semicolon separates no columns.
    titles = _BRACKETS.sub("", header)
    candidates = [mark for mark in _SEPARATORS if mark in titles]
    if not candidates:
        if is_tsv:
            return "\t"
        # A title may stand above the header. With the body's separator, that is reported.
        for mark in _SEPARATORS:
            if mark not in header and 2 * sum(mark in line for line in body) > len(body):
                return mark
        return ","
    if not _LETTER.search(header):
        return candidates[0]  # numbers, as in "1,5;2,5"

    def rows_that_fit(mark: str) -> int:
        return sum(line.count(mark) == header.count(mark) for line in body)

    most = max(map(rows_that_fit, candidates))
    best = [mark for mark in candidates if rows_that_fit(mark) == most]
    if len(best) == 1 or best[0] == "\t":
        return best[0]
    # A mark with a space after it is more likely to be punctuation.
    chosen = max(best, key=lambda mark: titles.count(mark) - titles.count(mark + " "))
    fact = f"both commas and semicolons could separate its cells, and {quote(chosen)} is used"
    notes.append(note(name, f'{fact}; to choose, add the first line "sep=," or "sep=;"', 1))
    return chosen


def _tsv_has_quoting(text: str, name: str, notes: list[Diagnostic]) -> bool:
    """Return whether quotes enclose the cells of a TSV file, or are part of their text.

    Excel and LibreOffice quote cells as in CSV. Google Sheets and most scripts never do.
    """
    cells = list(re.finditer(rf" *({_QUOTED}) *(?![^\t\n])|[^\t\n]+", text))
    quoted = [cell for cell in cells if cell[1]]
    if not quoted:
        return False
    has_quoted_title = "\n" not in text[: quoted[0].start()]
    has_bare_quote = any('"' in cell[0] for cell in cells if not cell[1])
    insides = [cell[1][1:-1] for cell in quoted]
    # A speech that opens in one row and closes in a later one looks like one quoted cell.
    swallows_a_row = any("\n" in inside and "\t" in inside for inside in insides)
    if any(cell[0].lstrip(" ").startswith('"') for cell in cells if not cell[1]):
        return False
    if has_quoted_title or any('""' in inside for inside in insides):
        return True
    if has_bare_quote:
        return False

    # A spreadsheet that leaves the header bare quotes only the cells that need it.
    is_needed = all(re.search("[,;\t\n]|^ | $", inside) for inside in insides)
    has_quoting = is_needed and not swallows_a_row
    if has_quoting and "\t" in text and any("\n" in inside for inside in insides):
        return True
    outcome = "dropped" if has_quoting else "kept as text"
    fact = f"the quotes of {quote(quoted[0][1][:40])} are {outcome}, as TSV does not say"
    line = text.count("\n", 0, quoted[0].start()) + 1
    notes.append(note(name, f"{fact} which is meant; save the file as CSV to be sure", line))
    return has_quoting


def _is_padded(text: str, separator: str, name: str, notes: list[Diagnostic]) -> bool:
    """Return whether the file was typed with spaces around its cells, as in `a, b, c`."""
    mark = re.escape(separator)
    space = _padding(separator)
    # No spreadsheet writes a space outside a cell's quotes.
    marked = _QUOTED_CELL.sub("\0", text)
    if re.search(rf"(?m)(?:^|{mark})[{space}]+\0|\0[{space}]+(?:{mark}|$)", marked):
        return True
    header, *body = [line.split(separator) for line in _filled_lines(text)] or [[]]

    def is_spaced(cell: str) -> bool:
        return cell.startswith(tuple(space))

    spaced_titles = sum(map(is_spaced, header[1:]))
    if spaced_titles and 2 * spaced_titles >= len(header) - 1:
        return True
    if len(header) > 1 and any(title.endswith("  ") for title in header):  # columns are lined up
        return True
    later_cells = [cell for row in body for cell in row[1:] if cell]
    if len(later_cells) < 2 or not all(map(is_spaced, later_cells)):
        return False
    if any(title.endswith(":text") for title in header):
        return False
    fact = "every separator below the header is followed by a space, so those spaces are dropped"
    notes.append(note(name, f'{fact}; to keep them, end a column\'s name with ":text"'))
    return True


def _remove_padding(text: str, separator: str, has_quoting: bool) -> str:
    """Remove the spaces around each cell, but not those inside its quotes."""
    ends = re.escape(separator) + "\n"
    space = _padding(separator)
    cell = f"[^{ends}]+"
    if has_quoting:
        cell = f"[{space}]*{_QUOTED}[{space}]*(?![^{ends}])|{cell}"
    return re.sub(cell, lambda found: found[0].strip(space), text)


def _padding(separator: str) -> str:
    """Return the characters that may line up the cells of a file with this separator."""
    return " \t".replace(separator, "")
