import hashlib
import os
import sys

import pytest

from tests.support import file_size_limit, posix_only, run, slashed, snapshot, stamps


def test_defaults_and_where_state_goes(project, tmp_path):
    project.save()
    before = snapshot(project.root)
    run(
        [sys.executable, "-m", "cartbuild", "build", "project/pack.json", "-o", "x/g.cart.bin"],
        tmp_path,
    )
    assert snapshot(project.root, state=True) == before
    assert sorted(os.listdir(tmp_path / "x")) == [".cartbuild", "g.cart.bin", "g.pack.lock.json"]
    assert sorted(os.listdir(tmp_path)) == ["project", "x"]
    project.pack["build"] = {"output": "dist\\mine.bin"}
    project.save()
    run(["cartbuild", "build", "project"], tmp_path)
    assert list(snapshot(project / "dist")) == ["mine.bin", "pack.lock.json"]
    assert slashed(project.build().out) == "dist/mine.bin is up to date: 180 KiB, 4 files\n"


def test_json(project):
    project.build()
    project.write("script/main.lua", "\nassets.data '图'")
    result = project.build("--json")
    report = result.json
    (warning,) = report.pop("diagnostics")
    assert result.err == "" and report == {
        "ok": True,
        "target": "xhgc",
        "output": os.path.normpath("build/cart.bin"),
        "lock": os.path.normpath("build/pack.lock.json"),
        "size": 184320,
        "files": 4,
        "sha256": hashlib.sha256(project.cart.image).hexdigest(),
        "converted": ["script/main.lua"],
        "linked": [os.path.normpath("build/cart.bin")],
        "deployed": False,
    }
    assert "图" in warning.pop("message")
    place = {"file": os.path.normpath("script/main.lua"), "line": 2, "key": None}
    assert warning == {"severity": "warning", **place, "name": "asset-missing"}
    assert project.build("nowhere", "--json", status=1).json["ok"] is False


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["res"], 1, "holds no pack.json"),
        (["-j0"], 2, "above 0"),
        (["--meta", "version"], 2, "has no ="),
        (["--embed-align", "8"], 1, "without --embed"),
        (["-o", "new/"], 1, "is a folder"),
    ],
)
def test_bad_arguments(project, arguments, status, words):
    assert words in project.build(*arguments, status=status).err


@pytest.mark.windows
def test_deploy_copies_only_what_differs(project):
    card = project.root.parent / "card"
    assert "mount the card" in project.build("--deploy", card, status=1).err
    assert project.out.exists() and not card.exists()
    card.mkdir()
    project.build("--deploy", card)
    before = stamps(card)
    assert project.build("--deploy", card, "--json").json["deployed"] is False
    assert stamps(card) == before
    (card / "cart.bin").write_bytes(bytes(len(project.cart.image)))
    assert "Copied" in project.build("--deploy", card).out
    assert snapshot(card, state=True) == {"cart.bin": project.cart.image}


@posix_only
def test_a_failed_deploy_leaves_the_cards_image(project):
    project.build()
    project.write("card/cart.bin", "old")
    result = project.build("--deploy", "card", status=1, **file_size_limit(50_000))
    assert "card/cart.bin: error" in result.err
    assert snapshot(project / "card") == {"cart.bin": b"old"}


@posix_only
def test_a_terminal_gets_a_count(project):
    ours, theirs = os.openpty()
    project.start("cartbuild", "build", stdout=theirs).wait()
    assert b"[6/6] Linking build/cart.bin" in os.read(ours, 4096)


@posix_only
def test_a_closed_stdout(project):
    assert project.run("sh", "-c", "cartbuild test | true").err == ""
    assert project.run("sh", "-c", "cartbuild build >&-").err == ""
    assert "is a cart, not a project" in project.build("build/cart.bin", status=1).err
