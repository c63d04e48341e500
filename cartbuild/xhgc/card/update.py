"""Bring a card's cart.bin up to date: by a patch if that is safe, or else by a whole copy."""

import os
import stat
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import zip_longest
from typing import NamedTuple

from cartbuild.core.files import read_chunks
from cartbuild.core.report.diagnostics import Diagnostic, failure, note, raise_errors
from cartbuild.core.state.stamps import FileStamp, is_precise, stat_key
from cartbuild.core.writing import marked, refuse_to_replace
from cartbuild.xhgc.card import deploy
from cartbuild.xhgc.card.patch import Digests, Layout, Patch, digests_of, layout_of, plan_patch
from cartbuild.xhgc.card.records import Record, Records
from cartbuild.xhgc.format.header import HEADER_SIZE, MAGIC, SlotId, decode_header
from cartbuild.xhgc.format.reader import CartImage, read_cart

SLOW_SECONDS = 1.0
_UNKNOWN = "the card's cart may not be the one that this project deployed"
_NO_DATES = (
    "its date cannot be set, so each deploy is a whole copy (on FAT, --patch recognises a cart by "
    "its date); mount the card as your own user (on Linux, with the option uid=)"
)
_NO_RECORDS = (
    "the deploy cannot be recorded in this cart's folder, so each deploy is a whole copy; "
    "to use --patch, keep the cart in a folder that you can write to"
)


class Deployed(NamedTuple):
    """The result of a deploy."""

    stamp: FileStamp  # of the card's file
    is_mounted: bool
    written: int = 0  # bytes; 0 if the card was up to date
    is_patch: bool = False
    why_whole: str = ""  # why a patch was not possible, if one was asked for
    notes: Sequence[Diagnostic] = ()
    seconds: float = 0

    @property
    def is_slow(self) -> bool:
        """Whether it took long enough for the report to give the time."""
        return self.seconds >= SLOW_SECONDS


class _Found(NamedTuple):
    """The file that is on the card before a deploy."""

    stamp: FileStamp
    header: bytes
    record: Record | None  # if it seems to be a cart that this project deployed

    @property
    def size(self) -> int:
        """The file's size in bytes."""
        return self.stamp[0]


def update_card(image: str, destination: str, patch: bool, progress: deploy.Progress) -> Deployed:
    """Make the file `destination` hold the cart in the file `image`.

    With `patch`, write only what changed, where that is possible. When this returns, the bytes are
    on the card, and not only in a cache.
    """
    start = time.monotonic()
    progress = _while_unchanged(image, progress)
    cart = read_cart(image)
    raise_errors(cart.faults)
    refuse_to_replace(destination, marked(MAGIC, ".bin"))
    content = digests_of(cart)
    with deploy.sole_writer(destination):  # which also keeps the card from being unmounted
        # 1. See what is on the card, reading only its header.
        records = Records(image)
        is_mounted = _check_mount(os.path.dirname(destination), records)
        found = _find(destination, records)
        if found and os.path.samefile(image, destination):
            return Deployed(found.stamp, is_mounted)
        plan: Patch | str = ""  # a patch, or the reason why the one that was asked for is not made
        if patch and found:
            old = _patchable_layout(destination, found)
            if old and old.content == content:
                return Deployed(found.stamp, is_mounted)
            plan = plan_patch(old, cart, content) if old else _UNKNOWN
        elif patch:
            plan = "the card had no cart"

        # 2. Patch it, leave it, or copy the cart whole.
        notes: list[Diagnostic] = []
        if found and isinstance(plan, Patch):
            deploy.require_room(destination, plan.layout.size - found.size)
            # A card that is pulled out may keep some of the writes, and yet its file's old date.
            records.forget(found.stamp)
            stamp, written = deploy.apply_patch(destination, found.stamp, plan, progress)
            done = Deployed(stamp, is_mounted, written, is_patch=True)
        elif found and _is_same_cart(destination, found, cart, content):
            done = Deployed(found.stamp, is_mounted)
        else:
            if found:
                notes += _launcher_notes(destination, found, cart, content)
            stamp = deploy.copy_whole(image, destination, progress)
            done = Deployed(stamp, is_mounted, cart.size, why_whole=str(plan))

        # 3. Record what is there now, unless another card has been put in already.
        if stat_key(destination) == done.stamp:
            if found:
                records.forget(found.stamp)
            layout = plan.layout if isinstance(plan, Patch) else layout_of(cart, content)
            dated_stamp = None
            if patch:
                dated_stamp = deploy.give_unique_date(destination)
            done = done._replace(stamp=dated_stamp or stat_key(destination))
            record = Record(layout, is_certain=bool(dated_stamp) or is_precise(done.stamp))
            is_saved = records.add(done.stamp, record)
            if patch and not is_saved:
                notes.append(note(image, _NO_RECORDS))
            if patch and not record.is_certain:
                notes.append(note(destination, _NO_DATES))
        return done._replace(notes=notes, seconds=time.monotonic() - start)


