import io
import os
import random
import shutil
import sys
import zlib
from html.parser import HTMLParser

import pytest
from PIL import Image

from cartbuild.xhgc.format.index import IndexEntry
from tests.device import DATA, ENTRY, ICON, INDEX, MANF
from tests.support import REPOSITORY, png, posix_only, run_here, snapshot
from tests.xhgc.inspect.carts import quick_project, resealed, with_index, with_slot

CART = "build/cart.bin"


@pytest.fixture
def project(tmp_path, monkeypatch):
    return quick_project(tmp_path, monkeypatch)


def test_inspect(project):
    project.build()
    report = project.cartbuild("inspect", CART, "--json").json
    assert report["meta"] == {**project.meta, "category": "app"}
    ends = [part["offset"] + part["size"] for part in report["layout"]]
    assert [part["offset"] for part in report["layout"]] == [0, *ends[:-1]] and ends[-1] == report[
        "size"
    ]
    files, pictures, heap, data = (use["used"] for use in report["limits"])
    assert (files, pictures, data) == (4, (64 + 32) + (96 + 64), 4)  # aligned, and their copies
    assert 57_344 < heap < 58_344  # an empty app takes 56 KiB
    assert report["files"][0]["source"] == "script/main.lua"
    text = " ".join(project.cartbuild("inspect", CART).out.split())
    assert "0x00001000 160,000 ICON" in text and "48 image 4x3 res/a.png" in text


def test_the_page_is_self_contained_and_text_stays_text(project):
    project.meta["title"] = '</title><script>alert("x")</script>'
    project.write("res/'<b>&.png" if sys.platform != "win32" else "res/'&.png", png())
    project.build()
    project.cartbuild("inspect", CART, "--html", "out/page.html")
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.handle_data = texts.append
    parser.feed((project / "out/page.html").read_text(encoding="utf-8"))
    assert not {"script", "b", "link"} & {tag for tag, _ in tags}
    assert [found["src"][:15] for tag, found in tags if tag == "img"] == ["data:image/png;"] * 4
    assert project.meta["title"] in texts
    for taken in (CART, "pack.json"):
        project.cartbuild("inspect", CART, "--html", taken, status=1)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda c: c.image[:100], "is cut short"),
        (lambda c: b"PK" + c.image, "is not an XHGC cart"),
        (lambda c: c.image[:-4090], "DATA ends at byte"),
        (lambda c: c.image[:0x1C] + b"X" + c.image[0x1D:], "the CRC of the header"),
        (
            lambda c: resealed(c.image[:0x1C] + b"X" + c.image[0x1D:]),
            'title is "Xest" in the header',
        ),
        (lambda c: c.image.replace(b"data\0\0", b"dada\0\0"), 'the CRC of "res/data.txt"'),
        (lambda c: c.image.replace(b"res/a.png", b"res/A.png"), "does not match its hash"),
        (lambda c: with_slot(c.image, MANF, 0x2000, 64, 0), "MANF overlaps ICON"),
        (lambda c: with_slot(c.image, ICON, 0x1000, 100, 0), "ICON is 100 bytes"),
        (lambda c: with_slot(c.image, DATA, 1 << 63, 9, 0), "DATA ends at byte"),
        (lambda c: with_index(c, [IndexEntry("a", 0, 4, 0, 1, 1, 9, 9)]), "does not hold 9 x 9"),
        (lambda c: with_index(c, [IndexEntry("a//b", 0, 4, 0)]), "drops the whole index"),
    ],
)
def test_verify_finds_damage_without_a_lock(project, damage, words):
    project.write("copy.bin", damage(project.built()))
    assert words in project.cartbuild("verify", "copy.bin", status=1).err


def test_verify_holds_the_cart_against_its_lock(project):
    project.pack["hash"] = {}
    good = project.built().image
    project.write(CART, good.replace(b"data\0\0", b"dada\0\0"))
    assert "describes another image" in project.cartbuild("verify", CART, status=1).err
    project.write(CART, good)
    lock = (project / "build/pack.lock.json").read_text()
    for old, new, words in [
        ('"size": 48', '"size": 49', 'disagrees with the image on "res/a.png"'),
        ('"lock_version": 1', '"lock_version": 2', "newer cartbuild"),
    ]:
        project.write("other.json", lock.replace(old, new))
        assert words in project.cartbuild("verify", CART, "--lock", "other.json", status=1).err


