"""Writes and reads assets.pa, the file that holds all of a cartridge's assets.

The file has three parts: a short binary prelude, a JSON header that lists the assets, and the
payloads, which are the assets' bytes.
"""

import json
import re
import struct
from collections.abc import Collection, Mapping
from typing import BinaryIO, NamedTuple

from cartbuild.core.read.fields import Field
from cartbuild.core.read.jsonfile import MAX_JSON_SIZE, parse_json, parse_json_prefix
from cartbuild.core.report.diagnostics import failure, note

# Prometeu publishes the prelude's fields but not their bytes. This layout is cartbuild's choice:
# magic, schema_version, header_len, payload_offset, flags, reserved.
_PRELUDE = struct.Struct("<4sIIQI8x")
assert _PRELUDE.size == 32
_MAGIC = b"ASPA"
_SCHEMA_VERSION = 1

_MIN_INT32 = -(1 << 31)
_MAX_INT32 = (1 << 31) - 1
_LAST_SLOT = {"GLYPH": 15}  # Prometeu does not publish the slot counts of the other bank types
_MAX_FOREIGN_PRELUDE = 256  # the longest prelude that is accepted from another packer
_HEADER_START = re.compile(rb'\{\s*"(asset_table|preload)"')


class AssetPack(NamedTuple):
    """What has been read from an assets.pa."""

    header: Field  # any mistakes in it are in `header.diagnostics`
    payload_offset: int | None  # None if another packer wrote the prelude


class _Prelude(NamedTuple):
    magic: bytes
    schema_version: int
    header_len: int
    payload_offset: int
    flags: int

    @property
    def header_end(self) -> int:
        return _PRELUDE.size + self.header_len


def encode_head(table: object, preload: object) -> bytes:
    """Return the prelude and the header, which is everything before the payloads."""
    header = {"asset_table": table, "preload": preload}
    text = json.dumps(header, ensure_ascii=False, sort_keys=True, separators=(",", ":")).encode()
    return _PRELUDE.pack(_MAGIC, _SCHEMA_VERSION, len(text), _PRELUDE.size + len(text), 0) + text


def read_pack(stream: BinaryIO, size: int, name: str) -> AssetPack:
    """Read and check the header of an assets.pa that is `size` bytes long."""
    start = stream.read(_MAX_FOREIGN_PRELUDE + MAX_JSON_SIZE)
    prelude = _read_own_prelude(start)
    if prelude is None:
        header = Field(_find_foreign_header(start, name), name)
        _check_header(header, payload_space=size)
        message = "has a prelude from another packer, so its header is checked but not its payloads"
        header.diagnostics.append(note(name, message))
        return AssetPack(header, None)

    if problem := _prelude_problem(prelude, start, size):
        raise failure(name, f"{problem}; create the file again")
    header = Field(parse_json(start[_PRELUDE.size : prelude.header_end], name), name)
    _check_header(header, payload_space=size - prelude.payload_offset)
    return AssetPack(header, prelude.payload_offset)


def read_asset_id(entry: Field, taken: Collection[int]) -> int:
    """Return an asset's id, and report an error if an earlier asset has the same one."""
    field = entry["asset_id"]
    asset_id = field.integer(_MIN_INT32, _MAX_INT32)
    if asset_id in taken:
        field.error(f"{asset_id} is the id of an earlier asset; give each asset its own id")
    return asset_id


def read_preload(field: Field, bank_types: Mapping[int, str]) -> list[dict[str, int]]:
    """Read and check the list of assets that the runtime loads into slots when it starts.

    `bank_types` has the bank type of each asset, by its id.
    """
    preload = []
    slot_users: dict[tuple[str, int], str] = {}  # the key of the first entry that uses each slot
    for item in field.items(required=False):
        id_field = item.object()["asset_id"]
        asset_id = id_field.integer(_MIN_INT32, _MAX_INT32)
        if asset_id not in bank_types:
            id_field.error(f"no asset has the id {asset_id}; add the asset or remove this preload")
        bank_type = bank_types.get(asset_id, "")
        slot_field = item["slot"]
        slot = slot_field.integer(0, _LAST_SLOT.get(bank_type, _MAX_INT32))
        first_user = slot_users.setdefault((bank_type, slot), item.key)
        if first_user != item.key and not id_field.failed:
            slot_field.error(f"{bank_type} slot {slot} is taken by {first_user}; choose another")
        preload.append({"asset_id": asset_id, "slot": slot})
    return preload


def _read_own_prelude(start: bytes) -> _Prelude | None:
    """Return the prelude if it has cartbuild's layout, or None if another packer wrote it.

    A prelude with only one wrong field counts as a damaged one of ours, so that it is reported.
    """
    prelude = _Prelude._make(_PRELUDE.unpack_from(start.ljust(_PRELUDE.size)))
    signs_of_our_layout = [
        prelude.schema_version == _SCHEMA_VERSION,
        prelude.payload_offset == prelude.header_end,
        _HEADER_START.match(start, _PRELUDE.size) is not None,
    ]
    if prelude.magic == _MAGIC and signs_of_our_layout.count(True) >= 2:
        return prelude
    return None


def _prelude_problem(prelude: _Prelude, start: bytes, size: int) -> str | None:
    """Return what is wrong with a prelude, if anything. `start` is the start of the file."""
    offset = prelude.payload_offset
    if prelude.schema_version != _SCHEMA_VERSION:
        return f"its schema_version is {prelude.schema_version}, not {_SCHEMA_VERSION}"
    if prelude.header_end > len(start):
        return f"its header, of {prelude.header_len:,} bytes, is cut short or far too long"
    if offset > size:
        return f"its payload_offset, {offset:,}, is past the end of the file"
    if offset < prelude.header_end:
        return f"its payload_offset, {offset:,}, is before the end of the header"
    if any(start[prelude.header_end : offset]):
        return f"its payload_offset, {offset:,}, skips bytes that are not padding"
    return None


def _find_foreign_header(start: bytes, name: str) -> object:
    """Search for the JSON header after a prelude of unknown layout, such as Prometeu's own."""
    match = _HEADER_START.search(start, 0, _MAX_FOREIGN_PRELUDE + 32)
    if match and match.start() > 0:
        return parse_json_prefix(start[match.start() :].decode(errors="replace"), name)
    raise failure(
        name,
        "is not an asset pack: it has no prelude followed by a JSON header with an asset_table; "
        "create the file again",
    )


def _check_header(header: Field, payload_space: int) -> None:
    """Check the table and the preloads. The payloads must fit in `payload_space` bytes."""
    bank_types: dict[int, str] = {}
    for entry in header.object()["asset_table"].items():
        bank_type = entry.object()["bank_type"].text()
        bank_types[read_asset_id(entry, bank_types)] = bank_type
        entry["codec"].choice(["NONE"], "NONE")
        end = entry["offset"].integer(0, 1 << 63) + entry["size"].integer(0, 1 << 63)
        if end > payload_space:
            entry.error("runs past the end of the file, which is cut short or damaged")
    read_preload(header["preload"], bank_types)
