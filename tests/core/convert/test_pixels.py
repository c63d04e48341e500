import io
import itertools
import struct
import zlib

import pytest
from PIL import Image

from cartbuild.core.convert.pixels import load_upright
from cartbuild.core.items import Source
from cartbuild.core.report.diagnostics import CartbuildError
from tests.support import png, run_here

RED, BLUE, BLACK = (255, 0, 0, 255), (0, 0, 255, 255), (0, 0, 0, 255)


def saved(image, kind="PNG", **options):
    stream = io.BytesIO()
    image.save(stream, kind, **options)
    return stream.getvalue()


def row(mode, *pixels):
    image = Image.new(mode, (len(pixels), 1))
    image.putdata(pixels)
    return image


def part(name, body):
    return struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))


def raw_png(width, height, depth, colour_type, data, key=None, interlaced=0):
    """For the kinds of PNG that Pillow does not write."""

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
    "one-bit-key.png": (raw_png(2, 1, 1, 0, b"\0\x40", b"\0\1"), [BLACK, grey(255, 0)]),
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
    "really-a-tga.png": (saved(row("RGBA", RED, (1, 2, 3, 4)), "TGA"), [RED, (1, 2, 3, 4)]),
    "really-a-pgm.png": (b"P5 2 1 4095 \x08\x00\x0f\xff", [grey(128), grey(255)]),
    "plain.bmp": (saved(row("RGB", (1, 2, 3)), "BMP"), [(1, 2, 3, 255)]),
}


@pytest.mark.windows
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


# Sound, but with channel masks that Pillow does not know.
ODD_BMP = struct.pack("<2s3I3I2H", b"BM", 70, 0, 66, 40, 1, 1, 1, 32)
ODD_BMP += struct.pack("<10I", 3, 4, 0, 0, 0, 0, 0xFF000000, 0xFF0, 0xFF0000, 0xFF000000)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is not a picture"),
        (b"version https://git-lfs", "is not a picture"),
        (png(size=(99, 99))[:-60], "is a damaged picture"),
        (ODD_BMP, "cannot be read as a BMP"),
        (raw_png(70000, 1, 8, 0, b""), "is 70000 x 1 pixels"),
        (raw_png(10000, 10000, 8, 0, b""), "is 10000 x 10000 pixels"),
        (raw_png(60000, 60000, 8, 0, b""), "has too many pixels"),
    ],
    ids=range(7),
)
def test_unusable_pictures(project, content, words):
    project.build()
    project.write("res/a.png", content)
    assert len(project.refuses(f"res/a.png: error: {words}").err.splitlines()) == 1


@pytest.fixture
def decoded(tmp_path):
    """A picture's pixels, or the message that refuses it."""

    def decode(content):
        (tmp_path / "picture").write_bytes(content)
        try:
            image = load_upright(Source("picture", str(tmp_path / "picture")))
        except CartbuildError as problem:
            return str(problem)
        return list(struct.iter_unpack("4B", image.tobytes()))

    return decode


