import base64
import copy
import gzip
import struct
import zlib

import pytest

from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.xhgc.read.tiled.tile_data import MAX_TILES, decode_json_layers, decode_tiles

TILES = [7, 0, 0xFFFFFFFF, 300]
PACKED = struct.pack("<4I", *TILES)
COMPRESSORS = {"": bytes, "zlib": zlib.compress, "gzip": gzip.compress}


def text(packed):
    return base64.b64encode(packed).decode()


@pytest.mark.parametrize("compression", COMPRESSORS)
def test_base64_is_decoded_in_groups_and_chunks(compression):
    def level(data, **keys):
        area = {"width": 2, "height": 2, "data": data}
        plain = {"type": "tilelayer", **keys, **area}
        infinite = {"type": "tilelayer", **keys, "chunks": [dict(area), dict(area)]}
        group = {"type": "group", "layers": [{"type": "group", "layers": [infinite]}]}
        return {"layers": [plain, group]}

    found = level(
        text(COMPRESSORS[compression](PACKED)), encoding="base64", compression=compression
    )
    decode_json_layers(found, "a.tmj")
    assert found == level(TILES)


@pytest.mark.parametrize(
    "document",
    [
        [1],
        {"layers": 3},
        {"layers": [1, {"type": "sound", "encoding": "base64", "data": "AAAA"}]},
        {"layers": [{"type": "tilelayer", "encoding": "csv", "data": [1]}]},
    ],
)
def test_other_json_is_left_alone(document):
    before = copy.deepcopy(document)
    decode_json_layers(document, "a.json")
    assert document == before


def test_text_may_be_spread_over_lines():
    assert decode_tiles("\n7,0,\n4294967295,300\n", "csv", None, 4) == TILES
    assert decode_tiles(f"\n   {text(PACKED)}\n  ", "base64", None, 4) == TILES


@pytest.mark.parametrize(
    ("data", "encoding", "compression", "words"),
    [
        (text(PACKED), "base64", "zstd", 'compressed with "zstd"'),
        (text(PACKED), "base64", "zlib", "does not hold 4 tiles"),
        (text(PACKED[:-4]), "base64", "", "does not hold 4 tiles"),
        (text(zlib.compress(PACKED)[:-2]), "base64", "zlib", "does not hold 4 tiles"),
        (text(zlib.compress(PACKED * 999)), "base64", "zlib", "does not hold 4 tiles"),
        ("*" + text(PACKED), "base64", "", "does not hold 4 tiles"),
        ("1,2,3,x", "csv", None, "more than numbers"),
        ("1,2,3", "csv", None, "do not number 4"),
        ("1,2,3,4", "hex", None, "encoding"),
        (None, "base64", None, "encoding"),
        (None, "csv", None, "encoding"),
        ([1, 2, 3, -1], None, None, "-1 is not a tile number"),
        ([1, 2, 3, 1 << 32], None, None, "4294967296 is not a tile number"),
        ([1, 2, 3, "4"], None, None, '"4" is not a tile number'),
    ],
)
def test_bad_tiles_are_refused(data, encoding, compression, words):
    with pytest.raises(ValueError, match=words):
        decode_tiles(data, encoding, compression, 4)


@pytest.mark.parametrize(
    ("size", "words"),
    [
        ({"width": MAX_TILES + 1, "height": 1}, "brings the map over 2,000,000 tiles"),
        ({"width": MAX_TILES, "height": 1}, "is damaged, as its base64"),
        ({"width": 0, "height": 1}, "is damaged, as its base64"),
        ({"width": -2, "height": -2}, "is damaged, as it has no width"),
        ({}, "is damaged, as it has no width"),
    ],
)
def test_a_bad_layer_is_named(size, words):
    layer = {"type": "tilelayer", "name": "Sky", "encoding": "base64", "data": text(PACKED), **size}
    with pytest.raises(CartbuildError, match=f'a.tmj: error: the layer "Sky" {words}'):
        decode_json_layers({"layers": [layer]}, "a.tmj")
