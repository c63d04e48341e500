"""`verify` judges a cartridge as it stands, with no lock and none of a build's corrections."""

import json
import struct

import pytest

from tests.support import Folder, run_here

MANIFEST = {"magic": "PMTU", "cartridge_version": 1, "app_id": 7, "title": "T"}
MANIFEST |= {"app_version": "1", "app_mode": "Game", "capabilities": ["asset"]}
ROW = {"asset_id": 1, "asset_name": "a", "bank_type": "SOUNDS", "offset": 0, "size": 4}
HEADER = json.dumps({"asset_table": [ROW]}).encode()
END = 32 + len(HEADER)


def pack(version=1, length=END - 32, offset=END, padding=0):
    prelude = struct.pack("<4sIIQ12x", b"ASPA", version, length, offset)
    return prelude + HEADER + bytes(padding) + b"beep and more"


@pytest.fixture
def shipped(tmp_path):
    folder = Folder(tmp_path / "shipped")
    folder.write("manifest.json", json.dumps(MANIFEST))
    folder.write("program.pbx")
    folder.write("assets.pa", pack())
    return folder


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"offset": 10**9}, "payload_offset, 1,000,000,000, is past the end of the file"),
        ({"offset": END - 1}, "is before the end of the header"),
        ({"offset": END + 1}, "skips bytes that are not padding"),
        ({"length": 10**6}, "cut short or far too long"),
        ({"length": END - 33}, "skips bytes that are not padding"),
        ({"version": 2}, "schema_version is 2, not 1"),
    ],
)
def test_a_damaged_prelude_is_not_taken_for_another_packers(shipped, fields, words):
    shipped.write("assets.pa", pack(**fields))
    assert words in run_here("verify", shipped.root, status=1).err


def test_payloads_may_follow_padding(shipped, tmp_path):
    shipped.write("assets.pa", pack(offset=END + 5, padding=5))
    assert run_here("verify", shipped.root, status=0).err == ""
    run_here("extract", shipped.root, tmp_path / "out", status=0)
    assert (tmp_path / "out/assets.pa.d/1.bin").read_bytes() == b"beep"


@pytest.mark.parametrize(
    ("change", "encoding", "words"),
    [
        ({"app_mode": "gAmE"}, "utf-8", 'error: /app_mode: must be written "Game", not "gAmE"'),
        ({"app_id": 7.0}, "utf-8", "error: /app_id: must be written 7, not 7.0"),
        ({}, "utf-8-sig", "error: must be UTF-8 with no byte-order mark"),
        ({}, "utf-16", "error: must be UTF-8"),
        ({"capabilities": ["Asset"]}, "utf-8", 'note: /capabilities: the loader may want "Asset"'),
    ],
)
def test_what_only_a_build_would_correct(shipped, tmp_path, change, encoding, words):
    shipped.write("manifest.json", json.dumps(MANIFEST | change).encode(encoding))
    assert words in run_here("verify", shipped.root, status=int("error" in words)).err
    run_here("extract", shipped.root, tmp_path / "out", status=0)
    run_here("build", shipped.root, "-o", tmp_path / "built", status=0)
    assert run_here("verify", tmp_path / "built", status=0).err == ""
