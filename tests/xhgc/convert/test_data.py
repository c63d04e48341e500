import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lupa import lua54

from cartbuild.core.read.csvfile import parse_csv
from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.xhgc.lua.literals import lua_literal
from tests.xhgc.art import add_chunk, printed

PLAIN = (
    st.booleans()
    | st.integers(-(1 << 63), (1 << 63) - 1)
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.text()
)
VALUES = st.recursive(
    PLAIN, lambda inner: st.lists(inner, min_size=1) | st.dictionaries(st.text(), inner, min_size=1)
)
TABLE = 'name,price,code\r\n剑,120,007\r\n\r\n"a, b",1.5,12\r\n'


def tables(project, script):
    return add_chunk(
        project, script, type="LUA", glob="data/**/*", strip_prefix="", data_format="table"
    )


def assert_same(lua, value):
    if isinstance(value, list | dict):
        wanted = value if isinstance(value, dict) else dict(enumerate(value, 1))
        assert set(lua.keys()) == set(wanted)
        for key in wanted:
            assert_same(lua[key], wanted[key])
    else:
        assert (type(lua), lua) == (type(value), value)
        assert not isinstance(value, float) or math.copysign(1, lua) == math.copysign(1, value)


@settings(derandomize=True, deadline=None, database=None)
@given(VALUES)
def test_values_arrive_exactly(value):
    assert_same(lua54.LuaRuntime().execute(b"return " + lua_literal(value)), value)


def test_a_json_file_is_a_module_and_no_file(project):
    project.write(
        "data/levels/one.json",
        json.dumps({"end": None, "rows": [[1, None, 3]], "title": ']]"\\开'}),
    )
    tables(project, 'local t = require "data.levels.one" print(t["end"], t.rows[1][3], t.title)')
    assert printed(project) == ['nil\\t3\\t]]"\\开']
    assert not any("data/" in name for name in project.cart.files)
    project.cartbuild("verify", "--strict")


@pytest.mark.parametrize(
    "saved",
    [
        TABLE.encode(),
        TABLE.encode("utf-8-sig"),
        TABLE.replace("\r\n", "\r").encode(),
        "name;price;code\n剑;120;007\n;;\na, b;1,5;12\n".encode(),
        "name\tprice\tcode\n剑\t120\t007\na, b\t1.5\t12".encode("utf-16"),
    ],
)
def test_a_table_is_the_same_however_a_spreadsheet_saves_it(saved):
    rows = [
        {"name": "剑", "price": 120, "code": "007"},
        {"name": "a, b", "price": 1.5, "code": "12"},
    ]
    assert parse_csv(saved, "a.csv")[0] == rows


def test_a_table_of_numbers_is_a_list_of_rows():
    assert parse_csv(b"1,2\n-3,4.5\n", "a.csv")[0] == [[1, 2], [-3, 4.5]]


@pytest.mark.parametrize(
    ("saved", "line"),
    [(b"a,a\n1,2", 1), (b"a,b\n1,2,3", 2), (b'a,b\n"1,2', 2), (TABLE.encode("gbk"), 2)],
)
def test_a_table_that_cannot_be_read_gives_its_line(saved, line):
    with pytest.raises(CartbuildError) as refusal:
        parse_csv(saved, "a.csv")
    assert refusal.value.diagnostics[0].line == line


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"data/a.json": '{\n"a": 1\n"b": 2}'}, "data/a.json:3: error"),
        ({"data/a.json": "[1,\n9223372036854775808]"}, "data/a.json:2: error"),
        ({"data/a.json": "1", "data/a.csv": "1"}, 'require "data.a" would mean both'),
    ],
)
def test_bad_data_is_refused(project, files, words):
    for name, content in files.items():
        project.write(name, content)
    tables(project, 'require "data.a"')
    project.refuses(words)
