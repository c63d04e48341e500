import hashlib
import zlib

import lz4.frame
import pytest

from tests.device import DATA, ENTRY, ICON, IMAGE_CRC, INDEX, MANF, compiled
from tests.support import chunk, png, run_here


def test_segments_follow_one_another_on_the_alignment(project):
    cart = project.built()
    offsets = [cart.slots[slot][0] for slot in (ICON, MANF, ENTRY, INDEX, DATA)]
    assert offsets == [0x1000, 0x29000, 0x2A000, 0x2B000, 0x2C000]
    assert len(cart.image) == 0x2D000
    assert cart.segment(ENTRY) == compiled("answer = 42\n", "@script/main.lua")
    assert cart.segment(DATA) == (
        b"answer = 42\n" + bytes([3, 2, 1, 4]) * 12 + bytes([7, 6, 5, 255]) * 4 + b"data"
    )
    assert {name: file[3:] for name, file in cart.files.items()} == {
        "app/main.lua": (2, 0, 0, 0),
        "res/a.png": (1, 1, 4, 3),
        "res/b.png": (1, 1, 2, 2),
        "res/data.txt": (0, 0, 0, 0),
    }


@pytest.mark.parametrize(("alignment", "manifest_at"), [(512, 164352), (65536, 196608)])
def test_the_icon_stays_put_at_any_alignment(project, alignment, manifest_at):
    project.pack["build"] = {"alignment_bytes": alignment}
    cart = project.built()
    assert (cart.slots[ICON][0], cart.slots[MANF][0]) == (0x1000, manifest_at)
    assert len(cart.image) == manifest_at + 4 * alignment


def test_all_fourteen_fields(project):
    project.meta.update(title="t" * 64, title_zh="中", publisher="p", min_fw="0.8", id="org.x")
    project.meta.update(description={"default": "d", "zh-CN": "文"}, category="game")
    project.meta.update(tags=["a", "b"], author={"name": "n", "contact": "c"})
    cart = project.built()
    cart_id = bytes.fromhex("EFCDAB8967452301")
    texts = ["t" * 64, "中", "p", "1.0", "", "app/main.lua", "0.8", "org.x", "d", "文", "game"]
    values = [text.encode() or cart_id for text in [*texts, "a\nb", "n", "c"]]
    assert list(cart.manifest.items()) == list(enumerate(values, 1))
    widths = {0: 64, 1: 64, 2: 64, 3: 32, 5: 128, 6: 32}
    fields = b"".join(values[at].ljust(width, b"\0") for at, width in widths.items())
    assert cart.image[0x14:0xF00] == (cart_id + fields).ljust(0xF00 - 0x14, b"\0")
    assert project.lock["meta"] == project.meta


def test_empty_fields_are_left_out_and_manf_needs_no_chunk(project):
    project.meta.update(publisher="", tags=[], author={})
    del project.chunks[0]
    cart = project.built()
    assert list(cart.manifest) == [1, 4, 5, 6, 11] and cart.manifest[11] == b"app"
    assert cart.slots[MANF][0] < cart.slots[ENTRY][0]


def test_chunk_order_is_physical(project):
    project.chunks.reverse()
    cart = project.built()
    assert cart.slots[MANF][0] > cart.slots[DATA][0]
    assert cart.segment(DATA).endswith(b"dataanswer = 42\n")
    assert list(cart.files) == sorted(cart.files)


@pytest.mark.parametrize("switch", ["header_crc32", "per_chunk_crc32", "per_file_crc32"])
def test_each_switch_fills_only_its_crcs(project, switch):
    project.pack["hash"] = {"header_crc32": False, switch: True}
    cart = project.built()
    assert cart.slots[INDEX][2] == zlib.crc32(cart.segment(INDEX))
    assert {
        "header_crc32": cart.image[0xFFC:0x1000] != bytes(4),
        "per_chunk_crc32": any(cart.slots[slot][2] for slot in (ICON, MANF, ENTRY, DATA)),
        "per_file_crc32": any(file.crc for file in cart.files.values()),
    } == {name: name == switch for name in ("header_crc32", "per_chunk_crc32", "per_file_crc32")}


@pytest.mark.parametrize("header_crc", [True, False])
def test_the_image_crc_covers_the_image_without_it(project, header_crc):
    project.pack["hash"]["header_crc32"] = header_crc
    plain = project.built().image
    project.pack["hash"]["image_crc32"] = True
    assert project.built().slots[IMAGE_CRC] == (0, len(plain), zlib.crc32(plain))
    project.cartbuild("verify", "build/cart.bin")


