"""`cartbuild run` as a whole, in a process of its own."""

import http.client
import io
import json
import re
import signal
import socket
import struct
import time

import pytest
from PIL import Image

from cartbuild.cli.run import _play
from cartbuild.simulator.player.player import Player
from cartbuild.simulator.simulator import Settings
from tests.support import posix_only, run_here, wait_until

APP = """
function init(self)
  self.state.n = storage.get("n", 0)
  self.ui.count = ui.label { text = "n" .. self.state.n, rect = { 300, 10, 200, 30 } }
  ui.button { input = "add", rect = { 100, 100, 200, 100 }, style = { bg = 0x00FF00 } }
  log.info("start", self.state.n)
end
function on_input(self, _, action)
  if action.event ~= "clicked" then return end
  self.state.n = self.state.n + 1
  storage.set("n", self.state.n)
  storage.commit()
  ui.patch(self.ui.count, { text = "n" .. self.state.n })
  log.info("tap", self.state.n, timer.now_ms(), random.integer(1, 1000000))
end
"""
GREEN = (0, 255, 0)


class Running:
    """`cartbuild run`, and a client that follows it as the page does."""

    def __init__(self, project, *arguments, browser=False):
        self.log = project.root.parent / "run.log"
        with self.log.open("wb") as stream:
            command = ("cartbuild", "run", *arguments, *([] if browser else ["--no-browser"]))
            self.process = project.start(*command, stdout=stream)
        found = wait_until(lambda: re.search(r"http://127\.0\.0\.1:(\d+)/", self.said))
        self.url, self.port = found[0], int(found[1])
        self.seen, self.status, self.lines = {}, {}, []
        self.screen = Image.new("RGB", (800, 480))

    @property
    def said(self):
        return self.log.read_text(errors="replace")

    def request(self, path, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        headers = {"Content-Type": "application/json", **headers}
        body = body if body is None or isinstance(body, str) else json.dumps(body)
        connection.request("GET" if body is None else "POST", path, body, headers)
        response = connection.getresponse()
        result = response.status, response.read()
        connection.close()
        return result

    def tap(self, x, y):
        assert self.request("/press", {"x": x, "y": y})[0] == self.request("/release", {})[0] == 200

    def until(self, condition):
        def is_so():
            if self.status and condition():
                return True
            raw = self.request("/update?" + "&".join(f"{k}={v}" for k, v in self.seen.items()))[1]
            end = 4 + struct.unpack_from("<I", raw)[0]
            news = json.loads(raw[4:end])
            self.seen, self.status = news["seen"], news["status"] or self.status
            self.lines += [text for _, text in news["lines"]]
            if box := news["box"]:
                size = box[2] - box[0], box[3] - box[1]
                self.screen.paste(Image.frombytes("RGBA", size, raw[end:]), box)
            return False

        wait_until(is_so)

    def until_logged(self, start):
        self.lines.clear()
        self.until(lambda: any(line.startswith(start) for line in self.lines))
        return next(line for line in self.lines if line.startswith(start))

    def stop(self):
        self.process.terminate()
        status = self.process.wait(30)
        assert "Traceback" not in self.said
        return status


@pytest.fixture
def play(project):
    project.write("script/main.lua", APP)
    started = []

    def start(*arguments):
        started.append(Running(project, *arguments))
        return started[-1]

    yield start
    for each in started:
        each.stop()


def test_taps_replay_as_a_scenario_and_storage_lasts(project, play):
    run = play()
    run.until_logged("start 0")
    taps = [run.tap(150, 150) or run.until_logged(f"tap {n}") for n in (1, 2)]
    screenshot = run.request("/screenshot")[1]
    assert Image.open(io.BytesIO(screenshot)).convert("RGB").getpixel((350, 400)) == (255,) * 3
    checks = "".join(f'expect log "{line}"\n' for line in taps) + 'expect text "n2"\n'
    scenario = project.write("played.scenario", run.request("/scenario")[1] + checks.encode())
    run_here("test", project.out, scenario, "--strict", status=0)
    run.until(lambda: run.status["keys"] == 1 and run.screen.getpixel((120, 150)) == GREEN)
    run.stop()

    run = play("build/cart.bin")
    run.until_logged("start 2")
    run.request("/clear-storage", {})
    run.until_logged("start 0")
    run.request("/restart", {"seed": 7})
    run.until_logged("start 0")
    assert b"\nseed 7\n" in run.request("/scenario")[1]
    project.write("script/main.lua", "print 'built elsewhere'")
    run_here("build", project.root, status=0)
    run.until_logged("built elsewhere")


def test_it_outlasts_a_broken_build_a_damaged_store_and_an_endless_loop(project, play):
    project.write("script/main.lua", "x = = 1")
    project.write("build/.cartbuild/storage-0123456789ABCDEF.json", '{"n": [1]}')
    run = play()
    run.until(lambda: run.status["failure"])
    assert run.status["state"] == "none" and run.request("/screenshot")[0] == 404
    project.write("script/main.lua", "function init()\nwhile true do end end")
    run.until(lambda: run.status["state"] == "frozen" and len(run.status["problems"]) == 2)
    loop, store = run.status["problems"]
    assert (loop["file"], loop["line"]) == ("script/main.lua", 2)
    assert re.search(rb"wait 10\n$", run.request("/scenario")[1])
    assert "no saved values" in store["message"]
    project.write("script/main.lua", APP)
    run.until_logged("start 0")
    run.until(lambda: run.status["state"] == "running" and not run.status["problems"])


ANIMATED = (
    APP
    + """
function update(self) ui.patch(self.ui.count, { text = timer.now_ms() .. " " .. math.random(99) }) end
"""
)


def test_a_save_replays_the_touches_from_the_same_seed_and_storage(project, play):
    project.write("build/.cartbuild/storage-0123456789ABCDEF.json", '{"n": 5}')
    run = play()
    run.until_logged("start 5")
    taps = [run.tap(150, 150) or run.until_logged(f"tap {n}") for n in (6, 7)]
    project.write("script/main.lua", APP.replace('"start"', '"again"'))
    assert run.until_logged("tap 7") == taps[1] and "again 5" in run.lines
    project.write("script/main.lua", APP.replace("n + 1", "n + nil"))  # a failure keeps the place
    run.until(lambda: run.status["state"] == "failed")
    project.write("script/main.lua", APP)
    assert run.until_logged("tap 7") == taps[1]
    run.until(lambda: run.status["state"] == "running")
    run.request("/keep-place", {"on": False})
    project.write("script/main.lua", APP + "\n")
    assert run.until_logged("start") == "start 7"


def test_a_recording_of_an_animated_screen_passes(project, play):
    project.write("script/main.lua", ANIMATED)
    project.write("build/.cartbuild/storage-0123456789ABCDEF.json", '{"n": 5, "名": "a\\nb"}')
    run = play()
    run.until_logged("start 5")
    for count in range(6, 10):
        run.request("/press", {"x": 150, "y": 150})
        run.request("/expect-screen", {})
        run.request("/release", {})
        run.until_logged(f"tap {count}")
        run.request("/expect-screen", {})
    assert run.request("/save", {"name": "../a"})[0] == 409
    for name in (b"a.scenario", b"a2.scenario"):
        assert run.request("/save", {"name": "a"})[1].endswith(name)
    assert len(run_here("test", project.root, "--json", status=0).json["runs"]) == 3


def test_from_plays_a_scenario_first_and_the_clock_waits_for_a_page(project, play):
    project.write("a.scenario", 'storage "n" 40\nwait 20\ntap input "add"\nexpect text "none"\n')
    run = play("--from", "a.scenario")
    wait_until(lambda: b'expect text "none' in run.request("/scenario")[1])
    assert run.request("/scenario")[1].endswith(b'wait 20\ntap input "add"\nexpect text "none"\n')
    run.until_logged("tap 41")
    assert not list((project / "build/.cartbuild").glob("storage-*"))


def test_bad_arguments_end_it_at_once(project):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        assert (
            "choose another"
            in project.cartbuild("run", "--no-browser", "--port", port, status=1).err
        )
    project.write("not.bin", "text")
    for arguments in (["none"], ["not.bin"], ["--port", "70000"], ["--font", "none.ttf"]):
        said = project.cartbuild("run", "--no-browser", *arguments, status=1)
        assert ": error: " in said.err and "Playing" not in said.out


@posix_only
def test_it_opens_the_browser_and_closes_the_app_properly(project, monkeypatch):
    browser = project.write_tool("../browser", "open(__file__ + '.log', 'w').write(sys.argv[1])")
    project.write(
        "script/main.lua", "function init() ui.label(1) end\nfunction final() ui.root(1) end"
    )
    monkeypatch.setenv("BROWSER", str(browser))
    run = Running(project, browser=True)
    try:
        opened = browser.with_suffix(".log")
        wait_until(lambda: opened.exists() and opened.read_text() == run.url)
        wait_until(lambda: "ui.label expects" in run.said)
    finally:
        assert run.stop() == 0
    assert "ui.root expects" in run.said


@posix_only
def test_ctrl_c_while_the_app_starts_still_closes_it_properly(project):
    slow = "function init() for _ = 1, 150000000 do end end\nfunction final() ui.root(1) end"
    project.write("script/main.lua", slow)
    run = Running(project)
    time.sleep(0.3)  # into `init`
    assert run.stop() == 0
    assert "ui.root expects" in run.said


def test_ctrl_c_is_not_lost_in_a_finalizer():
    class OldCart:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    def builds():
        OldCart()
        yield None
        pytest.fail("it played on")

    _play(Player(Settings(), None, print), builds())


def test_the_page_in_a_browser(project, play, page):
    def sees(selector, text):
        page.locator(selector, has_text=text).first.wait_for()

    def pixel(x, y):
        read = "([x, y]) => [...document.querySelector('canvas').getContext('2d')"
        return tuple(page.evaluate(read + ".getImageData(x, y, 1, 1).data]", [x, y])[:3])

    def saved(button):
        with page.expect_download() as download:
            page.click(button)
        return download.value.path().read_bytes()

    markup = "<img src=x onerror=alert(1)>"
    project.meta["title"] = markup
    project.write("script/main.lua", f"{APP}\nprint '{markup}'; ui.label {{ ['{markup}'] = 1 }}")
    run, requests = play(), []
    page.set_viewport_size({"width": 700, "height": 900})  # the screen is scaled down
    page.on("request", lambda request: requests.append(request.url))
    page.goto(run.url)
    for selector in ("h1", "#log li"):
        sees(selector, markup)
    sees("#problems .warning", "script/main.lua:17")
    assert page.locator("img").count() == 1 and page.locator("#memory .gauge").count() == 3
    wait_until(lambda: pixel(120, 150) == GREEN)

    scale = page.locator("#screen").bounding_box()["width"] / 800
    page.click("#screen", position={"x": 290 * scale, "y": 150 * scale})
    sees("#log li", "tap 1")
    page.click("#pause")
    sees("#state", "Paused")
    clock = float(page.inner_text("#clock").split()[0])
    page.click("#step")
    sees("#clock", f"{clock + 0.01:.2f} s")
    page.click("#expect-screen")
    sees("#recorded", "1 tap, 1 screen")
    page.click("#save")
    sees("#saved", "recorded.scenario. It passes.")
    steps = (project / "tests/recorded.scenario").read_bytes()
    assert re.search(rb"press 2(88|89|90|91) 1[45]\d\n(wait \d+\n)?release", steps)
    run_here("test", project.out, project / "tests", status=0)
    page.click("#pause")
    page.uncheck("#keep-place")
    page.set_viewport_size({"width": 420, "height": 800})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 420")
    page.set_viewport_size({"width": 2560, "height": 1440})
    wait_until(lambda: page.locator("#screen").bounding_box()["width"] == 1600)
    assert Image.open(io.BytesIO(saved("#screenshot"))).size == (800, 480)
    page.click("#restart")
    sees("#log li", "start 1")

    project.write("script/main.lua", "\nprint（1）")
    for selector in ("#problems .error", "#notice"):
        sees(selector, "near '（'")
    sees("#notice", "last good cart")
    project.write("script/main.lua", APP.replace("0x00FF00", "0xFF0000"))
    wait_until(lambda: pixel(120, 150) == (255, 0, 0))
    page.locator("#notice").wait_for(state="hidden")
    page.click("#clear-log")
    page.click("#clear-storage")
    sees("#log li", "start 0")
    run.stop()
    sees("#state", "Disconnected")
    assert all(url.startswith(run.url) for url in requests)
