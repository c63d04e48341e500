import struct

import pytest

from cartbuild.core.convert.pixels import load_upright
from cartbuild.core.items import Source
from cartbuild.core.report.diagnostics import CartbuildError


def test_grey_that_does_not_say_which_end_is_black_is_refused(tmp_path):
    tags = [(256, 2), (257, 1), (258, 8), (259, 1), (273, 8), (278, 1), (279, 2)]
    table = b"".join(struct.pack("<HHIHH", tag, 3, 1, value, 0) for tag, value in tags)
    path = tmp_path / "grey.tif"
    path.write_bytes(b"II*\0\x0a\0\0\0\xff\xff" + struct.pack("<H", len(tags)) + table + bytes(4))
    with pytest.raises(CartbuildError, match="no PhotometricInterpretation tag"):
        load_upright(Source(path.name, str(path)))
