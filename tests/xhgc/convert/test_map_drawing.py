import pytest
from PIL import Image

from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.xhgc.convert import map_drawing
from tests.support import png
from tests.xhgc.tiled import (
    CLEAR,
    MARK,
    MIRRORED,
    ROCK,
    TRANSPOSED,
    UPSIDE_DOWN,
    add_maps,
    colour,
    layer,
    made,
    sheet,
    tile_set,
    tmx,
    xml,
)

RED = 255, 0, 0, 255


@pytest.fixture(autouse=True)
def chunk(project):
    return add_maps(project)


def places(picture, wanted=MARK):
    points = ((x, y) for x in range(picture.width) for y in range(picture.height))
    return [point for point in points if picture.getpixel(point) == wanted]


def image_layer(**attributes):
    return xml("imagelayer", xml("image", source="../sets/sky.png"), name="sky", **attributes)


@pytest.mark.parametrize(("margin", "spacing"), [(0, 0), (1, 2)])
def test_every_pixel_of_a_scaled_map(project, chunk, margin, spacing):
    chunk["image_preprocess"] = {"scale": 2}
    project.write("sets/rock.png", sheet(margin=margin, spacing=spacing))
    project.write("sets/rock.tsx", tile_set(margin=margin, spacing=spacing))
    picture, _, notes = made(project, tmx(layer(4, 0, 2, 3, 1), layer(1, name="b", visible=0)))
    wanted = Image.new("RGBA", (24, 16))
    for number, x, y in ((4, 0, 0), (2, 16, 0), (3, 0, 8), (1, 8, 8)):
        wanted.paste(colour(number), (x, y, x + 8, y + 8))
        wanted.paste(MARK, (x + 2, y, x + 4, y + 2))
    assert (picture.size, picture.tobytes(), notes) == (wanted.size, wanted.tobytes(), [])


@pytest.mark.parametrize(
    ("flips", "mark"),
    [
        (MIRRORED, (2, 0)),
        (UPSIDE_DOWN, (1, 3)),
        (MIRRORED | UPSIDE_DOWN, (2, 3)),
        (TRANSPOSED, (0, 1)),
        (TRANSPOSED | MIRRORED, (3, 1)),
        (TRANSPOSED | UPSIDE_DOWN, (0, 2)),
        (TRANSPOSED | MIRRORED | UPSIDE_DOWN, (3, 2)),
        (1 << 28, (1, 0)),
    ],
)
def test_flips(project, flips, mark):
    assert places(made(project, tmx(layer(1 | flips, flips))).picture) == [mark]


def test_a_second_set_may_be_embedded_and_a_collection(project):
    project.write("sets/red.png", png(RED, (4, 4)))
    whole = xml("tile", xml("image", source="../sets/red.png"), id=0)
    rock = xml("image", source="../sets/rock.png")
    part = xml("tile", rock, id=7, x=4, y=0, width=3, height=2)
    rest = xml("tile", rock, id=8, x=5, y=6)
    empty = tile_set(picture=None, firstgid=5, tilewidth=0)
    sets = ROCK + empty + tile_set(whole, part, rest, picture=None, firstgid=5)
    picture = made(project, tmx(layer(5, 12, 13, 4), sets=sets)).picture
    assert [picture.getpixel(at) for at in ((0, 0), (0, 7))] == [RED, colour(4)]
    assert places(picture) == [(1, 4), (5, 2)]
    assert len(places(picture, colour(2))) == 3 * 2 - 1
    assert len(places(picture.crop((8, 0, 12, 4)), colour(4))) == 3 * 2


@pytest.mark.parametrize(
    ("order", "on_top"), [("right-down", 4), ("left-down", 3), ("right-up", 2), ("left-up", 1)]
)
def test_large_tiles_stand_on_their_cells_and_overlap_in_order(project, order, on_top):
    project.write("sets/rock.png", sheet((6, 6)))
    project.write("sets/rock.tsx", tile_set(tilewidth=6, tileheight=6))
    picture = made(project, tmx(layer(1, 2, 0, 3, 4), renderorder=order)).picture
    assert [picture.getpixel(at) for at in ((4, 3), (9, 7))] == [colour(on_top), colour(4)]
    assert picture.getbbox() == (0, 0, 10, 8)


