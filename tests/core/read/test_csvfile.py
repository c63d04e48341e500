import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cartbuild.core.read.csvfile import parse_csv
from cartbuild.core.report.diagnostics import CartbuildError

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=150)
INTEGERS = st.integers(-(1 << 63), (1 << 63) - 1)
FLOATS = st.floats(allow_nan=False, allow_infinity=False).filter(
    lambda number: len(repr(number).partition(".")[2]) != 3  # or it may be thousands
)
TEXTS = st.text(' ,;\t\n"|a剑1.\u2028', min_size=1, max_size=6)
# The spreadsheet's separator and decimal mark.
LOCALES = st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ",")])
SAVING = st.fixed_dictionaries(
    {
        "lineterminator": st.sampled_from(["\r\n", "\n"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    }
)
ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])


def saved(rows, locale, options):
    """Return the text that a spreadsheet would save."""
    separator, point = locale

    def shown(value):
        if isinstance(value, bool):
            return str(value).upper()
        return repr(value).replace(".", point) if isinstance(value, float) else value

    out = io.StringIO()
    csv.writer(out, delimiter=separator, **options).writerows(map(shown, row) for row in rows)
    return out.getvalue()


def read(text, name="a.csv"):
    return parse_csv(text.encode(), name)


@SEEDED
@given(
    st.lists(st.tuples(INTEGERS, TEXTS, st.none() | FLOATS, st.booleans(), TEXTS), max_size=4),
    LOCALES,
    SAVING,
    ENCODINGS,
)
def test_records_survive_a_round_trip(rows, locale, options, encoding):
    text = saved([("id", "name:text", "speed", "boss", "line:text"), *rows], locale, options)
    records, notes = parse_csv(text.encode(encoding), "a.csv")
    keys = "id", "name", "speed", "boss", "line"
    wanted = [{k: v for k, v in zip(keys, row, strict=True) if v is not None} for row in rows]
    assert repr(records) == repr(wanted)
    assert all("quotes" in note.message for note in notes)


@SEEDED
@given(
    st.lists(st.lists(st.none() | INTEGERS | FLOATS, min_size=2, max_size=2), max_size=4),
    LOCALES,
    SAVING,
)
def test_a_grid_survives_a_round_trip(rows, locale, options):
    rows = [*rows, [1, 2]]
    grid, notes = read(saved(rows, locale, options))
    assert (repr([[*row, None, None][:2] for row in grid]), notes) == (repr(rows), [])


