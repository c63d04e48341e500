import io
import random

import pytest
from PIL import Image

from cartbuild.core.files import CHUNK_SIZE
from cartbuild.core.items import Source
from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.xhgc.convert.files import (
    load_picture,
    refuse_too_large,
    scaled,
    stored_form,
    write_pixels,
)
from cartbuild.xhgc.read.pack import Chunk
from cartbuild.xhgc.read.pictures import Pixels
from tests.support import png


def test_a_picture_that_is_written_in_bands_is_whole():
    width, height = 1000, CHUNK_SIZE // 4000 * 2 + 1
    image = Image.frombytes("RGBA", (width, height), random.Random(1).randbytes(4 * width * height))
    out = io.BytesIO()
    facts = write_pixels(image, out, with_head=True)
    assert out.getvalue()[24:] == image.tobytes("raw", "BGRA")
    assert facts == {"raw_size": len(out.getvalue()), "width": width, "height": height}


@pytest.mark.parametrize(("width", "height"), [(65_535, 1), (8192, 8192)])
def test_the_largest_pictures(width, height):
    refuse_too_large((width, height), "a.png")
    with pytest.raises(CartbuildError, match=f"would come to {width + 1} x {height} pixels"):
        refuse_too_large((width + 1, height), "a.png")


def test_scaling_repeats_pixels_and_has_a_limit():
    image = Image.frombytes("RGBA", (2, 1), b"abcdefgh")
    assert scaled(image, Pixels(None, scale=2), "a.png").tobytes() == b"abcdabcdefghefgh" * 2
    with pytest.raises(CartbuildError, match="65536 x 64"):
        scaled(Image.new("RGBA", (1024, 1)), Pixels(None, scale=64), "a.png")


@pytest.mark.parametrize(
    ("scale", "lz4", "checked", "libraries"),
    [(1, False, [(4, 3)], ("PIL",)), (2, True, [], ("PIL", "lz4"))],
)
def test_a_pictures_conversion(tmp_path, scale, lz4, checked, libraries):
    (tmp_path / "a.png").write_bytes(png())
    source = Source("a.png", str(tmp_path / "a.png"))
    chunk = Chunk(0, False, "*", None, (), None, "", lz4, Pixels(None, scale=scale))
    sizes = []
    conversion = stored_form(source, chunk, load_picture, lambda *size: sizes.append(size))
    assert conversion.run([source], conversion.options, io.BytesIO())["width"] == 4 * scale
    assert (sizes, conversion.libraries) == (checked, libraries)
