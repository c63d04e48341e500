"""The `Simulator` class, with a real worker process behind it."""

import pytest

from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.simulator.cartridge import Cartridge
from cartbuild.simulator.simulator import Settings, Simulator
from cartbuild.xhgc.device.profile import Profile


def simulate(project, script, store=None, **settings):
    project.write("script/main.lua", script)
    project.build()
    cartridge = Cartridge(str(project.out), Profile())
    return Simulator(cartridge, Settings(sources=str(project.root), **settings), store)


def test_a_run_from_start_to_close(project):
    script = """function init()
        ui.button { text = "Go", input = "go", rect = { 100, 100, 80, 40 } }
        log.info(storage.get("taps"), #assets.data("res/data.txt") > 0) end
        function on_input(_, _, action)
          if action.event == "clicked" then storage.set("taps", 5) storage.commit() end end"""
    interrupted = []
    with simulate(project, script, {"taps": 4}, should_stop=lambda: bool(interrupted)) as device:
        device.advance(620)
        assert (device.now, device.state, device.starts) == (620, "running", 1)
        assert [str(line) for line in device.take_lines()] == ["INFO 4 true"]
        assert device.take_lines() == []
        assert sorted(device.texts()) == ["EXIT", "Go"]
        (button,) = (each for each in device.buttons() if each.input)
        assert device.reach(button) == (140, 120)
        device.press(140, 120)
        device.advance(50)
        device.release()
        device.advance(50)
        assert device.store == {"taps": 5}
        assert device.frame_rate.now > 15
        assert [gauge.name for gauge in device.gauges] == ["heap", "pictures", "widgets"]
        device.start()
        assert (device.starts, device.reach(button)) == (2, None)
        device.stop()
        assert (device.state, device.take_diagnostics()) == ("closed", [])
        device.start()
        interrupted.append(True)
        with pytest.raises(CartbuildError, match="interrupted"):
            device.advance(10)
    assert (device.state, device.buttons()) == ("closed", [])


def test_a_replay_finds_the_line_at_which_memory_ran_out(project):
    script = """function init() timer.after(50, function()
        local a = 1
        local huge = ("x"):rep(1 << 30) end) end
        function final() end"""
    with simulate(project, script) as device:
        device.advance(100)
        (found,) = device.take_diagnostics()
        assert (found.file, found.line) == (str(project / "script/main.lua"), 3)
        assert found.message.startswith("not enough memory")
        assert (device.state, device.source_path("gone.lua")) == ("failed", "gone.lua")


def test_a_frozen_device_keeps_its_last_scene(project):
    with simulate(
        project, "function init() while true do print(('x'):rep(9999)) end end"
    ) as device:
        scene = device.scene()
        device.advance(1000)
        assert scene and device.scene() == scene
        assert (device.now, len(device.take_diagnostics())) == (5, 1)
    assert device.state == "frozen"