@pytest.mark.parametrize(
    ("text", "table"),
    [
        # Lines and separators
        ("a,b\r1,2\r", [{"a": 1, "b": 2}]),
        ("1,2\r\r\n3,4\r\r\n", [[1, 2], [3, 4]]),
        ("sep=|\na|b\n1,5|x;y", [{"a": 1.5, "b": "x;y"}]),
        ("id,drop (item;count)\n1,7;3\n", [{"id": 1, "drop (item;count)": "7;3"}]),
        ("id;size (w,h,d)\n1;a,b,c\n", [{"id": 1, "size (w,h,d)": "a,b,c"}]),
        ("drop (item;count)\n7;3\n", [{"drop (item;count)": "7;3"}]),
        ("id,a;b\n1,x\n2,y;z\n", [{"id": 1, "a;b": "x"}, {"id": 2, "a;b": "y;z"}]),
        ("id;a,b\n1;x\n", [{"id": 1, "a,b": "x"}]),
        ("id\ta,b\n1\tx,y\n", [{"id": 1, "a,b": "x,y"}]),
        ('"a;b",c\n"1;2",3\n', [{"a;b": "1;2", "c": 3}]),
        ("a\nx;y\nz\n", [{"a": "x;y"}, {"a": "z"}]),
        ("1,5;2,5\n3,5;4,5\n", [[1.5, 2.5], [3.5, 4.5]]),
        ("a\tb\n1.5\t1\n", [{"a": 1.5, "b": 1}]),
        ('"1","5"\n"2","5"\n', [[1, 5], [2, 5]]),
        # Spaces
        ("a,b\nScore: , coins\n", [{"a": "Score: ", "b": " coins"}]),
        ("a,b,c\nx, y,z\n", [{"a": "x", "b": " y", "c": "z"}]),
        ("a,b:text\nx, y\nz, \n", [{"a": "x", "b": " y"}, {"a": "z", "b": " "}]),
        ("a ,b,c, d\n 1,true , ,x \n", [{"a": 1, "b": True, "d": "x "}]),
        ("a, b, c:text\nx , y, z \n", [{"a": "x", "b": "y", "c": "z"}]),
        ("a, b,c\nx, y,z\n", [{"a": "x", "b": "y", "c": "z"}]),
        ("a,\tb\nx,\ty\n", [{"a": "x", "b": "y"}]),
        ("a   ,b\nrat ,y\n", [{"a": "rat", "b": "y"}]),
        ("a  \nrat \n", [{"a": "rat "}]),
        ('a,b\n"x " , "y, z"\n', [{"a": "x ", "b": "y, z"}]),
        ('a\t b\n"x"""\t y\n', [{"a": 'x"', "b": "y"}]),
        # Empty cells and rows
        (",,\n1,,3\n,,\n4,5,\n,,\n\n", [[], [1, None, 3], [], [4, 5]]),
        ("1\n\n2\n", [[1], [], [2]]),
        ("1,2\n3\n", [[1, 2], [3]]),
        (",\na,b,,\n1\n,\n\n,2, ,,\n", [{"a": 1}, {"b": 2}]),
        # Types
        ("a,b\n007,-0.5\n12,1e3\n", [{"a": "007", "b": -0.5}, {"a": "12", "b": 1000.0}]),
        ("a:text,b :text\n1,true\n", [{"a": "1", "b": "true"}]),
        ("a;b\nWAHR;FAUX\nFALSCH;VRAI\n", [{"a": True, "b": False}, {"a": False, "b": True}]),
        ("a,b\nSAND,Faux\n", [{"a": "SAND", "b": "Faux"}]),
        ("a\n1.500\n0.25\n", [{"a": 1.5}, {"a": 0.25}]),
        ("a;b\n1,500;0,25\n", [{"a": 1.5, "b": 0.25}]),
        ("a;b:text;c\n1,5;1.500;v1.5\n", [{"a": 1.5, "b": "1.500", "c": "v1.5"}]),
        ("a\n-9223372036854775808\n", [{"a": -(1 << 63)}]),
        ("a,b\n9223372036854775808,1e999\n", [{"a": "9223372036854775808", "b": "1e999"}]),
        ("a,b,c\n#FF0000,#win!,#1\n", [{"a": "#FF0000", "b": "#win!", "c": "#1"}]),
        ("a\ntrue\nx\ny\n", [{"a": "true"}, {"a": "x"}, {"a": "y"}]),
        ("a,b\nTotal,x\n", [{"a": "Total", "b": "x"}]),
        ("a,1\nx,2\n", [{"a": "x", "1": 2}]),
        ("a|b,c\nx,2\n", [{"a|b": "x", "c": 2}]),
    ],
)
def test_a_clear_table_is_read_with_no_note(text, table):
    assert repr(read(text)) == repr((table, []))


def test_a_cell_may_be_longer_than_the_csv_modules_limit():
    assert read("a\n" + "x" * 200_000)[0] == [{"a": "x" * 200_000}]


@pytest.mark.parametrize(
    ("text", "values", "line", "words"),
    [
        ("a\nfalse\nture\n", ["false", "ture"], 3, '"ture" is not true or false'),
        ("a\nfalse\nja\nja\n", ["false", "ja", "ja"], 3, '"ja" is not true or false'),
        ("a\nfalse\nfalse\nx\ny\n", ["false", "false", "x", "y"], 4, "not true or false"),
        ("a\n900\n1.500\n", [900, 1.5], 3, "write 1500 if it does, and 1.5000 if not"),
        ("a\tb\n1.500\t0.5\n", [1.5], 2, "may separate thousands"),
        ("a\tb\n1.500\t1\n", [1.5], 2, "may separate thousands"),
        ("a\n1.23457E+11\n", [1.23457e11], 2, "rounded"),
        ("a\n1\n2O\n", ["1", "2O"], 3, '"2O" is not a plain number'),
        *(
            (f"a\n{cell}\n", [cell], 2, "is not a plain number")
            for cell in ("5%", "$5", "5 kg", "+5", ".5", "1 500")
        ),
        ("a:text\n#REF!\n", ["#REF!"], 2, "looks like a formula's error"),
        ("a:text\nErr:502\n", ["Err:502"], 2, "looks like a formula's error"),
        ("a\n#VÆRDI!\n", ["#VÆRDI!"], 2, "looks like a formula's error"),
        ("a,b\nx,1\nTotal,1\n", ["x", "Total"], 3, "only adds up"),
        ("\n1,a\n2,x\n", ["x"], 2, "taken as the header"),
        ("a,1,2\nx,3,4\n", ["x"], 1, "taken as the header"),
        ("a|b\n1|2\n", [None], 1, "one column"),
        ("a|b|c, d\n1|2|x, y\n", [None], 1, "one column"),
        ("b,a\n1, x\n2, y\n", ["x", "y"], None, "spaces are dropped"),
        ("a,b,c;d\n1,2,3;4\n", [1], 1, '"," is used'),
        ("a;b, c, d\n1;x, y, z\n", [1], 1, '";" is used'),
    ],
)
def test_a_doubt_gets_a_note(text, values, line, words):
    records, (note,) = read(text)
    assert [record.get("a") for record in records] == values
    assert (note.severity, note.file, note.line) == ("note", "a.csv", line)
    assert words in note.message


