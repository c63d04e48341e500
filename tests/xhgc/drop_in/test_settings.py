"""cartbuild-pack makes the cart that xhgc-pack would, and reports as CartDark Studio expects."""

import contextlib
import io
import json
import zlib

import lz4.frame
import pytest
from PIL import Image

from cartbuild.cli.pack import main
from cartbuild.xhgc.drop_in.settings import read_as_xhgc_pack
from tests.core.convert.test_pixels import BLACK, BLUE, RED, row, saved, turned
from tests.device import DATA, ICON, MANF
from tests.support import chunk, png, posix_only


def drop_in(project, *flags, status=0):
    """Run cartbuild-pack in this process, and return the records of its errors and warnings.

    All the records are left in `project.records`, and stderr in `project.said`.
    """
    project.save()
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        assert main([str(project / "pack.json"), str(project.out), *flags]) == status, (
            err.getvalue()
        )
    project.said = err.getvalue()
    project.records = [json.loads(line) for line in out.getvalue().splitlines()]
    return [each for each in project.records if "severity" in each]


def warnings(project, *flags):
    return [each["name"] for each in drop_in(project, *flags)]


def test_it_fills_every_crc_and_takes_xhgc_packs_defaults(project):
    picture = Image.linear_gradient("L").rotate(30).convert("RGBA")
    project.write("icon.png", saved(picture))
    project.pack["hash"] = {"per_chunk_crc32": False}
    project.chunks.reverse()
    assert warnings(project) == []
    cart = project.cart
    assert all(cart.slots[slot][2] == zlib.crc32(cart.segment(slot)) for slot in (0, 2, 3, 4, 5))
    assert all(file.crc == zlib.crc32(file.content) for file in cart.files.values())
    assert cart.manifest[7] == b"0.0.0" and cart.slots[MANF][0] < cart.slots[DATA][0]
    sharp = picture.resize((200, 200), Image.Resampling.LANCZOS)
    assert cart.segment(ICON) == sharp.tobytes("raw", "BGRA")


def test_pictures_are_scaled_and_turned_as_by_xhgc_pack(project):
    project.write("icon.png", png((255, 0, 0, 128), (20, 20)))
    project.write("res/a.png", turned())
    stripes = row("RGBA", RED, BLUE).resize((2, 2))
    project.write("art/c.png", saved(stripes))
    cover = {"width": 8, "height": 8, "mode": "cover", "resample": "nearest", "background": 5}
    project.chunks.append(chunk("RES", "art/*", image_format="BGRA8888", image_preprocess=cover))
    drop_in(project)
    cart = project.cart
    assert [cart.icon_pixel(x, 100) for x in (89, 90)] == [BLACK, (128, 0, 0, 191)]
    assert cart.files["res/a.png"][-2:] == (1, 2)
    smooth = stripes.resize((8, 8), Image.Resampling.BICUBIC)
    assert cart.files["art/c.png"].content == smooth.tobytes("raw", "BGRA")


def test_lz4_is_applied_only_when_its_warning_is_silenced(project):
    project.res["compress"] = "lz4"
    assert warnings(project) == ["lz4"]
    assert project.cart.files["res/data.txt"].content == b"data"
    assert warnings(project, "--silence", "lz4") == []
    assert lz4.frame.decompress(project.cart.files["res/data.txt"].content) == b"data"


def test_it_takes_what_xhgc_pack_ignores_or_reads_loosely(project):
    project.meta.update(title="", cart_id=" 0XaB", category=None, tags=["a\nb"], author=False)
    project.pack.update(build={"deterministic": "x", "output": 5}, hash={"image_crc32": ""})
    project.icon["preprocess"] = {"resample": "box"}
    project.res.update(order="none", compress="zip", image_preprocess={"mode": "odd"})
    project.chunks[0].update(source="file", name=5)
    project.write_raw_pack('{"format": "the last one counts", ' + json.dumps(project.pack)[1:])
    assert warnings(project) == []
    fields = project.cart.manifest
    assert list(fields) == [4, 5, 6, 7, 12]
    assert (fields[5], fields[12]) == (b"\xab" + bytes(7), b"a\nb")


