import io
import json
import random

import pytest
from PIL import Image

from cartbuild.xhgc.lua.art_index import linked_art
from tests.device import ENTRY
from tests.support import png, run_here, snapshot
from tests.xhgc.art import BLUE, GREEN, RED, WHITE, add_chunk, played, printed, screens, strip
from tests.xhgc.sheets import box

CARDS = 'local cards = require "cards"\n'


def atlas(project, body, **keys):
    return add_chunk(
        project, f"{CARDS}function init()\n{body}\nend", glob="art/**/*", atlas="cards", **keys
    )


def aseprite(count, tags=(), hashed=False, **changes):
    frames = [
        {"frame": {"x": 8 * at, "y": 0, "w": 8, "h": 8}, "duration": 100, **changes}
        for at in range(count)
    ]
    listed = {f"fox {9 - at}.ase": each for at, each in enumerate(frames)} if hashed else frames
    return json.dumps({"frames": listed, "meta": {"frameTags": list(tags)}})


@pytest.mark.parametrize("seed", range(3))
def test_every_pixel_of_every_picture_is_where_its_frame_says(project, seed):
    pick, pictures = random.Random(seed), {}
    for number in range(60):
        size = (pick.choice([64, 64, 1, 7, 200]), pick.choice([64, 3, 150])) if seed else (16, 16)
        pictures[f"d/p {number}"] = Image.frombytes(
            "RGBA", size, pick.randbytes(4 * size[0] * size[1])
        )
        pictures[f"d/p {number}"].save(out := io.BytesIO(), "PNG")
        project.write(f"art/d/p {number}.png", out.getvalue())
    atlas(
        project,
        "for name, f in pairs(cards.frames) do print(name, f.src, table.unpack(f.region)) end",
    )
    rows = [line.split("\\t") for line in printed(project)]
    run_here("extract", project.out, project / "files", status=0)
    assert sorted(row[0] for row in rows) == sorted(pictures)
    for name, page, *numbers in rows:
        x, y, width, height = map(int, numbers)
        cut = Image.open(project / f"files/{page}.png").crop((x, y, x + width, y + height))
        assert (cut.size, cut.tobytes()) == (pictures[name].size, pictures[name].tobytes())


@pytest.mark.windows
def test_every_route_gives_one_cart_and_an_edit_converts_one_picture(project):
    for number in range(5):
        project.write(f"art/{number}.png", png((number, 0, 0, 255)))
    atlas(project, 'cards.sprite("3", 0, 0)')
    del project.lua["strip_prefix"]  # which would bring a note about xhgc-pack
    assert project.build("--strict").err == ""
    project.write("art/3.png", png(size=(9, 9)))
    assert project.build("--json").json["converted"] == ["art/3.png"]
    project.sconstruct('env.Cartridge("s/cart.bin")')
    assert "3.png" in project.scons("--tree=all").out
    assert snapshot(project / "s") == snapshot(project / "build")
    project.lua["strip_prefix"] = "script/"
    project.run("cartbuild-pack", "pack.json", "d/cart.bin", "--strict")
    project.cartbuild("test", "d/cart.bin", "--strict")
    project.cartbuild("verify", "--strict")
    assert {"path": "cards.lua", "source": "pack.json", "chunk": 3} in project.lock["modules"]
    assert "atlas, 5 frames" in project.cartbuild("inspect").out
    definitions = project / "build/.cartbuild/cart.bin+definitions/cards.lua"
    assert '---| "3"' in definitions.read_text()
    project.cartbuild("clean")
    assert not (project / "build").exists()


def test_a_grid_is_cut_row_by_row_and_scaled_sharply(project):
    project.write("art/fox.png", strip([RED, GREEN, BLUE]))
    body = 'cards.sprite("fox/1", 0, 0):show("fox/5"):move(100.6, 99.7) ui.image(cards.frames["fox/3"])'
    atlas(project, body, grid=[8, 4], image_preprocess={"scale": 3})
    (shot,) = screens(project, 50)
    assert [
        shot.getpixel(at) for at in ((100, 100), (101, 100), (124, 111), (125, 111), (0, 0))
    ] == [WHITE, GREEN, GREEN, WHITE, BLUE]


def test_scale_works_on_a_plain_chunk_by_both_packers(project):
    project.res["image_preprocess"] = {"scale": 4}
    project.run("cartbuild-pack", "pack.json", "build/cart.bin")
    assert (
        project.cart.files["res/b.png"].content
        == project.built().files["res/b.png"].content
        == bytes([7, 6, 5, 255]) * 64
    )


