"""One project gives the same cart and lock on every system, by either route.

The digests change only when the format, the lock or a conversion does, which users would notice.
"""

import hashlib
import io

import pytest
from PIL import Image

from tests.support import chunk

pytestmark = pytest.mark.windows
DIGESTS = {
    "cart.bin": "d1685453a13982d76eb68e3573c7e2876ed42edffac46723359927150e6ee846",
    "pack.lock.json": "8afcb60371ac5c7153f1e2d8c8f77c7a8422eb5c6b3534b9e5176c590800b6c5",
}


def gradient(width, height):
    pixels = bytes(at * 37 % 256 for at in range(width * height * 4))
    stream = io.BytesIO()
    Image.frombytes("RGBA", (width, height), pixels).save(stream, "PNG")
    return stream.getvalue()


@pytest.mark.parametrize("command", [("cartbuild", "build"), ("scons", "-Q", "-j2")])
def test_the_cart_and_the_lock_have_known_bytes(project, command):
    project.meta.update(title_zh="测试", tags=["one", "two"])
    project.pack["hash"]["image_crc32"] = True
    project.write("icon.png", gradient(31, 17))
    project.write("script/main.lua", "-- 注释\r\nanswer = require('lib.half') * 84\r\n")
    project.write("script/lib/half.lua", "return 0.5\n")
    project.write("res/图/slope.png", gradient(9, 5))
    # These sort in another order with case folded, or with a backslash between folders.
    for name in ("Z.txt", "_.txt", "d/e.txt", "d0.txt"):
        project.write(f"res/{name}", f"{name}\r\n\n\x1a")
    project.write("levels/1.txt", "wall " * 100)
    project.chunks.append(chunk("RES", "levels/*", compress="lz4"))
    project.run(*command)
    assert project.cart.boot()[b"answer"] == 42
    built = {name: (project / "build" / name).read_bytes() for name in DIGESTS}
    assert {name: hashlib.sha256(raw).hexdigest() for name, raw in built.items()} == DIGESTS
