import pytest
from PIL import Image

from cartbuild.xhgc.device.profile import Profile
from cartbuild.xhgc.inspect.cart import XhgcCart
from tests.support import chunk, png

RED = (255, 0, 0, 255)


def galleries(path):
    return {each.name: each for each in XhgcCart(str(path), None, Profile()).galleries()}


@pytest.mark.parametrize(
    ("numbers", "is_whole"),
    [
        (b"1\t0\t0\t40\t30", True),
        (b"2\t0\t0\t40\t30", False),
        (b"0\t0\t0\t40\t30", False),
        (b"1\t1\t0\t40\t30", False),
        (b"1\t0\t1\t40\t30", False),
        (b"1\t0\t0\t-4\t30", False),
        (b"1\t0\t0\t4x\t30", False),
        (b"1\t0\t0\t40030", False),
    ],
)
def test_a_frame_that_is_not_on_its_sheet_has_no_picture(project, numbers, is_whole):
    project.write("art/box.png", png(RED, (40, 30)))
    project.write("script/main.lua", 'require "art"')
    project.chunks.append(chunk("RES", "art/*", atlas="art"))
    project.build()
    edited = project.out.read_bytes().replace(b"box\t1\t0\t0\t40\t30", b"box\t" + numbers)
    [(name, picture)] = galleries(project.write("edited.bin", edited))["art"].figures
    assert name == "box"
    assert picture == (Image.new("RGBA", (40, 30), RED) if is_whole else None)


def test_characters_share_a_baseline(project):
    project.write("script/main.lua", 'require "gold"')
    project.chunks.append({"type": "RES", "font": {"name": "gold", "size": 40, "characters": "Hx"}})
    project.build()
    ink = {name: picture.getbbox() for name, picture in galleries(project.out)["gold"].figures}
    assert ink["H"][3] == ink["x"][3] and ink["H"][1] < ink["x"][1]

    damaged = project.out.read_bytes().replace(b"\nH\t1\t", b"\nH\t9\t")
    assert dict(galleries(project.write("damaged.bin", damaged))["gold"].figures)["H"] is None
