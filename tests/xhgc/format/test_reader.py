import pytest

from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.xhgc.format import reader
from cartbuild.xhgc.format.header import Slot, SlotId, decode_header, with_slots
from cartbuild.xhgc.format.index import IndexEntry, encode_index
from tests.xhgc.carts import META, cart_bytes

# ICON is at 4096, MANF at 4608, ENTRY at 5120, INDEX at 5632 and DATA at 6144.
IMAGE = cart_bytes({"b": b"first", "a": b"x" * 507}, meta=META._replace(category="game"))


@pytest.fixture
def read(tmp_path):
    def read(image=IMAGE, **changed_slots):
        slots = dict(decode_header(image).slots)
        slots.update({SlotId[name]: Slot(*slot, 0) for name, slot in changed_slots.items()})
        (tmp_path / "cart.bin").write_bytes(with_slots(image, slots, True) + image[4096:])
        return reader.read_cart(str(tmp_path / "cart.bin"))

    return read


def faults(cart):
    return [each.message.removesuffix("; build or copy the cart again") for each in cart.faults]


def test_a_whole_cart(read):
    cart = read(IMAGE_CRC=(0, len(IMAGE)), THMB=(5700 + 100, 1), BNR=(9999, 0))
    assert (faults(cart), cart.meta.category) == ([], "game")
    assert [each.name for each in cart.segments] == [
        "ICON",
        "MANF",
        "ENTRY",
        "INDEX",
        "THMB",
        "DATA",
    ]
    assert b"".join(cart.segment(SlotId.ENTRY)) == b"code"
    a, b = cart.entries
    assert (cart.offset_of(a), b"".join(cart.file(b)), b"".join(cart.file(b, 2))) == (
        6149,
        b"first",
        b"fi",
    )


def test_a_cart_that_is_cut_short_keeps_its_other_segments(read):
    cart = read(IMAGE[:-1])
    assert faults(cart) == [
        "DATA ends at byte 6,656 of a file of 6,655 bytes, so the cart is cut short or damaged"
    ]
    assert (cart.entries, cart.meta.category) == ([], "game")


def test_empty_files_need_no_data(read):
    cart = read(cart_bytes({"a": b""}))
    assert [(each.path, cart.offset_of(each)) for each in cart.entries] == [("a", 0)]


def test_segments_may_touch_but_not_overlap(read):
    assert faults(read(ICON=(4096, 512))) == []
    assert faults(read(ICON=(4095, 1))) == ["ICON overlaps the header"]
    assert faults(read(ICON=(4096, 513))) == ["MANF overlaps ICON"]


def test_the_header_stands_in_for_a_damaged_or_absent_manifest(read):
    cart = read(MANF=(4608, 15))
    assert faults(cart) == ["MANF is damaged: it is too short to be valid"]
    assert (cart.meta, len(cart.entries)) == (META, 2)
    assert (faults(read(MANF=(0, 0))), read(MANF=(0, 0)).meta) == ([], META)


def test_a_huge_table_is_not_read(read, monkeypatch):
    monkeypatch.setattr(reader, "_MAX_TABLE_SIZE", 100)
    assert faults(read()) == []
    assert faults(read(INDEX=(5632, 101))) == ["INDEX is damaged: at 101 bytes it is far too large"]


@pytest.mark.parametrize(("count", "kept"), [(8, 8), (9, 0)])
def test_files_may_share_their_bytes_only_eight_times_over(read, count, kept):
    image = cart_bytes({"a": bytes(1 << 20)})
    table = encode_index(IndexEntry(str(n), 0, 1 << 20, 0) for n in range(count))
    cart = read(image + table, INDEX=(len(image), len(table)))
    assert (len(cart.entries), bool(cart.faults)) == (kept, not kept)


def test_another_kind_of_file_is_an_error():
    with pytest.raises(CartbuildError, match="error: is not an XHGC cart"):
        reader.read_cart(__file__)
