"""The starter project that `cartbuild init` writes. It builds and passes its test at once."""

import json
import os
import secrets
import uuid
from pathlib import Path

from cartbuild.core.files import beneath, name_to_text
from cartbuild.core.inspect.extraction import encode_png
from cartbuild.core.report.diagnostics import failure
from cartbuild.core.state.receipt import STATE_FOLDER, definitions_folder
from cartbuild.xhgc.device.figures import SCREEN_HEIGHT, SCREEN_WIDTH
from cartbuild.xhgc.format.header import ICON_SIDE, TEXT_WIDTHS
from cartbuild.xhgc.lua.definitions import definitions_text, editor_settings
from cartbuild.xhgc.options import PACK_NAME, PROJECT_SUFFIX

_SCHEMA_NAME = "pack.schema.json"
_SCONSTRUCT = """\
import cartbuild

DefaultEnvironment(tools=[])  # skips the search for compilers, which takes longer than a build
env = Environment(tools=[cartbuild.generate])
env.Cartridge("build/cart.bin", "pack.json")
"""
_SCRIPT = """\
---@param self App
function init(self)
  self.ui.picture = ui.image { src = "res/icon.png", rect = { 300, 60, 200, 200 } }
  self.ui.greeting = ui.label { text = "Hello, cart!", rect = { 300, 285, 200, 40 } }
  self.ui.button = ui.button { text = "Tap me", input = "greet", rect = { 300, 340, 200, 60 } }
end

---@param self App
function on_input(self, name, action)
  if name == "greet" and action.event == "clicked" then
    self.state.is_leaving = not self.state.is_leaving
    local text = self.state.is_leaving and "Goodbye, cart!" or "Hello, cart!"
    ui.patch(self.ui.greeting, { text = text })
    log.info("The greeting is now", text)
  end
end
"""
_SCENARIO = """\
# `cartbuild test` plays this file. `cartbuild run` can record others.
wait 100
expect text "Hello, cart!"
tap "Tap me"
expect text "Goodbye, cart!"
expect log "Goodbye"
"""


def write_project(folder: str) -> dict[str, bool]:
    """Write the starter project into a folder. A file that exists is left alone.

    Return each file's path, and whether it was written.
    """
    if os.path.lexists(os.path.join(folder, PACK_NAME)):
        fact = f"has a {PACK_NAME} already, so nothing was written"
        raise failure(folder, f"{fact}; pick a new folder")
    name = _project_name(folder)
    cart_id = secrets.randbits(64)
    os.makedirs(folder, exist_ok=True)
    projects = sorted(each for each in os.listdir(folder) if each.endswith(PROJECT_SUFFIX))
    project_file = name + PROJECT_SUFFIX
    if projects:  # the IDE has made one, so add no other
        project_file = name_to_text(projects[0])
    definitions = ["types", definitions_folder(f"build/{STATE_FOLDER}/cart.bin")]
    files = {
        project_file: _json(_project(name)),
        "script/main.lua": _SCRIPT.encode(),
        "res/icon.png": _icon(cart_id),
        "tests/start.scenario": _SCENARIO.encode(),
        "SConstruct": _SCONSTRUCT.encode(),
        ".gitignore": b"build/\n.sconsign.dblite\n",
        ".luarc.json": _json(editor_settings("script", definitions)),
        "types/device.lua": definitions_text().encode(),
        _SCHEMA_NAME: (Path(__file__).with_name("read") / _SCHEMA_NAME).read_bytes(),
        PACK_NAME: _json(_pack(name, cart_id)),  # last, so that a failed run can be repeated
    }
    written = {}
    for relative, content in files.items():
        path = beneath(folder, relative)
        written[path] = not os.path.lexists(path)
        if written[path]:
            os.makedirs(os.path.dirname(path), exist_ok=True)
            with open(path, "xb") as stream:
                stream.write(content)
    return written


def _project_name(folder: str) -> str:
    """Return the folder's name, shortened to fit the header's title field."""
    name = name_to_text(os.path.basename(folder)).strip(" .")
    shortened = name.encode(errors="ignore")[: TEXT_WIDTHS["title"]]
    return shortened.decode(errors="ignore") or "cart"


def _pack(name: str, cart_id: int) -> object:
    """Return the content of pack.json."""
    identity = {"title": name, "version": "0.1.0", "cart_id": f"0x{cart_id:016X}"}
    icon = {"path": "res/icon.png", "format": "ARGB8888", "width": ICON_SIDE, "height": ICON_SIDE}
    scripts = {"glob": "script/**/*.lua", "strip_prefix": "script/", "name_prefix": "app/"}
    resources = {"glob": "res/**/*", "strip_prefix": "res/", "name_prefix": "res/"}
    return {
        "$schema": f"./{_SCHEMA_NAME}",
        "format": "XHGC_PACK",
        "pack_version": 1,
        "meta": {**identity, "entry": "app/main.lua"},
        "icon": {**icon, "preprocess": {"resample": "lanczos"}},
        "hash": {"header_crc32": True, "per_chunk_crc32": True, "per_file_crc32": True},
        "chunks": [
            {"type": "MANF", "source": "inline_meta", "name": "meta/manifest.bin"},
            {"type": "LUA", **scripts},
            {"type": "RES", **resources, "image_format": "BGRA8888"},
        ],
    }


def _project(name: str) -> object:
    """Return the content of the .cart file, which the IDE opens."""
    layers = [
        {"id": at, "enabled": False, "collection": f"/main/Layer{at}.collection", "alpha": 255}
        for at in (0, 1)
    ]
    return {
        "format": "CART_PROJECT",
        "version": 1,
        "project": {"name": name, "template": "blank", "id": str(uuid.uuid4())},
        "display": {"width": SCREEN_WIDTH, "height": SCREEN_HEIGHT, "format": "ARGB8888"},
        "bootstrap": {"mode": "ltdc_2layer", "layers": layers},
    }


def _icon(cart_id: int) -> bytes:
    """Draw a cartridge in a colour taken from the id, so that new carts differ in the launcher."""
    from PIL import Image, ImageDraw

    hue = cart_id % 360
    image = Image.new("RGB", (800, 800), f"hsl({hue}, 55%, 42%)")
    draw = ImageDraw.Draw(image)
    draw.rounded_rectangle((190, 130, 610, 670), 44, fill="#f4f1ea")
    draw.rounded_rectangle((245, 190, 555, 470), 24, fill=f"hsl({hue}, 50%, 26%)")
    for top, right in ((250, 505), (315, 505), (380, 420)):  # lines of writing on its label
        draw.rounded_rectangle((295, top, right, top + 30), 15, fill="#f4f1ea")
    for left in range(252, 550, 52):  # its contacts
        draw.rectangle((left, 570, left + 34, 670), fill="#d9a441")
    return encode_png(image.reduce(800 // ICON_SIDE))


def _json(value: object) -> bytes:
    return (json.dumps(value, indent=2, ensure_ascii=False) + "\n").encode()
