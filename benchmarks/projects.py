"""Write a seeded project to measure builds on: projects.py NAME DIR."""

import json
import random
import sys
from pathlib import Path
from typing import NamedTuple


class Shape(NamedTuple):
    """How many files of each kind a project has."""

    scripts: int
    sprites: int  # square, with alpha
    backgrounds: int  # 800 x 480
    blobs: int
    blob_size: int
    sprite_side: int = 96
    atlas: str | None = None  # the name of one that takes every picture


SHAPES = {
    "small": Shape(1, 4, 0, 2, 20_000),
    "game": Shape(20, 72, 12, 20, 200_000),  # about all that the device takes
    "large": Shape(200, 720, 120, 200, 200_000),
    "raw-1g": Shape(1, 4, 0, 1, 1 << 30),
    "atlas": Shape(1, 1000, 0, 0, 0, 64, "art"),
}
SCRIPT, SPRITE, SPARE_SPRITE = "script/main.lua", "res/sprites/000.png", "spare.png"
_SCONSTRUCT = """\
import cartbuild

DefaultEnvironment(tools=[])
Environment(tools=[cartbuild.generate]).Cartridge("by-scons/cart.bin", "pack.json")
"""


def write_project(shape: Shape, root: Path) -> None:
    """Write a project of that shape. The same shape always gives the same files."""
    rng = random.Random(7)
    for folder in ("script/lib", "res/sprites", "res/backgrounds", "res/data"):
        (root / folder).mkdir(parents=True)
    start = f'local art = require "{shape.atlas}"\n' if shape.atlas else ""
    (root / SCRIPT).write_text(start + "function init(self)\n  self.state.lives = 3\nend\n")
    for number in range(1, shape.scripts):
        rules = (
            f"function rule.r{n}(v) return {rng.randrange(999)} * v - {n} end" for n in range(120)
        )
        text = "\n".join(["local rule = {}", *rules, "return rule\n"])
        (root / f"script/lib/{number:03}.lua").write_text(text)
    side = shape.sprite_side
    for number in range(shape.sprites):
        _paint(rng, "RGBA", side, side, root / f"res/sprites/{number:03}.png")
    for number in range(shape.backgrounds):
        _paint(rng, "RGB", 800, 480, root / f"res/backgrounds/{number:03}.png")
    for number in range(shape.blobs):
        with (root / f"res/data/{number:03}.bin").open("wb") as blob:
            for at in range(0, shape.blob_size, 1 << 20):
                blob.write(rng.randbytes(min(1 << 20, shape.blob_size - at)))
    _paint(rng, "RGB", 512, 512, root / "icon.png")
    _paint(rng, "RGBA", side, side, root / SPARE_SPRITE)
    (root / "pack.json").write_text(json.dumps(_pack(shape), indent=2))
    (root / "SConstruct").write_text(_SCONSTRUCT)


def _paint(rng: random.Random, mode: str, width: int, height: int, path: Path) -> None:
    """Overlapping discs, which compress about as well as drawn art."""
    from PIL import Image, ImageDraw  # not at the top: the process that measures must stay small

    image = Image.new(mode, (width, height))
    draw = ImageDraw.Draw(image)
    for _ in range(width * height // 400):
        centre = rng.randrange(width), rng.randrange(height)
        draw.circle(centre, rng.randrange(3, 30), fill=tuple(rng.randbytes(len(mode))))
    image.save(path)


def _pack(shape: Shape) -> object:
    def chunk(kind: str, folder: str, files: str, prefix: str) -> dict[str, str]:
        return {"type": kind, "glob": folder + files, "strip_prefix": folder, "name_prefix": prefix}

    identity = {"title": "Bench", "version": "1", "cart_id": "0x000000000000BE4C"}
    pictures = {"atlas": shape.atlas} if shape.atlas else {"image_format": "BGRA8888"}
    return {
        "format": "XHGC_PACK",
        "pack_version": 1,
        "meta": {**identity, "entry": "app/main.lua"},
        "icon": {"path": "icon.png", "format": "ARGB8888", "width": 200, "height": 200},
        "hash": {"per_chunk_crc32": True, "per_file_crc32": True},
        "chunks": [
            {"type": "MANF", "source": "inline_meta", "name": "manifest"},
            chunk("LUA", "script/", "**/*.lua", "app/"),
            {**chunk("RES", "res/", "**/*", "res/"), **pictures},
        ],
    }


if __name__ == "__main__":
    write_project(SHAPES[sys.argv[1]], Path(sys.argv[2]))
