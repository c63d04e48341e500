"""Image formats 5 and 6, which other packers write for the firmware's later branches."""

import io
import struct
import zlib

import pytest
from PIL import Image

from tests.device import INDEX
from tests.support import run_here

WIDTH, HEIGHT, COLOUR = 16, 8, (200, 40, 90)


def jpeg(mode="RGB", size=(WIDTH, HEIGHT), **options):
    stream = io.BytesIO()
    options = {"quality": 100, "subsampling": "4:4:4", **options}
    Image.new("RGB", size, COLOUR).convert(mode).save(stream, "JPEG", **options)
    return stream.getvalue()


def blob(picture, kind=5):
    gap = bytes(-len(picture) % 4)
    alpha = (48 + len(picture + gap), WIDTH * HEIGHT, WIDTH) if kind == 6 else (0, 0, 0)
    head = struct.pack("<4H B3x 5I 12x", 2, 48, WIDTH, HEIGHT, kind, 48, len(picture), *alpha)
    return b"XIMG" + head + picture + (gap + bytes(range(WIDTH * HEIGHT)) if kind == 6 else b"")


def cart_with(project, name, stored, kind):
    """Packs the blob as a plain file, then marks its index entry as a picture."""
    project.res.update(image_format="none", glob=f"res/{name}")
    project.write(f"res/{name}", stored)
    project.write("script/main.lua", f"function init() ui.image{{ src = 'res/{name}' }} end")
    project.save()
    run_here("build", project.root, status=0)
    image = bytearray(project.cart.image)
    struct.pack_into("<BBHH", image, project.cart.slots[INDEX][0] + 84, 1, kind, WIDTH, HEIGHT)
    struct.pack_into("<I", image, 0xF0C + 16 * INDEX, 0)
    struct.pack_into("<I", image, 0xFFC, zlib.crc32(image[:0xFFC] + bytes(4)))
    return project.write("later.bin", bytes(image))


@pytest.mark.parametrize(
    ("name", "kind", "label", "extracted", "alpha"),
    [
        ("p.png", 5, "JPEG", "p.png", 255),
        ("p.jpg", 5, "JPEG", "p.jpg", 255),
        ("p.jpg", 6, "JPEG+A8", "p.jpg.png", WIDTH + 3),
    ],
)
def test_a_sound_picture(project, name, kind, label, extracted, alpha):
    cart = cart_with(project, name, blob(jpeg(subsampling="4:2:0"), kind), kind)
    (note,) = run_here("verify", cart, "--strict", "--json", status=0).json["diagnostics"]
    assert note["severity"] == "note" and "later branches" in note["message"]
    report = run_here("inspect", cart, "--json", "--html", project / "page.html").json
    assert report["files"][1]["format"] == label
    assert [use["used"] for use in report["limits"]][1::2] == [4 * WIDTH * HEIGHT, 0]
    assert (project / "page.html").read_text("utf-8").count("<img") == 2
    assert f"image 16x8 {label} " in run_here("inspect", cart).out
    run_here("extract", cart, project / "out", status=0)
    with Image.open(project / "out/res" / extracted) as picture:
        assert picture.format == ("PNG" if extracted.endswith("png") else "JPEG")
        assert picture.convert("RGBA").getpixel((3, 1)) == pytest.approx((*COLOUR, alpha), abs=2)


@pytest.mark.parametrize(
    ("stored", "kind", "status", "words"),
    [
        (jpeg(), 5, 1, "no XIMG head"),
        (blob(jpeg(), 6), 5, 1, "says 16 x 8 and format 6"),
        (blob(jpeg()) + b"\0", 5, 1, "do not lie where"),
        (blob(jpeg(), 6)[:-1], 6, 1, "do not lie where"),
        (blob(jpeg()).replace(b"XIMG\2", b"XIMG\3"), 5, 1, "not that of version 2"),
        (blob(jpeg() + b"\0"), 5, 1, "end marker"),
        (blob(jpeg(size=(8, 16))), 5, 1, "its JPEG is 8 x 16"),
        (blob(jpeg()[:100] + b"\xff\xd9"), 5, 1, "not a sound 16 x 8 JPEG"),
        (blob(jpeg("L")), 5, 0, "in grey"),
        (blob(jpeg("CMYK")), 5, 0, "in CMYK"),
        (blob(jpeg(subsampling="4:2:2")), 5, 0, "other chroma subsampling"),
        (blob(jpeg(progressive=True)), 5, 0, "progressive"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_the_device_would_refuse(project, stored, kind, status, words):
    cart = cart_with(project, "p.png", stored, kind)
    assert words in run_here("verify", cart, status=status).err
    run_here("inspect", cart, "--html", project / "page.html", status=0)
    run_here("extract", cart, project / "out", status=status)
