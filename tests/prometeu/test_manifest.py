"""Reading manifest.json."""

import pytest

from cartbuild.core.read.fields import Field
from cartbuild.prometeu.manifest import is_manifest, read_manifest
from tests.prometeu.conftest import IDENTITY

CURRENT = ["program.pbx"]
OLDER = ["program.pbc"]


def read(keys, files):
    document = Field({**IDENTITY, "app_mode": "System", **keys}, "manifest.json")
    manifest = read_manifest(document, files)
    return manifest, [(each.severity, each.key) for each in document.diagnostics]


@pytest.mark.parametrize(
    ("keys", "files"),
    [
        ({"app_id": 2**64 - 1, "author": {"name": "a"}}, CURRENT),
        ({"entrypoint": 0, "preload": [], "capabilities": ["asset"]}, OLDER),
    ],
)
def test_what_is_kept_as_it_is(keys, files):
    assert read(keys, files) == ({**IDENTITY, "app_mode": "System", **keys}, [])


@pytest.mark.parametrize(
    ("keys", "files", "key"),
    [
        ({"app_id": 2**64}, CURRENT, "/app_id"),
        ({"extra": float("inf")}, CURRENT, "/extra"),
        ({"extra": "\ud800"}, CURRENT, "/extra"),
        ({"capabilities": [1]}, CURRENT, "/capabilities/0"),
        ({"entrypoint": -1}, OLDER, "/entrypoint"),
    ],
)
def test_each_mistake_gets_one_error(keys, files, key):
    assert read(keys, files)[1] == [("error", key)]


@pytest.mark.parametrize(("name", "hint"), [("audoi", 'mean "audio"'), ("wifi", "use gfx, audio")])
def test_an_unknown_capability_gets_a_hint(game, name, hint):
    game.manifest["capabilities"] = [name]
    assert hint in game.build().err


@pytest.mark.parametrize(
    ("text", "expected"), [('{"magic": "PMTU"}', True), ('{"magic": "X"}', False), ("{", False)]
)
def test_a_manifest_is_known_by_its_magic(tmp_path, text, expected):
    (tmp_path / "a.json").write_text(text)
    assert is_manifest(str(tmp_path / "a.json")) == expected
