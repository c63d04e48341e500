"""Reading a built cartridge."""

import os
import zipfile

import pytest

from cartbuild.prometeu.asset_pack import encode_head
from cartbuild.prometeu.inspect import PrometeuCart
from tests.prometeu.conftest import OUT
from tests.support import posix_only


def test_the_report(game):
    game.build()
    sizes = [path.stat().st_size for path in sorted((game / OUT).iterdir())]
    report = PrometeuCart(str(game / OUT), None).report()
    assert report["size"] == sum(sizes)
    assert [part["offset"] for part in report["layout"]] == [0, sizes[0], sizes[0] + sizes[1]]
    assert report["files"][3:] == [
        {"path": "assets.pa.d/-2.bin", "size": 34816, "type": "GLYPH t"},
        {"path": "assets.pa.d/9.bin", "size": 4, "type": "SOUNDS 哔"},
    ]
    assert report["preload"] == game.assets["preload"]


@pytest.mark.parametrize(
    ("width", "height", "size", "count"),
    [(2, 1, 2049, 1), (2, 1, 2050, 0), (1, 2, 2049, 0), (0, 1, 2048, 0), (2, "1", 2049, 0)],
)
def test_only_a_whole_glyph_bank_is_shown_as_a_picture(game, width, height, size, count):
    game.build()
    row = {"asset_id": 1, "bank_type": "GLYPH", "offset": 0, "size": size}
    row["metadata"] = {"width": width, "height": height}
    game.write(f"{OUT}/assets.pa", encode_head([row], None) + bytes(size))
    assert len(list(PrometeuCart(str(game / OUT), None).pictures())) == count


def test_assets_behind_another_prelude_are_not_listed(game):
    game.build()
    game.write(f"{OUT}/assets.pa", b"other" + (game / OUT / "assets.pa").read_bytes()[32:])
    assert PrometeuCart(str(game / OUT), None).report()["assets"] == []


def test_verify_compares_every_file_with_the_lock(game):
    game.build()
    game.write(f"{OUT}/extra.txt")
    assert 'differs from its lock in "extra.txt"' in game.cartbuild("verify", OUT, status=1).err
    assert "missing.json" in game.cartbuild("verify", OUT, "--lock", "missing.json", status=1).err
    lock = game / f"{OUT}.lock.json"
    lock.write_bytes(lock.read_bytes().replace(b'"files"', b'"other"'))
    assert "/files: is required" in game.cartbuild("verify", OUT, status=1).err


def test_a_wrong_value_is_not_also_called_uncorrected(game):
    game.build()
    manifest = game / OUT / "manifest.json"
    manifest.write_bytes(manifest.read_bytes().replace(b'"Game"', b'"Tool"'))
    assert game.cartbuild("verify", OUT, status=1).err.count("/app_mode") == 1


def test_diff_names_the_asset_that_changed(game):
    game.build()
    game.write("beep.pcm", "boop")
    game.build("-o", "new.pmc")
    said = game.cartbuild("diff", OUT, "new.pmc", status=1).out
    assert "assets.pa.d/9.bin" in said and "-2.bin" not in said


def test_what_is_not_a_cartridge_is_refused(game):
    game.write("empty/manifest.json", "")
    assert "has no usable manifest.json" in game.cartbuild("verify", "empty", status=1).err
    game.write("cut.pmc", b"PK\3\4")
    assert "is not a valid ZIP file" in game.cartbuild("verify", "cut.pmc", status=1).err


@posix_only
def test_a_pipe_is_refused_without_waiting(game):
    os.mkfifo(game / "pipe.pmc")
    assert "pipe.pmc: error" in game.cartbuild("verify", "pipe.pmc", status=1).err


def test_folders_in_a_pmc_are_not_files(game):
    game.build("-o", "a.pmc")
    with zipfile.ZipFile(game / "a.pmc", "a") as archive:
        archive.writestr("folder/", "")
    game.cartbuild("verify", "a.pmc")
