"""`cartbuild test` and `env.CartTest`, on built carts."""

import os
import re
import shutil
import signal
import time
from xml.etree import ElementTree

import pytest
from PIL import Image, ImageFont

from tests.support import CART, REPOSITORY, posix_only, run, run_here, stamps, wait_until

COUNTER = """local count = 0
function init(self)
  self.ui.label = ui.label { text = "Count 0", rect = { 20, 20, 300, 30 } }
  ui.button { text = "More", input = "more", rect = { 20, 100, 200, 60 } }
end
function on_input(self, _, action)
  if action.event ~= "clicked" then return end
  count = count + 1
  log.info("count", count)
  ui.patch(self.ui.label, { text = "Count " .. count })
end
"""


@pytest.mark.windows
@pytest.mark.parametrize("name", ["hello", "game", "rooms", "board-check", "ide", "firmware/cart"])
def test_an_example_passes_its_scenarios(name, tmp_path):
    ignored = shutil.ignore_patterns("build")
    copy = shutil.copytree(REPOSITORY / "examples" / name, tmp_path / "copy", ignore=ignored)
    result = run_here("test", copy, "--strict", "--json", status=0).json
    assert len(result["runs"]) >= 2 and all(run["ok"] for run in result["runs"])
    assert result["runs"][0]["ms"] >= 15_000
    if name == "board-check":  # it is slow on purpose
        assert all("frames a second" in each["message"] for each in result["diagnostics"])
    else:
        assert result["diagnostics"] == []
        assert result["runs"][0]["board_fps"] > 19


def test_board_check_shows_the_estimates_that_test_gives(tmp_path):
    ignored = shutil.ignore_patterns("build", "tests")
    copy = shutil.copytree(REPOSITORY / "examples/board-check", tmp_path / "copy", ignore=ignored)
    script = copy / "script/main.lua"
    text = script.read_text()
    (tmp_path / "s.scenario").write_text("wait 1500")
    trials = re.findall(r"\{ \d+, (\d+) \}", text)
    assert len(trials) == 5
    for choice, estimate in enumerate(trials, 1):
        script.write_text(text.replace("{}, {}, 2", f"{{}}, {{}}, {choice}"))
        said = run_here("test", copy, tmp_path / "s.scenario", status=0).out
        assert f"On a board: {estimate} frames a second" in said


@pytest.mark.windows
def test_each_failed_expectation_gives_its_line_and_what_was_there(check, project):
    steps = 'wait 10\ntap "More"\nexpect text "Count 2"\nexpect no text "Count"\n'
    steps += 'expect log "count 1"\nexpect log "count 1"\nshot a/b.png\ntap "Mroe"\nexpect log "x"'
    result = check(COUNTER, "--record", "got", scenario=steps, status=1)
    assert result.err.splitlines() == [
        's.scenario:3: error: expected the text "Count 2" at 110 ms, but the screen shows '
        '"EXIT", "Count 1", "More"',
        's.scenario:4: error: expected no text "Count" at 110 ms, but the screen shows "Count 1"',
        's.scenario:6: error: expected the log line "count 1" at 110 ms, but since the last '
        "`expect log` the log has nothing",
        's.scenario:8: error: no button says "Mroe" at 110 ms (did you mean "More"?); the screen '
        'has "EXIT", "More"',
    ]
    assert (project / "got/transcript.txt").read_bytes() == b"INFO count 1\n"
    with Image.open(project / "got/a/b.png") as shot:
        assert shot.size == (800, 480)


