"""The page of `inspect --html`, in Chromium."""

import base64
import io
import json
import re
import shutil

import pytest
from PIL import Image

from tests.support import REPOSITORY, Project, chunk, png, run_here

RED, BLUE = (255, 0, 0, 255), (0, 0, 255, 255)
LONG_PATH = "res/characters/forest_spirits/a_rather_long_name.png"
# The contrast of each element's text with the page, by the formula of WCAG 2.
CONTRASTS = """() => {
  const luminance = (colour) => colour.match(/[\\d.]+/g).slice(0, 3).map((level) => level / 255)
    .map((level) => level <= 0.04045 ? level / 12.92 : ((level + 0.055) / 1.055) ** 2.4)
    .reduce((sum, level, at) => sum + level * [0.2126, 0.7152, 0.0722][at], 0.05);
  const page = luminance(getComputedStyle(document.body).backgroundColor);
  return [...document.body.querySelectorAll("*")].map((each) => luminance(getComputedStyle(each).color))
    .map((text) => Math.max(text / page, page / text));
}"""


@pytest.fixture(scope="module")
def game(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("page") / "game")
    strip = Image.new("RGBA", (16, 8), RED)
    strip.paste(BLUE, (8, 0, 16, 8))
    (project / "art").mkdir()
    strip.save(project / "art/fox&co.png")
    project.write("large/hill.png", png(BLUE, (512, 256)))
    tiles = {"firstgid": 1, "image": "../art/fox&co.png", "tilewidth": 8, "tileheight": 8}
    layer = {"type": "tilelayer", "name": "floor", "width": 2, "height": 1, "data": [2, 1]}
    cave = {"orientation": "orthogonal", "width": 2, "height": 1, "tilewidth": 8, "tileheight": 8}
    project.write("maps/cave.tmj", json.dumps(cave | {"tilesets": [tiles], "layers": [layer]}))
    project.write("res/stored.tmx", "a file that is packed as it is, and so is not a map")
    project.write(LONG_PATH, png(size=(300, 100)))
    for number in range(6):
        project.write(f"res/{number}.txt", "x" * (100 + number))
    project.write("script/main.lua", 'require "art" require "gold"')
    project.meta["description"] = {"default": "A_word_that_is_much_too_long_for_a_narrow_screen"}
    project.chunks += [
        chunk("RES", "art/*", atlas="art", grid=[8, 8]),
        chunk("RES", "maps/*", strip_prefix="", tile_map=True),
        chunk("RES", "large/*", atlas="art"),
        {"type": "RES", "font": {"name": "gold", "size": 40, "characters": " <A"}},
    ]
    project.save()
    run_here("build", project.root, status=0)
    return project


def show(page, cart, *options, status=0):
    html = cart.with_suffix(".html")
    run_here("inspect", cart, "--html", html, *options, status=status)
    page.goto(html.as_uri())


def picture_in(locator):
    return Image.open(io.BytesIO(base64.b64decode(locator.get_attribute("src").split(",")[1])))


def test_each_frame_and_character_is_shown_with_its_name(game, page):
    show(page, game.out)
    frames = {
        figure.locator("figcaption").text_content(): figure.locator("img")
        for figure in page.locator(".atlas figure").all()
    }
    assert sorted(frames) == ["fox&co/1 8 x 8", "fox&co/2 8 x 8", "hill 512 x 256"]
    assert picture_in(frames["fox&co/2 8 x 8"]).getcolors() == [(64, BLUE)]
    assert frames["fox&co/1 8 x 8"].bounding_box()["width"] == 64
    assert (
        frames["fox&co/1 8 x 8"].evaluate("i => getComputedStyle(i).imageRendering") == "pixelated"
    )
    assert picture_in(frames["hill 512 x 256"]).size == (128, 64)
    assert page.locator(".atlas td").all_inner_texts() == ["fox&co", "fox&co/1, fox&co/2", "200 ms"]

    assert page.locator(".font figcaption").all_inner_texts() == ["space", "<", "A"]
    line = int(re.search(r"lines of (\d+) px", page.inner_text(".font p"))[1])
    assert page.locator(".font img").last.bounding_box()["height"] == line >= 40
    sheet = page.locator("tr", has_text="a sheet of the font gold")
    module = page.locator("tr", has_text="gold.lua")
    total = sum(
        int(row.locator(".number").inner_text().replace(",", "")) for row in (sheet, module)
    )
    assert f"It takes {total / 1024:.1f} KiB".replace(".0", "") in page.inner_text(".font p")
    assert f"{total / 1024:.1f} KiB with its pictures".replace(".0", "") in module.inner_text()
    assert sheet.locator("img").count() == 0
    assert picture_in(page.locator("tr", has_text=LONG_PATH).locator("img")).size == (96, 32)


