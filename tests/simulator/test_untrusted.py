"""A cart cannot reach past its process, and cannot keep a command from ending."""

import os
import signal
import sys
import time

import pytest

from cartbuild.simulator.cartridge import Cartridge
from cartbuild.simulator.simulator import Settings, Simulator
from cartbuild.xhgc.device.profile import Profile
from tests.simulator.support import App
from tests.support import posix_only, run, run_here


def failing(project, script):
    project.write("script/main.lua", script)
    project.save()
    return project.cartbuild("test", status=1).err


@pytest.mark.parametrize(
    ("second_line", "said"),
    [
        ("while true do pcall(coroutine.wrap(function() while true do end end)) end", "loop"),
        ("local at = ('a'):rep(99):find(('a*'):rep(40) .. 'b')", "pattern match"),
        ("local huge = ('x'):rep(1 << 30)", "not enough memory"),
        ("while true do print(('x'):rep(9999)) end", "prints so much"),
    ],
)
def test_what_would_freeze_the_device_is_an_error_at_its_line(project, second_line, said):
    first = failing(project, f"local a = 1\n{second_line}\nlocal b = 2").splitlines()[0]
    assert first.startswith("script/main.lua:2: error: ") and said in first


def test_bytecode_that_crashes_lua_is_an_error(project):
    # The one instruction that makes the table becomes a load of a number, which is then filled.
    script = """local code = string.dump(function() return { 1 } end, true)
    local at = code:find("\\x13\\0\\0\\1", 1, true)
    load(code:sub(1, at - 1) .. "\\x01\\0\\0\\x80\\x01\\0\\0\\x80" .. code:sub(at + 8))()"""
    assert "is its bytecode damaged?" in failing(project, script)


@pytest.mark.parametrize(
    ("at", "said"), [("header", "header's CRC"), ("code", "bad binary format")]
)
def test_a_cart_that_the_device_would_not_load_is_an_error(project, at, said):
    project.save()
    run_here("build", project.root, status=0)
    image = bytearray(project.out.read_bytes())
    image[0x30 if at == "header" else image.index(b"\x1bLua") + 4] ^= 1
    project.out.write_bytes(image)
    assert said in run_here("test", project.out, status=1).err


def test_all_that_an_app_can_reach_is_plain_lua():
    app = App(
        """local seen, kinds = {}, {}
        local function walk(value)
          if value == nil or seen[value] then return end
          seen[value] = true
          if type(value) == "userdata" then kinds[#kinds + 1] = tostring(value):match("^[^:]*") end
          if type(value) == "table" then for k, v in next, value do walk(k) walk(v) end end
          walk(getmetatable(value))
        end
        function init(self)
          walk { _ENV, self, ui.root(), ui.label, load("return _ENV")() }
          log.info(table.concat(kinds), load("return python or io or os or debug or package")())
        end"""
    )
    assert app.wait(10).log == ["CartDesk UI handle nil"]


def test_a_projects_own_python_files_are_not_imported(project):
    project.write("json.py", "open('ran', 'w')")
    project.cartbuild("test")
    assert not (project / "ran").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can filter system calls")
def test_a_confined_process_cannot_open_remove_or_start_anything(tmp_path):
    (tmp_path / "mine").write_text("kept")
    program = """import os, socket
from cartbuild.simulator.confinement import confine
confine()
for attempt in (lambda: open("mine"), lambda: os.remove("mine"), socket.socket, os.fork):
    try:
        attempt()
    except PermissionError:
        print("refused")"""
    assert run([sys.executable, "-c", program], tmp_path).out.split() == ["refused"] * 4
    assert (tmp_path / "mine").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits a process's mappings")
def test_the_memory_limit_comes_on_top_of_what_python_has_reserved(tmp_path):
    program = """from mmap import MAP_PRIVATE, mmap
from cartbuild.simulator.confinement import confine
reserved = mmap(-1, 1 << 30, MAP_PRIVATE)
confine()
print(len(mmap(-1, 1 << 29, MAP_PRIVATE)))
try:
    mmap(-1, 3 << 29, MAP_PRIVATE)
except OSError:
    print("refused")"""
    assert run([sys.executable, "-c", program], tmp_path).out.split() == [str(1 << 29), "refused"]


def test_a_python_that_prints_as_it_starts_is_not_the_apps_fault(project):
    project.write("../site/sitecustomize.py", "print('[using the proxy', end='')")
    project.cartbuild("test", env={"PYTHONPATH": str(project / "../site")})


@posix_only
def test_the_time_for_which_a_test_is_suspended_does_not_count(project):
    project.write("script/main.lua", "function update() for _ = 1, 200000 do end end")
    project.write("long.scenario", "wait 4000")
    program = (
        "from cartbuild.simulator import process; process._PATIENCE_SECONDS = 4\n"
        "from cartbuild.cli.main import run; run()"
    )
    test = project.start(
        sys.executable, "-c", program, "test", "long.scenario", start_new_session=True
    )
    assert b"built" in test.stdout.readline()
    time.sleep(0.5)
    os.killpg(test.pid, signal.SIGSTOP)
    time.sleep(5)
    os.killpg(test.pid, signal.SIGCONT)
    assert test.wait(100) == 0, test.stdout.read()


def test_a_running_app_keeps_the_cart_that_it_started_with(project):
    project.write("script/main.lua", "function final() print(assets.data 'res/data.txt') end")
    project.build()
    with Simulator(Cartridge(str(project.out), Profile()), Settings()) as device:
        device.advance(20)
        project.out.write_bytes(b"another cart")
        device.stop()
        assert [line.text for line in device.take_lines()] == ["data"]