def tiff(pixels, bits, sample_format, photometric, order, deflate, planar, extra=None):
    """One row. Each sample is given from 0 to 1."""

    def encode(levels):
        if sample_format == 3:
            return struct.pack(f"{order}{len(levels)}f", *levels)
        lowest = -(2 ** (bits - 1)) if sample_format == 2 else 0
        values = [(lowest + round(level * (2**bits - 1))) % 2**bits for level in levels]
        if bits % 8 == 0:
            return b"".join(
                v.to_bytes(bits // 8, "little" if order == "<" else "big") for v in values
            )
        digits = "".join(f"{value:0{bits}b}" for value in values)
        size = -(-len(digits) // 8)
        return int(digits.ljust(8 * size, "0"), 2).to_bytes(size, "big")

    planes = zip(*pixels, strict=True) if planar else [sum(pixels, ())]
    strips = [zlib.compress(encode(plane)) if deflate else encode(plane) for plane in planes]
    sizes, samples = [len(strip) for strip in strips], len(pixels[0])
    tags = {256: [len(pixels)], 257: [1], 258: [bits] * samples, 259: [8 if deflate else 1]}
    tags |= {262: [photometric], 273: list(itertools.accumulate([8, *sizes[:-1]])), 277: [samples]}
    tags |= {278: [1], 279: sizes, 284: [1 + planar], 339: [sample_format] * samples}
    body, table = b"".join(strips) + bytes(sum(sizes) % 2), b""
    for tag, values in sorted((tags | (extra or {})).items()):
        value = struct.pack(f"{order}{len(values)}H", *values)
        if len(value) > 4:
            value, body = struct.pack(f"{order}I", 8 + len(body)), body + value
        table += struct.pack(f"{order}HHI4s", tag, 3, len(values), value)
    head = struct.pack(f"{order}2sHI", b"II" if order == "<" else b"MM", 42, 8 + len(body))
    return head + body + struct.pack(f"{order}H", len(table) // 12) + table + bytes(4)


LAYOUTS = list(itertools.product("<>", (False, True), (False, True)))


def test_a_grey_tiff_is_right_or_refused(decoded):
    kinds = [*itertools.product((1, 2, 4, 8, 10, 12, 16, 24, 32), (1, 2)), (32, 3)]
    read = set()
    for (bits, sample_format), white, layout in itertools.product(kinds, (0, 1), LAYOUTS):
        levels = [0, 255] if bits == 1 else [0, 85, 255]
        samples = [(level / 255 if white else 1 - level / 255,) for level in levels]
        found = decoded(tiff(samples, bits, sample_format, white, *layout))
        if isinstance(found, str):
            assert "cannot be read" in found and "damaged" not in found
        else:
            assert found == [grey(level) for level in levels], (bits, sample_format, white, layout)
            read.add((bits, white))
    assert read == {(12, 1), *itertools.product((1, 2, 4, 8, 16), (0, 1))}


@pytest.mark.parametrize(
    ("photometric", "samples", "pixels"),
    [
        (1, [(0.2, 0.4), (1, 1)], [grey(51, 102), grey(255)]),
        (2, [(1, 0, 0), (0, 0.2, 0.4)], [RED, (0, 51, 102, 255)]),
        (2, [(1, 0, 0, 1), (0, 0.2, 0.4, 0.6)], [RED, (0, 51, 102, 153)]),
        (6, [(1, 128 / 255, 128 / 255), (0, 128 / 255, 128 / 255)], [grey(255), BLACK]),
    ],
)
def test_a_tiff_with_several_channels_is_right_or_refused(decoded, photometric, samples, pixels):
    extra = {530: [1, 1]} if len(samples[0]) == 3 else {338: [2]}
    depths = (8,) if photometric == 6 else (8, 16)
    kinds = itertools.product(depths, LAYOUTS)
    found = [decoded(tiff(samples, bits, 1, photometric, *layout, extra)) for bits, layout in kinds]
    assert pixels in found
    assert all(each == pixels or "cannot be read" in each for each in found)


def segment(marker, body):
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


LARGE = zlib.compress(bytes(2 << 20))
BAD_METADATA = {
    "large profile": part(b"iCCP", b"p\0\0" + LARGE),
    "large text": part(b"zTXt", b"t\0\0" + LARGE),
    "wrong CRC": part(b"tEXt", b"a\0b")[:-4] + bytes(4),
    "short pHYs": part(b"pHYs", b"\0"),
    "short gAMA": part(b"gAMA", b""),
    "text named as a key": part(b"tEXt", b"transparency\0x"),
}


@pytest.mark.parametrize("name", BAD_METADATA)
def test_bad_metadata_costs_a_png_neither_its_pixels_nor_its_rotation(decoded, name):
    content = turned()
    for at in (33, -12):  # before the pixels, and after
        assert decoded(content[:at] + BAD_METADATA[name] + content[at:]) == [RED, BLUE]


def test_bad_metadata_in_other_places(decoded):
    plain, jpeg = saved(row("RGB", (255, 0, 0))), saved(row("L", 255), "JPEG")
    assert decoded(plain[:33] + part(b"eXIf", b"II*\0") + plain[33:]) == [RED]
    assert decoded(saved(row("RGBA", RED), "WEBP", lossless=True, exif=b"II*\0")) == [RED]
    for marker, body in [(0xE0, b"JFIF"), (0xE1, b"Exif\0\0II*\0"), (0xE2, b"ICC_PROFILE\0")]:
        assert decoded(jpeg[:2] + segment(marker, body) + jpeg[2:]) == [grey(255)]
    for extra in ({700: [1]}, {34665: [60000]}, {34665: [1, 2]}, {34853: [3]}, {40965: [9]}):
        assert decoded(tiff([(1,)], 8, 1, 1, "<", False, False, extra)) == [grey(255)], extra


@pytest.mark.parametrize("resized", [True, False])
def test_pictures_that_would_pass_4_gib_are_refused_before_they_are_written(project, resized):
    # These hold no pixels, so that decoding one would give another error.
    for number in range(16):
        project.write(f"res/large{number}.png", raw_png(8192, 8192, 8, 6, b""))
    if resized:
        project.res["image_preprocess"] = {"width": 8192, "height": 8192}
    project.save()
    (line,) = run_here("build", project.root, status=1).err.splitlines()
    assert "must stay under 4 GiB" in line and "at 256 MiB" in line
    assert (project / "build").exists() != resized
