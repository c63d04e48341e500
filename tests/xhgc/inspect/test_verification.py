import pytest

from cartbuild.xhgc.format.index import IndexEntry
from tests.device import ENTRY, ICON, IMAGE_CRC, MANF, compiled
from tests.xhgc.inspect.carts import resealed, with_index, with_slot


@pytest.mark.parametrize(
    ("switches", "checked"),
    [
        ({"header_crc32": False}, "1 CRC"),
        ({}, "2 CRCs"),
        ({"image_crc32": True}, "3 CRCs"),
        ({"per_chunk_crc32": True}, "6 CRCs"),
        ({"per_file_crc32": True}, "6 CRCs"),
    ],
)
def test_each_crc_that_is_present_is_counted(project, switches, checked):
    project.pack["hash"] = switches
    project.write("copy.bin", project.built().image)
    result = project.cartbuild("verify", "copy.bin", "--json").json
    assert result["checked"] == ["structure", checked, "the device's rules"]
    assert "the lock" in project.cartbuild("verify", "--json").json["checked"]


def test_the_whole_images_crc(project):
    project.pack["hash"] = {"image_crc32": True}
    cart = project.built()
    size = len(cart.image)
    [longer] = project.messages(cart.image + b"abc")
    assert "leaves out its last 3 bytes" in longer and longer.endswith("but no slot uses them")
    [changed] = project.messages(cart.image.replace(b"data\0\0", b"dada\0\0"), status=1)
    assert changed.startswith("the CRC of the whole image is")
    [both] = project.messages(cart.image.replace(b"data\0\0", b"dada\0\0") + b"abc", status=1)
    assert both.startswith("the CRC of the whole image is")
    *_, shorter = project.messages(with_slot(cart.image, IMAGE_CRC, 0, size + 1, 1), status=1)
    assert shorter.startswith("the CRC of the whole image is")


def test_a_wrong_image_crc_is_an_error_unless_the_other_crcs_vouch_for_the_cart(project):
    cart = project.built()
    size = len(cart.image)
    [excused] = project.messages(with_slot(cart.image, IMAGE_CRC, 0, size, 1))
    assert "xhgc-pack computes this one wrongly" in excused
    damaged = with_slot(cart.image.replace(b"data\0\0", b"dada\0\0"), IMAGE_CRC, 0, size, 1)
    for image in (damaged, with_slot(cart.image, IMAGE_CRC, 0, size + 1, 1)):
        assert project.messages(image, status=1)[-1].endswith("build or copy the cart again")


def test_a_cart_with_no_manifest_is_described_by_its_header(project):
    image = with_slot(project.built().image, MANF, 0, 0, 0)
    assert project.messages(image) == []
    assert project.cartbuild("inspect", "copy.bin", "--json").json["meta"]["title"] == "Test"


def test_a_file_that_is_not_whole_lz4_is_an_error(project):
    project.pack["hash"] = {}
    project.res["compress"] = "lz4"
    cart = project.built()
    for name in ("res/data.txt", "res/a.png"):
        stored = cart.files[name].content
        found = project.messages(cart.image.replace(stored, stored[:-4] + b"\1\1\1\1"), status=1)
        assert f'"{name}" is not a whole lz4 frame; build or copy the cart again' in found


def test_the_devices_rules_are_checked_only_on_a_cart_that_can_be_read(project):
    project.write("script/main.lua", 'assets.data "none.txt"')
    cart = project.built()
    [missing] = project.messages(cart.image)
    assert missing.startswith('"none.txt" is not packed')
    project.write("copy.bin", cart.image[:-4090])
    result = project.cartbuild("verify", "copy.bin", "--json", status=1).json
    assert "the device's rules" not in result["checked"] and len(result["diagnostics"]) == 1


def test_a_warning_that_a_chunk_silences_stays_silent(project):
    project.write("script/main.lua", 'assets.data "none.txt"')
    project.lua["silence"] = ["asset-missing"]
    project.build()
    assert project.cartbuild("verify").err == ""


def test_an_entry_that_needs_require_and_has_no_loader(project):
    project.write("script/main.lua", 'require "other"')
    project.write("script/other.lua", "return 1")
    cart, code = project.built(), compiled('require "other"')
    assert project.messages(cart.image) == []
    image = with_slot(cart.image + code, ENTRY, len(cart.image), len(code), 0)
    assert project.messages(image) == [
        "the entry uses require, which the device lacks; build it with cartbuild"
    ]


def test_with_no_entry_slot_the_device_starts_the_file_that_the_header_names(project):
    project.pack["hash"] = {}
    code = compiled("answer = 42")
    project.write("res/code.bin", code)
    cart = project.built()
    offset = cart.files["res/code.bin"].offset
    image = with_index(cart, [IndexEntry("app/main.lua", offset, len(code), 0)])
    assert project.messages(with_slot(image, ENTRY, 0, 0, 0)) == []
    image = with_index(cart, [IndexEntry("other.lua", offset, len(code), 0)])
    [message] = project.messages(with_slot(image, ENTRY, 0, 0, 0))
    assert 'no ENTRY, and no file "app/main.lua"' in message
    nameless = resealed(image[:0x1000].replace(b"app/main.lua", bytes(12)) + image[0x1000:])
    [message] = project.messages(with_slot(with_slot(nameless, ENTRY, 0, 0, 0), MANF, 0, 0, 0))
    assert "its header names no entry" in message


def test_a_cart_with_no_icon_is_only_warned_about(project):
    [message] = project.messages(with_slot(project.built().image, ICON, 0, 0, 0))
    assert message.startswith("the launcher reads the icon at 0x1000")
    assert (
        "icon.png"
        not in project.cartbuild("extract", "copy.bin", "out", "--json").json["extracted"]
    )


def test_only_scripts_are_scanned(project):
    project.write("script/other.lua", 'assets.data "from a module"')
    project.write("res/sample.lua", 'assets.data "from a resource"')
    [message] = project.messages(project.built().image)
    assert '"from a module" is not packed' in message
