import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lupa import lua54

from cartbuild.core.items import Source
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic
from cartbuild.xhgc.convert.data import data_module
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


def converted(tmp_path, name, content):
    """Return the value of a data file's module, and the facts about it."""
    (tmp_path / name).write_text(content, "utf-8")
    module = data_module(f"data/{name}", Source(name, str(tmp_path / name)), None, None)
    with open(tmp_path / "out", "wb") as out:
        facts = module.compiled.run(module.compiled.sources, None, out)
    return lua54.LuaRuntime().execute((tmp_path / "out").read_bytes()), facts


def test_a_csv_map_keeps_its_gaps_and_passes_its_notes_on(tmp_path):
    grid, facts = converted(tmp_path, "a.CSV", "1,,3\n,,\n4,5,1.500\n")
    assert (dict(grid[1]), dict(grid[2]), grid[3][1]) == ({1: 1, 3: 3}, {}, 4)
    assert [Diagnostic(*each)[::3] for each in facts["diagnostics"]] == [("note", 3)]


@pytest.mark.parametrize("name", ["a.tmj", "a.json"])
def test_a_tiled_layer_in_base64_is_a_list(tmp_path, name):
    layer = {"type": "tilelayer", "width": 1, "height": 1, "encoding": "base64", "data": "BwAAAA=="}
    level, facts = converted(tmp_path, name, json.dumps({"layers": [layer]}))
    assert (dict(level.layers[1].data), facts) == ({1: 7}, {})


def test_null_is_nil_and_a_file_may_hold_a_single_value(tmp_path):
    assert dict(converted(tmp_path, "a.json", "[null, 2]")[0]) == {2: 2}
    assert converted(tmp_path, "a.json", "7")[0] == 7


def test_the_largest_integers_are_exact(tmp_path):
    numbers = [-(1 << 63), (1 << 63) - 1]
    assert_same(converted(tmp_path, "a.json", json.dumps(numbers))[0], numbers)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("null", ":1: error: holds only null"),
        ('{"a/~b":\n[1,\n-9223372036854775809]}', ":3: error: -9223372036854775809 does not fit"),
        ("[\n9223372036854775808]", ":2: error: 9223372036854775808 does not fit"),
        ("[\n1e999]", ":2: error: a number here is too large"),
        ('{"\\ud800": 1}', "\\ud800 is half of a character"),
    ],
)
def test_json_that_lua_would_change_is_refused(tmp_path, content, words):
    with pytest.raises(CartbuildError) as refusal:
        converted(tmp_path, "a.json", content)
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"data/a.json": '{\n"a": 1\n"b": 2}'}, "data/a.json:3: error"),
        ({"data/a.json": "1", "data/a.csv": "1"}, 'require "data.a" would mean both'),
    ],
)
def test_bad_data_is_refused(project, files, words):
    for name, content in files.items():
        project.write(name, content)
    tables(project, 'require "data.a"')
    project.refuses(words)
