"""assets.pa: a prelude, a JSON header and the payloads."""

import json
import struct
from collections.abc import Mapping
from typing import BinaryIO, NamedTuple

from cartbuild.core.diagnostics import failure
from cartbuild.core.fields import Field
from cartbuild.core.jsonfile import MAX_JSON_SIZE, parse_json

# Prometeu publishes the prelude's fields but not their bytes. This layout is cartbuild's choice:
# magic, schema_version, header_len, payload_offset, flags, reserved.
_PRELUDE = struct.Struct("<4sIIQI8x")
_MAGIC, _SCHEMA_VERSION = b"ASPA", 1
assert _PRELUDE.size == 32

ID_RANGE = (-(1 << 31), (1 << 31) - 1)
_LAST_SLOT = {"GLYPH": 15}  # the other banks' counts are not published


class AssetPack(NamedTuple):
    header: Field  # its mistakes are recorded on it
    payload_offset: int


def encode_head(table: object, preload: object) -> bytes:
    """All that comes before the payloads."""
    header = {"asset_table": table, "preload": preload}
    text = json.dumps(header, ensure_ascii=False, sort_keys=True, separators=(",", ":")).encode()
    return _PRELUDE.pack(_MAGIC, _SCHEMA_VERSION, len(text), _PRELUDE.size + len(text), 0) + text


def read_pack(stream: BinaryIO, size: int, name: str) -> AssetPack | None:
    """None for a file in some other layout, as Prometeu's own packer may write."""
    start = stream.read(_PRELUDE.size + 1)
    if len(start) <= _PRELUDE.size:
        raise failure(name, f"at {size} bytes it is too short to be an asset pack; make it again")
    magic, version, length, payload_offset, _ = _PRELUDE.unpack_from(start)
    if (magic, version, start[-1:]) != (_MAGIC, _SCHEMA_VERSION, b"{"):
        return None
    if not (0 < length <= MAX_JSON_SIZE and _PRELUDE.size + length <= payload_offset <= size):
        raise failure(name, "its header runs past its payloads or its end; make it again")
    header = Field(parse_json(b"{" + stream.read(length - 1), name), name)
    banks: dict[int, str] = {}
    for entry in header["asset_table"].items():
        banks[read_asset_id(entry.object(), banks)] = entry["bank_type"].text()
        entry["codec"].choice(["NONE"], "NONE")
        end = sum(entry[key].integer(0, 1 << 63) for key in ("offset", "size"))
        if payload_offset + end > size:
            entry.error("runs past the end of the file, which is cut short or damaged")
    read_preload(header["preload"], banks)
    return AssetPack(header, payload_offset)


def read_asset_id(entry: Field, taken: Mapping[int, object]) -> int:
    field = entry["asset_id"]
    number = field.integer(*ID_RANGE)
    if number in taken:
        field.error(f"{number} is the id of an earlier asset; give each asset its own")
    return number


def read_preload(field: Field, banks: Mapping[int, str]) -> list[dict[str, int]]:
    """`banks` gives each asset's bank type by its id."""
    preload = []
    claims: dict[tuple[str, int], str] = {}
    for item in field.items(required=False):
        asset, slot = item.object()["asset_id"], item["slot"]
        number = asset.integer(*ID_RANGE)
        if number not in banks:
            asset.error(f"no asset has the id {number}; add the asset or drop this preload")
        bank = banks.get(number, "")
        place = bank, slot.integer(0, _LAST_SLOT.get(bank, ID_RANGE[1]))
        if place in claims and not asset.failed:
            slot.error(f"{bank} slot {place[1]} is taken by {claims[place]}; choose another")
        claims.setdefault(place, item.key)
        preload.append({"asset_id": number, "slot": place[1]})
    return preload
