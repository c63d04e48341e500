"""The player's page in Chromium. The player and its server run in this process."""

import re

import pytest

from cartbuild.simulator.player import feed
from tests.simulator.player.support import COUNTER, Playing
from tests.support import run_here, wait_until


class OnPage(Playing):
    """A project that is being played, and the page that shows it."""

    def __init__(self, project, page):
        super().__init__(project)
        self.page = page

    def open(self, script, scenario=None):
        self.start(script, scenario)
        self.page.goto(self.server.url)
        self.sees("#log", "started")

    def sees(self, selector, text):
        self.page.locator(selector, has_text=text).first.wait_for()

    def tap(self, x, y):
        self.page.click("#screen", position={"x": x, "y": y})

    @property
    def saved_scenarios(self):
        return sorted(path.name for path in (self.project / "tests").glob("*.scenario"))


@pytest.fixture
def playing(project, page):
    playing = OnPage(project, page)
    yield playing
    playing.close()


def test_a_replay_never_overwrites_saved_storage(playing, page):
    playing.open(COUNTER)
    playing.tap(150, 150)
    playing.sees("#keys", "1")
    page.click("#pause")
    playing.sees("#state", "Paused")
    playing.edit(COUNTER.replace("log.info(", "error(").replace("n >= 1", "n >= 5"))
    playing.sees("#state", "Failed")  # in the replay's last step
    assert playing.stored == {"best": 1}

    playing.edit(COUNTER.replace("n >= 1", "n >= 5"))
    playing.sees("#log", "your saved ones are kept")
    assert playing.stored == {"best": 1}
    page.click("#pause")
    playing.tap(450, 150)
    playing.sees("#keys", "2")
    assert playing.stored == {"best": 1, "mute": True}
    page.click("#clear-storage")
    playing.sees("#keys", "0")
    assert playing.stored == {}


def test_the_log_follows_until_the_user_scrolls_up(playing, page):
    def distance_from_end():
        measure = "log => log.scrollHeight - log.scrollTop - log.clientHeight"
        return page.locator("#log").evaluate(measure)

    def log(text):
        playing.player.feed.show_lines([("INFO", text)])
        playing.sees("#log", text)

    playing.open("for n = 1, 99 do print(n) end\n" + COUNTER.replace("log.info(", "error("))
    playing.sees("#log", "99")
    tall = page.locator("#log").bounding_box()["height"]
    playing.tap(150, 150)
    playing.sees("#state", "Failed")
    assert page.locator("#log").bounding_box()["height"] < tall - 20
    log("after the error")
    assert distance_from_end() < 2
    playing.edit(COUNTER)
    playing.sees("#log", "tap")
    log("after the fix")
    assert distance_from_end() < 2

    page.locator("#log").evaluate("log => log.scrollTop = 0")
    log("while reading")
    assert page.locator("#log").evaluate("log => log.scrollTop") == 0
    page.locator("#log").evaluate("log => log.scrollTop = log.scrollHeight")
    log("at the end again")
    assert distance_from_end() < 2


def test_the_banner_is_true_and_leaves_the_game_in_view(playing, page):
    playing.open(COUNTER.replace("log.info(", "error("))
    playing.break_the_build()
    playing.sees("#notice", "The last good cart plays on.")
    playing.tap(150, 150)
    playing.sees("#state", "Failed")
    assert page.inner_text("#notice").endswith("\nThe cart before this one stopped with an error.")
    for width in (420, 320):
        page.set_viewport_size({"width": width, "height": 800})
        page.wait_for_function(f"() => document.documentElement.scrollWidth <= {width}")
        screen, notice = (page.locator(name).bounding_box() for name in ("#screen", "#notice"))
        assert notice["y"] >= screen["y"] + screen["height"] - 1


def test_a_scenario_saved_after_from_keeps_every_check(playing, page, project):
    steps = 'wait 20\nexpect screen zero.png\ntap input "add"\nexpect text "n1" # why\nexpect log "tap"\nexpect screen "in/one.png"\n'
    playing.open(COUNTER, steps)
    run_here("test", project.out, project / "old", "--update", status=0)
    (project / "old/in/one.png").unlink()  # a check with no picture yet gets one
    playing.edit(COUNTER)
    playing.sees("#log", "tap")
    page.click("#expect-screen")
    playing.sees("#recorded", "1 tap, 3 screens")
    page.click("#save")
    playing.sees("#saved", "It passes.")
    assert re.findall("(?m)^expect .*", (project / "tests/recorded.scenario").read_text()) == [
        'expect screen "recorded-1.png"',
        'expect text "n1" # why',
        'expect log "tap"',
        'expect screen "recorded-2.png"',
        'expect screen "recorded-3.png"',
    ]

    playing.edit(COUNTER.replace('"n0"', '"wrong"'))  # the old picture must still catch this
    page.click("#save")
    playing.sees(
        "#saved.bad", re.compile(r'scenario:4: error: .*"wrong".* comes from .*a.scenario')
    )


