"""Writing to the card, below the commands."""

import os
import shutil
import stat
import time
import zlib

import pytest

from cartbuild.core.files import temporary_beside
from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.core.state.stamps import stat_key
from cartbuild.xhgc.card import deploy
from cartbuild.xhgc.card.patch import Digests, Layout, Patch, Write
from cartbuild.xhgc.card.update import update_card
from tests.support import posix_only
from tests.xhgc.carts import META, cart_bytes

MIB = 1 << 20
FILES = {"a": bytes(5000)}


@pytest.fixture
def card(tmp_path):
    (tmp_path / "card").mkdir()
    return tmp_path / "card/cart.bin"


@pytest.fixture
def image(tmp_path):
    return tmp_path / "built.bin"


@pytest.fixture
def synced(monkeypatch):
    """The size of the file at each sync, or "folder"."""
    sizes = []

    def sync(descriptor):
        status = os.fstat(descriptor)
        sizes.append("folder" if stat.S_ISDIR(status.st_mode) else status.st_size)

    monkeypatch.setattr(os, "fsync", sync)
    return sizes


@pytest.fixture
def update(image, card, synced):
    def update(content, patch=False, progress=ignore):
        image.write_bytes(content)
        return update_card(str(image), str(card), patch, progress)

    return update


def ignore(done, size):
    pass


def apply(card, write, size=4099, stamp=None, progress=ignore):
    layout = Layout(size, "ff" * 4096, Digests("", {}, []), [], 0, 0)
    plan = Patch(None, [write], layout)
    return deploy.apply_patch(str(card), stamp or stat_key(str(card)), plan, progress)


@posix_only
@pytest.mark.parametrize(("seconds_a_sync", "steps"), [(0, [1, 3, 6]), (0.5, [1, 2, 3, 4, 5, 6])])
def test_a_copy_syncs_less_often_on_a_fast_card(
    image, card, synced, monkeypatch, seconds_a_sync, steps
):
    monkeypatch.setattr(time, "monotonic", lambda: 100 + seconds_a_sync * len(synced))
    image.write_bytes(bytes(6 * MIB))
    reported = []
    deploy.copy_whole(str(image), str(card), lambda done, size: reported.append(done))
    assert reported == [step * MIB for step in steps] and synced == [*reported, "folder"]


def test_a_copy_that_fails_leaves_only_the_old_cart(image, card, synced):
    def pull_the_card(done, size):
        raise OSError("gone")

    image.write_bytes(b"new")
    card.write_bytes(b"old")
    with pytest.raises(OSError):
        deploy.copy_whole(str(image), str(card), pull_the_card)
    assert (os.listdir(card.parent), card.read_bytes()) == (["cart.bin"], b"old")


def test_a_patch_writes_its_data_and_then_one_sector(card, synced):
    card.write_bytes(bytes(4096))
    assert apply(card, Write(4096, 3, [b"a", b"bc"], zlib.crc32(b"abc")))[1] == 515
    assert (card.read_bytes(), synced) == (bytes(3584) + b"\xff" * 512 + b"abc", [4099, 4099])


@pytest.mark.parametrize(
    ("write", "options", "words"),
    [
        (Write(4096, 3, [b"abc"], None), {"stamp": [1, 2, 3, 4, 5]}, "was replaced"),
        (Write(4096, 3, [b"ab"], None), {}, "changed while it was being copied"),
        (Write(4096, 3, [b"abc"], 1), {}, "did not keep the patch"),
        (Write(4096, 3, [b"abc"], None), {"size": 5000}, "did not keep the patch"),
    ],
)
def test_a_patch_that_goes_wrong_is_undone(card, synced, write, options, words):
    card.write_bytes(bytes(4096))
    with pytest.raises((OSError, CartbuildError), match=words):
        apply(card, write, **options)
    assert card.read_bytes() == bytes(4096)


@posix_only
def test_a_file_that_is_replaced_during_a_patch_is_reported(card, image, synced):
    card.write_bytes(bytes(4096))
    image.write_bytes(bytes(4099))
    with pytest.raises(CartbuildError, match="was replaced"):
        apply(card, Write(4096, 3, [b"abc"], None), progress=lambda *_: image.replace(card))


def test_only_the_same_bytes_are_a_copy(image, card):
    image.write_bytes(b"abc")
    assert not deploy.holds_copy(str(card), str(image))
    for content in (b"abc", b"abd", b"ab", b"abcd"):
        card.write_bytes(content)
        assert deploy.holds_copy(str(card), str(image)) == (content == b"abc")