def test_other_packers_carts(project):
    cart = project.built()
    size = len(cart.image)
    project.write("wrong-sum.bin", with_slot(cart.image, 14, 0, size, 1))
    assert project.cartbuild("verify", "wrong-sum.bin").warnings == ["image-crc"]
    project.cartbuild("verify", "wrong-sum.bin", "--strict", status=1)
    unvouched = with_slot(with_slot(cart.image, 14, 0, size, 1), ICON, 0x1000, 160_000, 0)
    project.cartbuild("verify", project.write("unvouched.bin", unvouched), status=1)
    project.write(
        "banner.bin", with_slot(cart.image + b"banner", 6, size, 6, zlib.crc32(b"banner"))
    )
    assert project.cartbuild("verify", "banner.bin").err == ""
    assert "BNR" in project.cartbuild("inspect", "banner.bin").out
    project.write("icon.bin", resealed(cart.image[:0xF10] + bytes(0xF0) + cart.segment(ICON)))
    assert project.cartbuild("verify", "icon.bin").warnings == ["entry-not-lua"]
    project.write("moved.bin", with_slot(cart.image + cart.segment(ICON), ICON, size, 160_000, 0))
    assert project.cartbuild("verify", "moved.bin").warnings == ["icon-offset"]


@pytest.mark.parametrize("keys", [{}, {"compress": "lz4", "image_metadata": True}])
def test_extract_gives_the_files_back(project, keys):
    project.res.update(keys)
    project.write("res/photo.jpg", png())
    project.write("res/photo.jpg.png", png(size=(1, 1)))
    project.write("res/long.txt", "ab" * (2 << 20))
    project.build()
    project.cartbuild("extract", CART, "out")
    found = snapshot(project / "out")
    assert found["app/main.lua"] == b"answer = 42\n" and found["res/long.txt"] == b"ab" * (2 << 20)
    for name, size, pixel in [
        ("res/a.png", (4, 3), (1, 2, 3, 4)),
        ("res/photo.jpg-2.png", (4, 3), (10, 20, 30, 255)),
        ("icon.png", (200, 200), (200, 100, 50, 255)),
    ]:
        picture = Image.open(io.BytesIO(found[name]))
        assert (picture.size, picture.getpixel((0, 0))) == (size, pixel)
    (project / "build/pack.lock.json").unlink()
    assert ("--lz4" in project.cartbuild("extract", CART, "stored").err) == bool(keys)
    assert (project / "stored/res/data.txt").read_bytes() == project.cart.files[
        "res/data.txt"
    ].content
    project.cartbuild("extract", CART, "flagged", "--lz4")
    assert snapshot(project / "flagged") == found


def test_extract_replaces_a_file_only_when_forced(project):
    project.build()
    project.write("out/res/data.txt", "mine")
    assert "--force" in project.cartbuild("extract", CART, "out", status=1).err
    assert snapshot(project / "out") == {"res/data.txt": b"mine"}
    project.cartbuild("extract", CART, "out", "--force")
    project.cartbuild("extract", CART, "out")
    assert (project / "out/res/data.txt").read_bytes() == b"data"


@posix_only
@pytest.mark.parametrize(
    "name", ["../escaped", "a/../../escaped", "{root}/escaped", "link/escaped", "."]
)
def test_extract_never_writes_outside(project, name):
    entry = IndexEntry(name.format(root=project.root), 0, 4, 0)
    project.write("bad.bin", with_index(project.built(), [entry]))
    (project / "out").mkdir()
    (project / "out/link").symlink_to("..")
    assert "outside" in project.cartbuild("extract", "bad.bin", "out", "--force", status=1).err
    assert not (project / "escaped").exists()


def test_diff(project):
    project.write("old.bin", project.built().image)
    assert project.cartbuild("diff", "old.bin", CART).said == ""
    project.pack["build"] = {"alignment_bytes": 512}
    project.build()
    assert "same content" in project.cartbuild("diff", "old.bin", CART, status=1).out
    project.meta["version"] = "2"
    project.write("icon.png", png())
    project.write("res/new", "12345")
    project.write("res/data.txt", "d")
    (project / "res/b.png").unlink()
    project.build()
    assert project.cartbuild("diff", "old.bin", CART, status=1).out.splitlines()[:-1] == [
        'meta version: "1.0" -> "2"',
        "changed  [ICON] (+0 bytes)",
        "added    res/new (+5 bytes)",
        "removed  res/b.png (-16 bytes)",
        "changed  res/data.txt (-3 bytes)",
    ]
    changed = project.cartbuild("diff", "old.bin", CART, "--json", status=1).json["changed"]
    assert changed == [{"path": "res/data.txt", "old": 4, "new": 1, "delta": -3}]
    project.cartbuild("diff", "old.bin", "pack.json", status=2)
    project.cartbuild("diff", "none.bin", CART, status=2)


