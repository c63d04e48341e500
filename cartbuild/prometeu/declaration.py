"""assets.json, cartbuild's own small file that declares assets and preloads."""

import re
from typing import Any, NamedTuple

from cartbuild.core.items import Conversion, Item
from cartbuild.core.read.fields import Field
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import quote, suggestion
from cartbuild.prometeu import glyphs
from cartbuild.prometeu.asset_pack import read_asset_id, read_preload

DECLARATION = "assets.json"
_COMMON_KEYS = ("asset_id", "asset_name", "bank_type", "metadata")
_IMAGE_KEYS, _FILE_KEYS = ("image", "tile_size", "palettes"), ("file", "decoded_size")


class Asset(NamedTuple):
    entry: dict[str, Any]  # of asset_table, short of what the payload's size decides
    payload: Item
    key: str  # its place in assets.json
    size: int | None = None  # that its payload must have


class Declaration(NamedTuple):
    assets: list[Asset]  # by ascending id
    preload: list[dict[str, int]]


def read_declaration(tree: SourceTree, document: Field) -> Declaration:
    _refuse_unknown(document, ("assets", "preload"))
    assets: dict[int, Asset] = {}
    for field in document["assets"].items():
        number = read_asset_id(field.object(), assets)
        assets[number] = _read_asset(tree, field, number)
    banks = {number: asset.entry["bank_type"] for number, asset in assets.items()}
    ordered = [assets[number] for number in sorted(assets)]
    return Declaration(ordered, read_preload(document["preload"], banks))


def _read_asset(tree: SourceTree, field: Field, number: int) -> Asset:
    from_image = field["image"].present
    bank = field["bank_type"].choice(["GLYPH"] if from_image else ["SOUNDS", "GLYPH", "SCENE"])
    metadata = _plain(field["metadata"].object(required=False)) if field["metadata"].present else {}
    name = field["asset_name"].text()
    entry: dict[str, Any] = {"asset_id": number, "asset_name": name, "bank_type": bank}
    entry |= {"codec": "NONE", "metadata": metadata if isinstance(metadata, dict) else {}}
    _refuse_unknown(field, _COMMON_KEYS + _IMAGE_KEYS + _FILE_KEYS)
    for key in _FILE_KEYS if from_image else _IMAGE_KEYS:
        if field[key].present:
            fault = (
                'cannot go with "image"; remove one' if from_image else 'needs an "image" beside it'
            )
            field[key].error(fault)
    path = field["image" if from_image else "file"]
    source = tree.require(path, path.relative_path())
    if bank != "GLYPH":
        if field["decoded_size"].present:
            entry["decoded_size"] = field["decoded_size"].integer(0, 1 << 32)
        return Asset(entry, source, field.key)
    sheet = field if from_image else field["metadata"].object()
    tile = sheet["tile_size"]
    if tile.integer(min(glyphs.TILE_SIZES), max(glyphs.TILE_SIZES)) not in glyphs.TILE_SIZES:
        tile.error(f"must be 8, 16 or 32, not {tile.value}")
    width = height = glyphs.SHEET_SIDE
    payload: Item = source
    facts = {"tile_size": tile.value, "palette_count": glyphs.PALETTE_COUNT}
    if from_image:
        options = glyphs.Bank(tile.value, _read_palettes(field["palettes"]))
        payload = Conversion(
            "Converting", source.name, glyphs.convert_bank, (source,), options, ("PIL",)
        )
        facts["palette_authored"] = len({0, *dict(options.palettes)})
    else:
        width, height = (sheet[side].integer(1, 0xFFFF) for side in ("width", "height"))
    facts |= {"width": width, "height": height}
    entry["metadata"] |= facts
    entry["decoded_size"] = width * height + glyphs.PALETTE_BLOCK_SIZE
    implied = [(field["metadata"][key], value) for key, value in facts.items()]
    for given, value in [*implied, (field["decoded_size"], entry["decoded_size"])]:
        if given.present and given.value != value:
            given.error(f"is {value} for this glyph bank; leave it out")
    return Asset(entry, payload, field.key, glyphs.stored_size(width, height))


def _read_palettes(field: Field) -> tuple[tuple[int, bytes], ...]:
    palettes = {}
    for index, listing in field.members(required=False).items():
        colours = [item.text() for item in listing.items()]
        if index not in map(str, range(glyphs.PALETTE_COUNT)):
            listing.error(f"is not a palette's index; use 0 to {glyphs.PALETTE_COUNT - 1}")
        elif not re.fullmatch(
            f"(#[0-9A-Fa-f]{{6}},){{1,{glyphs.COLOURS}}}", ",".join([*colours, ""])
        ):
            listing.error(f'must be 1 to {glyphs.COLOURS} colours, each written "#RRGGBB"')
        else:
            palettes[int(index)] = bytes.fromhex(re.sub("[#,]", "", "".join(colours)))
    return tuple(sorted(palettes.items()))


def _plain(field: Field) -> Any:
    """The value, checked to fit canonical JSON."""
    if isinstance(field.value, dict):
        if not all(name.isprintable() for name in field.value):
            field.error("has a key that is not printable text; rename it")
        return {name: _plain(member) for name, member in field.members().items()}
    if isinstance(field.value, list):
        return [_plain(item) for item in field.items()]
    if isinstance(field.value, float):
        field.error(f"must not be {field.value}: the header allows no floats; use a whole number")
    return field.text("") if isinstance(field.value, str) else field.value


def _refuse_unknown(field: Field, known: tuple[str, ...]) -> None:
    for name, member in field.members().items():
        if name not in known and not name.startswith("$"):
            hint = suggestion(name, known) or f"; the keys here are {', '.join(map(quote, known))}"
            member.error(f"is not a known key{hint}")
