"""A small Prometeu project, with a sound and a glyph bank."""

import io

import pytest
from PIL import Image

from tests.support import Folder

OUT = "build/cartridge"
IDENTITY = {
    "magic": "PMTU",
    "cartridge_version": 1,
    "app_id": 7,
    "title": "游戏",
    "app_version": "1",
}


def indexed(size, pixels=()):
    image, stream = Image.new("P", size), io.BytesIO()
    image.putpalette([0, 0, 0, 255, 0, 0, 15, 255, 15] + [8] * 60)
    for place, index in pixels:
        image.putpixel(place, index)
    image.save(stream, "PNG")
    return stream.getvalue()


@pytest.fixture
def game(tmp_path):
    folder = Folder(tmp_path / "game")
    folder.manifest = {**IDENTITY, "app_mode": "game", "capabilities": ["GFX", "Asset", "gfx"]}
    sound = {"asset_id": 9, "asset_name": "哔", "bank_type": "SOUNDS", "file": "beep.pcm"}
    tiles = {
        "asset_id": -2,
        "asset_name": "t",
        "bank_type": "GLYPH",
        "image": "t.png",
        "tile_size": 8,
    }
    preload = [{"asset_id": 9, "slot": 0}, {"asset_id": -2, "slot": 0}]
    folder.assets = {
        "assets": [{**sound, "metadata": {"z": 1, "a": [2]}}, tiles],
        "preload": preload,
    }
    folder.documents = {"manifest.json": folder.manifest, "assets.json": folder.assets}
    folder.write("program.pbx", b"\0opaque")
    folder.write("beep.pcm", "beep")
    folder.write("t.png", indexed((16, 16), [((0, 0), 1), ((1, 0), 2), ((1, 8), 15)]))
    folder.sconstruct(f'env.PrometeuCartridge("{OUT}", "manifest.json")')
    return folder


def make_older(game):
    game.documents.pop("assets.json")
    (game / "assets.json").unlink(missing_ok=True)
    (game / "program.pbx").rename(game / "program.pbc")
    game.manifest["entrypoint"] = "main"
    game.write("assets/deep/图.bin", "asset")
