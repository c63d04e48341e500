import pytest

from tests.support import CART

TESTS = """local rules = require "rules"
function test_double() assert(rules.double(2) == 4) end
function test_storage_starts_empty() assert(not storage.has "k") storage.set("k", 1) storage.commit() end
function test_again() assert(not storage.has "k") end
function test_timers_run_while_it_yields()
  local fired
  timer.after(500, function() fired = true end)
  repeat coroutine.yield() until fired
end
local function test_forgotten() end
"""


@pytest.mark.parametrize("entry", ["require 'rules'", "-- requires nothing"])
def test_each_function_runs_in_a_fresh_app(check, project, entry):
    project.write("script/rules.lua", "return { double = function(n)\nreturn n * 2 end }")
    project.write("tests/logic/rules_test.lua", TESTS)
    result = check(entry, "--strict", "--json").json
    assert [run["name"].partition(": ")[2] for run in result["runs"][1:]] == [
        *("test_double", "test_storage_starts_empty", "test_again"),
        "test_timers_run_while_it_yields",
    ]
    assert [each["message"][:14] for each in result["diagnostics"]] == ["test_forgotten"]
    project.write("script/rules.lua", "return { double = function(n)\nreturn n * {} end }")
    said = check(entry, status=1).err
    assert "script/rules.lua:2: error: test_double: attempt to perform arithmetic" in said
    assert "tests/logic/rules_test.lua:2: in function" in said


def test_a_file_for_another_framework_is_skipped_but_a_broken_one_fails(check, project):
    project.write("tests/a_test.lua", "describe('x', function() it('y', print) end)")
    result = check("", "--strict")
    assert "skip   tests" in result.out and "a_test.lua: note: is skipped" in result.err
    project.write("tests/b_test.lua", "require 'gone'\nfunction test_x() end")
    project.write("tests/c_test.lua", "function test_x(")
    project.write("tests/d_test.lua", "function test_x() while true do coroutine.yield() end end")
    said = check("", status=1).err
    assert all(each in said for each in ("b_test.lua:1: e", "c_test.lua:1: e", "did not return"))


def test_cart_test_takes_them(project):
    project.sconstruct(CART + 'env.CartTest("build/test.json", cart, Glob("tests/*_test.lua"))')
    project.write("tests/a_test.lua", "function test_a() end")
    project.scons()
    project.write("tests/a_test.lua", "function test_a()\nassert(false) end")
    assert project.scons(status=2).err.startswith("tests/a_test.lua:2: error: test_a: assertion")


def test_a_test_that_another_of_its_name_replaces_is_pointed_out(check, project):
    tests = """function test_lives() assert(false) end
    -- function test_score() end
    function test_score() local text = "function test_score ( )" end
    test_lives = function() end
    local cases = { test_score = function() end }
    function cases.test_score() end
    local function test_helper() end
    test_helper()
    local test_hidden = function() end
    function test_hidden() end
    """
    project.write("tests/a_test.lua", tests)
    found = check("", "--strict", "--json").json["diagnostics"]
    assert [(each["line"], each["message"].partition(",")[0]) for each in found] == [
        (4, "test_lives is also defined at line 1"),
        (9, "test_hidden is not a global function"),
    ]


def test_warnings_about_a_whole_app_are_left_out_but_others_stay(check, project):
    test = """function test_it()
      ui.container { rect = { 0, 0, 800, 480 } }
      ui.label { rect = { 0.5, 0, 9, 9 } }
    end"""
    project.write("tests/a_test.lua", test)
    assert check("function init() end", "tests").warnings == ["call-refused"]
