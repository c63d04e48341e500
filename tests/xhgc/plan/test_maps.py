import pytest

from cartbuild.core.report.diagnostics import CartbuildError
from tests.support import png, run_here
from tests.xhgc.tiled import add_maps, layer, planned, sheet, tile_set, tmx, xml


@pytest.fixture(autouse=True)
def chunk(project):
    project.write("maps/cave.tmx", tmx(layer(1)))
    return add_maps(project)


def add_town(project):
    """Add a map whose tile set lies beside it."""
    project.write("maps/town.png", sheet())
    project.write("maps/town.tsx", tile_set(picture="town.png"))
    project.write(
        "maps/town.tmx", tmx(layer(1), sets=xml("tileset", firstgid=1, source="town.tsx"))
    )


def test_editing_a_picture_redraws_only_the_maps_that_use_it(project):
    add_town(project)
    project.build()
    project.write("sets/rock.png", png((255, 0, 0, 255), (8, 8)))
    result = project.build()
    assert "Drawing maps/cave.tmx" in result.said and "town" not in result.said
    assert "Compiling maps/cave.tmx" not in result.said


def test_a_map_may_use_a_tile_set_that_scons_generates(project):
    (project / "sets/rock.tsx").rename(project / "rock.in")
    copy = 'env.Command("sets/rock.tsx", "rock.in", Copy("$TARGET", "$SOURCE"))\n'
    project.write("SConstruct", (project / "SConstruct").read_text() + "\n" + copy)
    assert "sets/rock.png" in project.scons("--tree=all").out.replace("\\", "/")
    assert "maps/cave.tmx" in project.cart.files


def test_tile_sets_among_the_maps_are_not_packed(project):
    add_town(project)
    project.write("maps/spare.tsx")
    project.write("maps/logo.png", png())
    project.write("res/kept.tsx")
    project.write("res/kept.tmx")
    run_here("build", project.root, "--strict", status=0)
    assert {name for name in project.cart.files if "maps/" in name or "kept" in name} == {
        *("maps/cave.tmx", "maps/town.tmx", "maps/logo.png", "res/kept.tsx", "res/kept.tmx")
    }


def test_a_chunk_with_no_map_gets_a_note(project):
    assert "no .tmx" not in run_here("build", project.root, status=0).err
    (project / "maps/cave.tmx").rename(project / "maps/cave.json")
    assert "/chunks/3: matches no .tmx or .tmj" in run_here("build", project.root, status=0).err


def test_files_that_name_each_other_are_read_once(project):
    project.write("sets/rock.tsx", tile_set(source="rock.tsx"))
    (picture,) = planned(project).maps.values()
    names = [source.name for source in picture.sources]
    assert names == ["maps/cave.tmx", "sets/rock.tsx", "sets/rock.png"]


@pytest.mark.parametrize(
    ("missing", "user"),
    [("sets/rock.png", "sets/rock.tsx:1"), ("sets/rock.tsx", "maps/cave.tmx:2")],
)
def test_a_missing_file_is_named(project, missing, user):
    (project / missing).unlink()
    with pytest.raises(CartbuildError, match=f'{user}: error: "{missing}" does not exist'):
        planned(project)


@pytest.mark.parametrize(
    ("figure", "needed", "words"),
    [
        ("image_memory_bytes", 12 * 8 * 4 + 16 * 8 * 4, "would be 12 x 8 pixels"),
        ("lua_heap_bytes", 6 * (16 + 1), "has 3 x 2 tiles"),
    ],
)
def test_a_map_must_fit_the_device(project, figure, needed, words):
    assert list(planned(project, **{figure: needed}).maps) == ["maps/cave.tmx"]
    with pytest.raises(CartbuildError, match=f"cave.tmx:2: error: {words}.*split the map"):
        planned(project, **{figure: needed - 1})


def test_a_picture_must_fit_the_index(project, chunk):
    chunk["image_preprocess"] = {"scale": 2}
    project.write("maps/cave.tmx", tmx(width=8192, height=1))
    with pytest.raises(CartbuildError, match="65536 x 8 pixels"):
        planned(project, lua_heap_bytes=1)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"type": "LUA"}, 'tile_map: makes pictures, so the chunk\'s type must be "RES"'),
        ({"atlas": "art"}, 'tile_map: needs a chunk of its own, without "atlas"'),
        ({"compress": "lz4"}, 'tile_map: cannot go with "compress"'),
        ({"image_preprocess": {"width": 8, "height": 8}}, 'use "scale" instead'),
        ({"tile_map": "yes"}, "must be true or false"),
    ],
)
def test_keys_that_cannot_go_with_maps(project, chunk, keys, words):
    chunk.update(keys)
    with pytest.raises(CartbuildError, match=words) as refusal:
        planned(project)
    assert str(refusal.value).count("error:") == 1
