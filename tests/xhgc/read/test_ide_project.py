import pytest

from tests.support import chunk, run_here
from tests.xhgc.read.test_pack import GONE, put

IDENTITY = {"name": "a", "template": "cartdark_os", "id": "550e8400-e29b-41d4-a716-446655440000"}


def layer(number, enabled=True, collection=None):
    path = f"/main/Layer{number}.collection" if collection is None else collection
    return {"id": number, "enabled": enabled, "collection": path, "alpha": 255}


def ide_document():
    return {
        "format": "CART_PROJECT",
        "version": 1,
        "project": dict(IDENTITY),
        "display": {"width": 800, "height": 480, "format": "ARGB8888"},
        "bootstrap": {"mode": "ltdc_2layer", "layers": [layer(0), layer(1, enabled=False)]},
    }


@pytest.fixture
def ide(project):
    project.write("main/Layer0.collection", "{}")
    project.chunks.append(chunk("RES", "main/*", strip_prefix=""))
    project.documents["a.cart"] = ide_document()
    return project.documents["a.cart"]


def test_it_is_recorded_by_every_route_and_never_alters_the_image(project, ide):
    project.build()
    image, lock = project.cart.image, project.lock
    assert [lock[key] for key in ide if key in ("project", "display", "bootstrap")] == [
        IDENTITY,
        ide["display"],
        ide["bootstrap"],
    ]
    project.documents["b.cart"] = ide_document()
    assert "note" in project.build().err
    assert project.cart.image == image and "project" not in project.lock
    project.build("a.cart")
    assert project.lock == lock
    project.sconstruct('env.Cartridge("other/cart.bin", "a.cart")')
    project.scons()
    assert (project / "other/pack.lock.json").read_bytes() == (
        project / "build/pack.lock.json"
    ).read_bytes()


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("/format", "CART"),
        ("/version", GONE),
        ("/version", 2),
        ("/project/name", GONE),
        ("/project/template", 1),
        ("/project/id", "not-a-uuid"),
        ("/display", GONE),
        ("/display/width", 0),
        ("/display/format", "L8"),
        ("/bootstrap/mode", "three"),
        ("/bootstrap/layers", GONE),
        ("/bootstrap/layers", [layer(0)]),
        ("/bootstrap/layers/1/id", 0),
        ("/bootstrap/layers/0/alpha", 256),
        ("/bootstrap/layers/0/enabled", "yes"),
        ("/bootstrap/layers/0/collection", GONE),
    ],
)
def test_mistakes(project, ide, key, value):
    put(ide, key, value)
    project.save()
    assert f"a.cart: error: {key}: " in run_here("build", project / "a.cart", status=1).err


@pytest.mark.parametrize("text", ['{"format": "CART_PROJECT_v1.01"}', "{", "[]"])
def test_one_that_is_only_picked_up_does_not_stop_the_build(project, text):
    project.write("a.cart", text)
    project.save()
    assert run_here("build", project.root, status=0).warnings == ["project-unread"]
    assert "project" not in project.lock


def test_an_enabled_layer_that_is_not_packed_gets_a_note(project, ide):
    ide["bootstrap"]["layers"][1]["enabled"] = True
    assert "note: /bootstrap/layers/1/collection" in project.build("--strict").err
    assert run_here("build", project.root, "--silence=collection-missing", status=0).err == ""


def test_main_collection_stands_for_layer_0(project, ide):
    ide["bootstrap"] = {"main_collection": "/main/Layer0.collection"}
    assert project.build().err == ""
    assert project.lock["bootstrap"]["layers"] == [layer(0), layer(1, False, "")]


def test_what_the_ide_really_writes(project, ide):
    ide["bootstrap"]["mode"], ide["display"]["format"] = "LTDC", "RGB565"
    assert project.build().warnings == ["display-format"]
    del ide["bootstrap"], project.chunks[1]
    project.meta["entry"] = "main/Layer0.collection"
    assert project.build().warnings == ["display-format", "entry-not-lua"]
    assert "bootstrap" not in project.lock and project.cart.slots[3] == (0, 0, 0)


def test_the_newer_format(project, ide):
    identity = {"id": "0x00000000000000AB", "title": "T", "version": "1", "developer": "D"}
    project.documents["a.cart"] = {
        "format": "CART_PROJECT_v1.00",
        "project": {**identity, "title_zh": "", "min_fw": ""},
        "display": {"width": 800, "height": 480},
        "bootstrap": {"entry": "script/main.lua", "layer0": "main/Layer0.collection", "layer1": ""},
        "platforms": {"cartdark-os": {"app_icon": "icon.png"}},
    }
    assert project.build().err == ""
    assert project.lock["project"] == {**identity, "app_icon": "icon.png"}
    assert [each["enabled"] for each in project.lock["bootstrap"]["layers"]] == [True, False]


def test_it_needs_a_pack_json(project, ide):
    del project.documents["pack.json"]
    project.refuses("a.cart: error: has no pack.json beside it", arguments=["a.cart"])


def test_a_layer_that_is_off_may_have_an_empty_collection(project, ide):
    ide["bootstrap"]["layers"][1]["collection"] = ""
    assert project.build("a.cart").err == ""
    ide["bootstrap"]["layers"][1]["enabled"] = True
    project.refuses("/layers/1/collection: must not be empty", arguments=["a.cart"])


def test_only_the_newer_format_records_an_entry_and_may_lack_a_version(project, ide):
    ide["bootstrap"]["entry"] = "main.lua"
    project.build("a.cart")
    assert "entry" not in project.lock["bootstrap"]
    ide.update(format="CART_PROJECT_v1.00", project={"id": "0x" + "0" * 16}, version=2)
    project.refuses("/version: must be 1", arguments=["a.cart"])
    del ide["version"]
    project.build("a.cart")
    assert project.lock["bootstrap"]["entry"] == "main.lua"
    assert project.lock["bootstrap"]["layers"] == [layer(0), layer(1, enabled=False)]


def test_a_warning_keeps_its_name_beside_a_mistake(project, ide):
    ide["display"].update(format="RGB565", width=0)
    assert project.build().warnings == ["display-format", "project-unread"]


def test_a_wrong_mode_beside_main_collection(project, ide):
    ide["bootstrap"] = {"mode": "three", "main_collection": "main/Layer0.collection"}
    project.refuses("/bootstrap/mode: must be", arguments=["a.cart"])
