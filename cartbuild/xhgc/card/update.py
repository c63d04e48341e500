"""Bringing a card's cart.bin up to date, by a patch where that is known to be safe."""

import os
import stat
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import zip_longest
from typing import NamedTuple

from cartbuild.core.files import read_chunks
from cartbuild.core.report.diagnostics import Diagnostic, failure, raise_errors
from cartbuild.core.state.stamps import is_precise, stat_key
from cartbuild.core.writing import marked, refuse_to_replace
from cartbuild.xhgc.card import deploy
from cartbuild.xhgc.card.patch import Digests, Layout, Patch, digests_of, layout_of, plan_patch
from cartbuild.xhgc.card.records import Record, Records
from cartbuild.xhgc.format.header import HEADER_SIZE, MAGIC, SlotId, decode_header
from cartbuild.xhgc.format.reader import CartImage, read_cart

SLOW_SECONDS = 1.0
_UNKNOWN = "its cart is not known to be one that this project left there"
_NO_DATES = (
    "its date cannot be set, which is how --patch recognises a cart on FAT, so each deploy is a "
    "whole copy; mount the card as your own user (on Linux, with the option uid=)"
)
_NO_RECORDS = (
    "what was deployed cannot be recorded beside this cart, so each deploy is a whole copy; "
    "for --patch, keep the cart in a folder that you can write to"
)


class Deployed(NamedTuple):
    key: list[int]  # the stat key of the card's file
    is_mounted: bool
    written: int = 0
    is_patch: bool = False
    why_whole: str = ""  # if a patch was asked for
    notes: Sequence[Diagnostic] = ()
    seconds: float = 0

    @property
    def is_slow(self) -> bool:
        return self.seconds >= SLOW_SECONDS


class _Found(NamedTuple):
    """The file that is on the card before a deploy."""

    key: list[int]
    header: bytes
    record: Record | None  # if it is taken for one that we left there


def update_card(image: str, destination: str, patch: bool, progress: deploy.Progress) -> Deployed:
    """Once this returns, the bytes are on the card."""
    start, progress = time.monotonic(), _while_unchanged(image, progress)
    cart = read_cart(image)
    raise_errors(cart.faults)
    refuse_to_replace(destination, marked(MAGIC, ".bin"))
    content = digests_of(cart)
    with deploy.sole_writer(destination):  # which also keeps the card from being unmounted
        # 1. See what is on the card, reading only its header.
        records = Records(image)
        is_mounted = _check_mount(os.path.dirname(destination), records)
        found = _find(destination, records)
        old = _patchable_layout(destination, found) if patch else None
        if found and ((old and old.content == content) or os.path.samefile(image, destination)):
            return Deployed(found.key, is_mounted)
        plan = plan_patch(old, cart, content) if old else _UNKNOWN if found else "it had no cart"

        # 2. Patch it, leave it, or copy the cart whole.
        notes: list[Diagnostic] = []
        if found and isinstance(plan, Patch):
            deploy.require_room(destination, plan.layout.size - found.key[0])
            # A card that is pulled may keep some of the writes, and yet its file's old date.
            records.forget(found.key)
            key, written = deploy.apply_patch(destination, found.key, plan, progress)
            done = Deployed(key, is_mounted, written, is_patch=True)
        elif (
            found
            and _is_likely_copy(found, cart, content)
            and deploy.holds_copy(destination, image)
        ):
            done = Deployed(found.key, is_mounted)
        else:
            notes += _launcher_notes(destination, found, cart, content) if found else []
            key = deploy.copy_whole(image, destination, progress)
            done = Deployed(key, is_mounted, cart.size, why_whole=str(plan) if patch else "")

        # 3. Record what is there now, unless another card has been put in already.
        if stat_key(destination) == done.key:
            layout = plan.layout if isinstance(plan, Patch) else layout_of(cart, content)
            dated = deploy.give_unique_date(destination) if patch else None
            done = done._replace(key=dated or stat_key(destination))
            record = Record(layout, is_certain=bool(dated) or is_precise(done.key))
            if found:
                records.forget(found.key)
            if not records.add(done.key, record) and patch:
                notes.append(Diagnostic("note", image, _NO_RECORDS))
            if not record.is_certain and patch:
                notes.append(Diagnostic("note", destination, _NO_DATES))
        return done._replace(notes=notes, seconds=time.monotonic() - start)


