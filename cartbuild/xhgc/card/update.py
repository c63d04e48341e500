"""Bringing a card's cart.bin up to date, by a patch where that is known to be safe."""

import os
import stat
from contextlib import suppress
from typing import NamedTuple

from cartbuild.core.files import read_chunks
from cartbuild.core.plan import Job
from cartbuild.core.report.diagnostics import failure, raise_errors
from cartbuild.core.state.fingerprints import is_precise, stat_key
from cartbuild.core.state.signatures import code_signature
from cartbuild.core.state.trailer import read_trailer, write_trailer
from cartbuild.xhgc.card import deploy
from cartbuild.xhgc.card.patch import (
    SECTOR_AT,
    Layout,
    Patch,
    chunks_of,
    digests_of,
    layout_of,
    plan_patch,
)
from cartbuild.xhgc.format.header import HEADER_SIZE
from cartbuild.xhgc.format.reader import read_cart

_CARDS_REMEMBERED = 8
_UNKNOWN = "its cart is not known to be one that this project left there"


class Deployed(NamedTuple):
    key: list[int]  # the stat key of the card's file
    is_mounted: bool
    written: int = 0
    is_patch: bool = False
    why_whole: str = ""  # if a patch was asked for


def records_path(job: Job) -> str:
    return f"{job.state}.card"


def update_card(job: Job, destination: str, patch: bool, progress: deploy.Progress) -> Deployed:
    """Once this returns, the bytes are on the card. The caller holds the job's mutex."""
    records = _Records(records_path(job))
    with deploy.sole_writer(destination):  # which also keeps the card from being unmounted
        is_mounted = _check_mount(os.path.dirname(destination), records)
        cart = read_cart(job.output)
        raise_errors(cart.faults)
        content = digests_of(cart)
        before = stat_key(destination) if os.path.isfile(destination) else None
        old = records.find(destination, before) if patch and before else None
        is_current = old is not None and old.content == content
        if before and (is_current or os.path.samefile(job.output, destination)):
            return Deployed(before, is_mounted)
        plan = plan_patch(old, cart, content) if old else _UNKNOWN if before else "it had no cart"
        if before and isinstance(plan, Patch):
            layout, chunks, sector = plan.layout, chunks_of(plan.pieces, cart), plan.sector
            size = layout.size - before[0]
            key = deploy.append_and_switch(
                destination, before, chunks, size, (SECTOR_AT, sector), progress
            )
            done = Deployed(key, is_mounted, size + len(sector), is_patch=True)
        else:
            layout = layout_of(cart, content)
            if before and deploy.holds_copy(destination, job.output):
                done = Deployed(before, is_mounted)
            else:
                key = deploy.copy_whole(job.output, destination, progress)
                done = Deployed(key, is_mounted, cart.size, why_whole=str(plan) if patch else "")
        if stat_key(destination) != done.key:  # another card already
            return done
        dated = deploy.give_unique_date(destination) if patch else None
        if dated or is_precise(done.key):  # otherwise a change to the file might not show
            records.add(dated or done.key, layout, replaced=before)
        return done._replace(key=dated or done.key)


def _check_mount(card: str, records: "_Records") -> bool:
    """Whether a file system is mounted at `card`. A mount point with none is an error."""
    if not os.path.isdir(card):
        fact = "is not a folder" if os.path.exists(card) else "is not there"
        raise failure(card, f"{fact}, so the cart was built but not copied; mount the card")
    real = os.path.realpath(card)
    if os.path.ismount(real):
        records.add_mount_point(real)
        return True
    if real in records.mount_points or deploy.is_in_fstab(real):
        fact = "is a mount point with nothing mounted, so the cart was built but not copied"
        raise failure(card, f"{fact}; mount the card")
    return False


class _Records:
    """The carts that we have left on cards, and where cards were mounted. Only a cache."""

    def __init__(self, path: str) -> None:
        stored = read_trailer(path) or {}
        stored = stored if stored.get("code") == code_signature() else {}
        self._path = path
        self.mount_points: list[str] = stored.get("mount_points", [])
        self._carts = {mark: Layout.from_json(each) for mark, each in stored.get("carts", ())}

    def find(self, path: str, key: list[int]) -> Layout | None:
        """The layout of the file at `path`, if we left it there and may write into it."""
        layout, status = self._carts.get(_mark(key)), os.lstat(path)
        # Through a link, a patch would alter some other file too.
        is_own = stat.S_ISREG(status.st_mode) and status.st_nlink <= 1
        if layout is None or not is_own or not os.access(path, os.W_OK):
            return None
        with suppress(OSError):
            if b"".join(read_chunks(path, size=HEADER_SIZE)).hex() == layout.header:
                return layout
        return None

    def add(self, key: list[int], layout: Layout, replaced: list[int] | None) -> None:
        if replaced:
            self._carts.pop(_mark(replaced), None)
        self._carts[_mark(key)] = layout
        self._save()

    def add_mount_point(self, path: str) -> None:
        if path not in self.mount_points:
            self.mount_points.append(path)
            self._save()

    def _save(self) -> None:
        carts = list(self._carts.items())[-_CARDS_REMEMBERED:]
        stored = {"code": code_signature(), "mount_points": self.mount_points, "carts": carts}
        with suppress(OSError):  # the card is right without it
            write_trailer(self._path, stored)


def _mark(key: list[int]) -> str:
    """The part of a stat key that outlasts an unmount: size, mtime, and a ctime that is real."""
    return str(key[:3] if is_precise(key) else key[:2])
