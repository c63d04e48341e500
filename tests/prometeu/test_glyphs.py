"""Glyph banks, from a picture and back."""

import io

import pytest

from cartbuild.core.items import Source
from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.prometeu.glyphs import Bank, bank_picture, convert_bank, stored_size
from tests.prometeu.conftest import indexed


def sheet(tmp_path, size, pixels, tile_size):
    (tmp_path / "t.png").write_bytes(indexed(size, pixels))
    out = io.BytesIO()
    convert_bank([Source("t.png", str(tmp_path / "t.png"))], Bank(tile_size, ()), out)
    return bank_picture(out.getvalue(), 256, 256)


def test_tiles_wrap_onto_the_next_row_of_the_sheet(tmp_path):
    picture = sheet(tmp_path, (64, 160), [((63, 159), 2)], 32)  # in the last of ten tiles
    assert picture.getbbox() == (63, 63, 64, 64)
    assert picture.convert("RGB").getpixel((63, 63)) == (8, 252, 8)


def test_a_full_sheet_fits(tmp_path):
    assert sheet(tmp_path, (256, 256), [((255, 255), 15)], 32).getpixel((255, 255)) == 15


def test_the_height_must_be_whole_tiles_too(tmp_path):
    with pytest.raises(CartbuildError, match="is 8 x 12"):
        sheet(tmp_path, (8, 12), [], 8)


def test_an_odd_number_of_pixels_is_rounded_up():
    assert stored_size(3, 1) == 2 + 2048
