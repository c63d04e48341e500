"""Scenarios as people type them, and the steps that set how the app starts."""

import pytest

from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.simulator.testing.scenario import read_scenario

APP = r"""function init()
  ui.label { text = "Game\nOver", rect = { 20, 100, 200, 80 } }
  ui.label { text = "It's C:\\new, 你好！", rect = { 20, 200, 300, 40 } }
  ui.label { text = "Best " .. storage.get("best", 0), rect = { 20, 300, 200, 30 } }
  ui.button { input = "win", rect = { 400, 100, 100, 50 } }
  ui.button { text = "Off", input = "off", enabled = false }
  log.info("dice", random.integer(1, 1000000))
end
function on_input() storage.set("best", 70) storage.commit() end"""


def test_words_that_are_shown_never_pass_expect_no_text(check):
    typed = [
        r'"Game\nOver"',
        r"'Game\nOver'",
        "“Over”",
        r'"C:\new"',
        '"It’s"',
        '"你好!"',
        r"'It\'s'",
    ]
    steps = "wait 20\n" + "".join(f"expect no text {each}\n" for each in typed)
    assert check(APP, scenario=steps, status=1).err.count("expected no text") == len(typed)


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ('expect text "a"b"', "quotes do not pair up"),
        ("tap 20，30", "FULLWIDTH COMMA"),
        ("wait 10\nseed 3", "move it above line 1"),
        ('storage "k" 99999999999', "outside int32 range"),
        ("version https://git-lfs.github.com/spec/v1", "Git LFS pointer"),
    ],
)
def test_a_line_that_cannot_be_read_says_why(check, step, cause):
    assert cause in check(APP, scenario=step, status=1).err


def test_storage_restart_and_exact_text(check):
    steps = """storage "best" 9
    wait 20# comment
    expect exact text "Best 9"
    tap input "win"
    tap "Off"
    restart
    wait 20
    expect text "Best 7"
    expect exact text "Best 7"
    """
    note, error = check(APP, scenario=steps, status=1).err.splitlines()
    assert note.startswith('s.scenario:5: note: the button "Off" is disabled')
    assert error.startswith('s.scenario:9: error: expected the exact text "Best 7"')


def test_a_scenarios_seed_overrules_the_commands(check, project):
    for name, seed, steps in (("a", 7, ""), ("b", 1, "seed 7\n"), ("c", 1, "")):
        check(APP, "--seed", seed, "--record", name, scenario=steps + "wait 10")
    a, b, c = ((project / name / "transcript.txt").read_bytes() for name in "abc")
    assert a == b != c


HOLDER = """local began
function init() ui.button { text = "Left", input = "left", rect = { 20, 100, 80, 80 } } end
function on_input(self, name, action)
  if action.event == "pressed" then began = timer.now_ms() end
  if action.event == "released" then log.info("held", timer.now_ms() - began, "ms") end
end"""


def test_hold_keeps_the_finger_down_and_lets_the_app_see_the_release(check):
    steps = """wait 100
    hold input "left" 600
    expect log "held 600 ms"
    HOLD 'Left'  1500 # comment
    expect log "held 1500 ms"
    hold 30 110 10
    expect log "held 10 ms"
    hold input "lfet" 100
    """
    said = check(HOLDER, scenario=steps, status=1).err
    assert said.startswith('s.scenario:8: error: no button has the input "lfet" at 2,360 ms')


@pytest.mark.parametrize(
    ("step", "words"),
    [
        ('hold input "left"', 'write hold input "name" MS'),
        ('hold "" 100', "write hold X Y MS"),
        ("hold 10 20", "write hold X Y MS"),
        ("hold 10 20 9", "a hold is from 10 to 3,600,000 ms"),
        ('hold input "left" 3600001', "a hold is from 10"),
        ("hold 800 20 100", "off the screen"),
        ("tap 10 480", "off the screen"),
        ("wait -1", "a wait is from 0"),
        ('expect txt "a"', '"expect txt" is not a step (did you mean "expect text"?)'),
        # Each of these would take hours if its time grew with the square of its length.
        pytest.param("tap " + "\u201c" * 1_000_000, "cannot read", id="open quotes"),
        pytest.param("\u300c" * 1_000_000, "is not a step", id="only quotes"),
        pytest.param('tap "' + '\\" ' * 500_000, "cannot read", id="escaped quotes"),
        pytest.param('storage "k" ' + "1" * 500_000 + "x", "cannot read", id="digits"),
    ],
)
def test_a_bad_step_is_refused_at_its_line(tmp_path, step, words):
    path = tmp_path / "a.scenario"
    path.write_text(f"\n{step}\n", encoding="utf-8")
    with pytest.raises(CartbuildError) as refusal:
        read_scenario(str(path))
    (found,) = refusal.value.diagnostics
    assert found.line == 2 and words in found.message and len(found.message) < 400