def test_a_character_that_cannot_be_seen_is_named_by_its_number(game, page):
    show(page, game.write("odd.bin", game.out.read_bytes().replace(b"\nA\t1", b"\n\x7f\t1")))
    assert page.locator(".font figcaption").last.inner_text() == "U+007F"


def test_a_map_is_shown_whole(game, page):
    show(page, game.out)
    assert page.locator(".map h2").all_inner_texts() == ["Map maps.cave"]
    picture = picture_in(page.locator(".map img"))
    assert (picture.size, picture.getpixel((0, 0)), picture.getpixel((8, 0))) == (
        (16, 8),
        BLUE,
        RED,
    )
    assert page.locator(".map img").bounding_box()["width"] == 512
    assert page.locator("tr", has_text="the map maps.cave").locator("img").count() == 1
    assert "\tmap; " in page.locator("tr", has_text="maps/cave.lua").inner_text()


def test_the_bars_and_tables_name_what_they_show(game, page):
    show(page, game.out)
    assert page.locator("table").last.locator("th").all_inner_texts() == ["Module", "Type", "Bytes"]
    assert page.locator("#limits tr").first.inner_text().startswith("files")
    files = run_here("inspect", game.out, "--json").json["files"]
    files.sort(key=lambda file: -file["size"])
    legend = page.locator(".legend").last
    names = [
        re.sub(r" [\d.]+ \w+, .*", "", text) for text in legend.locator("li").all_inner_texts()
    ]
    assert names == [*(file["path"] for file in files[:8]), f"{len(files) - 8} others"]
    read_colours = "all => all.map((each) => each.style.background)"
    colours = legend.locator("i").evaluate_all(read_colours)
    assert len(set(colours)) == 9
    assert page.locator(".bar").last.locator("i").evaluate_all(read_colours)[:9] == colours


def test_it_can_be_read_on_a_narrow_screen_and_in_both_themes(game, page):
    show(page, game.out)
    for width in (320, 360, 420, 660):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") == width
        assert page.locator("td.path", has_text=LONG_PATH).bounding_box()["width"] > 220
    for theme in ("light", "dark"):
        page.emulate_media(color_scheme=theme)
        assert min(page.evaluate(CONTRASTS)) >= 4.5


def test_what_verify_finds_is_at_the_top(game, page):
    whole = game.out.read_bytes()
    show(page, game.out)
    assert page.inner_text("body").startswith("This cart passes verify. It checked structure")
    assert "files" in page.inner_text("header p")

    show(page, game.write("cut.bin", whole[:-5000]), status=1)
    assert page.inner_text("body").startswith("This cart is damaged")
    assert "cut short" in page.inner_text("#verdict.bad li")
    assert "files" not in page.inner_text("header p") and page.locator("meter").count() == 0

    show(page, game.write("flipped.bin", whole.replace(b"x" * 105, b"y" * 105)))
    assert 'the CRC of "res/5.txt"' in page.inner_text("#verdict.bad")


def test_a_long_list_of_warnings_is_cut_short(project, page):
    project.write("script/main.lua", "".join(f'assets.data "<b>{n}"\n' for n in range(23)))
    project.save()
    run_here("build", project.root, status=0)
    show(page, project.out)
    assert (
        page.inner_text("#verdict.doubtful strong") == "This cart passes verify with 23 warnings."
    )
    lines = page.locator("#verdict li").all_inner_texts()
    assert '"<b>0" is not packed' in lines[0] and lines[20:] == ["cartbuild verify lists 3 more."]


def test_a_prometeu_cartridge_shows_its_banks_and_counts_them_once(tmp_path, page):
    root, example = tmp_path / "game", REPOSITORY / "examples/prometeu"
    shutil.copytree(example, root, ignore=shutil.ignore_patterns("build"))
    run_here("build", root, status=0)
    show(page, root / "build/cartridge")
    assert page.locator("table").count() == 1  # it has no limits, animations or modules
    assert page.inner_text(".bank h2") == "Bank meadow"
    assert picture_in(page.locator(".bank img")).size == (256, 256)
    [bank] = page.locator(".legend").last.locator("li").all_inner_texts()
    assert bank.endswith("100.0%")
