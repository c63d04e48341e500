import json
import zlib

import pytest

from cartbuild import __version__
from tests.support import chunk


def records(result):
    return [json.loads(line) for line in result.out.splitlines()]


@pytest.mark.parametrize("arguments", [["--verbose"], ["pack-header-icon"]])
def test_the_json_lines(project, arguments):
    output = ["-o"] * (arguments == ["pack-header-icon"]) + ["build/cart.bin"]
    project.pack["hash"] = {}
    steps = records(project.run("cartbuild-pack", *arguments, "pack.json", *output))
    assert [(step["step"], step["status"], step["file_size"]) for step in steps] == [
        ("icon", "ok", 0x29000),
        ("manf", "ok", 0x2A000),
        ("entry", "ok", 0x2B000),
        ("data", "ok", 0x2D000),
    ]
    cart = project.cart
    for name, slot, step in [
        ("icon", 0, 0),
        ("manf", 2, 1),
        ("entry", 3, 2),
        ("index", 4, 3),
        ("data", 5, 3),
    ]:
        found = [steps[step][f"{name}_{key}"] for key in ("offset", "size", "crc32")]
        assert found == [*cart.slots[slot][:2], f"0x{zlib.crc32(cart.segment(slot)):08X}"]
    assert steps[3]["files_in_data"] == 4
    assert records(project.run("cartbuild-pack", "pack.json", "build/cart.bin")) == steps


def test_a_chunk_with_no_strip_prefix_keeps_its_project_path(project):
    project.chunks[2] = chunk("RES", "res/*.txt")
    project.run("cartbuild-pack", "pack.json", "build/cart.bin")
    assert list(project.cart.files) == ["app/main.lua", "res/data.txt"]
    assert list(project.built().files) == ["app/main.lua", "data.txt"]


def test_a_failure_is_a_line_too(project):
    project.write("script/main.lua", "=")
    _, step = records(project.run("cartbuild-pack", "pack.json", "cart.bin", status=1))
    assert (step["step"], step["status"]) == ("entry", "error") and "main.lua:1" in step["message"]


def test_the_header_commands(project):
    project.run("cartbuild-pack", "pack-header", "pack.json", "header.bin")
    header = (project / "header.bin").read_bytes()
    project.meta["min_fw"] = "0.0.0"
    assert header[:0xFFC] == project.built().image[:0xF00] + bytes(0xFC)
    assert "PASSED" in project.run("cartbuild-pack", "verify-header", "header.bin").out
    listing = project.run("cartbuild-pack", "inspect-header", "build/cart.bin").out
    assert "Title: Test" in listing and "ICON       0x0F00 0x00001000 160000" in listing
    project.write("header.bin", header.replace(b"Test", b"Best"))
    assert "FAILED" in project.run("cartbuild-pack", "verify-header", "header.bin", status=1).out
    project.run("cartbuild-pack", "pack-header", "pack.json", "script/main.lua", status=1)


def test_version(project):
    assert project.run("cartbuild-pack", "--version").out.split() == ["cartbuild-pack", __version__]