def test_the_clock_stops_while_no_page_is_open(playing, page, monkeypatch):
    monkeypatch.setattr(feed, "_LONGEST_GAP_SECONDS", 0.1)
    playing.open(COUNTER)
    playing.sees("#state", "Running")
    page.goto("about:blank")
    wait_until(lambda: not playing.player.feed.is_watched)
    recorded = playing.player.scenario()
    page.wait_for_timeout(100)
    assert playing.player.scenario() == recorded
    page.goto(playing.server.url)
    wait_until(lambda: playing.player.scenario() != recorded)


def test_a_long_replay_shows_its_progress(playing, page):
    slow = "function update() for _ = 1, 20000 do end end"
    playing.open(slow, "wait 600000\n")
    playing.sees("#state", re.compile(r"Replaying [1-9]\d?%"))
    assert 0 < page.locator("#replayed:visible").evaluate("bar => bar.value") < 100
    assert page.is_disabled("#save")


def test_a_recording_that_cannot_pass_is_reported(playing, page):
    playing.open("""function init()
  local enemies, order = {}, ""
  for n = 1, 300 do enemies["enemy" .. n] = n end
  for _, n in pairs(enemies) do order = order .. n .. " " end
  ui.label { text = order:sub(1, 60), rect = { 0, 100, 800, 30 } }
end""")
    page.click("#expect-screen")
    page.click("#save")
    playing.sees("#saved.bad", "but it fails when it is played back")
    assert "`pairs`" in page.inner_text("#saved") and "--update" not in page.inner_text("#saved")
    assert [each.line for each in playing.reported if each.severity == "error"] == [4]


def test_the_seed_field_takes_any_seed_and_gives_the_keys_back(playing, page):
    seed = "-12345678901234567891"
    playing.open(COUNTER)
    page.fill("#seed", seed)
    page.keyboard.press("Enter")
    page.keyboard.press("p")
    playing.sees("#state", "Paused")
    assert f"\nseed {seed}\n" in playing.player.scenario()
    assert page.input_value("#seed") == seed
    assert page.locator("#seed").evaluate("field => field.scrollWidth <= field.clientWidth")


def test_restart_works_with_the_negative_seed_of_a_scenario(playing, page):
    playing.open(COUNTER, "seed -5\nwait 20\n")
    assert page.is_disabled("#seed") and page.input_value("#seed") == "-5"
    page.click("#restart")
    page.locator("#log .START").nth(1).wait_for()


def test_a_double_click_saves_once_and_saved_does_not_linger(playing, page):
    playing.open(COUNTER)
    page.dblclick("#save")
    playing.sees("#saved", "It passes.")
    page.locator("#save").dispatch_event("click", {"detail": 2})  # a slow second half
    page.click("#restart")
    page.locator("#saved").wait_for(state="hidden")
    assert playing.saved_scenarios == ["recorded.scenario"]

    page.fill("#name", "second")
    page.keyboard.press("Enter")
    playing.sees("#saved", "second.scenario. It passes.")
    page.keyboard.press("p")
    playing.sees("#state", "Paused")
    page.fill("#name", "../third")
    page.click("#save")
    assert page.is_hidden("#saved")
    assert playing.saved_scenarios == ["recorded.scenario", "second.scenario"]


def test_the_frame_rate_on_a_board_is_beside_the_memory_gauges(playing, page):
    eight_far_apart = """local boxes, y = {}, 100
function init() for n = 1, 8 do boxes[n] = ui.button { rect = { 90 * n, y, 20, 20 } } end end
function update()
  y = 205 - y
  for n, box in ipairs(boxes) do ui.patch(box, { rect = { 90 * n, y, 20, 20 } }) end
end"""
    playing.open(eight_far_apart, "wait 2500\n")
    playing.sees("#gauges #frame-rate.high", re.compile(r"On a board\s*[678] fps"))
    assert "best-case estimate" in page.inner_text("#frame-rate")
    playing.edit(eight_far_apart.replace("1, 8", "1, 1"))
    playing.sees("#frame-rate:not(.high)", "59 fps")
