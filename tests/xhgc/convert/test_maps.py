import io
import json

import pytest

from cartbuild.core.report.diagnostics import CartbuildError
from tests.support import png
from tests.xhgc.art import printed
from tests.xhgc.tiled import (
    MIRRORED,
    ROCK,
    add_maps,
    colour,
    layer,
    made,
    plain,
    planned,
    properties,
    tile_set,
    tmx,
    xml,
)

HOSTILE = ']]"\\ 门 <a> & os.exit()\nend'
WANTED = {
    "say": HOSTILE,
    "code": "007",
    "count": -(1 << 63),
    "speed": 2.0,
    "open": False,
    "tint": "#ff112233",
    "target": 7,
    "stats": {"hp": 3, "inner": {"ok": True, "rate": 0.5}},
    "drops": [1, "x"],
}
XML_PROPERTIES = """<properties>
 <property name="say">]]"\\ 门 &lt;a> &amp; os.exit()
end</property>
 <property name="code" value="007"/>
 <property name="count" type="int" value="-9223372036854775808"/>
 <property name="speed" type="float" value="2"/>
 <property name="open" type="bool" value="false"/>
 <property name="tint" type="color" value="#ff112233"/>
 <property name="target" type="object" value="7"/>
 <property name="stats" type="class"><properties>
  <property name="hp" type="int" value="3"/>
  <property name="inner" type="class"><properties>
   <property name="ok" type="bool" value="true"/><property name="rate" type="float" value="0.5"/>
  </properties></property>
 </properties></property>
 <property name="drops" type="list"><item type="int" value="1"/><item value="x"/></property>
</properties>"""


@pytest.fixture(autouse=True)
def chunk(project):
    return add_maps(project)


def objects(project, *nodes, sets=ROCK, **attributes):
    text = tmx(xml("objectgroup", *nodes, name="things", **attributes), sets=sets)
    return plain(made(project, text).module.objects)


def ordered(value):
    """Return a text that tells 2 from 2.0, and 0 from false."""
    return json.dumps(value, sort_keys=True)


def test_a_map_works_on_the_device(project, chunk):
    chunk["image_preprocess"] = {"scale": 2}
    project.write("maps/cave.tmx", tmx(layer(0, 2), layer(3, name="walls", parallaxx=2)))
    script = """local cave = require "maps.cave"
      function init()
        ui.image { src = cave.src }
        cave.layers.ground[1][1] = 9
        print(cave.layers.ground[1][1], cave.layers.none, cave.tile_width, cave.tile_height)
        for name, rows in pairs(cave.layers) do cave[name] = #rows * #rows[1] + rows[1][1] end
        print(cave.ground, cave.walls)
      end"""
    project.write("script/main.lua", script)
    assert printed(project) == ["9\\tnil\\t8\\t8", "15\\t9"]
    assert 'maps/cave.tmx:4: note: the layer "walls" has parallax' in project.build().err
    project.cartbuild("verify", "--strict")


@pytest.mark.parametrize("first", [1, 255, 70_000])
def test_layers_hold_numbers_without_flips(project, first):
    rock = xml("tileset", firstgid=first, source="../sets/rock.tsx")
    walls = layer(0, first, 0, first + 1 | MIRRORED, name="wall s", visible=0)
    cave = made(project, tmx(layer(), xml("group", walls), xml("objectgroup"), sets=rock)).module
    assert (cave.src, cave.width, cave.height) == ("maps/cave.tmx", 3, 2)
    assert plain(cave.layers["wall s"]) == [[0, first, 0], [first + 1, 0, 0]]
    assert plain(cave.layers.ground) == [[0] * 3] * 2
    assert cave.layers[""] is None


def test_the_oldest_layer_format_is_read(project):
    data = xml("data", xml("tile", gid=2), *[xml("tile")] * 5)
    cave = made(project, tmx(xml("layer", data, name="old"))).module
    assert plain(cave.layers.old) == [[2, 0, 0], [0, 0, 0]]


def test_a_layers_name_that_is_used_twice_gets_a_note(project):
    _, cave, (note,) = made(project, tmx(layer(1), layer(2)))
    assert cave.layers.ground[1][1] == 1
    assert note.startswith('maps/cave.tmx:4: note: two layers are named "ground"')


def test_properties_keep_their_types(project):
    assert ordered(plain(made(project, tmx(XML_PROPERTIES)).module.properties)) == ordered(WANTED)