def test_what_xhgc_pack_passes_over_is_a_warning(project):
    project.write("other/data.txt", "second")
    project.write("a.cart", "{")
    project.chunks += [chunk("res", "other/*"), {}]
    project.chunks.append(chunk("RES", "other/*", strip_prefix="other", name_prefix="res/"))
    assert warnings(project) == ["xhgc-pack", "xhgc-pack", "path-conflict", "project-unread"]
    assert len(project.cart.files) == 4 and project.cart.files["res/data.txt"].content == b"data"


@posix_only
def test_a_link_to_nothing_is_passed_over(project):
    (project / "res/gone").symlink_to("nowhere")
    assert warnings(project) == ["not-a-file"]


@pytest.mark.parametrize(
    ("keys", "paths", "note"),
    [
        ({"exclude": ["raw/*"]}, ["d/a.txt", "d/raw/deep/c.txt"], ""),
        ({"exclude": ["**/raw/**"]}, ["d/a.txt", "d/raw/deep/c.txt"], '"d/raw/deep/*"'),
        ({"exclude": ["**/d/*", "!a.txt"]}, ["d/raw/b.txt", "d/raw/deep/c.txt"], '"d/raw/*"'),
        ({"exclude": ["raw/", "[ac].txt"]}, ["d/raw/b.txt"], '"raw/" leaves "d/raw/b.txt"'),
        ({"glob": "d/raw/*", "strip_prefix": "d/r"}, ["aw/b.txt"], ""),
    ],
)
def test_it_excludes_and_strips_as_xhgc_pack_does(project, keys, paths, note):
    for name in ("d/a.txt", "d/raw/b.txt", "d/raw/deep/c.txt"):
        project.write(name)
    project.chunks[2] = chunk("RES", "d/**/*") | keys
    assert warnings(project) == []
    assert list(project.cart.files)[1:] == paths
    assert note in project.said and bool(note) == bool(project.said)


@pytest.mark.parametrize("entry", ["main.lua", "", "res/data.txt"])
def test_where_the_entry_is_no_packed_script_the_first_lua_chunk_decides(project, entry):
    project.write("script/lib/a.lua", "answer = 1")
    project.meta["entry"] = entry
    assert warnings(project) == ["xhgc-pack"]
    assert project.cart.boot()[b"answer"] == 42


def test_an_excluded_entry_is_started_but_not_stored(project):
    project.lua["exclude"] = ["*.lua"]
    assert warnings(project) == ["empty-glob", "xhgc-pack"]
    assert project.cart.boot()[b"answer"] == 42 and "app/main.lua" not in project.cart.files


def test_a_packed_entry_is_started_whatever_comes_first(project):
    project.write("boot/a.lua", "answer = 1")
    project.chunks.insert(0, chunk("LUA", "boot/*"))
    assert warnings(project) == [] and 'xhgc-pack starts "boot/a.lua"' in project.said
    assert project.cart.boot()[b"answer"] == 42


def test_the_ides_list_is_linked_but_not_stored(project):
    project.write("script/main.lua", "answer = require 'extra.more'")
    project.write("extra/more.lua", "return 7")
    project.chunks.append({"type": "script", "res": ["script/old.lua", "extra/more.lua", ""]})
    assert warnings(project) == ["script-chunk"]
    assert project.cart.boot()[b"answer"] == 7 and "extra/more.lua" not in project.cart.files


def test_each_problem_is_a_record_with_studios_columns(project):
    def rows(status):
        found = drop_in(project, status=status)
        assert all(each["message"] for each in found)
        keys = ("severity", "file", "line", "column", "step")
        return sorted(tuple(each[key] for key in keys) for each in found)

    main_lua, icon, pack = (str(project / n) for n in ("script/main.lua", "icon.png", "pack.json"))
    project.write("script/main.lua", "\nfunction init() assets.image('none.png') end")
    assert rows(0) == [("warning", main_lua, 2, None, "entry")]
    project.write("script/main.lua", "\n\nx = = 1")
    project.write("icon.png", "text")
    assert rows(1) == [("error", icon, None, None, "icon"), ("error", main_lua, 3, None, "entry")]
    del project.meta["version"]
    project.res["image_format"] = "RGB565"
    text = json.dumps(project.pack).replace(' "meta": ', '\r\n"meta": ')
    project.write_raw_pack(text.replace('"RGB565"', '\n  "RGB565"'))
    assert rows(1) == [("error", pack, 2, 9, "manf"), ("error", pack, 3, 3, "data")]
    project.write_raw_pack("{\n,}")
    assert rows(1) == [("error", pack, 2, None, "data")]


