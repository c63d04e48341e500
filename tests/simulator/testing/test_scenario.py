"""Scenarios as people type them, and the steps that set how the app starts."""

import pytest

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
