"""Converts between pictures and glyph banks, which are Prometeu's tile sheets.

A glyph bank is a sheet of 4-bit colour indices, followed by 64 palettes of 16 RGB565 colours.
"""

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
PALETTE_COUNT = 64
PALETTE_COLOURS = 16
_PALETTE = struct.Struct(f"<{PALETTE_COLOURS}H")  # each colour as RGB565
PALETTE_BLOCK_SIZE = PALETTE_COUNT * _PALETTE.size
# Pillow's name for "first pixel in the high nibble". Prometeu does not publish the order, so this
# is cartbuild's choice.
_NIBBLE_ORDER = "P;4"


class Bank(NamedTuple):
    """The options for converting a picture to a glyph bank."""

    tile_size: int
    # Each palette's index and its R, G, B bytes. Palette 0 defaults to the picture's own.
    palettes: tuple[tuple[int, bytes], ...]


def stored_size(width: int, height: int) -> int:
    """Return the size in bytes of a glyph bank whose sheet has this width and height."""
    return (width * height + 1) // 2 + PALETTE_BLOCK_SIZE


def convert_bank(sources: Sequence[Source], bank: Bank, out: BinaryIO) -> Facts:
    """Convert an indexed picture to a glyph bank."""
    image = load_image(sources[0])
    _check_picture(image, sources[0].name, bank.tile_size)
    out.write(_arrange_tiles(image, bank.tile_size).tobytes("raw", _NIBBLE_ORDER))
    palettes = {0: bytes(image.getpalette() or ()), **dict(bank.palettes)}
    for index in range(PALETTE_COUNT):
        out.write(_encode_palette(palettes.get(index, b"")))
    return {}


def bank_picture(payload: bytes, width: int, height: int) -> "Image":
    """Return a glyph bank's sheet, coloured with its first palette. The width must be even."""
    import PIL.Image

    image = PIL.Image.frombytes("P", (width, height), payload, "raw", _NIBBLE_ORDER)
    palette = []
    for colour in _PALETTE.unpack_from(payload, len(payload) - PALETTE_BLOCK_SIZE):
        palette += [(colour >> 11) << 3, ((colour >> 5) & 0x3F) << 2, (colour & 0x1F) << 3]
    image.putpalette(palette)
    return image


def _check_picture(image: "Image", name: str, tile_size: int) -> None:
    if image.mode != "P":
        raise failure(name, "is not an indexed picture; save it as a PNG with up to 16 colours")
    if image.width % tile_size or image.height % tile_size:
        raise failure(
            name,
            f"is {image.width} x {image.height}, which does not divide into tiles of "
            f"{tile_size} x {tile_size}; pad it or crop it",
        )
    count = (image.width // tile_size) * (image.height // tile_size)
    capacity = (SHEET_SIDE // tile_size) ** 2
    if count > capacity:
        raise failure(name, f"has {count} tiles, but a glyph bank holds {capacity}; split it")
    highest_index = max(image.tobytes())
    if highest_index >= PALETTE_COLOURS:
        raise failure(name, f"uses colour index {highest_index}; reduce it to indices 0 to 15")


def _arrange_tiles(image: "Image", tile_size: int) -> "Image":
    """Copy a picture's tiles onto a sheet. Reading order is kept, so each tile keeps its id."""
    import PIL.Image

    sheet = PIL.Image.new("P", (SHEET_SIDE, SHEET_SIDE))
    tile_id = 0
    for top in range(0, image.height, tile_size):
        for left in range(0, image.width, tile_size):
            tile = image.crop((left, top, left + tile_size, top + tile_size))
            row, column = divmod(tile_id, SHEET_SIDE // tile_size)
            sheet.paste(tile, (column * tile_size, row * tile_size))
            tile_id += 1
    return sheet


def _encode_palette(rgb: bytes) -> bytes:
    """Encode the first 16 colours of R, G, B bytes as RGB565. Missing colours are black."""
    size = 3 * PALETTE_COLOURS
    colours = []
    for red, green, blue in struct.iter_unpack("3B", rgb[:size].ljust(size, b"\0")):
        colours.append((red >> 3) << 11 | (green >> 2) << 5 | (blue >> 3))
    return _PALETTE.pack(*colours)
