import io
import struct
import zlib

import pytest
from PIL import Image

from tests.support import png

RED, BLUE, BLACK = (255, 0, 0, 255), (0, 0, 255, 255), (0, 0, 0, 255)


def saved(image, kind="PNG", **options):
    stream = io.BytesIO()
    image.save(stream, kind, **options)
    return stream.getvalue()


def row(mode, *pixels):
    image = Image.new(mode, (len(pixels), 1))
    image.putdata(pixels)
    return image


def raw_png(width, height, depth, colour_type, data, key=None, interlaced=0):
    """For the kinds of PNG that Pillow does not write."""

    def part(name, body):
        return (
            struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))
        )

    head = part(
        b"IHDR", struct.pack(">IIBBBBB", width, height, depth, colour_type, 0, 0, interlaced)
    )
    transparent = part(b"tRNS", key) if key else b""
    return (
        b"\x89PNG\r\n\x1a\n"
        + head
        + transparent
        + part(b"IDAT", zlib.compress(data))
        + part(b"IEND", b"")
    )


def palette():
    image = row("P", 0, 1)
    image.putpalette([255, 0, 0, 0, 0, 255])
    return saved(image, transparency=bytes([7, 255]))


def turned():
    exif = Image.Exif()
    exif[0x0112] = 6
    return saved(row("RGBA", RED, BLUE).transpose(Image.Transpose.ROTATE_90), exif=exif)


def grey(value, alpha=255):
    return (value, value, value, alpha)


FRAMES = {"save_all": True, "append_images": [row("RGBA", BLUE, RED)]}
PICTURES = {
    "palette.png": (palette(), [(255, 0, 0, 7), BLUE]),
    "one-bit.png": (saved(row("1", 0, 255)), [BLACK, grey(255)]),
    "grey-alpha.png": (saved(row("LA", (9, 0), (200, 77))), [grey(9, 0), grey(200, 77)]),
    "grey-2.png": (raw_png(2, 1, 2, 0, b"\0\x60", b"\0\1"), [grey(85, 0), grey(170)]),
    "grey-16.png": (
        raw_png(2, 1, 16, 0, b"\0\x12\x34\x80\0", b"\x12\x34"),
        [grey(18, 0), grey(128)],
    ),
    "grey-alpha-16.png": (raw_png(1, 1, 16, 4, b"\0\x12\x34\x80\0"), [grey(18, 128)]),
    "rgb-16.png": (raw_png(1, 1, 16, 2, b"\0\1\1\2\2\3\3", b"\1\1\2\2\3\3"), [(1, 2, 3, 0)]),
    "interlaced.png": (raw_png(2, 1, 8, 0, b"\0\5\0\6", interlaced=1), [grey(5), grey(6)]),
    "cmyk.jpg": (saved(row("CMYK", (0, 255, 255, 0)), "JPEG", quality=100), [RED]),
    "turned.png": (turned(), [RED, BLUE]),
    "animated.png": (saved(row("RGBA", RED, BLUE), **FRAMES), [RED, BLUE]),
    "animated.webp": (saved(row("RGBA", RED, BLUE), "WEBP", lossless=True, **FRAMES), [RED, BLUE]),
    "really-a-gif.PNG": (saved(row("RGBA", RED, BLUE), "GIF", **FRAMES), [RED, BLUE]),
    "really-a-png.jpeg": (png((1, 2, 3, 0), (1, 1)), [(1, 2, 3, 0)]),
    "plain.bmp": (saved(row("RGB", (1, 2, 3)), "BMP"), [(1, 2, 3, 255)]),
}


def test_every_kind_of_picture_comes_out_right(project):
    for name, (content, _) in PICTURES.items():
        project.write(f"res/{name}", content)
    files, found = project.built().files, {}
    for name in PICTURES:
        file = files[f"res/{name}"]
        assert file.height == 1
        found[name] = [(r, g, b, a) for b, g, r, a in struct.iter_unpack("4B", file.content)]
    assert found == {name: pixels for name, (_, pixels) in PICTURES.items()}


def icon(project, picture, **preprocess):
    project.write("icon.png", saved(picture))
    project.icon["preprocess"] = preprocess
    return project.built()


def test_contain_enlarges_centres_and_composites(project):
    cart = icon(project, Image.new("RGBA", (20, 10), (255, 0, 0, 128)))
    column = [cart.icon_pixel(0, y) for y in (49, 50, 149, 150)]
    assert column == [BLACK, (128, 0, 0, 255), (128, 0, 0, 255), BLACK]
    assert icon(project, row("RGBA", RED, RED), background="#80010203").icon_pixel(0, 0) == (
        1,
        2,
        3,
        128,
    )


def test_cover_crops_the_sides_and_stretch_keeps_them(project):
    stripes = row("RGBA", RED, BLUE, RED)
    assert icon(project, stripes, mode="cover", resample="nearest").icon_pixel(0, 0) == BLUE
    cart = icon(project, stripes, mode="stretch", resample="nearest")
    assert [cart.icon_pixel(x, 199) for x in (0, 100, 199)] == [RED, BLUE, RED]


def test_each_resampler_is_its_own_and_the_defaults_are_as_specified(project):
    picture = row("RGBA", RED, BLUE, BLACK, grey(255))

    def expected(name):
        return picture.resize((200, 200), Image.Resampling[name.upper()]).tobytes("raw", "BGRA")

    for name in ("nearest", "bilinear", "bicubic", "lanczos"):
        assert icon(project, picture, mode="stretch", resample=name).segment(0) == expected(name)
    project.write("res/a.png", saved(picture))
    project.res["image_preprocess"] = {"width": 200, "height": 200, "mode": "stretch"}
    cart = icon(project, picture, mode="stretch")
    assert cart.segment(0) == expected("bilinear")
    assert cart.files["res/a.png"].content == expected("lanczos")


@pytest.mark.parametrize("mode", ["contain", "cover", "stretch"])
@pytest.mark.parametrize("size", [(60000, 1), (1, 60000)])
def test_extreme_aspect_ratios(project, mode, size):
    assert icon(project, Image.new("RGBA", size, RED), mode=mode).icon_pixel(99, 99) == RED


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is not a picture"),
        (b"version https://git-lfs", "is not a picture"),
        (png(size=(99, 99))[:-60], "is a damaged picture"),
        (raw_png(70000, 1, 8, 0, b""), "is 70000 x 1 pixels"),
        (raw_png(10000, 10000, 8, 0, b""), "is 10000 x 10000 pixels"),
        (raw_png(60000, 60000, 8, 0, b""), "has too many pixels"),
    ],
    ids=range(6),
)
def test_unusable_pictures(project, content, words):
    project.build()
    project.write("res/a.png", content)
    assert len(project.refuses(f"res/a.png: error: {words}").err.splitlines()) == 1