def test_lz4_frames_hold_the_content_and_the_index_describes_it(project):
    text = bytes(range(256)) * 9000
    project.write("res/long.bin", text)
    project.write("res/empty", "")
    project.res["compress"] = project.lua["compress"] = "lz4"
    cart = project.built()
    files = cart.files
    assert lz4.frame.get_frame_info(files["res/long.bin"].content)["content_size"] == len(text)
    assert lz4.frame.decompress(files["res/long.bin"].content) == text
    assert lz4.frame.decompress(files["res/empty"].content) == b""
    assert lz4.frame.decompress(files["res/a.png"].content) == bytes([3, 2, 1, 4]) * 12
    assert files["res/a.png"][3:] == (1, 1, 4, 3)
    assert cart.boot()[b"answer"] == 42
    locked = project.lock["files"][-1]
    assert (locked["size"], locked["raw_size"]) == (len(files["res/long.bin"].content), len(text))


def test_image_metadata_puts_a_head_before_the_pixels(project):
    project.res["image_metadata"] = True
    head = b"XIMG" + bytes([1, 0, 24, 0, 2, 0, 2, 0, 1, 4, 0, 0, 8, 0, 0, 0, 16, 0, 0, 0])
    assert project.built().files["res/b.png"].content == head + bytes([7, 6, 5, 255]) * 4


def test_one_picture_converted_two_ways_and_twice_the_same_way(project):
    resize = {"width": 1, "height": 1, "mode": "stretch"}
    for prefix, keys in (("small/", {"image_preprocess": resize}), ("copy/", {})):
        project.chunks.append(
            chunk("RES", "res/b.png", name_prefix=prefix, image_format="BGRA8888", **keys)
        )
    assert project.build().rebuilt.count("res/b.png") == 2
    sizes = [len(project.cart.files[f"{each}/b.png"].content) for each in ("res", "small", "copy")]
    assert sizes == [16, 4, 16]


def test_the_lock_says_where_everything_is(project):
    project.write("res/图.PNG", png())
    project.pack["hash"] = {}
    cart, lock = project.built(), project.lock
    assert (lock["format"], lock["lock_version"], lock["target"]) == ("CARTBUILD_LOCK", 1, "xhgc")
    digest = hashlib.sha256(cart.image).hexdigest()
    assert lock["image"] == {"size": len(cart.image), "sha256": digest, "alignment": 4096}
    assert lock["manifest_name"] == "meta/manifest.bin"
    for slot in lock["slots"]:
        assert (slot["offset"], slot["size"]) == cart.slots[slot["slot"]][:2]
        assert int(slot["crc32"], 16) == zlib.crc32(cart.segment(slot["slot"]))
    assert lock["files"][-1] == {
        "path": "res/图.PNG",
        "source": "res/图.PNG",
        "chunk": 2,
        "compress": "none",
        "data_offset": 80,
        "image_offset": 0x2C000 + 80,
        "size": 48,
        "raw_size": 48,
        "crc32": f"0x{zlib.crc32(bytes([30, 20, 10, 255]) * 12):08X}",
        "type": "image",
        "format": "BGRA8888",
        "width": 4,
        "height": 3,
    }
    text = (project / "build/pack.lock.json").read_text(encoding="utf-8")
    assert "图" in text and project.root.name + "/" not in text


def test_the_size_budget(project):
    project.build("--max-size", "180K")
    project.write("res/big.bin", bytes(10_000))
    words = ["188 KiB (192,512 bytes)", "8 KiB (8,192 bytes) over", 'are "res/big.bin" (9.8 KiB)']
    project.refuses(*words, arguments=["--max-size", "180K"])
    project.refuses("is not a size", arguments=["--max-size", "lots"])
    project.sconstruct('env.Cartridge("build/cart.bin", "pack.json", max_size=1000)')
    assert "over its budget of 1000 B" in project.scons(status=2).err


def test_strip_sources_leaves_linked_scripts_out_of_the_files(project):
    project.write("script/main.lua", "answer = require('m129') -- a secret")
    for number in range(130):
        project.write(f"script/m{number}.lua", f"return {number} -- a secret")
    project.save()
    assert run_here("build", project.root, status=0).warnings == ["too-many-files"]
    assert run_here("build", project.root, "--strip-sources", status=0).err == ""
    cart = project.cart
    assert list(cart.files) == ["res/a.png", "res/b.png", "res/data.txt"]
    assert cart.boot()[b"answer"] == 129 and b"secret" not in cart.image
    assert {"path": "app/m0.lua", "source": "script/m0.lua", "chunk": 1} in project.lock["stripped"]
    run_here("verify", "--strict", project.out, status=0)
    project.write("script/m129.lua", "return assets.data('app/m1.lua')")
    assert run_here("build", project.root, "--strip-sources").warnings == ["asset-missing"]


def test_strip_sources_keeps_and_names_a_script_that_is_not_linked(project):
    project.write("script/level.lua", "return 1")
    del project.chunks[2]
    project.save()
    said = run_here("build", project.root, "--strip-sources", "--strict", status=0).err
    assert 'note: the source of "script/level.lua" is still packed' in said
    assert list(project.cart.files) == ["app/level.lua"]
    (project / "script/level.lua").unlink()
    assert run_here("build", project.root, "--strip-sources", status=0).err == ""
    assert (project.cart.files, project.cart.segment(DATA)) == ({}, b"\0")
    run_here("verify", "--strict", project.out, status=0)
