"""Glyph banks: a sheet of 4-bit colour indices, then 64 palettes of 16 RGB565 colours."""

import struct
from collections.abc import Sequence
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from cartbuild.core.convert.pixels import load_image
from cartbuild.core.items import Facts, Source
from cartbuild.core.report.diagnostics import failure

if TYPE_CHECKING:
    from PIL.Image import Image

SHEET_SIDE = 256  # the only size that Prometeu's packer writes
TILE_SIZES = (8, 16, 32)
PALETTE_COUNT, COLOURS = 64, 16
_PALETTE = struct.Struct(f"<{COLOURS}H")  # each colour as RGB565
PALETTE_BLOCK_SIZE = PALETTE_COUNT * _PALETTE.size
# Pillow's name for "first pixel in the high nibble". Prometeu does not publish the order, so this
# is cartbuild's choice.
_NIBBLE_ORDER = "P;4"


class Bank(NamedTuple):
    tile_size: int
    palettes: tuple[tuple[int, bytes], ...]  # by index, as R G B bytes; 0 defaults to the PNG's


def stored_size(width: int, height: int) -> int:
    return (width * height + 1) // 2 + PALETTE_BLOCK_SIZE


def convert_bank(sources: Sequence[Source], bank: Bank, out: BinaryIO) -> Facts:
    import PIL.Image

    name, tile = sources[0].name, bank.tile_size
    image = load_image(sources[0])
    if image.mode != "P":
        raise failure(name, "is not an indexed picture; save it as a PNG with up to 16 colours")
    columns, per_row = image.width // tile, SHEET_SIDE // tile
    count = columns * (image.height // tile)
    if image.width % tile or image.height % tile:
        size = f"{image.width} x {image.height}"
        raise failure(name, f"is {size}, which is not whole tiles of {tile}; pad it or crop it")
    if count > per_row * per_row:
        raise failure(name, f"has {count} tiles, and a bank holds {per_row**2}; split it")
    if (highest := max(image.tobytes())) >= COLOURS:
        raise failure(name, f"uses colour index {highest}; reduce it to indices 0 to 15")
    sheet = PIL.Image.new("P", (SHEET_SIDE, SHEET_SIDE))
    for number in range(count):  # a tile's id is its place in reading order, on both sides
        left, top = number % columns * tile, number // columns * tile
        corner = number % per_row * tile, number // per_row * tile
        sheet.paste(image.crop((left, top, left + tile, top + tile)), corner)
    palettes = {0: bytes(image.getpalette() or ()), **dict(bank.palettes)}
    out.write(sheet.tobytes("raw", _NIBBLE_ORDER))
    for index in range(PALETTE_COUNT):
        rgb = palettes.get(index, b"")[: 3 * COLOURS].ljust(3 * COLOURS, b"\0")
        triples = struct.iter_unpack("3B", rgb)
        out.write(_PALETTE.pack(*(r >> 3 << 11 | g >> 2 << 5 | b >> 3 for r, g, b in triples)))
    return {}


def bank_picture(payload: bytes, width: int, height: int) -> "Image":
    """The sheet in its first palette. The width must be even."""
    import PIL.Image

    image = PIL.Image.frombytes("P", (width, height), payload, "raw", _NIBBLE_ORDER)
    colours = _PALETTE.unpack_from(payload, len(payload) - PALETTE_BLOCK_SIZE)
    image.putpalette(
        [x for c in colours for x in (c >> 11 << 3, (c >> 5 & 63) << 2, (c & 31) << 3)]
    )
    return image
