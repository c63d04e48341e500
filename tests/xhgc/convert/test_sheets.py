"""Frames that are packed into a sheet, as exporters do it, must come out as they went in."""

import io
import json
import random

import pytest
from PIL import Image

from cartbuild.core.items import Source
from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.xhgc.convert.sheets import measure_sheet, refuse_large_atlas, sheet_conversion
from cartbuild.xhgc.read.pictures import Grid, Pixels
from tests.xhgc.sheets import ASEPRITE, PACKER, box


def noise(pick, size):
    image = Image.frombytes("RGB", size, pick.randbytes(3 * size[0] * size[1]))
    return image.convert("RGBA")


def convert(folder, sheet, document=None, grid=None, scale=1):
    """Return the frames by their names, and the facts."""
    sheet.save(folder / "a.png")
    sources = (Source("a.png", str(folder / "a.png")),)
    if document:
        (folder / "a.json").write_text(json.dumps(document))
        sources += (Source("a.json", str(folder / "a.json")),)
    checked, out = [], io.BytesIO()
    conversion = sheet_conversion(sources, Pixels(None, scale=scale), grid, checked.append)
    facts = conversion.run(sources, conversion.options, out)
    assert checked == [out.tell()] == [measure_sheet(conversion)]
    out.seek(0)
    stored = [
        Image.frombytes("RGBA", (w, h), out.read(4 * w * h), "raw", "BGRA")
        for w, h in facts["sizes"]
    ]
    return {name: stored[at] for name, at in facts["frames"].items()}, facts


@pytest.mark.parametrize("seed", range(30))
def test_exported_frames_come_back_whole(tmp_path, seed):
    pick = random.Random(seed)
    is_aseprite, scale = seed % 2, pick.choice([1, 1, 3])
    padding = pick.randint(0, 2) if is_aseprite else 0
    sheet, originals, frames, left = Image.new("RGBA", (200, 24)), [], [], pick.randint(0, 2)
    for number in range(pick.randint(1, 12)):
        width, height = pick.randint(1, 9), pick.randint(1, 9)
        x, y, right, bottom = (pick.choice([0, 0, 1, 4]) for _ in range(4))
        ink = noise(pick, (width, height))
        originals.append(Image.new("RGBA", (x + width + right, y + height + bottom)))
        originals[-1].paste(ink, (x, y))
        is_rotated, top = not is_aseprite and pick.random() < 0.5, pick.randint(0, 9)
        sheet.paste(
            ink.rotate(-90, expand=True) if is_rotated else ink, (left + padding, top + padding)
        )
        frames.append(
            {
                "filename": f"f {number}.aseprite" if is_aseprite else f"f{number}.png",
                "frame": box(left, top, width + 2 * padding, height + 2 * padding),
                "rotated": is_rotated,
                "spriteSourceSize": box(x, y, width, height),
                "sourceSize": {"w": originals[-1].width, "h": originals[-1].height},
                "duration": 10 + number,
            }
        )
        left += 13 + pick.randint(0, 2)
    if not is_aseprite:
        frames.sort(key=lambda frame: frame["filename"])
    listed = pick.choice([frames, {frame["filename"]: frame for frame in frames}])
    meta = {"app": ASEPRITE if is_aseprite else PACKER, "size": {"w": 200, "h": 24}}
    found, facts = convert(tmp_path, sheet, {"frames": listed, "meta": meta}, scale=scale)
    wanted = [each.resize((scale * each.width, scale * each.height), 0) for each in originals]
    assert [found[name] for name, _ in facts["animations"][""]] == wanted
    assert [ms for _, ms in facts["animations"][""]] == list(range(10, 10 + len(wanted)))
    names = [f"/{n + 1}" if is_aseprite else f"/f{n}" for n in range(len(wanted))]
    assert [found[name] for name in names] == wanted and not facts["diagnostics"]


@pytest.mark.parametrize("seed", range(10))
def test_the_cells_of_a_grid_come_back_whole(tmp_path, seed):
    pick = random.Random(seed)
    grid = Grid(pick.randint(1, 6), pick.randint(1, 6), pick.randint(0, 4), pick.randint(0, 4))
    columns, rows = pick.randint(1, 4), pick.randint(1, 4)
    across, down = grid.width + grid.spacing, grid.height + grid.spacing
    border = 2 * grid.margin - grid.spacing
    sheet = noise(pick, (columns * across + border, rows * down + border))
    cells = [noise(pick, grid[:2]) for _ in range(columns * rows)]
    for at, cell in enumerate(cells):
        sheet.paste(cell, (grid.margin + at % columns * across, grid.margin + at // columns * down))
    found, _ = convert(tmp_path, sheet, grid=grid)
    assert found == {f"/{at + 1}": cell for at, cell in enumerate(cells)}


def test_equal_frames_are_stored_once_and_json_wins_over_a_grid(tmp_path):
    frames = [{"frame": box(x), "duration": 5 + at} for at, x in enumerate((0, 1, 0))]
    _, facts = convert(tmp_path, noise(random.Random(0), (2, 1)), {"frames": frames}, Grid(2, 1))
    assert (facts["sizes"], facts["frames"]) == ([[1, 1]] * 2, {"/1": 0, "/2": 1, "/3": 0})


def test_a_picture_with_no_grid_or_json_is_one_frame(tmp_path):
    picture = noise(random.Random(0), (3, 2))
    assert convert(tmp_path, picture)[0] == {"": picture}


def test_too_many_pixels_are_refused_before_they_are_made(tmp_path):
    refuse_large_atlas(256 << 20, "an atlas at the limit", "pack.json")
    with pytest.raises(CartbuildError, match=r"a\.png: error: this sheet comes to 512.* MiB"):
        convert(tmp_path, Image.new("RGB", (256, 128)), grid=Grid(8, 8), scale=64)
    with pytest.raises(CartbuildError, match="would come to 65536 x 64 pixels"):
        convert(tmp_path, Image.new("RGB", (1024, 1)), scale=64)
