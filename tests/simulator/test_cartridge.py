"""Opening a built cart as the firmware does."""

import pytest

from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.simulator.cartridge import Cartridge
from cartbuild.xhgc.device.profile import Profile
from tests.support import chunk, png


@pytest.fixture
def cart(project):
    project.write("art/a.png", png((10, 20, 30, 255), (4, 3)))
    project.write("notes/b.txt", "abcdef")
    project.pack["chunks"] += [
        chunk("RES", "art/*", image_format="BGRA8888"),
        chunk("RES", "notes/*"),
    ]
    project.build()
    return str(project.out)


def test_files_are_read_only_within_their_bounds(cart):
    cartridge = Cartridge(cart, Profile())
    assert cartridge.pixels("a.png") == ((4, 3), bytes([30, 20, 10, 255]) * 12)
    assert cartridge.read("b.txt", 2, 4) == b"cdef"
    assert cartridge.read("b.txt", 6, 0) == b""
    for offset, size in [(-1, 2), (2, 5), (3, -1)]:
        with pytest.raises(ValueError, match="outside the file"):
            cartridge.read("b.txt", offset, size)


def test_the_entry_must_fit_into_the_heap(cart):
    launch = Cartridge(cart, Profile()).launch(7, {"best": 1})
    assert (launch.entry[:4], launch.refusal, launch.seed) == (b"\x1bLua", None, 7)
    assert "b.txt" in [entry.path for entry in launch.files]
    size = len(launch.entry)
    assert Cartridge(cart, Profile(lua_heap_bytes=size)).launch(0, {}).refusal is None
    refused = Cartridge(cart, Profile(lua_heap_bytes=size - 1)).launch(0, {})
    assert (refused.entry, refused.refusal) == (b"", "not enough memory")


def test_an_index_that_the_device_rejects_gives_no_files(cart):
    assert Cartridge(cart, Profile(max_path_bytes=5)).launch(0, {}).files is None


def test_a_profile_with_other_numbers_is_refused(cart):
    with pytest.raises(CartbuildError, match="only 8-byte numbers"):
        Cartridge(cart, Profile(lua_integer_bytes=4))