def test_a_screen_compares_equal_in_another_font_but_not_with_other_words(check, project):
    steps = "wait 10\nexpect screen one.png"
    assert "--record" in check(COUNTER, "--record", ".", scenario=steps, status=1).err
    font = ImageFont.load_default(20).path.getvalue()
    at = font.index(b"head") + 8
    em = int.from_bytes(font[at : at + 4], "big") + 18  # with twice the units, it is half the size
    project.write("small.ttf", font[:em] + (2000).to_bytes(2, "big") + font[em + 2 :])
    check(COUNTER, "--font", "small.ttf", "--record", "got", scenario=steps)
    with Image.open(project / "one.png") as one, Image.open(project / "got/one.png") as other:
        assert one.tobytes() != other.tobytes()

    changed = COUNTER.replace("Count 0", "Count 8").replace(
        "200, 60", "200, 60 }, style = { bg = 0"
    )
    said = check(changed, scenario=steps, status=1).err
    assert '"Count 8" at 20, 20' in said and "from 20, 100 to 220, 160" in said
    with Image.open(project / "build/differences/s-2.cartbuild.diff.png") as sheet:
        assert sheet.getpixel((30, 2 * 484 + 130)) == (255, 0, 0)
    project.res.update(glob="**/*.png", strip_prefix="")
    check(COUNTER, scenario="wait 10")
    assert not [name for name in project.cart.files if "diff" in name]
    assert not (project / "build/differences").exists()
    assert "is not a font" in check(COUNTER, "--font", "pack.json", status=1).err


def test_an_error_is_traced_through_modules_that_are_only_in_entry(check, project):
    project.write("script/lib/deep.lua", "return function(n)\n  return n + 1\nend")
    script = 'local deep = require "lib.deep"\nfunction update()\n  deep()\nend'
    project.write("script/main.lua", script)
    project.save()
    run_here("build", "--strip-sources", status=0)
    assert run_here("test", "build/cart.bin", status=1).err.splitlines() == [
        "script/lib/deep.lua:2: error: attempt to perform arithmetic on a nil value (local 'n')",
        "    script/lib/deep.lua:2: in function 'deep'",
        "    script/main.lua:3: in function 'update'",
    ]


def test_a_cart_that_was_patched_on_the_card_runs(project, monkeypatch):
    monkeypatch.chdir(project.root)
    (project / "card").mkdir()
    project.write("res/big.bin", bytes(range(256)) * 4000)
    for padding in (1, 9000):
        project.write("res/data.txt", "data" + "." * padding)
        script = f"function init() log.info(#assets.data('res/data.txt'), #'{'x' * padding}') end"
        project.write("script/main.lua", script)
        project.save()
        run_here("build", "--deploy", "card", "--patch", status=0)
    assert (project / "card/cart.bin").read_bytes() != project.out.read_bytes()
    steps = project.write("s.scenario", 'wait 10\nexpect log "9004 9000"')
    run_here("test", "card/cart.bin", steps, status=0)


def test_a_warning_is_given_once_and_fails_only_under_strict(check, project):
    script = "function update()\nui.label { rect = { 0.5, 0, 1, 1 } } end"
    project.write("tests/a.scenario", "wait 50")
    assert check(script).warnings == ["call-refused"]
    assert "script/main.lua:2: error" in check(script, "--strict", scenario="wait 50", status=1).err
    assert check(script, "--strict", "--silence", "call-refused", scenario="wait 50").err == ""


def test_a_leak_of_the_heap_is_traced_to_its_line(check):
    script = "function update(self)\nself.state[#self.state + 1] = ('x'):rep(9000)\nlocal a = 1 end"
    said = check(script, status=1).err
    assert "script/main.lua:2: warning: over 70%" in said
    assert "script/main.lua:2: error: not enough memory" in said


