"""Decode the tile numbers of a Tiled layer, for maps and for data tables."""

import base64
import struct
import zlib
from typing import Any

from cartbuild.core.report.diagnostics import failure, quote

MAX_TILES = 2_000_000  # in all the layers of a file; a few bytes of zlib can hold far more
_ZLIB_OR_GZIP = zlib.MAX_WBITS + 32  # tells zlib to accept either header
_USE_CSV = 'in Map Properties, set "Tile Layer Format" to CSV'


def decode_tiles(data: object, encoding: object, compression: object, count: int) -> list[int]:
    """Return `count` tile numbers, with their flip bits. `data` is a list, CSV text or base64.

    Raises ValueError with a message that can follow the layer's name.
    """
    if isinstance(data, list):
        tiles = data
    elif isinstance(data, str) and encoding == "base64":
        tiles = _from_base64(data, compression, count)
    elif isinstance(data, str) and encoding == "csv":
        tiles = _from_csv(data)
    else:
        raise ValueError(f"has no tiles in an encoding that is known; {_USE_CSV}")
    if len(tiles) != count:
        raise _damaged(f"its tiles do not number {count:,}")
    for tile in tiles:
        if type(tile) is not int or not 0 <= tile < 1 << 32:
            raise _damaged(f"{quote(tile)} is not a tile number")
    return tiles


def _from_csv(text: str) -> list[int]:
    try:
        return [int(word) for word in text.split(",")]
    except ValueError:
        raise _damaged("its CSV has more than numbers") from None


def _from_base64(text: str, compression: object, count: int) -> list[int]:
    if compression not in (None, "", "zlib", "gzip"):
        raise ValueError(f"is compressed with {quote(compression)}, which is not read; {_USE_CSV}")
    try:
        packed = base64.b64decode("".join(text.split()), validate=True)
        if compression:
            inflater = zlib.decompressobj(_ZLIB_OR_GZIP)
            packed = inflater.decompress(packed, 4 * count + 1)
            if not inflater.eof:
                raise ValueError
        return list(struct.unpack(f"<{count}I", packed))
    except (ValueError, zlib.error, struct.error):
        raise _damaged(f"its base64 does not hold {count:,} tiles") from None


def _damaged(fact: str) -> ValueError:
    return ValueError(f"is damaged, as {fact}; save the map again in Tiled")


def decode_json_layers(document: Any, name: str) -> None:
    """If `document` is a Tiled map, change its base64 layers to what Tiled's CSV format gives."""
    room = MAX_TILES
    for layer in _base64_layers(document):
        encoding, compression = layer.pop("encoding"), layer.pop("compression", None)
        parts = layer.get("chunks")  # of an infinite map
        if not isinstance(parts, list):
            parts = [layer]
        try:
            for part in parts:
                count = _tile_count(part)
                room -= count
                if room < 0:
                    raise ValueError(f"brings the map over {MAX_TILES:,} tiles; split the map")
                part["data"] = decode_tiles(part.get("data"), encoding, compression, count)
        except ValueError as problem:
            raise failure(name, f"the layer {quote(layer.get('name', ''))} {problem}") from None


def _base64_layers(parent: Any) -> list[dict[str, Any]]:
    """Return the tile layers in base64 of a map or a group, and of the groups inside it."""
    if not isinstance(parent, dict) or not isinstance(parent.get("layers"), list):
        return []
    found = []
    for layer in parent["layers"]:
        is_tile_layer = isinstance(layer, dict) and layer.get("type") == "tilelayer"
        if is_tile_layer and layer.get("encoding") == "base64":
            found.append(layer)
        found += _base64_layers(layer)
    return found


def _tile_count(part: Any) -> int:
    """Return the number of tiles in a layer or a chunk."""
    match part:
        case {"width": int(width), "height": int(height)} if min(width, height) >= 0:
            return width * height
    raise _damaged("it has no width and height")