def test_blank_lines_in_a_grid_are_skipped_with_a_note():
    grid, (note,) = read("1,2\n\n \n3,4\n")
    assert grid == [[1, 2], [3, 4]]
    assert "later rows move up" in note.message


@pytest.mark.parametrize(
    ("body", "lines", "said"),
    [
        ('1\t"Wait.\n2\tI am back."\n', ['"Wait.', 'I am back."'], "kept as text"),
        ('1\t"Wait, Bo.\n2\tOK."\n', ['"Wait, Bo.', 'OK."'], "kept as text"),
        ('1\t"Hello."\n', ['"Hello."'], "kept as text"),
        ('1\t"Hello, Bo."\n', ["Hello, Bo."], "dropped"),
        ('1\t"Go," he said.\n2\t"a ""b"""\n', ['"Go," he said.', '"a ""b"""'], None),
        ('1\t"Wait.\n', ['"Wait.'], None),
        ('1\t"Yes, sir"\n2\ta 5" disk\n', ['"Yes, sir"', 'a 5" disk'], None),
        ('1\t"Two\nlines"\n', ["Two\nlines"], None),
        ('1\t"""Hi"""\n2\t"x"\n', ['"Hi"', "x"], None),
        ("1\ta,b;c\n", ["a,b;c"], None),
    ],
)
def test_quotes_in_a_tsv_are_read_as_its_writer_meant(body, lines, said):
    records, notes = read("id\tline\n" + body, "a.TSV")
    assert [record["line"] for record in records] == lines
    assert [(note.line, said in note.message) for note in notes] == ([(2, True)] if said else [])


@pytest.mark.parametrize(
    ("text", "table"),
    [
        ("a\nx, y\nz, w\n", [{"a": "x, y"}, {"a": "z, w"}]),
        ("a,b\n1,2\n", [{"a": 1, "b": 2}]),
        ("a,b\t\nx,y\n", [{"a,b": "x,y"}]),
    ],
)
def test_a_tsv_file_has_tabs_unless_its_header_shows_otherwise(text, table):
    assert read(text, "a.tsv") == (table, [])


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        (b"PK\x03\x04", None, "is a workbook"),
        ("a\n剑\n".encode("gbk"), 2, '"CSV UTF-8"'),
        ("ab\n1\n\0", 3, "NUL"),
        ("", None, "is empty"),
        (" \n,,\n", None, "is empty"),
        ("a,a:text\n1,2", 1, 'two columns are named "a"'),
        ("a,#REF!\n1,2", 1, "formula's error"),
        ('a,b\n"x\ny",2,3', 3, '"3" is in column 3, which the header on line 1'),
        ("sep=,\na,,b\n1,2,3", 3, '"2" is in column 2, which the header on line 2'),
        ("Foes\na;b\n1;2", 2, "delete any rows above the header"),
        ('a,b\n1,2\n"1,2\n3,4', 3, "starts with a quote"),
        ('a,b\n"Go" he said,2', 2, "starts with a quote"),
        ("1,2\n3,x", 2, '"x" is not a plain number'),
        ('a\n5\n"1,200"', 3, "has thousands separators"),
        ('a,b\n"1,5",2', 2, "has a decimal comma"),
        ("a\n(5)", 2, "without a plain minus sign"),
        ("a;b\n1.500;2", 2, "decimal mark or a thousands separator"),
        ("a\tb\n1,500\t2", 2, "decimal mark or a thousands separator"),
        ("a\tb\n0,5\t1.500", 2, "decimal mark or a thousands separator"),
        *(
            (f"a\nSword\n{error}\n", 3, "is a formula's error")
            for error in ("#REF!", "#N/A", "#ERROR!", "#SPILL!", "Err:502", "#NAME?", "#¡VALOR!")
        ),
    ],
)
def test_a_wrong_value_is_an_error_at_its_line(content, line, words):
    with pytest.raises(CartbuildError) as refusal:
        parse_csv(content if isinstance(content, bytes) else content.encode(), "a.csv")
    (error,) = refusal.value.diagnostics
    assert (error.file, error.line) == ("a.csv", line)
    assert words in error.message
