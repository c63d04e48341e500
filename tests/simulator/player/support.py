"""A player and its server in this process."""

import http.client
import json
import struct
import threading

from cartbuild.core.report.diagnostics import error
from cartbuild.simulator.cartridge import Cartridge
from cartbuild.simulator.player.feed import Seen
from cartbuild.simulator.player.player import CartVersion, Player
from cartbuild.simulator.player.server import Server
from cartbuild.simulator.simulator import Settings
from cartbuild.xhgc.device.profile import Profile
from tests.support import run_here, wait_until

COUNTER = """
local n, label = 0, nil
function init()
  label = ui.label { text = "n0", rect = { 300, 10, 200, 30 } }
  ui.button { input = "add", rect = { 100, 100, 200, 100 } }
  ui.button { input = "mute", rect = { 400, 100, 200, 100 } }
end
function on_input(_, name, action)
  if action.event ~= "clicked" then return end
  if name == "mute" then storage.set("mute", true) storage.commit() return end
  n = n + 1
  ui.patch(label, { text = "n" .. n })
  if n >= 1 then storage.set("best", n) storage.commit() end
  log.info("tap", n)
end
"""
SYNTAX_ERROR = error("script/main.lua", "unexpected symbol near '='; " + "correct it " * 8, 12)


class Playing:
    """A project that is being played. `reported` is what the terminal would show."""

    def __init__(self, project):
        self.project, self.reported = project, []
        self.stop, self.threads, self.server = threading.Event(), [], None

    def start(self, script=None, scenario=None):
        path = scenario and str(self.project.write("old/a.scenario", scenario))
        self.player = Player(Settings(sources=str(self.project.root)), path, self.reported.extend)
        self.server = Server(0, self.player)
        self.threads = [
            threading.Thread(target=self.server.serve_forever, args=[0.01]),
            threading.Thread(target=self.player.play, args=[self.stop]),
        ]
        for thread in self.threads:
            thread.start()
        if script:
            self.edit(script)

    def close(self):
        self.stop.set()
        if self.server:
            self.server.shutdown()
            self.server.server_close()
        for thread in self.threads:
            thread.join()

    def edit(self, script):
        self.project.write("script/main.lua", script)
        self.project.save()
        run_here("build", self.project.root, status=0)
        self.player.load(CartVersion(Cartridge(str(self.project.out), Profile()), "built"))

    def break_the_build(self):
        self.player.load(CartVersion(None, "failed", [SYNTAX_ERROR]))

    def request(self, path, body=None, **headers):
        """Gives the response's status and text. With a body, it is a POST."""
        connection = http.client.HTTPConnection(*self.server.server_address, timeout=60)
        headers = {"Content-Type": "application/json", **headers}
        body = body if body is None or isinstance(body, str) else json.dumps(body)
        connection.request("GET" if body is None else "POST", path, body, headers)
        response = connection.getresponse()
        result = response.status, response.read().decode(errors="replace")
        connection.close()
        return result

    @property
    def news(self):
        """All that a page would be sent if it were opened now."""
        raw = self.player.feed.update(Seen(), 0)
        return json.loads(raw[4 : 4 + struct.unpack_from("<I", raw)[0]])

    @property
    def status(self):
        return self.news["status"]

    @property
    def log(self):
        return [text for _, text in self.news["lines"]]

    def until(self, state):
        wait_until(lambda: self.status["state"] == state, 20)

    @property
    def stored(self):
        path = self.project / "build/.cartbuild/storage-0123456789ABCDEF.json"
        return json.loads(path.read_text())
