import os

import pytest

from cartbuild.core.state.trailer import read_trailer, write_trailer
from cartbuild.xhgc.card.patch import Area, Digests, Layout
from cartbuild.xhgc.card.records import Record, Records, records_path
from tests.support import posix_only

LAYOUT = Layout(1, "00", Digests("h", {"ICON": "i"}, ["f"]), [], 2, 3, 4, [Area(3, 5, 6, 7)])
RECORD = Record(LAYOUT, is_certain=False)


@pytest.fixture
def image(tmp_path):
    return str(tmp_path / "cart.bin")


def stamp(size, ctime=0, inode=0):
    return [size, 0, ctime, inode, 0]


def test_the_last_eight_carts_are_remembered(image):
    records = Records(image)
    assert all(records.add(stamp(size), RECORD) for size in range(9))
    assert [Records(image).find(stamp(size)) for size in range(9)] == [None] + [RECORD] * 8
    records.forget(stamp(8))
    assert Records(image).find(stamp(8)) is None


@posix_only
def test_a_cart_is_found_by_what_survives_an_unmount(image):
    records = Records(image)
    records.add(stamp(1, ctime=7), RECORD)
    records.add(stamp(2, ctime=10**9), RECORD)  # FAT's ctime means nothing
    assert records.find(stamp(1, ctime=7, inode=5)) == records.find(stamp(2)) == RECORD
    assert records.find(stamp(1, ctime=8)) is None


def test_each_mount_point_is_stored_once(image):
    for folder in "aba":
        Records(image).add_mount_point(folder)
    assert Records(image).mount_points == ["a", "b"]


def test_the_records_of_other_releases(image):
    Records(image).add(stamp(1), RECORD)
    mark, layout, _ = read_trailer(records_path(image))["carts"][0]
    write_trailer(records_path(image), {"carts": [[mark, layout]]})
    assert Records(image).find(stamp(1)) == Record(LAYOUT, is_certain=True)
    write_trailer(records_path(image), {"carts": [[mark, [*layout, "a later field"]]]})
    assert Records(image).find(stamp(1)) is None


def test_records_that_cannot_be_updated_are_removed(image, monkeypatch):
    def refuse(*arguments):
        raise PermissionError

    Records(image).add(stamp(1), RECORD)
    monkeypatch.setattr("cartbuild.xhgc.card.records.write_trailer", refuse)
    assert Records(image).add(stamp(2), RECORD) is False
    assert not os.path.exists(records_path(image))
