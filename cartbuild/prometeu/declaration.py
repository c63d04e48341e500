"""Reads assets.json, the file in which a project lists its assets and preloads.

The format is cartbuild's own. Prometeu never sees this file, only the assets.pa made from it.
"""

import re
from typing import Any, NamedTuple

from cartbuild.core.items import Conversion, Item, Source
from cartbuild.core.read.fields import Field
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import quote, suggestion
from cartbuild.prometeu import glyphs
from cartbuild.prometeu.asset_pack import read_asset_id, read_preload

DECLARATION = "assets.json"
_COMMON_KEYS = ("asset_id", "asset_name", "bank_type", "metadata")
_IMAGE_KEYS = ("image", "tile_size", "palettes")
_FILE_KEYS = ("file", "decoded_size")


class Asset(NamedTuple):
    """One asset that assets.json lists."""

    entry: dict[str, Any]  # its row of asset_table, without the offset and the size
    payload: Item
    key: str  # its place in assets.json
    required_size: int | None = None  # of its payload; None if any size is allowed


class Declaration(NamedTuple):
    """The content of assets.json."""

    assets: list[Asset]  # by ascending id
    preload: list[dict[str, int]]


def read_declaration(tree: SourceTree, document: Field) -> Declaration:
    """Read assets.json, and record any mistakes in `document.diagnostics`."""
    _refuse_unknown_keys(document, ("assets", "preload"))
    assets: dict[int, Asset] = {}
    for field in document["assets"].items():
        asset_id = read_asset_id(field.object(), assets)
        assets[asset_id] = _read_asset(tree, field, asset_id)
    bank_types = {asset_id: asset.entry["bank_type"] for asset_id, asset in assets.items()}
    ordered = [assets[asset_id] for asset_id in sorted(assets)]
    return Declaration(ordered, read_preload(document["preload"], bank_types))


def _read_asset(tree: SourceTree, field: Field, asset_id: int) -> Asset:
    entry = _read_entry(field, asset_id)
    _refuse_unknown_keys(field, _COMMON_KEYS + _IMAGE_KEYS + _FILE_KEYS)
    if field["image"].present:
        _refuse_keys(field, _FILE_KEYS, 'cannot be used with "image"; remove one of them')
        return _glyph_bank_from_image(field, entry, _require_file(tree, field["image"]))

    _refuse_keys(field, _IMAGE_KEYS, 'needs an "image" key; add one, or remove this key')
    source = _require_file(tree, field["file"])
    if entry["bank_type"] == "GLYPH":
        return _ready_made_glyph_bank(field, entry, source)
    if field["decoded_size"].present:
        entry["decoded_size"] = field["decoded_size"].integer(0, 1 << 32)
    return Asset(entry, source, field.key)


def _read_entry(field: Field, asset_id: int) -> dict[str, Any]:
    """Read the part of an asset_table row that every kind of asset has."""
    if field["image"].present:
        bank_type = field["bank_type"].choice(["GLYPH"])
    else:
        bank_type = field["bank_type"].choice(["SOUNDS", "GLYPH", "SCENE"])
    metadata = _read_metadata(field["metadata"].object(required=False))
    if not isinstance(metadata, dict):  # it is absent, or has been reported
        metadata = {}
    return {
        "asset_id": asset_id,
        "asset_name": field["asset_name"].text(),
        "bank_type": bank_type,
        "codec": "NONE",
        "metadata": metadata,
    }


def _require_file(tree: SourceTree, path: Field) -> Source:
    return tree.require(path, path.relative_path())


def _glyph_bank_from_image(field: Field, entry: dict[str, Any], image: Source) -> Asset:
    bank = glyphs.Bank(_read_tile_size(field["tile_size"]), _read_palettes(field["palettes"]))
    payload = Conversion("Converting", image.name, glyphs.convert_bank, (image,), bank, ("PIL",))
    # Palette 0 always counts, since the picture supplies it if assets.json does not.
    authored_palettes = {0} | {index for index, _ in bank.palettes}
    side = glyphs.SHEET_SIDE
    computed = {
        "tile_size": bank.tile_size,
        "palette_count": glyphs.PALETTE_COUNT,
        "palette_authored": len(authored_palettes),
        "width": side,
        "height": side,
    }
    return _glyph_bank(field, entry, payload, (side, side), computed)


