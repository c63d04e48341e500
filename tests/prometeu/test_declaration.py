"""Reading assets.json."""

import pytest

from tests.prometeu.conftest import OUT
from tests.xhgc.read.test_pack import put

SHEET = {"tile_size": 8, "width": 8, "height": 8}


def errors(game):
    return [
        (each["key"], each["message"])
        for each in game.build("--json", status=1).json["diagnostics"]
    ]


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("/assets/0/colour", 1, "the keys here are"),
        ("/assets/0/metadata", [1], "an object"),
        ("/assets/0/metadata", {"a\n": 1}, "not printable"),
        ("/assets/0/metadata/z", "\0", "NUL"),
        ("/assets/0/decoded_size", -1, "from 0 to"),
        ("/assets/1/bank_type", "SOUNDS", 'must be "GLYPH"'),
        ("/assets/1/decoded_size", 67584, 'cannot be used with "image"'),
        ("/assets/1/palettes/1", [], "1 to 16 colours"),
        ("/assets/1/palettes/1", ["#000000"] * 17, "1 to 16 colours"),
        ("/assets/1/palettes/1", ["#000000,#111111"], "1 to 16 colours"),
    ],
)
def test_each_mistake_gets_one_error(game, key, value, words):
    put(game.assets, key, value)
    [(found_key, message)] = errors(game)
    assert found_key == key and words in message


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("/metadata/tile_size", 9, "8, 16 or 32"),
        ("/metadata/width", "wide", "a whole number"),
        ("/metadata/palette_count", 1, "is 64 for this glyph bank"),
        ("/decoded_size", 1, "is 2112 for this glyph bank"),
    ],
)
def test_each_mistake_in_a_ready_made_glyph_bank_gets_one_error(game, key, value, words):
    game.assets["assets"][0].update(bank_type="GLYPH", metadata=dict(SHEET))
    game.assets["preload"].pop()
    put(game.assets["assets"][0], key, value)
    [(found_key, message)] = errors(game)
    assert found_key == f"/assets/0{key}" and words in message


def test_a_float_deep_in_the_metadata_is_found(game):
    game.assets["assets"][0]["metadata"]["a"] = [{"b": 1.5}]
    assert errors(game)[0][0] == "/assets/0/metadata/a/0/b"


def test_optional_keys_reach_the_table(game):
    sound, tiles = game.assets["assets"]
    sound.update({"decoded_size": 99, "$comment": "ignored"})
    tiles.update(metadata={"width": 256, "note": "x"}, palettes={"0": ["#0000ff"] * 16})
    game.build()
    bank, beep = game.cartbuild("inspect", OUT, "--json").json["assets"]
    assert (beep["decoded_size"], beep["size"]) == (99, 4)
    assert (bank["metadata"]["note"], bank["metadata"]["palette_authored"]) == ("x", 1)
    assert b"\x1f\0" * 16 in (game / OUT / "assets.pa").read_bytes()
