"""A refusal is a warning unless the script handles it."""

import pytest

from tests.simulator.support import App, in_init
from tests.support import run_here

MISSING, WRONG = "assets.data('none')", "ui.label { text = {} }"
# What a script may do with a call, which stands at the @.
TAKING = [
    "local ok, why = @",
    "ok, why = @",
    "self.ok, self.why = @",
    "local function check(ok, why) end check(@)",
    "local function get(...) return @ end local ok, why = get(1)",
    "local why = select(2, @)",
    "pcall(function() assert(@) end)",
    "local fine, ok, why = pcall(function() return @ end)",
]
TESTING = [
    "log.info(1) if not @ then log.info(2) end",
    "local d = @ log.info(1) if not d then return end",
    "local d = @ if d == nil then return end",
    "local d = @ or ''",
    "d = @ if d then return end",
    "self.state.d = @ if self.state.d then return end",
    "local d local function get() d = @ if d then return end end get()",
    "local function get() return @ end if get() then return end",
    "pcall(function() assert(@, 'no') end)",
    "local fine, d = pcall(function() return @ end) if fine and d then return end",
    "local a = 1" + "\n" * 200 + "if @ then return end",
]
IGNORING = [
    "@",
    "@ if timer.now_ms() then return end",
    "local d = @ log.info(d)",
    "local d = @ d = 1 if d then return end",
    "self.d = @ if self.e then return end",
    "local list = { @ }",
    "local function keep(value) end keep(@)",
    "pcall(function() @ end)",
    "local fine, problem = pcall(function() return @ end) if not fine then error(problem) end",
    "return @",
]


def is_quiet(script, call):
    app = in_init(script.replace("@", call))
    assert {name for name, _ in app.findings} <= {"call-refused"}
    return not app.findings


@pytest.mark.parametrize("script", TAKING + TESTING + IGNORING, ids=lambda script: script[-50:])
def test_a_test_is_enough_for_a_right_call_and_a_wrong_one_needs_the_message(script):
    assert is_quiet(script, MISSING) == (script not in IGNORING)
    assert is_quiet(script, WRONG) == (script in TAKING)


def test_a_test_does_not_hide_a_missing_picture_or_a_call_at_the_top_level():
    assert not is_quiet("if @ then return end", "ui.image { src = 'none.png' }")
    assert App("if not assets.data('none') then end").findings == [("call-refused", 1)]


def test_each_caller_of_a_wrapper_decides_for_itself():
    app = in_init(f"local function get() return {MISSING} end\nif get() then end\nget()")
    assert app.findings == [("call-refused", 1)]


def test_a_refusal_that_is_raised_is_one_error_with_the_advice():
    ((found, _),) = in_init(f"assert({MISSING})").board.findings
    assert found.message.startswith('resource not found; "none" is not packed')


def test_an_optional_file_passes_a_strict_test_with_a_note_from_the_build(project):
    handled = [
        "if not assets.data('a') then end",
        "local b = assets.data('b'); if not b then end",
        "local c, why = assets.image 'c' if not c then log.info(why) end",
        "local d = assets.data('d') or ''",
        "pcall(function() assert(assets.data('e')) end)",
    ]
    project.write("script/main.lua", "function init()\n" + "\n".join(handled) + "\nend")
    project.write("short.scenario", "wait 20")
    project.save()
    said = run_here("test", project.root, project / "short.scenario", "--strict", status=0).err
    assert said.count(": note: ") == said.count("[asset-missing]") == len(handled)
    project.write("script/main.lua", "local a = assets.data('a') if other then end")
    assert "1: error" in run_here("build", project.root, "--strict", status=1).err