def mutated(rng, image, regions):
    """Cut short, or with a few extreme values in the parts that steer a reader."""
    if rng.random() < 0.15:
        return image[: rng.randrange(len(image))]
    image = bytearray(image)
    for _ in range(rng.randint(1, 3)):
        start, size = rng.choice(regions)
        value = rng.choice([b"\0", b"\xff", b"\xff" * 4, b"\xff" * 8, b"\0" * 4, rng.randbytes(1)])
        at = start + rng.randrange(size)
        image[at : at + len(value)] = value
    return bytes(image)


def look_at_in_every_way(path, good, scratch):
    """Each command gives a result or a diagnostic. Returns verify's status."""
    for command in (
        ["inspect", path, "--html", scratch / "page.html"],
        ["extract", path, scratch / "out", "--lz4", "--force"],
        ["diff", good, path],
        ["verify", path],
    ):
        result = run_here(*command, "--json")
        failed = result.status == (2 if command[0] == "diff" else 1)
        assert failed == any(each["severity"] == "error" for each in result.json["diagnostics"])
    return result.status


@pytest.mark.parametrize("seed", range(2))
def test_fuzzed_carts(project, tmp_path, seed):
    import tracemalloc

    project.res["compress"] = ["none", "lz4"][seed]
    project.write("script/main.lua", "ui.image{src='res/a.png'} local a <const>, b = require 'x'")
    cart, rng, statuses = project.built(), random.Random(seed), set()
    regions = [
        (0, 0x20),
        (0xF00, 0x60),
        (0xFE0, 16),
        *(cart.slots[n][:2] for n in (MANF, INDEX, DATA)),
    ]
    for attempt in range(150):
        image = mutated(rng, cart.image, regions)
        path = project.write("fuzzed.bin", resealed(image) if len(image) > 0x1000 else image)
        if attempt % 4 == 3:
            tracemalloc.start()
        statuses.add(look_at_in_every_way(path, project.out, tmp_path))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 20 << 20
    assert statuses == {0, 1}


def test_a_folder_stands_for_its_cart(project, monkeypatch):
    monkeypatch.chdir(project.root)
    project.pack["build"] = {"output": "dist/game.bin"}
    project.save()
    assert "game.bin: error: has not been built" in run_here("verify", status=1).err
    run_here("build", status=0)
    built = os.path.join("dist", "game.bin")
    assert run_here("verify", status=0).out.startswith(f"{built}: OK")
    assert run_here("inspect", status=0).out.startswith(f"{built}\n")
    run_here("extract", ".", "../out", status=0)
    assert (project / "../out/res/data.txt").read_bytes() == b"data"
    project.write("../card/cart.bin", (project / built).read_bytes())
    run_here("diff", "../card", ".", status=0)
    assert "holds no cart.bin" in run_here("inspect", "res", status=1).err


def test_a_prometeu_project_is_told_from_its_cartridge(tmp_path):
    root = tmp_path / "game"
    shutil.copytree(REPOSITORY / "examples/prometeu", root, ignore=shutil.ignore_patterns("build"))
    assert "has not been built" in run_here("inspect", root, status=1).err
    run_here("build", root, status=0)
    reports = [run_here("inspect", at, "--json").json for at in (root, root / "build/cartridge")]
    assert reports[0] == reports[1] and reports[0]["assets"]


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda c: resealed(c.image[:0xF10] + bytes(0xF0) + c.segment(ICON)), "holds no script"),
        (lambda c: with_slot(c.image, ENTRY, 0, 0, 0), '"app/main.lua" as source text'),
        (lambda c: with_slot(c.image + b"x = 1", ENTRY, len(c.image), 5, 0), "ENTRY is not Lua"),
    ],
)
def test_verify_says_why_there_is_nothing_to_start(project, damage, words):
    result = run_here("verify", project.write("copy.bin", damage(project.built())), status=0)
    assert result.warnings == ["entry-not-lua"] and words in result.err


@pytest.mark.windows
def test_extract_keeps_apart_the_names_that_the_disk_takes_for_one(project):
    """Case clashes only on some disks. The other two kinds of clash are on every disk."""
    names = ["A.txt", "a.txt", "b", "b/c", "d/./e", "d/e"]
    entries = [IndexEntry(name, at, 1, 0) for at, name in enumerate(names)]
    cart = project.write("clash.bin", with_index(project.built(), entries))
    folds_case = (project / "CLASH.BIN").exists()
    for _ in range(2):
        result = run_here("extract", cart, project / "out", status=0)
    assert result.err.count("is written as") == 2 + folds_case
    written = ["A.txt", "a-2.txt" if folds_case else "a.txt", "b-2", "b/c", "d/e", "d/e-2"]
    found = snapshot(project / "out")
    assert [found[name] for name in written] == [bytes([letter]) for letter in b"answer"]
    assert len(found) == 7