def test_offsets_of_groups_layers_and_sets_add_up(project):
    project.write("sets/rock.tsx", tile_set(xml("tileoffset", x=1, y=-1)))
    group = xml("group", layer(1, offsetx=1.6, offsety=1.4), offsetx=3, offsety=2)
    picture, _, notes = made(project, tmx(group))
    assert (picture.getbbox(), notes) == ((6, 2, 10, 6), [])


@pytest.mark.parametrize(
    ("outer", "inner", "pixel"),
    [
        ({"opacity": 0.5}, {"opacity": 0.4}, (200, 100, 40, 51)),
        ({"tintcolor": "#ff8000"}, {"tintcolor": "#3380ffff"}, (100, 50, 0, 51)),
        ({}, {"tintcolor": "ff0000"}, (200, 100, 40, 255)),
        ({"visible": 0}, {"visible": 1}, CLEAR),
    ],
)
def test_a_group_passes_its_looks_on(project, outer, inner, pixel):
    project.write("sets/rock.png", png((200, 100, 40, 255), (4, 4)))
    picture = made(project, tmx(xml("group", layer(1, **inner), **outer))).picture
    assert picture.getpixel((0, 0)) == pixel


def test_translucent_tiles_are_blended_and_tinted_as_in_tiled(project):
    project.write("sets/rock.png", png((0, 0, 0, 51), (4, 4)))
    upper = layer(1, 0, 0, name="b"), layer(0, 1, name="c", tintcolor="#ff0000")
    picture = made(project, tmx(layer(1), *upper)).picture
    assert [picture.getpixel((x, 0)) for x in (0, 4)] == [(0, 0, 0, 92), (204, 0, 0, 51)]


def test_a_transparent_colour(project):
    image = xml("image", source="rock.png", trans="0000ff")
    project.write("sets/rock.tsx", tile_set(image, picture=None))
    picture = made(project, tmx(layer(1))).picture
    assert [picture.getpixel((x, 0)) for x in (0, 1)] == [colour(1), CLEAR]


@pytest.mark.parametrize(
    ("keys", "lefts", "tops"),
    [
        ({"offsetx": 2, "offsety": 3}, [2], [3]),
        ({"x": 2, "y": 3}, [2], [3]),
        ({"offsetx": 7, "offsety": 1, "repeatx": 1}, [2, 7], [1]),
        ({"offsetx": 1, "offsety": -4, "repeaty": 1}, [1], [1, 6]),
        ({"offsetx": 4, "offsety": 4, "repeatx": 1, "repeaty": 1}, [4, 9], [4]),
        ({"visible": 0}, [], []),
    ],
)
def test_an_image_layer(project, keys, lefts, tops):
    sky = Image.new("RGBA", (5, 5), RED)
    sky.putpixel((0, 0), MARK)
    sky.save(project / "sets/sky.png")
    picture, _, notes = made(project, tmx(image_layer(**keys), xml("imagelayer")))
    assert (places(picture), notes) == ([(x, y) for x in lefts for y in tops], [])
    if "repeatx" in keys and "repeaty" in keys:
        assert places(picture, CLEAR) == []


@pytest.mark.parametrize(
    ("child", "words"),
    [
        (layer(1, offsetx=-1), "beyond the map's edge"),
        (layer(1, offsety=-1), "beyond the map's edge"),
        (layer(1, offsetx=9), "beyond the map's edge"),
        (layer(1, offsety=5), "beyond the map's edge"),
        (layer(1, offsetx=-(1 << 28)), "beyond the map's edge"),
        (image_layer(offsetx=9), "beyond the map's edge"),
        (xml("group", layer(1), parallaxy=0.5), "has parallax"),
        (xml("objectgroup", xml("object"), xml("object", gid=1)), "has tile or text objects"),
        (xml("objectgroup", xml("object", xml("text", "Hi"))), "has tile or text objects"),
    ],
)
def test_what_is_left_out_gets_a_note(project, child, words):
    project.write("sets/sky.png", png(size=(4, 4)))
    (note,) = made(project, tmx(child)).notes
    assert note.startswith("maps/cave.tmx:3: note: the layer ")
    assert words in note and note.endswith("[map-not-drawn]")