def test_the_unique_date_is_one_that_fat_can_hold(card, synced, monkeypatch):
    card.write_bytes(b"abc")
    assert deploy.give_unique_date(str(card)) == stat_key(str(card)) and synced == [3]
    date = card.stat().st_mtime
    assert date % 2 == 0 and 1981 <= time.gmtime(date).tm_year <= 2001
    card.touch()
    monkeypatch.setattr(os, "utime", lambda *arguments: None)  # some drivers ignore it
    assert deploy.give_unique_date(str(card)) is None


def test_a_card_may_be_filled_to_the_last_byte(card, monkeypatch):
    usage = shutil.disk_usage(card.parent)._replace(free=100)
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: usage)
    deploy.require_room(str(card), 100)
    with pytest.raises(OSError, match="no space on the card"):
        deploy.require_room(str(card), 101)
    usage = usage._replace(total=0)
    assert deploy.free_space(str(card.parent)) is None


@posix_only
def test_only_the_second_column_of_fstab_counts(tmp_path, monkeypatch):
    (tmp_path / "fstab").write_text("odd\n\n/dev/a /sd/\n# /dev/b /old vfat\n")
    monkeypatch.setattr(deploy, "_FSTAB", tmp_path / "fstab")
    assert [deploy.is_in_fstab(each) for each in ("/sd", "/old", "/dev/a")] == [True, False, False]


@posix_only
def test_a_writer_locks_the_folder_and_removes_an_unfinished_copy(card):
    import fcntl

    open(temporary_beside(str(card)), "w").close()
    folder = os.open(card.parent, os.O_RDONLY)
    with deploy.sole_writer(str(card)), pytest.raises(BlockingIOError):
        fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
    fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
    os.close(folder)
    assert os.listdir(card.parent) == []


@pytest.mark.parametrize(("with_crcs", "is_compared"), [(True, True), (False, False)])
def test_an_unknown_cart_is_compared_only_if_its_header_covers_its_content(
    update, card, with_crcs, is_compared
):
    content = cart_bytes(FILES, with_crcs=with_crcs)
    card.write_bytes(content)
    assert bool(update(content).written) != is_compared
    assert update(content).written == 0


def test_the_reason_for_a_whole_copy_is_given_only_if_a_patch_was_asked_for(update):
    assert update(cart_bytes(FILES), patch=True).why_whole == "the card had no cart"
    done = update(cart_bytes(FILES, entry=b"other"))
    assert (done.why_whole, done.notes, done.is_patch) == ("", [], False) and done.seconds < 60


def test_a_damaged_cart_is_not_deployed(update, card):
    with pytest.raises(CartbuildError, match="cut short"):
        update(cart_bytes(FILES)[:-1000])
    assert not card.exists()


def test_a_deploy_stops_if_the_built_cart_changes(update, image, card):
    with pytest.raises(CartbuildError, match="changed while it was being copied"):
        update(cart_bytes({"a": bytes(2 * MIB)}), progress=lambda *_: os.utime(image, (1, 1)))
    assert not card.exists()


def test_a_patch_needs_room_only_for_what_it_adds(update, monkeypatch):
    update(cart_bytes(FILES), patch=True)
    monkeypatch.setattr(deploy, "free_space", lambda folder: 1535)
    with pytest.raises(OSError, match=r"1\.5 KiB is needed"):
        update(cart_bytes(FILES, entry=b"other"), patch=True)


@posix_only
def test_a_cart_with_a_second_name_is_not_patched(update, card):
    update(cart_bytes(FILES), patch=True)
    os.link(card, card.with_name("backup.bin"))
    update(cart_bytes(FILES), patch=True)
    assert not update(cart_bytes(FILES, entry=b"other"), patch=True).is_patch


def test_a_patch_says_when_it_cannot_be_recorded(update, image):
    image.with_name(".cartbuild").write_text("in the way")
    assert update(cart_bytes(FILES)).notes == []
    (note,) = update(cart_bytes(FILES), patch=True).notes
    assert "cannot be recorded" in note.message


@pytest.mark.parametrize("is_recorded", [True, False])
@pytest.mark.parametrize(
    ("changes", "stale"),
    [
        ({"icon": b"ICON"}, ["icon"]),
        ({"meta": META._replace(title="New")}, ["title"]),
        ({"meta": META._replace(title_zh="新")}, ["title"]),
        ({"meta": META._replace(title="New", title_zh=META.title)}, []),
        ({"meta": META._replace(title="New", cart_id=2)}, []),
        ({"entry": b"other"}, []),
    ],
)
def test_a_note_says_what_the_launcher_will_not_refresh(update, card, is_recorded, changes, stale):
    if is_recorded:
        update(cart_bytes(FILES))
    else:
        card.write_bytes(cart_bytes(FILES))
    notes = update(cart_bytes(FILES, **changes)).notes
    assert [each.message.partition(";")[0].split()[-1] for each in notes] == stale
