import json

import lz4.frame
from PIL import Image

from cartbuild.xhgc.format.index import IndexEntry
from tests.device import DATA, ENTRY, ICON, INDEX, MANF
from tests.support import chunk, png, snapshot
from tests.xhgc.inspect.carts import with_index


def report(project, *arguments):
    return project.cartbuild("inspect", *arguments, "--json").json


def test_the_report_agrees_with_the_carts_bytes(project):
    cart = project.built()
    found = report(project)
    parts = [part for part in found["layout"] if part["name"] != "padding"]
    assert [part["name"] for part in parts] == ["header", "ICON", "MANF", "ENTRY", "INDEX", "DATA"]
    assert [(part["offset"], part["size"], int(part["crc32"], 16)) for part in parts[1:]] == [
        cart.slots[slot] for slot in (ICON, MANF, ENTRY, INDEX, DATA)
    ]
    assert all(part["size"] > 0 for part in found["layout"])
    stored = cart.files["res/a.png"]
    assert found["files"][1] == {
        "path": "res/a.png",
        "source": "res/a.png",
        "data_offset": stored.offset,
        "image_offset": cart.slots[DATA][0] + stored.offset,
        "size": 48,
        "crc32": f"0x{stored.crc:08X}",
        "compress": "none",
        "type": "image",
        "format": "BGRA8888",
        "width": 4,
        "height": 3,
    }


def test_a_cart_that_ends_with_its_last_slot_lists_no_padding_there(project):
    cart = project.built()
    project.write("tight.bin", cart.image[: sum(cart.slots[DATA][:2])])
    assert report(project, "tight.bin")["layout"][-1]["name"] == "DATA"


def test_the_largest_resource_is_listed_if_the_profile_limits_it(project):
    project.write("script/main.lua", "-- " + "long " * 50)
    project.build()
    assert len(report(project)["limits"]) == 4
    project.write("profile.json", json.dumps({"max_resource_bytes": 1000}))
    assert report(project, "--profile", "profile.json")["limits"][-1] == {
        "name": "max_resource_bytes",
        "label": "largest resource",
        "used": 48,
        "limit": 1000,
        "unit": "bytes",
    }


def test_modules_are_told_apart(project):
    project.write("art/dot.png", png())
    project.write("script/main.lua", 'require "art"')
    project.chunks.append(chunk("RES", "art/*", atlas="art"))
    project.chunks.append({"type": "RES", "font": {"name": "gold", "size": 9, "characters": "ab"}})
    project.build()
    modules = {each["path"]: each for each in report(project)["modules"]}
    assert modules["app/main.lua"]["type"] == "script"
    assert (modules["art.lua"]["type"], modules["art.lua"]["frames"]) == ("atlas", ["dot"])
    assert (modules["gold.lua"]["type"], modules["gold.lua"]["characters"]) == ("font", " ab")


def test_of_two_files_with_one_path_the_first_counts(project):
    entries = [IndexEntry("twin", 0, 3, 0), IndexEntry("twin", 3, 2, 0)]
    project.write("twins.bin", with_index(project.built(), entries))
    assert [file["size"] for file in report(project, "twins.bin")["files"]] == [3]


def test_with_no_lock_lz4_is_told_by_its_first_bytes(project):
    magic = lz4.frame.compress(b"")[:4]
    project.write("res/own.lz4", lz4.frame.compress(b"mine"))  # its name says that it is meant
    project.write("res/b.png", png((magic[2], magic[1], magic[0], magic[3])))  # pixels by chance
    project.write("packed/notes.txt", "notes")
    project.chunks.append(chunk("RES", "packed/*", compress="lz4"))
    project.write("copy.bin", project.built().image)
    files = report(project, "copy.bin")["files"]
    assert [file["path"] for file in files if file["compress"] == "lz4"] == ["notes.txt"]


def test_an_added_file_never_takes_the_name_of_one_of_the_carts(project):
    project.write("own/Icon.png/inner.txt", "inner")
    project.write("res/p.jpg", png(size=(1, 1)))
    project.chunks.append(chunk("RES", "own/**/*", strip_prefix="own/"))
    project.build()
    project.cartbuild("extract", ".", "out")
    assert {"icon-2.png", "Icon.png/inner.txt", "res/p.jpg.png"} <= set(snapshot(project / "out"))
    assert Image.open(project / "out/icon-2.png").size == (200, 200)


def test_a_picture_with_too_few_pixels_is_not_extracted(project):
    project.write("bad.bin", with_index(project.built(), [IndexEntry("a", 0, 4, 0, 1, 1, 9, 9)]))
    assert (
        "does not hold the pixels" in project.cartbuild("extract", "bad.bin", "out", status=1).err
    )


def test_diff_tells_apart_the_same_pixels_in_another_shape(project):
    project.write("old.bin", project.built().image)
    project.write("res/a.png", png((1, 2, 3, 4), (3, 4)))
    project.build()
    changed = project.cartbuild("diff", "old.bin", ".", "--json", status=1).json["changed"]
    assert changed == [{"path": "res/a.png", "old": 48, "new": 48, "delta": 0}]


def test_the_lock_knows_a_file_that_only_looks_compressed(project):
    frame = lz4.frame.compress(b"mine")
    project.write("res/own.bin", frame)
    project.build()
    project.cartbuild("extract", ".", "out")
    assert (project / "out/res/own.bin").read_bytes() == frame


def test_two_pictures_never_get_one_added_name(project):
    entries = [IndexEntry(name, 0, 4, 0, 1, 1, 1, 1) for name in ("ICON", "icon")]
    project.write("named.bin", with_index(project.built(), entries))
    names = project.cartbuild("extract", "named.bin", "out", "--json").json["extracted"]
    assert names == ["ICON.png", "icon-2.png", "icon-3.png"]