def refuse_damaged(image: str) -> None:
    """Raise an error if a cart's CRCs are wrong. A cart that was just built need not be checked."""
    from cartbuild.xhgc.inspect.verification import check_crcs

    _, problems = check_crcs(read_cart(image))
    raise_errors([each for each in problems if each.severity == "error"])


def header_on_card(destination: str) -> bytes:
    """Return the bytes of the header of the card's file, or no bytes if it cannot be read."""
    with suppress(OSError):
        return b"".join(read_chunks(destination, size=HEADER_SIZE))
    return b""


def _while_unchanged(image: str, progress: deploy.Progress) -> deploy.Progress:
    """Wrap `progress`, so that it stops the deploy if a build has replaced the image.

    It is called for the last time after the image is read, and while the card has the old cart.
    """
    before = os.stat(image)

    def checked(done: int, size: int) -> None:
        now = os.stat(image)
        if not os.path.samestat(before, now) or before.st_mtime_ns != now.st_mtime_ns:
            raise failure(image, "changed while it was being copied to the card; deploy again")
        progress(done, size)

    return checked


def _check_mount(card: str, records: Records) -> bool:
    """Return whether a file system is mounted at `card`.

    A missing folder is an error, and so is a known mount point where nothing is mounted.
    """
    if not os.path.isdir(card):
        fact = "is not there"
        if os.path.exists(card):
            fact = "is not a folder"
        raise failure(card, f"{fact}, so the cart was not copied; mount the card")
    real = os.path.realpath(card)
    if os.path.ismount(real):
        records.add_mount_point(real)
        return True
    if real in records.mount_points or deploy.is_in_fstab(real):
        fact = "is a mount point with nothing mounted, so the cart was not copied"
        raise failure(card, f"{fact}; mount the card")
    return False


def _find(destination: str, records: Records) -> _Found | None:
    """Look at the card's file, if there is one, and look up its record."""
    if not os.path.isfile(destination):
        return None
    stamp = stat_key(destination)
    header = header_on_card(destination)
    record = records.find(stamp)
    if record and record.layout.header != header.hex():
        record = None
    return _Found(stamp, header, record)


def _patchable_layout(destination: str, found: _Found) -> Layout | None:
    """Return the layout of the card's file, if we certainly deployed it and may write into it."""
    if not (found.record and found.record.is_certain):
        return None
    status = os.lstat(destination)  # through a link, a patch would alter some other file too
    is_link = not stat.S_ISREG(status.st_mode) or status.st_nlink > 1
    if is_link or not os.access(destination, os.W_OK):
        return None
    return found.record.layout


def _is_same_cart(destination: str, found: _Found, cart: CartImage, content: Digests) -> bool:
    """Return whether the card is known to have an exact copy of the cart.

    Reading a card takes as long as writing it, so it is read only if it is likely to be equal.
    """
    if found.header != cart.raw_header:
        return False
    if found.record:
        is_likely = found.record.layout.content == content
    else:
        slots = cart.header.slots  # equal headers mean little unless their CRCs cover the content
        is_likely = SlotId.IMAGE_CRC in slots or all(slots[each].crc32 for each in cart.segments)
    return is_likely and deploy.holds_copy(destination, cart.path)


def _launcher_notes(
    destination: str, found: _Found, cart: CartImage, content: Digests
) -> Iterator[Diagnostic]:
    """Yield a note if the device's launcher will show an outdated title or icon.

    The launcher caches both by cart_id, until it sees that the card has been taken out.
    """
    try:
        old = decode_header(found.header).meta
    except ValueError:
        return
    new = cart.header.meta
    if old.cart_id != new.cart_id:
        return
    if (old.title_zh or old.title) != (new.title_zh or new.title):
        changed = "title"
    elif _is_new_icon(destination, found, cart, content):
        changed = "icon"
    else:
        return
    fact = f"after a transfer over USB, the launcher still shows the old {changed}"
    yield note(destination, f"{fact}; take the card out and put it back")


def _is_new_icon(destination: str, found: _Found, cart: CartImage, content: Digests) -> bool:
    if found.record:
        name = SlotId.ICON.name
        return found.record.layout.content.segments.get(name) != content.segments.get(name)
    with suppress(OSError, KeyError):  # a card that cannot be read, or a cart with no icon
        on_card = read_chunks(destination, HEADER_SIZE, cart.header.slots[SlotId.ICON].size)
        return any(old != new for old, new in zip_longest(on_card, cart.segment(SlotId.ICON)))
    return False
