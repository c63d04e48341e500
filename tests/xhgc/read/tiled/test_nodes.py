import json

import pytest

from cartbuild.core.report.diagnostics import CartbuildError
from tests.xhgc.tiled import add_maps, layer, made, properties, tile_set, tmx, xml

SIZE = {"width": 1, "height": 1, "tilewidth": 4, "tileheight": 4}


def tmj(**keys):
    return json.dumps(SIZE | keys)


def nested(depth):
    return tmx("<group>" * (depth - 1) + "</group>" * (depth - 1))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", ":1: error: invalid XML"),
        (tmx("<layer>"), ":3: error: invalid XML: mismatched tag"),
        ('<!DOCTYPE map [<!ENTITY a "b">]><map/>', ":1: error: declares an XML entity"),
        (nested(65), ":3: error: is nested more than 64"),
        (tile_set(), ": error: is not a map"),
        (tmx(orientation="isometric"), ':2: error: is "isometric"'),
        (tmx(infinite=1), ":2: error: is infinite"),
        (tmx(infinite="maybe"), "\"infinite\" must be true or false, but is 'maybe'"),
        (tmx(width=0), '"width" must be a whole number from 1 to'),
        (tmx(width=1.5), '"width" must be a whole number'),
        (tmx(width=(1 << 28) + 1), '"width" must be a whole number'),
        ("{}", '"width" must be a whole number from 1 to 268,435,456, but is missing'),
        (tmx(layer(offsetx="a")), ':3: error: "offsetx" must be a number'),
        (tmx(layer(offsetx="nan")), '"offsetx" must be a number within'),
        (tmx(layer(opacity=2)), '"opacity" must be a number within 1 of zero'),
        (tmx(layer(tintcolor="#12")), '"tintcolor" must be a colour'),
        (tmx(layer(x=1)), "does not cover the map exactly"),
        (tmx(layer(width=2, height=3)), "does not cover the map exactly"),
        (tmx(layer("x")), ':3: error: the layer "ground" is damaged'),
        (tmx(properties(a=("date", 1))), 'the property "a" has the unknown type "date"'),
        (tmx(properties(a=("int", 1 << 63))), '"value" must be a whole number'),
        (tmx(sets=tile_set(picture="C:\\a.png")), '"C:/a.png" is not a relative path'),
        (tmx(sets=tile_set(picture="/a.png")), '"/a.png" is not a relative path'),
        (tmx(sets=tile_set(xml("image", width=4), picture=None)), "embedded pictures are not read"),
        (
            tmx(layer(1), sets=tile_set(picture="../sets/rock.png", firstgid=1, tilewidth=0)),
            "from 1",
        ),
        (tmj(layers=[{"type": "fog"}]), '/layers/0: the layer "" has the unknown type "fog"'),
        (tmj(layers=[1]), '"layers" must be a list of objects'),
        (tmj(properties={}), "Tiled 1.2 or later"),
        (tmj(tilesets=[{"tileproperties": {"0": {}}}]), "before 1.2"),
        (tmj(tilesets=[{"source": "a\0"}]), "is not a relative path"),
        (tmj(tileset=3), '"tileset" must be an object'),
        (tmj(orientation=3), '"orientation" must be text'),
        (tmj(properties=[{"name": "a", "value": "\ud800"}]), '"value" must be text'),
    ],
    ids=lambda value: str(len(value)),
)
def test_a_bad_map_is_refused_with_its_place(project, text, words):
    add_maps(project)
    with pytest.raises(CartbuildError, match=r"^maps/cave\.tmx") as refusal:
        made(project, text)
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    "content",
    [
        nested(64),
        tmx(layer(1)).encode("utf-8-sig"),
        tmx(layer(1)).encode("utf-16"),
        tmx(layer(1)).replace("\n", "\r\n"),
        tmx(layer(1)).replace("<map", '<!DOCTYPE map SYSTEM "map.dtd"><map'),
        tmx(*[xml("group")] * 100, xml("editorsettings", xml("export")), height=" 2.0"),
    ],
    ids=range(6),
)
def test_a_map_is_read_however_it_was_saved(project, content):
    add_maps(project)
    assert made(project, content).picture.size == (12, 8)