@pytest.mark.parametrize(
    ("direction", "order"),
    [
        ("forward", "RGBRG"),
        ("reverse", "BGRBG"),
        ("pingpong", "RGBGR"),
        ("pingpong_reverse", "BGRGB"),
    ],
)
def test_aseprites_tags_play_in_each_direction(project, direction, order):
    project.write("art/fox.png", strip([WHITE, RED, GREEN, BLUE]))
    tag = {"name": "walk", "from": 1, "to": 3, "direction": direction}
    project.write("art/fox.json", aseprite(4, [tag], hashed="r" in direction[:1]))
    atlas(project, 'for n = 0, 49 do cards.sprite("fox/1", 8 * n, 80):play("fox/walk") end')
    shots = screens(project, 50, 100, 100, 100, 100)
    assert [shot.getpixel((396, 84)) for shot in shots] == [
        {"R": RED, "G": GREEN, "B": BLUE}[c] for c in order
    ]
    assert "fox.json" not in project.cart.files


def test_a_trimmed_frame_stays_in_place_and_can_be_flipped(project):
    project.write("art/fox.png", strip([RED]))
    project.write(
        "art/fox.json",
        aseprite(1, spriteSourceSize={"x": 2, "y": 3}, sourceSize={"w": 20, "h": 20}),
    )
    atlas(project, 'cards.sprite("fox/1", 0, 0) cards.sprite("fox/1", 0, 100):flip(true)')
    (shot,) = screens(project, 50)
    assert [shot.getpixel(at) for at in ((1, 3), (2, 2), (2, 3), (9, 103), (10, 103))] == [
        WHITE,
        WHITE,
        RED,
        WHITE,
        RED,
    ]


def test_an_animation_can_play_once_and_frees_its_timer(project):
    project.write("art/boom.png", strip([RED, GREEN]))
    body = """local began = timer.now_ms()
    cards.sprite("boom/1", 0, 0):play("boom", { ms = 30, done = function(s) print(timer.now_ms() - began) s:remove() end })
    timer.after(200, function() for _ = 1, 31 do assert(timer.after(5, print)) end end)"""
    atlas(project, body, grid=[8, 8])
    assert printed(project, "wait 205")[0] == "60"


def test_removed_sprites_are_reused_in_order_and_take_no_more_memory(project):
    project.write("art/c.png", strip([RED, GREEN, BLUE]))
    body = """for round = 1, 500 do
      local old = { cards.sprite("c/1", 0, 0), cards.sprite("c/1", 0, 0), cards.sprite("c/1", 0, 0) }
      for _, n in ipairs { 2, 3, 1 } do old[n]:remove() end
    end
    for n = 1, 3 do cards.sprite("c/" .. n, 2 * n, 100) end
    assert(system.memory_info().resource_used == 6 * 256)"""
    atlas(project, body, grid=[8, 8])
    (shot,) = screens(project, 50)
    assert [shot.getpixel((2 * n, 100)) for n in (1, 2, 3)] == [RED, GREEN, BLUE]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ('cards.sprite("hreo", 0, 0)', 'no frame "hreo" (did you mean "hero"?) [frame-missing]'),
        (
            'local s = cards.sprite("hero", 0, 0) if false then s:play("run") end',
            'no animation "run"',
        ),
        ('cards.sprite("he" .. "r", 0, 0)', 'the atlas cards has no frame "her"'),
        ('cards.sprite("hero", 0, 0).move(1, 2)', "with :, not ."),
        ('cards.sprite("hero", 0 / 0, 0)', "must be numbers"),
        (
            'local s = cards.sprite("hero", 0, 0) s:remove() s:remove() s:move(0, 0)',
            "has been removed",
        ),
        (
            'cards.sprite("hero", 0, 0):remove() ui.container {} cards.sprite("hero", 9, 9)',
            "hidden under a container",
        ),
    ],
)
def test_a_mistake_is_named_at_the_users_line(project, body, words):
    project.write("art/hero.png", png())
    atlas(project, body)
    said = played(project, status=1).err
    assert "main.lua:3: error" in said and words in said


@pytest.mark.parametrize(
    ("keys", "files", "words"),
    [
        (
            {"grid": [5, 8]},
            {},
            "art/fox.png: error: is 16 x 8, which a grid of 5 x 8 does not divide",
        ),
        ({"spacing": 2}, {}, '/chunks/3/spacing: is a gap in a grid; add "grid"'),
        ({"grid": 8}, {}, "/chunks/3/grid: must be an array"),
        ({"atlas": "my cards"}, {}, "cannot be given to require"),
        ({"atlas": "main"}, {}, 'require "main" would mean both'),
        ({"compress": "lz4"}, {}, "cannot go with"),
        ({"image_preprocess": {"scale": 1.5}}, {}, "scale: must be a whole number"),
        ({}, {"art/fox.bmp": png()}, 'both give the atlas the name "fox"'),
        ({}, {"art/fox.json": "{}"}, "is not the JSON that Aseprite exports"),
        ({}, {"art/fox.json": aseprite(3)}, "/frames/2/frame: lies outside the sheet"),
        (
            {},
            {"art/fox.json": aseprite(2, [{"name": "a", "from": 0, "to": 2}])},
            "but the sheet has 2 frames; export",
        ),
    ],
)
def test_bad_input_is_refused(project, keys, files, words):
    for name, content in {"art/fox.png": strip([RED, BLUE]), **files}.items():
        project.write(name, content)
    atlas(project, "").update(keys)
    project.refuses(words)