def _ready_made_glyph_bank(field: Field, entry: dict[str, Any], source: Source) -> Asset:
    metadata = field["metadata"].object()
    _read_tile_size(metadata["tile_size"])
    size = metadata["width"].integer(1, 0xFFFF), metadata["height"].integer(1, 0xFFFF)
    return _glyph_bank(field, entry, source, size, {"palette_count": glyphs.PALETTE_COUNT})


def _glyph_bank(
    field: Field,
    entry: dict[str, Any],
    payload: Item,
    sheet_size: tuple[int, int],
    computed: dict[str, int],
) -> Asset:
    """Add decoded_size and the `computed` metadata to a row. The user may not contradict them."""
    width, height = sheet_size
    decoded_size = width * height + glyphs.PALETTE_BLOCK_SIZE
    for key, value in computed.items():
        _refuse_other_value(field["metadata"][key], value)
    _refuse_other_value(field["decoded_size"], decoded_size)
    entry = entry | {"metadata": entry["metadata"] | computed, "decoded_size": decoded_size}
    return Asset(entry, payload, field.key, glyphs.stored_size(width, height))


def _refuse_other_value(field: Field, value: int) -> None:
    if field.present and field.value != value:
        field.error(f"is {value} for this glyph bank; leave it out")


def _read_tile_size(field: Field) -> int:
    size = field.integer(min(glyphs.TILE_SIZES), max(glyphs.TILE_SIZES))
    if size not in glyphs.TILE_SIZES:
        field.error(f"must be 8, 16 or 32, not {size}")
    return size


def _read_palettes(field: Field) -> tuple[tuple[int, bytes], ...]:
    """Return each palette's index and its R, G, B bytes, in order of index."""
    palettes = {}
    for index, palette in field.members(required=False).items():
        colours = [item.text() for item in palette.items()]
        are_valid = all(re.fullmatch("#[0-9A-Fa-f]{6}", colour) for colour in colours)
        if index not in map(str, range(glyphs.PALETTE_COUNT)):
            palette.error(f"is not a palette index; use 0 to {glyphs.PALETTE_COUNT - 1}")
        elif not are_valid or not 1 <= len(colours) <= glyphs.PALETTE_COLOURS:
            palette.error(f'must be 1 to {glyphs.PALETTE_COLOURS} colours, each written "#RRGGBB"')
        else:
            palettes[int(index)] = bytes.fromhex("".join(colours).replace("#", ""))
    return tuple(sorted(palettes.items()))


def _read_metadata(field: Field) -> Any:
    """Return a JSON value, and report any part that the header of assets.pa does not allow."""
    if isinstance(field.value, dict):
        if not all(name.isprintable() for name in field.value):
            field.error("has a key that is not printable text; rename it")
        return {name: _read_metadata(member) for name, member in field.members().items()}
    if isinstance(field.value, list):
        return [_read_metadata(item) for item in field.items()]
    if isinstance(field.value, str):
        return field.text("")
    if isinstance(field.value, float):
        field.error(f"must not be {field.value}: the header allows no floats; use a whole number")
    return field.value


def _refuse_keys(field: Field, keys: tuple[str, ...], message: str) -> None:
    for key in keys:
        if field[key].present:
            field[key].error(message)


def _refuse_unknown_keys(field: Field, known: tuple[str, ...]) -> None:
    for name, member in field.members().items():
        if name not in known and not name.startswith("$"):
            hint = suggestion(name, known) or f"; the keys here are {', '.join(map(quote, known))}"
            member.error(f"is not a known key{hint}")
