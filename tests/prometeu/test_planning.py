"""Where a cartridge's files come from, and which outputs may be replaced."""

import hashlib
import json
import shutil

import pytest

from cartbuild.core.read.tree import SourceTree
from cartbuild.prometeu.job import cartridge
from tests.prometeu.conftest import OUT, make_older
from tests.support import posix_only, snapshot


def test_the_lock_describes_a_pmc(game):
    summary = game.build("-o", "a.pmc", "--json").json
    content = (game / "a.pmc").read_bytes()
    lock = json.loads((game / "a.pmc.lock.json").read_bytes())
    assert lock["image"] == {"size": len(content), "sha256": hashlib.sha256(content).hexdigest()}
    assert lock["image"]["sha256"] in json.dumps(summary)
    assert (lock["contract"], lock["preload"]) == ("current", game.assets["preload"])
    assert [row["source"] for row in lock["assets"]] == ["t.png", "beep.pcm"]
    assert lock["files"][0]["sources"] == ["assets.json", "t.png", "beep.pcm"]


def test_the_older_contract_copies_the_assets_folder(game):
    make_older(game)
    assert game.build().err == ""
    assert list(snapshot(game / OUT)) == ["assets/deep/图.bin", "manifest.json", "program.pbc"]
    assert json.loads((game / f"{OUT}.lock.json").read_bytes())["contract"] == "older"
    game.write("assets.pa")
    game.write("assets.json")
    game.refuses("assets.pa: error: belongs to", "assets.json: error: belongs to")


@posix_only
def test_an_asset_name_that_is_not_portable_is_refused(game):
    make_older(game)
    game.write("assets/a\\b")
    game.refuses("has a backslash")


def test_files_may_come_from_elsewhere(game):
    game.write("made.pbx", "generated")
    game.documents["config/manifest.json"] = game.documents.pop("manifest.json")
    game.build("config/manifest.json", "--root", ".", "--file", "program.pbx=made.pbx")
    assert (game / OUT / "program.pbx").read_bytes() == b"generated"


@pytest.mark.parametrize("lock", ["out", "out/lock.json"])
def test_the_lock_may_not_be_in_the_cartridge(game, lock):
    game.refuses("would be part of the cartridge", arguments=["-o", "out", "--lock", lock])


@pytest.mark.parametrize("output", [OUT, "build/other"])
@pytest.mark.parametrize("kept", ["lock", "state", "neither"])
def test_only_the_default_folder_is_replaced_without_a_record(game, output, kept):
    game.build("-o", output)
    if kept != "lock":
        (game / f"{output}.lock.json").unlink()
    if kept != "state":
        shutil.rmtree(game / "build/.cartbuild")
    game.write("program.pbx", "new")
    if output != OUT and kept == "neither":
        game.refuses("manifest.json: error", arguments=["-o", output], output=output)
    else:
        game.build("-o", output)
        assert (game / output / "program.pbx").read_bytes() == b"new"


@pytest.mark.parametrize(
    ("capabilities", "files", "outputs"),
    [
        (["gfx"], [], ["manifest.json", "program.pbx"]),
        (["Asset"], [], ["manifest.json", "program.pbx", "assets.pa"]),
        ([], ["assets.json"], ["manifest.json", "program.pbx", "assets.pa"]),
        ([], ["assets.pa"], ["manifest.json", "program.pbx", "assets.pa"]),
        ([], ["program.pbc"], ["manifest.json", "program.pbc"]),
    ],
)
def test_the_outputs_are_known_before_the_program_is_generated(game, capabilities, files, outputs):
    del game.documents["assets.json"]
    (game / "program.pbx").unlink()
    game.manifest.update(capabilities=capabilities, entrypoint=0)
    game.save()
    for name in files:
        game.write(name)
    job = cartridge(str(game / "manifest.json"), str(game.root), None, None)
    tree = SourceTree(job.root)
    tree.is_forecast = True
    assert job.plan(tree, job).outputs == [str(game / OUT / name) for name in outputs]
