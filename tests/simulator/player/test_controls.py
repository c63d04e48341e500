"""What each control of the page does to the player. The clock is paused, so that time is exact."""

import re

import pytest

from tests.simulator.player.support import COUNTER
from tests.support import wait_until


@pytest.fixture
def paused(playing):
    playing.start()
    playing.request("/pause", {"on": True})
    return playing


def tap(playing, x, y):
    playing.request("/press", {"x": x, "y": y})
    playing.request("/release", {})
    for _ in range(2):  # the panel is read in one frame, and the app hears of it in the next
        playing.request("/step", {})


def steps(playing):
    return playing.request("/scenario")[1].splitlines()[1:]


def test_the_status_follows_the_controls(paused):
    paused.edit(COUNTER)
    tap(paused, 150, 150)
    paused.request("/expect-screen", {})
    status = paused.status
    assert [status[key] for key in ("title", "state", "clock", "recorded", "keys", "seed")] == [
        *("Test", "paused", "0.04 s", "1 tap, 1 screen", 1, "0")
    ]
    assert [gauge["name"] for gauge in status["gauges"]] == ["heap", "pictures", "widgets"]
    assert paused.news["box"] == [0, 0, 800, 480] and paused.log[1:] == ["tap 1"]
    paused.request("/restart", {"seed": "7"})
    paused.request("/restart", {"seed": None})
    assert steps(paused) == ["seed 7", 'storage "best" 1', "wait 10"]
    assert paused.status["recording"] == status["recording"] + 2
    paused.request("/clear-storage", {})
    assert steps(paused) == ["seed 7", "wait 10"] and paused.stored == {}
    paused.request("/pause", {"on": False})
    wait_until(lambda: paused.status["state"] == "running" and steps(paused)[1] != "wait 10", 20)


def test_a_save_keeps_the_place_only_in_the_same_open_app(paused, project):
    paused.edit(COUNTER)
    tap(paused, 150, 150)
    played, number = steps(paused), paused.status["recording"]
    paused.break_the_build()
    assert paused.status["failure"].startswith("script/main.lua:12: error: unexpected")
    assert paused.log[-1] == "tap 1"
    paused.edit(COUNTER + "\n")
    paused.until("paused")
    assert (steps(paused), paused.status["recording"]) == (played, number)
    assert re.fullmatch(r"\S+ started, and replays your touches\ntap 1", "\n".join(paused.log[2:]))

    paused.edit(
        COUNTER.replace("log.info(", "system.exit() log.info(").replace('"best", n', '"best", 5')
    )
    wait_until(lambda: paused.request("/step", {}) and paused.status["state"] == "exited", 20)
    paused.edit(COUNTER)
    assert steps(paused) == ["seed 0", 'storage "best" 1', "wait 10"]

    tap(paused, 150, 150)
    project.meta["cart_id"] = "0x0000000000000002"
    paused.edit(COUNTER)
    assert steps(paused) == ["seed 0", "wait 10"]

    paused.request("/step", {})
    paused.request("/keep-place", {"on": False})
    paused.edit(COUNTER + "\n")
    assert steps(paused) == ["seed 0", "wait 10"]


def test_a_replay_that_ends_with_other_storage_says_so(paused):
    paused.edit(COUNTER)
    tap(paused, 150, 150)
    paused.edit(COUNTER.replace('"best", n', '"best", 0'))
    paused.until("paused")
    assert paused.log[-2] == "tap 1" and "your saved ones are kept" in paused.log[-1]
    assert paused.stored == {"best": 1}


def test_from_leaves_the_saved_storage_alone(playing, project):
    project.write("build/.cartbuild/storage-0123456789ABCDEF.json", '{"best": 9}')
    playing.start(COUNTER, 'seed 4\nstorage "a" 1\nstorage "b" 2\nwait 20\n')
    playing.until("running")
    tap(playing, 150, 150)
    assert [playing.status[key] for key in ("keys", "seed", "fixed_seed")] == [3, "4", True]
    assert playing.log[1:] == ["tap 1"]
    playing.request("/clear-storage", {})
    assert playing.stored == {"best": 9}

    project.write("old/a.scenario", "wiat 20")  # it is read again at each start
    playing.request("/restart", {"seed": None})
    assert playing.status["state"] == "none" and "wiat" in playing.status["problems"][0]["message"]


def test_problems_are_reported_once_with_errors_first(paused):
    paused.edit(
        "function init() ui.label(1) end function update() error('boom') end\nfunction final() print 'bye' end"
    )
    paused.request("/step", {})
    assert [each["severity"] for each in paused.status["problems"]] == ["error", "warning"]
    assert paused.status["state"] == "failed" and len(paused.reported) == 2
    answer = paused.request("/save", {"name": "a"})[1]
    assert answer.endswith(
        "a.scenario, but it fails when it is played back.\n" + str(paused.reported[2])
    )
    assert paused.reported[2].file.endswith("main.lua") and "comes from" not in answer


def test_the_app_is_closed_properly_at_a_restart_and_at_the_end(paused):
    paused.edit("function final() print 'bye' end")
    paused.request("/restart", {"seed": None})
    paused.stop.set()
    paused.until("none")
    assert paused.log.count("bye") == 2