def test_cart_test_runs_again_only_when_its_cart_scenario_or_screen_changes(check, project):
    steps = "wait 10\nexpect screen one.png\n"
    check(COUNTER, "--record", "tests", scenario=steps, status=1)
    project.write("steps.txt", steps)
    project.sconstruct(
        CART + 'made = env.Command("tests/a.scenario", "steps.txt", Copy("$TARGET", "$SOURCE"))\n'
        'env.CartTest("build/test.json", cart, made)'
    )
    assert "build/test.json" in project.scons("-j2").out.replace("\\", "/")
    before = stamps(project / "build")
    assert "test.json" not in project.scons().out and stamps(project / "build") == before

    screen = (project / "tests/one.png").read_bytes()
    project.write("tests/one.png", (project / "icon.png").read_bytes())
    assert "is not a screenshot" in project.scons(status=True).err
    project.write("tests/one.png", screen)
    project.write("steps.txt", steps + 'expect text "None"')
    said = project.scons(status=True).err.replace("\\", "/")
    assert said.startswith("tests/a.scenario:3: error")
    project.write("script/main.lua", COUNTER + "function update() error('no') end")
    project.write("steps.txt", steps + "wait 10")
    said = project.scons(status=True).err.replace("\\", "/")
    assert said.startswith("script/main.lua:12: error: no")


@posix_only
def test_ctrl_c_stops_cart_test(project):
    project.write("script/main.lua", "function update() for _ = 1, 20000 do end end")
    project.write("tests/a.scenario", "wait 3600000\n" * 9)
    project.sconstruct(CART + 'env.CartTest("build/test.json", cart, Glob("tests/*"))')
    scons = project.start("scons", "-Q", "-j2", start_new_session=True)
    wait_until(lambda: (project / "build/.cartbuild/test.json/mutex").exists())
    time.sleep(0.5)
    os.killpg(scons.pid, signal.SIGINT)
    assert scons.wait(60) and b"Traceback" not in scons.stdout.read()


def test_every_path_opens_from_the_current_folder(project):
    project.write("script/lib.lua", "return function() error('boom') end")
    project.write(
        "script/main.lua", "function init()\nui.image { src = 'no' } require 'lib' () end"
    )
    project.save()
    for tested in ("project", "project/build/cart.bin"):
        said = run(["cartbuild", "test", tested], project.root.parent, status=1).err
        places = re.findall(r"(\S+):\d+: ", said)
        assert len(places) == 4 and all((project.root.parent / each).is_file() for each in places)


def test_mistakes_through_one_helper_name_their_callers(check):
    script = """local function add(t) local w = ui.label(t) return w end
    function init()
      add { rect = { 800 / 2, 0, 100, 30 } }
      add { style = {} }
      for n = 1, 9 do add { rect = { n / 2, 0, 100, 30 } } end
    end"""
    assert re.findall(r"main.lua:(\d)", check(script).err) == list("131415")


def test_scenarios_are_found_at_any_depth_and_a_bad_one_fails_alone(check, project):
    project.write("tests/bad.scenario", "wiat 5")
    project.write("tests/deep/er/good.scenario", "wait 10")
    project.write("tests/a.scenario.txt", "wait 10")
    project.write("test/b.scenario", "wait 10")
    result = check(COUNTER, "--json", status=1).json
    verdicts = [(run["name"].replace("\\", "/"), run["ok"]) for run in result["runs"][1:]]
    assert verdicts == [("tests/bad.scenario", False), ("tests/deep/er/good.scenario", True)]
    notes = [os.path.basename(d["file"]) for d in result["diagnostics"] if d["severity"] == "note"]
    assert notes == ["a.scenario.txt", "b.scenario"]
    assert "good.scenario" in run_here("test", "tests/deep", status=0).out


def test_the_junit_report_keeps_text_as_text_and_tells_of_a_failed_build(check, project):
    def failures():
        cases = ElementTree.parse(project / "report.xml").iter("testcase")
        return [getattr(case.find("failure"), "text", None) for case in cases]

    project.write("tests/a.scenario", 'wait 10\nexpect text "<&]]>"')
    check("print '\\1\\255'", "--junit", "report.xml", status=1)
    assert failures()[0] is None and '"<&]]>"' in failures()[1]
    check("= =", "--junit", "report.xml", status=1)
    assert len(failures()) == 1 and "main.lua:1" in failures()[0]
