import time
from contextlib import ExitStack

import pytest

from cartbuild.simulator.cartridge import Cartridge
from cartbuild.simulator.player.playthrough import Playthrough
from cartbuild.simulator.simulator import Settings, Simulator
from cartbuild.simulator.testing.scenario import read_scenario
from cartbuild.xhgc.device.profile import Profile
from tests.support import Project, run_here

APP = """function init()
  ui.button { input = "add", rect = { 100, 100, 200, 100 } }
  ui.button { input = "fail", rect = { 400, 100, 200, 100 } }
end
function on_input(_, name, action)
  assert(name == "add")
  log.info(action.event)
  storage.set("last", action.event) storage.commit()
end"""


@pytest.fixture(scope="module")
def cartridge(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("playthrough") / "project")
    project.write("script/main.lua", APP)
    project.save()
    run_here("build", project.root, status=0)
    return Cartridge(str(project.out), Profile())


@pytest.fixture
def replayed(cartridge, tmp_path):
    """Gives a playthrough that has replayed these steps."""

    def replay(steps):
        (tmp_path / "a.scenario").write_text(steps)
        simulator = simulators.enter_context(Simulator(cartridge, Settings()))
        playthrough = Playthrough(simulator, read_scenario(str(tmp_path / "a.scenario")))
        while playthrough.is_replaying:
            playthrough.replay_some()
        return playthrough

    with ExitStack() as simulators:
        yield replay


def sources(scenario):
    return [step.source for step in scenario.steps]


def test_a_quick_click_is_stretched_until_the_panel_has_seen_it(replayed):
    playthrough = replayed("wait 13")
    for point in ((150, 150), (150, 150), None, None):
        playthrough.touch(point)
    playthrough.wait(20)
    steps = sources(playthrough.recording().scenario)
    assert steps == ["wait 13", "press 150 150", "wait 7", "release", "wait 20"]
    assert "clicked" in [line.text for line in playthrough.take_news()[0]]
    assert playthrough.take_news() == ([], [])

    for x, pause in ((150, 10), (151, 0), (152, 0)):  # a move needs no time
        playthrough.touch((x, 150))
        if pause:
            playthrough.wait(pause)
    assert sources(playthrough.recording().scenario)[-2:] == ["press 151 150", "press 152 150"]


def test_a_finger_that_a_replay_leaves_down_is_lifted(replayed):
    playthrough = replayed("wait 2500\npress 150 150\nwait 20\nrestart\nwait 20")
    assert sources(playthrough.recording().scenario) == [
        *("wait 2500", "press 150 150", "wait 20", "restart", "wait 20", "release")
    ]
    assert (playthrough.simulator.now, playthrough.percent_replayed) == (2540, 100)


def test_only_live_play_counts_as_a_commit(replayed):
    playthrough = replayed('wait 20\ntap input "add"')
    replays = playthrough.simulator.store
    assert replays and playthrough.take_live_commits() == (replays, replays)
    playthrough.touch((150, 150))
    playthrough.wait(20)
    assert playthrough.take_live_commits() == (replays, {"last": "pressed"})
    assert playthrough.take_live_commits() == ({"last": "pressed"}, {"last": "pressed"})


def test_a_failing_cart_keeps_the_steps_that_it_did_not_reach(replayed):
    playthrough = replayed('wait 20\ntap input "fail"\nwait 80')
    playthrough.touch((1, 1))
    playthrough.expect_screen()
    playthrough.catch_up()
    assert sources(playthrough.recording().scenario) == ["wait 20", 'tap input "fail"']
    assert sources(playthrough.place())[2:] == ["wait 80"] and not playthrough.is_live


def test_a_step_that_cannot_be_taken_ends_the_replay(replayed):
    playthrough = replayed('wait 20\ntap "Nothing"\nwait 80')
    [problem] = playthrough.take_news()[1]
    assert problem.line == 2 and problem.message.endswith("the replay stops here")
    assert sources(playthrough.place()) == ["wait 20"] and playthrough.is_live


def test_the_app_follows_the_real_clock_but_never_races_ahead(replayed, monkeypatch):
    playthrough = replayed("wait 1000")
    real = time.perf_counter()
    monkeypatch.setattr(time, "perf_counter", lambda: real)
    playthrough.hold()
    clocks = []
    for seconds in (0, 0.0305, 60, 0, 0.02):
        real += seconds
        playthrough.catch_up()
        clocks.append(playthrough.simulator.now)
    assert clocks == [1000, 1030, 1130, 1130, 1150]


def test_hours_of_idling_are_recorded_as_waits_that_can_be_read(replayed):
    playthrough = replayed("")
    playthrough.simulator.close()  # only the recording matters
    for _ in range(80):
        playthrough.wait(100_000)
    assert sources(playthrough.recording().scenario) == ["wait 3600000"] * 2 + ["wait 800000"]