def test_a_json_map_gives_the_same(project):
    types = "string", "string", "int", "float", "bool", "color", "object", "class", "list"
    values = WANTED | {"speed": 2, "drops": [{"type": "int", "value": 1}, {"value": "x"}]}
    listed = [
        {"name": n, "type": t, "value": values[n]} for n, t in zip(values, types, strict=True)
    ]
    rock = {"image": "rock.png", "tilewidth": 4, "tileheight": 4}
    project.write("sets/rock.tsj", json.dumps(rock | {"tiles": [{"id": 1, "type": "wall"}]}))
    line = {"name": "way", "x": 1, "ellipse": False, "polyline": [{"x": 0, "y": 2}]}
    level = {"width": 1, "height": 1, "tilewidth": 4, "tileheight": 4, "properties": listed}
    level["tilesets"] = [{"firstgid": 1, "source": "..\\sets\\rock.tsj"}]
    level["layers"] = [
        {"type": "tilelayer", "name": "a", "data": [2], "visible": True},
        {"type": "objectgroup", "objects": [line]},
    ]
    picture, cave, _ = made(project, json.dumps(level), "cave.TMJ")
    assert ordered(plain(cave.properties)) == ordered(WANTED)
    assert (picture.getpixel((0, 0)), plain(cave.tiles)) == (colour(2), {2: {"class": "wall"}})
    assert (cave.objects[1].shape, plain(cave.objects[1].points)) == ("polyline", line["polyline"])


def test_tiles_are_numbered_across_the_sets(project):
    solid = properties(solid=("bool", "true"))
    tiles = xml("tile", solid, id=1), xml("tile", id=2), xml("tile", solid, id=3, class_="ice")
    project.write("sets/rock.tsx", tile_set(*tiles))
    second = xml("tileset", firstgid=11, source="../sets/rock.tsx")
    wall, ice = {"solid": True}, {"solid": True, "class": "ice"}
    cave = made(project, tmx(sets=ROCK + second)).module
    assert plain(cave.tiles) == {2: wall, 4: ice, 12: wall, 14: ice}


def test_objects_are_in_scaled_pixels(project, chunk):
    chunk["image_preprocess"] = {"scale": 2}
    to = properties(to=("string", "town"))
    door = xml("object", to, id=4, name="door", type="exit", x=8, y=0.25, width=4, height=1.5)
    fence = xml("object", xml("polygon", points="0,0 1.5,-2"), rotation=45, visible=0)
    sign = xml("object", xml("text", "Keep out"))
    found = objects(project, door, fence, sign, xml("object", xml("point")), offsetx=1, offsety=2)
    bare = {"name": "", "id": 0, "layer": "things", "properties": {}}
    bare |= {"x": 2, "y": 4, "width": 0, "height": 0}
    box = {"x": 18, "y": 4.5, "width": 8, "height": 3}
    points = [{"x": 0, "y": 0}, {"x": 3, "y": -4}]
    assert ordered(found) == ordered(
        [
            bare | box | {"name": "door", "id": 4, "class": "exit", "properties": {"to": "town"}},
            bare | {"shape": "polygon", "points": points, "rotation": 45, "hidden": True},
            bare | {"shape": "text", "text": "Keep out"},
            bare | {"shape": "point"},
        ]
    )


@pytest.mark.parametrize(
    ("alignment", "keys", "box"),
    [
        ("unspecified", {}, [20, 26, 4, 4]),
        ("unspecified", {"width": 6, "height": 8}, [20, 22, 6, 8]),
        ("center", {"width": 6, "height": 8}, [17, 26, 6, 8]),
        ("bottomright", {"width": 6, "height": 8, "rotation": 90}, [28, 24, 6, 8]),
    ],
)
def test_a_tile_object_is_placed_by_its_top_left(project, alignment, keys, box):
    project.write("sets/rock.tsx", tile_set(objectalignment=alignment))
    (thing,) = objects(project, xml("object", gid=2 | MIRRORED, x=20, y=30, **keys))
    assert [thing[key] for key in ("tile", "x", "y", "width", "height")] == [2, *box]


@pytest.mark.parametrize(("first", "number"), [(11, 12), (None, None)])
def test_an_object_inherits_from_its_template_and_its_tile(project, first, number):
    def marked(names, value):
        return properties(**dict.fromkeys(names, ("string", value)))

    project.write("sets/rock.tsx", tile_set(xml("tile", marked("abc", "tile"), id=1, type="box")))
    base = xml("object", marked("ab", "template"), name="chest", gid=4, width=6, height=2)
    project.write("kit/chest.tx", xml("template", ROCK.replace('"1"', '"3"'), base))
    sets = tile_set(picture="../sets/rock.png", firstgid=1)
    if first:
        sets += xml("tileset", firstgid=first, source="../sets/rock.tsx")
    chest = xml("object", marked("a", "own"), template="../kit/chest.tx", y=9, width=7)
    thing, other = objects(project, chest, chest.replace("y=", 'gid="3" y='), sets=sets)
    assert thing["properties"] == {"a": "own", "b": "template", "c": "tile"}
    keys = "name", "class", "tile", "y", "width"
    assert [thing.get(key) for key in keys] == ["chest", "box", number, 7, 7]
    assert (other["tile"], other.get("class")) == (3, None)


def test_a_map_that_is_edited_after_planning_is_reported(project):
    project.write("maps/cave.tmx", tmx(layer(1)))
    (picture,) = planned(project).maps.values()
    project.write("sets/new.png", png())
    project.write("sets/rock.tsx", tile_set(picture="new.png"))
    with pytest.raises(CartbuildError, match="changed"):
        picture.run(picture.sources, picture.options, io.BytesIO())
