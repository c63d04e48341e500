"""Planning patches. Each one is applied to bytes in memory, and the result is read as a cart."""

import json
import zlib

import pytest

from cartbuild.xhgc.card import patch
from cartbuild.xhgc.format.header import Slot, SlotId, decode_header, with_slots
from cartbuild.xhgc.format.reader import read_cart
from tests.device import DATA, ENTRY, IMAGE_CRC, INDEX, Cart
from tests.xhgc.carts import META, cart_bytes

FILES = {"big": bytes(range(256)) * 256, "small": b"one"}
END = 72_192  # of the cart that holds those files; its DATA starts at 6144


def with_image_crc(image):
    slots = {**decode_header(image).slots, SlotId.IMAGE_CRC: Slot(0, len(image), zlib.crc32(image))}
    return with_slots(image, slots, True) + image[4096:]


class Card:
    def __init__(self, folder, image):
        self.path, self.image = folder / "built.bin", bytearray(image)
        self.layout = patch.layout_of(*self.read(image))

    def read(self, image):
        self.path.write_bytes(image)
        cart = read_cart(str(self.path))
        return cart, patch.digests_of(cart)

    def update(self, image):
        """Return the offset and size of each write, or the reason why there is no patch."""
        self.plan = patch.plan_patch(self.layout, *self.read(image))
        if isinstance(self.plan, str):
            return self.plan
        for write in self.plan.writes:
            assert write.offset <= len(self.image)
            self.image[write.offset : write.offset + write.size] = b"".join(write.chunks)
        self.layout = patch.Layout.from_json(json.loads(json.dumps(self.plan.layout)))
        self.image[:4096] = bytes.fromhex(self.layout.header)
        self.cart, built = Cart(bytes(self.image)), Cart(image)
        assert len(self.image) == self.layout.size
        assert self.cart.segment(ENTRY) == built.segment(ENTRY)
        assert all(
            self.cart.files[name].content == file.content for name, file in built.files.items()
        )
        return [(write.offset - END, write.size) for write in self.plan.writes]


@pytest.fixture
def card(tmp_path):
    return Card(tmp_path, cart_bytes(FILES))


def test_a_changed_file_goes_to_the_end_and_then_into_the_space_that_is_left(card):
    assert card.update(cart_bytes(FILES | {"small": b"two"})) == [(0, 3), (3, 509), (512, 512)]
    assert card.update(cart_bytes(FILES | {"small": b"x" * 508})) == [(3, 508), (1024, 512)]
    assert card.update(cart_bytes(FILES)) == [(512, 512)]  # the first content is still there
    assert card.update(cart_bytes(FILES | {"small": b"y"})) == [(1536, 1), (1537, 511), (2048, 512)]


def test_a_moved_entry_gets_space_before_it_and_then_takes_turns_between_two_areas(card):
    def edit(entry, **files):
        return card.update(cart_bytes(FILES | files, entry=entry))

    assert edit(b"a" * 1020) == [(0, 2048), (2048, 1536), (3584, 512)]
    assert edit(b"b" * 1020) == [(4096, 1536), (5632, 512)]
    assert edit(b"c" * 1536) == [(2048, 1536), (3584, 512)]
    assert edit(b"c" * 1536, small=b"x" * 1900) == [(0, 1900), (5632, 512)]
    # Little free space is left, and ENTRY is written anyway, so this is the time to make more.
    assert edit(b"d" * 1020) == [(6144, 2048), (8192, 1536), (9728, 512)]
    # DATA grows over ENTRY, which must move although it has not changed.
    assert edit(b"d" * 1020, small=b"y" * 2048) == [
        (10240, 2048),
        (12288, 0),
        (12288, 1536),
        (13824, 512),
    ]


def test_two_files_with_the_same_content_do_not_share_it(card):
    card.update(cart_bytes(FILES | {"twin": b"one"}))
    assert len({file.offset for file in card.cart.files.values()}) == 3


def test_the_patched_cart_has_the_crcs_that_the_built_one_has(tmp_path):
    card = Card(tmp_path, with_image_crc(cart_bytes(FILES)))
    for entry in (b"a" * 600, b"b", b"c"):
        before = decode_header(bytes(card.image)).slots
        card.update(with_image_crc(cart_bytes(FILES | {"small": entry}, entry=entry)))
        assert set(before) - set(decode_header(card.plan.interim_header).slots) == {IMAGE_CRC}
        slots = dict(decode_header(bytes(card.image)).slots)
        image_slot = slots.pop(SlotId.IMAGE_CRC)
        covered = with_slots(card.image, slots, True) + card.image[4096:]
        assert image_slot == (0, len(covered), zlib.crc32(covered))
        assert all(slot.crc32 for slot in slots.values())
    card.update(cart_bytes(FILES, with_crcs=False))
    assert [card.cart.slots[number][2] for number in (ENTRY, INDEX, DATA, IMAGE_CRC)] == [0] * 4
    card.update(cart_bytes(FILES))
    assert card.plan.interim_header is None


@pytest.mark.parametrize(
    ("image", "reason"),
    [
        (cart_bytes(FILES, meta=META._replace(version="2")), "the header's text changed"),
        (cart_bytes(FILES, icon=b"other"), "the icon changed"),
        (
            cart_bytes(FILES) + b"signed",
            "something, such as a signature, follows the cart's last segment",
        ),
        (cart_bytes({"empty": b""}), "every file is empty"),
    ],
    ids=range(4),
)
def test_what_cannot_be_patched(card, image, reason):
    assert card.update(image) == reason


def test_a_cart_with_no_data_cannot_be_patched(tmp_path):
    card = Card(tmp_path, cart_bytes({}))
    assert card.update(cart_bytes(FILES)) == "the old cart or the new one has no files"


def test_a_patch_is_never_larger_than_a_whole_copy(card):
    assert card.update(cart_bytes(FILES | {"small": b"1"}, entry=bytes(4 << 20)))[2][1] > 4 << 20
    assert (
        card.update(cart_bytes({"a": b"1"}, entry=b"x" * (4 << 20)))
        == "nearly all of the cart changed"
    )


def test_unused_space_may_reach_half_of_the_built_cart(card, monkeypatch):
    monkeypatch.setattr(patch, "_UNUSED_SPACE_ALLOWED", 0)
    assert card.update(cart_bytes(FILES | {"small": bytes(30_000)}))[0] == (0, 30_000)
    assert card.update(cart_bytes(FILES))
    assert card.update(cart_bytes(FILES | {"small": bytes(9000)}))[0][1] == 9000
    assert "too much" in card.update(cart_bytes(FILES))


def test_unused_space_may_reach_one_mib_exactly(tmp_path):
    def shrink(size):
        """The patch adds 512 bytes for INDEX, and the built cart loses `size`."""
        card = Card(tmp_path, cart_bytes(FILES | {"gone": bytes(size)}))
        return card.update(cart_bytes(FILES))

    assert isinstance(shrink((1 << 20) - 512), list)
    assert "too much unused space" in shrink(1 << 20)