def refuse_damaged(image: str) -> None:
    """For a cart that no build has just checked. Its CRCs are all that can tell."""
    from cartbuild.xhgc.inspect.verification import check_crcs

    raise_errors([each for each in check_crcs(read_cart(image))[1] if each.severity == "error"])


def header_on_card(destination: str) -> bytes:
    """Empty if it cannot be read."""
    with suppress(OSError):
        return b"".join(read_chunks(destination, size=HEADER_SIZE))
    return b""


def _while_unchanged(image: str, progress: deploy.Progress) -> deploy.Progress:
    """`progress`, which now also stops the deploy if a build has replaced the image since.

    Its last call comes after the last read of the image, and while the card has the old cart.
    """
    before = os.stat(image)

    def checked(done: int, size: int) -> None:
        now = os.stat(image)
        if not os.path.samestat(before, now) or before.st_mtime_ns != now.st_mtime_ns:
            raise failure(image, "changed while it was being copied to the card; deploy again")
        progress(done, size)

    return checked


def _check_mount(card: str, records: Records) -> bool:
    """Whether a file system is mounted at `card`. A mount point with none is an error."""
    if not os.path.isdir(card):
        fact = "is not a folder" if os.path.exists(card) else "is not there"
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
    if not os.path.isfile(destination):
        return None
    key, header = stat_key(destination), header_on_card(destination)
    record = records.find(key)
    return _Found(key, header, record if record and record.layout.header == header.hex() else None)


def _patchable_layout(destination: str, found: _Found | None) -> Layout | None:
    """The layout of the card's file, if we certainly left it there and may write into it."""
    if not (found and found.record and found.record.is_certain):
        return None
    status = os.lstat(destination)  # through a link, a patch would alter some other file too
    is_own = stat.S_ISREG(status.st_mode) and status.st_nlink <= 1
    return found.record.layout if is_own and os.access(destination, os.W_OK) else None


def _is_likely_copy(found: _Found, cart: CartImage, content: Digests) -> bool:
    """Reading a card takes as long as writing it, so it is compared only if it should be equal."""
    if found.header != cart.raw_header:
        return False
    if found.record:
        return found.record.layout.content == content
    slots = cart.header.slots  # equal headers say much only if their CRCs cover the content
    return SlotId.IMAGE_CRC in slots or all(slots[number].crc32 for number in cart.segments)


def _launcher_notes(
    destination: str, found: _Found, cart: CartImage, content: Digests
) -> Iterator[Diagnostic]:
    """The launcher keeps a title and an icon by cart_id, until it sees the card absent."""
    try:
        old, new = decode_header(found.header).meta, cart.header.meta
    except ValueError:
        return
    if old.cart_id != new.cart_id:
        return
    is_new_title = (old.title_zh or old.title) != (new.title_zh or new.title)
    if is_new_title or _is_new_icon(destination, found, cart, content):
        message = (
            f"after a transfer over USB, the launcher still shows the old "
            f"{'title' if is_new_title else 'icon'}; take the card out and put it back"
        )
        yield Diagnostic("note", destination, message)


def _is_new_icon(destination: str, found: _Found, cart: CartImage, content: Digests) -> bool:
    if found.record:
        name = SlotId.ICON.name
        return found.record.layout.content.segments.get(name) != content.segments.get(name)
    with suppress(OSError, KeyError):  # a card that cannot be read, or a cart with no icon
        on_card = read_chunks(destination, HEADER_SIZE, cart.header.slots[SlotId.ICON].size)
        return any(old != new for old, new in zip_longest(on_card, cart.segment(SlotId.ICON)))
    return False