def rewritten(project, **changes):
    project.pack.update(changes)
    project.save()
    return read_as_xhgc_pack(str(project / "pack.json"), "pack.json").value


def test_loose_values_are_rewritten(project):
    pack = rewritten(project, pack_version=True, hash={"header_crc32": 0, "image_crc32": "yes"})
    assert type(pack["pack_version"]) is int
    assert (pack["hash"]["header_crc32"], pack["hash"]["image_crc32"]) == (False, True)


def test_what_xhgc_pack_would_refuse_is_left_for_the_reader(project):
    pack = rewritten(project, pack_version=2, meta=5, chunks=[7])
    assert (pack["pack_version"], pack["meta"], pack["chunks"]) == (2, 5, [7])
    project.write_raw_pack("[]")
    assert "must be an object" in drop_in(project, status=1)[0]["message"]


@pytest.mark.parametrize(
    ("image_format", "resize", "expected"),
    [
        ("bgra8888", {"width": 8, "resample": "NEAREST"}, {"width": 8, "resample": "nearest"}),
        (
            "BGRA8888",
            {"height": 8, "background": 5},
            {"height": 8, "background": 5, "resample": "lanczos"},
        ),
        ("BGRA8888", {"scale": 2}, {"scale": 2}),
        (None, {"scale": 2}, None),
        (None, {"width": 8}, None),
    ],
)
def test_a_resize_counts_only_for_converted_pictures(project, image_format, resize, expected):
    project.res.update(image_format=image_format, image_preprocess=resize)
    assert rewritten(project)["chunks"][2]["image_preprocess"] == expected


def test_a_chunk_that_only_cartbuild_can_build_is_left_alone(project):
    atlas = chunk("RES", "art/*", atlas="art", compress="lz4")
    assert rewritten(project, chunks=[atlas])["chunks"] == [atlas]


@pytest.mark.parametrize(
    ("kind", "fix"), [("lua", 'did you mean "LUA"'), (5, 'make it "LUA" or "RES"')]
)
def test_an_unknown_chunk_type_is_skipped_whole(project, kind, fix):
    project.chunks.append({"type": kind, "name": 5, "glob": 5})
    assert fix in drop_in(project)[0]["message"]
    assert rewritten(project)["chunks"][3] == {"type": "MANF"}


def test_an_atlas_is_named_by_the_specification_and_ends_the_notes_about_xhgc_pack(project):
    project.write("script/main.lua", "answer = require('art').frames['hero'] ~= nil")
    project.write("art/hero.png", png())
    project.write("art/raw/old.png", "not a picture")
    project.write("res/raw/deep/a.txt")
    project.res["exclude"] = ["raw/"]
    project.chunks.append(chunk("RES", "art/**/*", atlas="art", exclude=["raw/"]))
    assert warnings(project) == [] and project.said == ""
    assert project.cart.boot()[b"answer"] is True


def test_stretch_fills_the_size_and_contain_centres_the_picture(project):
    project.write("icon.png", png(RED, (20, 10)))
    project.res["image_preprocess"] = {"width": 8, "height": 2, "mode": "stretch"}
    drop_in(project)
    assert project.cart.files["res/b.png"].content == bytes([7, 6, 5, 255]) * 16
    assert [project.cart.icon_pixel(100, y) for y in (94, 95, 104, 105)] == [BLACK, RED, RED, BLACK]


def test_of_several_scripts_the_one_named_like_the_entry_is_started(project):
    project.write("script/boot.lua", "answer = 1")
    project.meta["entry"] = "elsewhere/boot.lua"
    assert 'write "app/boot.lua"' in drop_in(project)[0]["message"]
    assert project.cart.boot()[b"answer"] == 1
    project.meta["entry"] = "none.lua"
    (project / "script/main.lua").rename(project / "script/other.lua")
    assert drop_in(project, status=1)[0]["step"] == "entry"
    (project / "script/other.lua").unlink()
    assert warnings(project) == ["xhgc-pack"]