def linked(project):
    """Build in this process, and return each frame's numbers and the sizes of the pages."""
    project.save()
    run_here("build", project.root, status=0)
    index = linked_art(project.cart.segment(ENTRY))["cards.lua"]
    frames = {name: list(map(int, row.split())) for name, row in index.frames.items()}
    return frames, [len(project.cart.files[page].content) // 4 for page in index.pages]


def test_a_wide_picture_beside_a_grid_does_not_swell_the_atlas(project):
    project.write("art/tiles.png", png(size=(1 + 16 * 18, 1 + 16 * 18)))
    project.write("wide/bar.png", png(size=(800, 20)))
    atlas(project, "", grid=[16, 16], margin=1, spacing=2)
    project.chunks.append({"type": "RES", "glob": "wide/*", "atlas": "cards"})
    frames, pages = linked(project)
    assert len(frames) == 257 and sum(pages) < 1.2 * (256 * 256 + 800 * 20)


def test_large_frames_get_pages_of_their_own_while_the_device_has_files_to_spare(project):
    for name, size in {"a": (128, 128), "b": (130, 128), "c": (127, 128), "d": (8, 8)}.items():
        project.write(f"art/{name}.png", png(size=size))
    atlas(project, "")
    frames, pages = linked(project)
    assert (frames["a"], frames["b"]) == ([2, 0, 0, 128, 128], [3, 0, 0, 130, 128, 136])
    assert frames["c"][0] == frames["d"][0] == 1 and pages[1:] == [128 * 128, 136 * 128]
    for number in range(128 - len(project.cart.files) + 1):
        project.write(f"res/{number}.txt")
    frames, pages = linked(project)
    assert [frames[name][0] for name in "abcd"] == [1, 2, 1, 1] and len(project.cart.files) == 128


def test_a_large_atlas_is_split_in_the_order_of_the_names(project):
    for number in range(40):
        project.write(f"art/{number:02}.png", png(size=(120, 120)))
    atlas(project, "")
    assert [numbers[0] for numbers in linked(project)[0].values()] == [1] * 18 + [2] * 18 + [3] * 4


def test_a_very_large_atlas_still_takes_only_four_pages(project):
    for number in range(80):
        project.write(f"art/{number:02}.png", png(size=(120, 120)))
    atlas(project, "")
    pages = [numbers[0] for numbers in linked(project)[0].values()]
    assert pages == [1] * 21 + [2] * 21 + [3] * 21 + [4] * 17


def test_a_packers_names_can_be_shown_and_give_way_to_other_pictures(project):
    frames = {
        name: {"frame": box(8 * at, 0, 8, 8)} for at, name in enumerate(["b\xa01.png", "a.png"])
    }
    project.write("art/fox.json", json.dumps({"frames": frames}))
    project.write("art/fox.png", strip([RED, GREEN]))
    project.write("art/fox/a.png", png(size=(3, 3)))
    project.write("art/红\u3000心.png", png())
    atlas(project, 'cards.sprite("fox/b\xa01", 0, 100) cards.sprite("红\u3000心", 0, 0)')
    found, _ = linked(project)
    assert found["fox/b\xa01"] == found["fox/1"] and found["fox/a"][3:] == [3, 3]
    assert screens(project, 50)[0].getpixel((1, 101)) == RED


def test_an_atlas_over_its_limit_is_refused_before_any_picture_is_written(project):
    for number in range(5):
        project.write(f"art/{number}.png", png(size=(128, 128)))
    project.write("art/damaged.png", "text")
    atlas(project, "", image_preprocess={"scale": 32})
    said = run_here("build", project.root, status=1).err
    assert "/chunks/3: the atlas cards comes to 320" in said
    assert max(file.stat().st_size for file in project.root.rglob("*")) < 1 << 20


def test_a_picture_in_a_lua_chunk_gets_advice_that_works(project):
    project.write("script/tiles.png", png())
    project.lua["glob"] = "script/*"
    project.save()
    said = run_here("build", project.root, "--strict", status=1).err
    assert 'add pictures to the "exclude" of this chunk' in said
    project.lua["exclude"] = "*.png"
    project.save()
    run_here("build", project.root, "--strict", status=0)
