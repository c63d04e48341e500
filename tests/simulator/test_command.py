"""`cartbuild test` and `env.CartTest`, on built carts."""

import shutil

import pytest
from PIL import Image, ImageFont

from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.simulator.testing.scenario import Step, read_scenario
from tests.support import CART, REPOSITORY, run_here, stamps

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


@pytest.fixture
def check(project, monkeypatch):
    """Writes the entry and any scenario, and runs the command in this process."""
    monkeypatch.chdir(project.root)

    def check(script, *arguments, scenario=None, status=0):
        project.write("script/main.lua", script)
        named = [project.write("s.scenario", scenario).name] if scenario else []
        project.save()
        return run_here("test", ".", *named, *arguments, status=status)

    return check


@pytest.mark.windows
@pytest.mark.parametrize("name", ["hello", "game", "ide", "firmware/cart"])
def test_an_example_passes_its_scenarios(name, tmp_path):
    ignored = shutil.ignore_patterns("build")
    copy = shutil.copytree(REPOSITORY / "examples" / name, tmp_path / "copy", ignore=ignored)
    result = run_here("test", copy, "--strict", "--json", status=0).json
    assert [run["ok"] for run in result["runs"]] == [True, True]
    assert result["runs"][0]["ms"] >= 15_000 and result["diagnostics"] == []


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
        "`expect log` there is nothing",
        's.scenario:8: error: no button says "Mroe" at 110 ms (did you mean "More"?); there is '
        '"EXIT", "More"',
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
    with Image.open(project / "build/differences/s-2.diff.png") as sheet:
        assert sheet.getpixel((30, 2 * 484 + 130)) == (255, 0, 0)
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


def test_the_smoke_run_goes_back_for_buttons_and_scrolls_to_them(check):
    script = """local menu
    function init()
      menu = ui.container { rect = { 0, 100, 300, 200 } }
      for i, name in ipairs { "quit", "play", "options" } do
        ui.button { parent = menu, text = name, input = name, rect = { 0, i * 300, 99, 50 } }
      end
    end
    function on_input(_, name, action)
      if action.event ~= "clicked" then return end
      if name == "quit" then system.exit() end
      if name == "volume" then error("too loud") end
      ui.patch(menu, { hidden = true })
      if name == "options" then ui.button { text = "Volume", input = "volume" } end
    end"""
    said = check(script, status=1).err
    assert "script/main.lua:11: error: too loud" in said
    assert 'after the smoke run tapped "options", "Volume"' in said


def test_the_smoke_run_follows_a_leak_until_the_device_would_crash(check):
    result = check("function init() timer.every(100, function()\nui.button {} end) end", status=1)
    assert "script/main.lua:2: error: the device would crash" in result.err
    assert "405 buttons" in result.err and "widgets 256.3 KiB of 256 KiB" in result.out


def test_a_leak_of_the_heap_is_traced_to_its_line(check):
    script = "function update(self)\nself.state[#self.state + 1] = ('x'):rep(9000)\nlocal a = 1 end"
    said = check(script, status=1).err
    assert "script/main.lua:2: warning: over 70%" in said
    assert "script/main.lua:2: error: not enough memory" in said


def test_a_scenario_is_read_as_editors_save_it(tmp_path):
    text = (
        '# Hi\r\n\r\n\tTAP  “开始 #1”  # go\r\nexpect log "a\\"\\n"\r\nshot a\\b.png\r\npress 1 2'
    )
    (tmp_path / "s").write_bytes(text.encode("utf-16"))
    assert read_scenario(str(tmp_path / "s"), "s").steps == (
        Step(3, "tap", text="开始 #1"),
        Step(4, "expect log", text='a"\n'),
        Step(5, "shot", text="a/b.png"),
        Step(6, "press", (1, 2)),
    )


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("wiat 5", 'did you mean "wait"'),
        ("wait 0.5", "write wait MS"),
        ("wait -1", "from 0 to"),
        ("tap Play", 'tap "Caption"'),
        ("tap 800 0", "off the screen"),
        ('expect text ""', 'expect text "Words"'),
        ("shot ../a.png", "outside the folder"),
        ("shot C:/a.png", "not a relative name"),
        ("shot main.lua", "ends in .png"),
    ],
)
def test_a_bad_step_is_refused_at_its_line(tmp_path, line, said):
    (tmp_path / "s").write_text(f"release\n{line}")
    with pytest.raises(CartbuildError, match=f"^s:2: error: .*{said}"):
        read_scenario(str(tmp_path / "s"), "s")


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
