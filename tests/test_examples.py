import shutil

import pytest

from tests.device import Cart
from tests.support import REPOSITORY, TOOLS, Folder, needs

# Stands in for the device's modules, and records the widgets that an app makes.
FIRMWARE = b"""
widgets, saved = {}, {}
local function make(options) widgets[#widgets + 1] = options; return options end
ui = { label = make, button = make, image = make }
function ui.patch(widget, changes) for key, value in pairs(changes) do widget[key] = value end end
assets = { data = function(path) return assert(files[path]) end }
random = { integer = math.random }
storage = { commit = function() end }
function storage.get(key) return saved[key] end
function storage.set(key, value) saved[key] = value end
math.randomseed(1)
"""


@pytest.fixture
def checkout(tmp_path):
    folder = Folder(tmp_path / "checkout")
    for name in ("examples", "site_scons"):
        shutil.copytree(
            REPOSITORY / name, folder / name, ignore=shutil.ignore_patterns("build", ".cartbuild")
        )
    shutil.copy(REPOSITORY / "SConstruct", folder.root)
    return folder


def start(checkout, name):
    assert checkout.scons(f"build/{name}").err == ""
    cart = Cart((checkout / f"build/{name}/cart.bin").read_bytes())
    app = cart.boot(FIRMWARE)
    contents = {path.encode(): file.content for path, file in cart.files.items()}
    cart.lua.globals()[b"files"] = cart.lua.table_from(contents)
    self = cart.lua.eval(b"{ state = {}, ui = {}, assets = {}, timers = {} }")
    app[b"init"](self)
    return (
        app,
        self,
        lambda action: app[b"on_input"](self, action, cart.lua.eval(b"{ event = 'clicked' }")),
    )


def test_hello_counts_waves(checkout):
    _, self, click = start(checkout, "hello")
    click(b"wave")
    assert self[b"ui"][b"greeting"][b"text"] == b"Hello! Waves: 1"


def test_the_ide_project_reads_its_layer(checkout):
    app, _, _ = start(checkout, "ide")
    assert app[b"widgets"][2][b"text"].startswith(b"Layer 0 is ")


def test_the_game_can_be_played_lost_and_started_again(checkout):
    app, self, click = start(checkout, "game")
    game = self[b"state"][b"game"]
    for _ in range(2000):
        lowest = game[b"falling"][1]
        if (
            lowest
            and game[b"score"] < 3
            and lowest[b"kind"] == b"star"
            and lowest[b"lane"] != game[b"lane"]
        ):
            click(b"left" if lowest[b"lane"] < game[b"lane"] else b"right")
        app[b"update"](self, 0.05)
    assert game[b"lives"] == 0 and app[b"saved"][b"best"] == game[b"score"] >= 3
    click(b"again")
    app[b"update"](self, 0.05)
    assert self[b"ui"][b"status"][b"text"].startswith(b"Score 0   Lives 3")


@needs("cc")
def test_the_firmware_reads_its_cart_and_relinks_when_an_asset_changes(checkout):
    assert checkout.scons("-j2").err == ""
    assert checkout.run(checkout / "build/firmware/firmware").out.endswith("inside the cart.\n")
    for target in (".", "build/firmware/firmware"):
        assert checkout.scons(target).out == f"scons: `{target}' is up to date.\n"
    checkout.write("examples/firmware/cart/res/greeting.txt", "Changed")
    checkout.scons()
    assert checkout.run(checkout / "build/firmware/firmware").out.endswith("Changed")


def test_without_a_c_compiler_the_firmware_is_skipped(checkout):
    assert "Skipping examples/firmware" in checkout.scons(env={"PATH": str(TOOLS)}).out
    assert (checkout / "build/hello/cart.bin").exists()
