"""Reading the prelude and the header of assets.pa."""

import io
import struct

import pytest

from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.prometeu.asset_pack import encode_head, read_pack

ROW = {"asset_id": 1, "bank_type": "SOUNDS", "offset": 2, "size": 2}


def read(content):
    """Return where the payloads start, and the key of each error."""
    pack = read_pack(io.BytesIO(content), len(content), "assets.pa")
    errors = [each.key for each in pack.header.diagnostics if each.severity == "error"]
    return pack.payload_offset, errors


def test_a_pack_may_have_no_assets():
    content = encode_head([], [])
    assert read(content) == (len(content), [])


@pytest.mark.parametrize(
    ("table", "preload", "keys"),
    [
        ([ROW | {"asset_id": -(2**31)}, ROW | {"asset_id": 2**31 - 1}], [], []),
        ([ROW], [{"asset_id": 1, "slot": 99}], []),
        ([ROW | {"offset": 3}], [], ["/asset_table/0"]),
        ([ROW | {"codec": "LZ4"}], [], ["/asset_table/0/codec"]),
        ([ROW, ROW], [], ["/asset_table/1/asset_id"]),
        ([], [{"asset_id": 1, "slot": 0}] * 2, ["/preload/0/asset_id", "/preload/1/asset_id"]),
    ],
)
def test_the_header_is_checked(table, preload, keys):
    assert read(encode_head(table, preload) + b"beep")[1] == keys


def test_another_packers_prelude():
    ours = encode_head([], [])
    header = ours[32:]
    two_wrong_fields = b"ASPA" + struct.pack("<IIQ12x", 2, len(header), 0)
    for prelude in (b"OTHR" + ours[4:32], two_wrong_fields, b"x", bytes(256)):
        assert read(prelude + header) == (None, [])
    for prelude in (b"", bytes(300)):
        with pytest.raises(CartbuildError, match="is not an asset pack"):
            read(prelude + header)