@pytest.mark.parametrize(
    "child",
    [
        layer(1, visible=0, parallaxx=2, mode="add", offsetx=-1),
        xml("objectgroup", xml("object", gid=1), visible=0),
        xml("objectgroup", xml("object", gid=1, visible=0), xml("object")),
    ],
)
def test_what_is_hidden_gets_no_note(project, child):
    assert made(project, tmx(child)).notes == []


def test_cutting_off_only_transparent_pixels_gets_no_note(project):
    sky = Image.new("RGBA", (20, 20))
    sky.paste(RED, (2, 3, 14, 11))
    sky.save(project / "sets/sky.png")
    project.write("sets/rock.png", png(CLEAR, (4, 4)))
    text = tmx(image_layer(offsetx=-2, offsety=-3), layer(1, offsetx=-1))
    picture, _, notes = made(project, text)
    assert (len(places(picture, RED)), notes) == (12 * 8, [])


def test_a_background_colour_is_noted_only_where_it_would_show(project):
    (note,) = made(project, tmx(layer(1), backgroundcolor="#112233")).notes
    assert "background colour is not drawn" in note
    assert made(project, tmx(layer(*[1] * 6), backgroundcolor="#112233")).notes == []


def test_an_animated_tile_shows_its_first_frame(project):
    frames = xml("animation", xml("frame", tileid=2), xml("frame", tileid=1))
    project.write("sets/rock.tsx", tile_set(xml("tile", frames, id=0)))
    hidden = layer(1, name="hidden", visible=0)
    picture, _, (note,) = made(project, tmx(layer(1, 1 | MIRRORED), hidden))
    assert picture.getpixel((0, 0)) == colour(3)
    assert 'the layer "ground" has animated tiles' in note


@pytest.mark.parametrize(("width", "is_noted"), [(8, False), (11, False), (12, True), (7, True)])
def test_a_picture_that_now_has_other_columns_gets_a_note(project, width, is_noted):
    image = xml("image", source="rock.png", width=width)
    project.write("sets/rock.tsx", tile_set(image, picture=None))
    picture, _, notes = made(project, tmx(layer(3)))
    assert picture.getpixel((0, 0)) == colour(3)
    assert ("tiles may have moved" in "".join(notes)) == is_noted


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (tmx(layer(5 | MIRRORED)), ':3: error: the layer "ground" has tile number 5, which no'),
        (tmx(layer(5, visible=0)), "has tile number 5"),
        (tmx(layer(1), sets=""), "has tile number 1"),
        (tmx(layer(1), sets=tile_set(picture=None, firstgid=1)), "has tile number 1"),
        (tmx(xml("objectgroup", xml("object", name="key", gid=9))), '"key" has tile number 9'),
        (tmx(xml("group", layer(1), mode="add")), 'blend mode "add"'),
    ],
)
def test_what_cannot_be_drawn_is_refused(project, text, words):
    with pytest.raises(CartbuildError, match=f"^maps/cave.tmx.*{words}"):
        made(project, text)


@pytest.mark.parametrize("box", [{"x": 8}, {"y": 8}, {"x": 1, "width": 8}, {"y": 1, "height": 8}])
def test_a_tile_must_lie_inside_its_picture(project, box):
    tile = xml("tile", xml("image", source="rock.png"), id=0, **box)
    project.write("sets/rock.tsx", tile_set(tile, picture=None))
    with pytest.raises(CartbuildError, match="to 7, but is '8'"):
        made(project, tmx(layer(1)))


def test_a_strip_too_narrow_for_a_tile_holds_none(project):
    project.write("sets/rock.png", png(size=(7, 7)))
    with pytest.raises(CartbuildError, match="tile number 2"):
        made(project, tmx(layer(1, 2)))


def test_tiles_that_are_stretched_to_the_grid_are_refused(project):
    project.write("sets/rock.tsx", tile_set(tilerendersize="grid"))
    assert made(project, tmx(layer(1))).notes == []
    with pytest.raises(CartbuildError, match=r"^sets/rock\.tsx:1: .*stretched to the grid"):
        made(project, tmx(layer(1), tilewidth=8))


def test_the_work_of_drawing_is_limited(project, monkeypatch):
    monkeypatch.setattr(map_drawing, "_MOST_PAINTED", 32)
    assert made(project, tmx(layer(1, 1))).notes == []
    with pytest.raises(CartbuildError, match="cover more than 32 pixels"):
        made(project, tmx(layer(1, 1, 1)))
