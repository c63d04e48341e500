"""Exactly which nodes each kind of edit rebuilds, seen through real scons runs."""

import os
import shutil

import pytest

from tests.support import CART, PREAMBLE, png, slashed, stamps

LINK = "build/cart.bin"
PICTURES = ["icon.png", "res/a.png", "res/b.png"]
ALL = sorted(["MANF", LINK, *PICTURES, "script/main.lua"])


def touch_everything(project):
    for path in project.root.rglob("*"):
        if "build" not in path.parts:
            os.utime(path)


def upgraded(module):
    return lambda p: p.write(
        "SConstruct", f"import PIL.Image, {module}; {module}.__version__ += '.1'\n{PREAMBLE}{CART}"
    )


def intermediate(project, name):
    return next((project / "build/.cartbuild/cart.bin").glob(f"{name}.*"))


def flip(path, at=0):
    """Damage that keeps the size and the mtime."""
    before, raw = path.stat(), bytearray(path.read_bytes())
    raw[at] ^= 1
    path.write_bytes(raw)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


EDITS = {
    "nothing": (lambda p: None, []),
    "touch": (touch_everything, []),
    "unknown key": (lambda p: p.pack.update(later=1), []),
    "unpacked file": (lambda p: p.write("notes.txt"), []),
    "picture": (lambda p: p.write("res/a.png", png()), [LINK, "res/a.png"]),
    "icon": (lambda p: p.write("icon.png", png()), [LINK, "icon.png"]),
    "script": (lambda p: p.write("script/main.lua", "x = 1"), [LINK, "script/main.lua"]),
    "raw file": (lambda p: p.write("res/data.txt", "other"), [LINK]),
    "meta": (lambda p: p.meta.update(version="2"), ["MANF", LINK]),
    "new picture": (lambda p: p.write("res/0.png", png()), [LINK, "res/0.png"]),
    "deleted picture": (lambda p: (p / "res/a.png").unlink(), [LINK]),
    "name_prefix": (lambda p: p.res.update(name_prefix="art/"), [LINK]),
    "chunk order": (lambda p: p.chunks.reverse(), [LINK]),
    "crc switch": (lambda p: p.pack["hash"].update(image_crc32=True), [LINK]),
    "icon mode": (
        lambda p: p.icon.update(preprocess={"background": "#FFFFFF"}),
        [LINK, "icon.png"],
    ),
    "compress": (lambda p: p.res.update(compress="lz4"), [LINK, *PICTURES[1:], "res/data.txt"]),
    "new Pillow": (upgraded("PIL"), PICTURES),
    "new lupa": (upgraded("lupa"), ["script/main.lua"]),
    "new cartbuild": (upgraded("cartbuild.installation"), ALL),
    "damaged image": (lambda p: flip(p.out, 5000), [LINK]),
    "damaged lock": (lambda p: flip(p / "build/pack.lock.json", 99), [LINK]),
    "damaged intermediate": (lambda p: flip(intermediate(p, "a.png")), ["res/a.png"]),
    "lost signature file": (lambda p: (p / ".sconsign.dblite").unlink(), []),
}


@pytest.mark.parametrize("name", EDITS)
def test_an_edit_rebuilds_just_this(project, name):
    edit, rebuilt = EDITS[name]
    assert project.scons().rebuilt == ALL
    before = stamps(project / "build")
    edit(project)
    assert project.scons().rebuilt == rebuilt
    assert project.scons().rebuilt == []
    if LINK not in rebuilt:
        assert stamps(project / "build") == before


def test_the_output_is_quiet(project):
    project.scons()
    project.write("res/a.png", png())
    lines = ["Converting res/a.png", f"Linking {LINK}", f"{LINK}: 180 KiB, 4 files"]
    assert slashed(project.scons().said).splitlines() == lines
    project.write("res/a.png", png((9, 9, 9, 9)))
    assert project.scons("-s").said == ""


def test_a_copied_project_is_up_to_date_and_leaves_the_original_alone(project, tmp_path):
    project.scons()
    original = project.root
    before = stamps(original)
    project.root = shutil.copytree(original, tmp_path / "copy")
    assert project.scons().rebuilt == []
    project.scons("-c")
    assert stamps(original) == before
