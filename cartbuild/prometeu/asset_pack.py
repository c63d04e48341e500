"""assets.pa: a prelude, a JSON header and the payloads."""

import json
import re
import struct
from collections.abc import Mapping
from typing import BinaryIO, NamedTuple

from cartbuild.core.read.fields import Field
from cartbuild.core.read.jsonfile import MAX_JSON_SIZE, parse_json, parse_json_prefix
from cartbuild.core.report.diagnostics import Diagnostic, failure

# Prometeu publishes the prelude's fields but not their bytes. This layout is cartbuild's choice:
# magic, schema_version, header_len, payload_offset, flags, reserved.
_PRELUDE = struct.Struct("<4sIIQI8x")
_MAGIC, _SCHEMA_VERSION = b"ASPA", 1
assert _PRELUDE.size == 32

ID_RANGE = (-(1 << 31), (1 << 31) - 1)
_LAST_SLOT = {"GLYPH": 15}  # the other banks' counts are not published
_LONGEST_OTHER_PRELUDE = 256
_OPENING = re.compile(rb'\{\s*"(asset_table|preload)"')


class AssetPack(NamedTuple):
    header: Field  # its mistakes are recorded on it
    payload_offset: int | None  # unknown behind another packer's prelude


def encode_head(table: object, preload: object) -> bytes:
    """All that comes before the payloads."""
    header = {"asset_table": table, "preload": preload}
    text = json.dumps(header, ensure_ascii=False, sort_keys=True, separators=(",", ":")).encode()
    return _PRELUDE.pack(_MAGIC, _SCHEMA_VERSION, len(text), _PRELUDE.size + len(text), 0) + text


def read_pack(stream: BinaryIO, size: int, name: str) -> AssetPack:
    start = stream.read(_LONGEST_OTHER_PRELUDE + MAX_JSON_SIZE)
    found, payload_offset = _read_own_head(start, size, name) or (_find_header(start, name), None)
    header = Field(found, name)
    banks: dict[int, str] = {}
    for entry in header.object()["asset_table"].items():
        banks[read_asset_id(entry.object(), banks)] = entry["bank_type"].text()
        entry["codec"].choice(["NONE"], "NONE")
        reach = sum(entry[key].integer(0, 1 << 63) for key in ("offset", "size"))
        if (payload_offset or 0) + reach > size:
            entry.error("runs past the end of the file, which is cut short or damaged")
    read_preload(header["preload"], banks)
    if payload_offset is None:
        message = "has another packer's prelude, so its header is checked but not its payloads"
        header.diagnostics.append(Diagnostic("note", name, message))
    return AssetPack(header, payload_offset)


def _read_own_head(start: bytes, size: int, name: str) -> tuple[object, int] | None:
    """The header and payload_offset, unless the prelude is another packer's.

    One wrong field does not make it another packer's: it is ours, and damaged.
    """
    magic, version, length, offset, _ = _PRELUDE.unpack_from(start.ljust(_PRELUDE.size))
    end, opening = _PRELUDE.size + length, _OPENING.match(start, _PRELUDE.size)
    if magic != _MAGIC or (version == _SCHEMA_VERSION) + (offset == end) + bool(opening) < 2:
        return None
    if version != _SCHEMA_VERSION:
        fault = f"its schema_version is {version}, not {_SCHEMA_VERSION}"
    elif end > len(start):
        fault = f"its header, of {length:,} bytes, is cut short or far too long"
    elif not end <= offset <= size:
        place = "past the end of the file" if offset > size else "before the end of the header"
        fault = f"its payload_offset, {offset:,}, lies {place}"
    elif start[end:offset].strip(b"\0"):
        fault = f"its payload_offset, {offset:,}, skips bytes that are not padding"
    else:
        return parse_json(start[_PRELUDE.size : end], name), offset
    raise failure(name, f"{fault}; make the file again")


def _find_header(start: bytes, name: str) -> object:
    """Prometeu's own packer may write any prelude, but the JSON header must come after it."""
    opening = _OPENING.search(start, 0, _LONGEST_OTHER_PRELUDE + 32)
    if opening and opening.start():
        return parse_json_prefix(start[opening.start() :].decode(errors="replace"), name)
    fault = "is not an asset pack: it has no prelude followed by a JSON header with an asset_table"
    raise failure(name, f"{fault}; make the file again")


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
